import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hawkesfield as hf


def three_banks(**changes):
    """An example of Breuer, Summer and Urosevic's package syslosseval, solved again."""
    sales = hf.FireSales([145, 435, 300], 1.0, 0.000022**0.5, maximum_leverage=44)
    books = {"total_assets": [1315, 1680, 1490], "equity": [28, 80, 65], "fire_sales": sales}
    return hf.StressTest(**books | changes)


def test_the_least_and_the_greatest_equilibrium(ax):
    with pytest.warns(hf.HawkesfieldWarning, match="5.65% would fall by 13.91%"):
        found = three_banks().clear()
    assert found.price_falls[0] == pytest.approx(0.05648008, abs=1e-7)
    assert found.greatest_price_falls[0] == pytest.approx(0.13914022, abs=1e-7)
    assert_allclose(found.sold, [1, 0, 0])
    assert_allclose(found.equity, [28, 80, 65] - found.price_falls[0] * np.array([145, 435, 300]))
    assert len(hf.plot.loss_parts(found, ax).patches) == 9


@pytest.mark.filterwarnings("ignore:the fire sale has more")
def test_a_fire_sale_can_start_a_default_that_spreads():
    books = {"credit_loss": [22, 0, 0], "liabilities": [[0, 600, 0], [0, 0, 0], [0, 0, 0]]}
    found = three_banks(**books).clear()
    assert not three_banks(**books, fire_sales=None).clear().defaulted.any()
    assert found.contagious.tolist() == [True, False, False]
    assert "has a part, brings down bank 0" in hf.study(three_banks(**books)).answer[-1]
    shortfall = 22 + found.fire_sale_losses[0] - 28
    assert_allclose(found.losses, [0, shortfall * 600 / (1315 - 28), 0], atol=1e-9)
    assert_allclose(found.equity[1], 80 - found.fire_sale_losses[1] - found.losses[1])


@pytest.mark.parametrize(
    ("impact", "leverage", "sellers", "loss", "italy"),
    [
        (5, 33, 16, 72618.7, 0.0890919),
        (1, 33, 13, 13012.8, 0.012846),
        (5, 25, 43, 104373.0, 0.1062682),
    ],
)
def test_the_eba_banks_from_their_files(data, command, impact, leverage, sellers, loss, italy):
    """The figures are from an independent solution."""
    files = {
        "credit-losses": "eba_2016_credit_losses",
        "holdings": "eba_2016_bonds",
        "markets": "bond_markets_2015",
    }
    flags = [f"--{flag}={data / name}.csv" for flag, name in files.items()]
    flags += [f"--impact={impact}", f"--maximum-leverage={leverage}", "--json"]
    found = json.loads(command("clear", data / "eba_2016_banks.csv", *flags)[1])
    assert np.count_nonzero(found["sold"]) == sellers
    assert sum(found["fire_sale_losses"]) == pytest.approx(loss, abs=0.06)
    assert found["price_falls"]["IT"] == pytest.approx(italy, abs=1e-6)
    assert len(found["readings"]) == 4


def test_a_market_without_volume_is_refused_by_its_row(write):
    path = write("markets.csv", "asset,daily_volume,daily_volatility\nx,5,0.01\ny,0,0.01\n")
    with pytest.raises(hf.InputError, match=r"row 3.*must be above zero.*'y'"):
        hf.read_markets(path)
