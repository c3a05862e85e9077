"""Price falls and the minimum ratio in the one-period test. All banks here are synthetic."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkesfield as hf
from hawkesfield.scenarios.writing import repeating_scenario

NAMES = ["A", "B", "C"]
BONDS = pd.DataFrame({"IT": [50.0, 10, 0], "DE": [0.0, 20, 40]}, NAMES)


def chain(**changes):
    """A owes B 19 of its debts of 95."""
    books = {"total_assets": 100, "equity": [5, 5, 8], "liabilities": [("A", "B", 19)]}
    falls = {"holdings": BONDS, "price_falls": {"IT": 0.2}, "minimum_leverage": 0.03}
    return hf.StressTest(NAMES, **(books | falls | changes))


def random_test(seed, unit=1.0, order=slice(None)):
    rng, names = np.random.default_rng(seed), list("ABCDEF")
    sizes = pd.Series(unit * rng.uniform(100, 200, 6), names)
    held = pd.DataFrame(rng.uniform(0, 0.2, (6, 2)), names, ["IT", "DE"]).mul(sizes, axis=0)
    return hf.StressTest(
        names[order],
        total_assets=sizes,
        equity=sizes * rng.uniform(0.03, 0.09, 6),
        interbank_assets=sizes * rng.uniform(0.1, 0.2, 6),
        credit_loss=sizes * rng.uniform(0, 0.02, 6),
        fire_sales=hf.FireSales(held, 50 * unit, 0.01, maximum_leverage=30),
        price_falls={"IT": 0.25, "DE": -0.02},
        recovery_external=0.9,
        minimum_leverage=pd.Series(rng.uniform(0.02, 0.04, 6), names),
    )


def answer(test, **settings):
    return " ".join(hf.study(test, **settings).answer)


def test_a_chain_by_hand():
    # A loses 10 and pays 90 of 95, so B loses 1 on it, beside 2 on its own bonds.
    found = chain().clear()
    assert found.market_losses == pytest.approx([10, 2, 0])
    assert not found.credit_losses.any()
    assert not found.fire_sale_losses.any()
    assert found.equity_ratio == pytest.approx([-0.05, 0.02, 0.08])
    assert found.below_minimum.tolist() == [False, True, False]
    assert found.capital_shortfall == pytest.approx([0, 1, 0])
    assert not found.contagious.any()
    # If A pays nothing, B loses the 18 that it still gets.
    assert chain().rank_by_damage().loc["A", "losses"] == pytest.approx(18)


def test_a_fire_sale_acts_on_what_the_falls_have_left():
    # The bank sells all of the 80 that are left, so the price falls by 0.05 sqrt(80 / 20).
    sales = hf.FireSales([[100]], 20, 0.05, maximum_leverage=1, assets=["IT"])
    test = hf.StressTest(total_assets=[1000], equity=50, fire_sales=sales, price_falls={"IT": 0.2})
    found = test.clear()
    assert found.price_falls["IT"] == pytest.approx(0.1)
    assert (found.market_losses[0], found.fire_sale_losses[0]) == pytest.approx((20, 8))
    assert found.equity[0] == pytest.approx(22)
    assert test.replace(price_falls=1.0).clear().fire_sale_losses[0] == 0


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e9]))
def test_each_loss_counts_once_in_any_unit_and_order(seed, unit):
    test = random_test(seed)
    found, other = test.clear(), random_test(seed, unit, slice(None, None, -1)).clear()
    lost = found.credit_losses + found.market_losses + found.fire_sale_losses + found.losses
    assert found.equity == pytest.approx(test.equity - lost, abs=1e-7)
    prices = (1 - np.array([0.25, -0.02])) * (1 - found.price_falls.to_numpy())
    assert found.market_losses + found.fire_sale_losses == pytest.approx(
        test.fire_sales.holdings @ (1 - prices)
    )
    assert other.equity_ratio[::-1] == pytest.approx(found.equity_ratio, abs=1e-8)
    assert other.capital_shortfall[::-1] / unit == pytest.approx(found.capital_shortfall, abs=1e-6)


def test_random_networks_agree_with_clearing_each_of_them():
    test, paths = random_test(3), 60
    result = hf.simulate(test, paths=paths, keep_paths=paths, seed=1)
    one, sizes = test.clear(), test.total_assets
    equity = test.equity - one.credit_losses - one.market_losses - one.fire_sale_losses
    ratios, lacking = [], []
    for loans in map(result.network, range(paths)):
        external = one.assets + one.claims - loans.sum(axis=0)
        found = hf.clear(loans, external, 0.9, outside_debts=one.owed - loans.sum(axis=1))
        left = equity - found.losses
        ratios.append(left / sizes)
        lacking.append((test.minimum_leverage * sizes - left).clip(0) * ~found.defaulted)
    lacking = np.array(lacking)
    assert np.ptp((lacking > 0).sum(axis=1)), "the network must matter here"
    for figure, values in (
        (result.equity_ratio, np.array(ratios)),
        (result.capital_shortfall_by_bank, lacking),
        (result.capital_shortfall, lacking.sum(axis=1)),
        (result.below_minimum_probability, lacking > 0),
        (result.below_minimum, (lacking > 0).sum(axis=1)),
    ):
        assert figure.value == pytest.approx(values.mean(axis=0), abs=1e-7)
        spread = values.std(axis=0, ddof=1) / paths**0.5
        assert figure.sample_stderr == pytest.approx(spread, abs=1e-7)
    plain = hf.simulate(test.replace(minimum_leverage=None), paths=paths, seed=1)
    assert np.array_equal(plain.losses, result.losses)
    alone = hf.simulate(test, paths=paths, seed=1, threads=1)
    assert alone.by_bank().equals(result.by_bank())
    with pytest.raises(hf.InputError, match="minimum_leverage"):
        _ = plain.below_minimum


def test_a_bank_exactly_at_its_minimum_is_not_below_it():
    books = {"total_assets": [0.7, 0.7], "equity": 0.07, "minimum_leverage": 0.03}
    test = hf.StressTest(**books, credit_loss=[0.049, 0.04900001])
    assert test.clear().below_minimum.tolist() == [False, True]
    result = hf.simulate(test, paths=5, seed=1)
    assert result.below_minimum_probability.value.tolist() == [0, 1]
    assert result.capital_shortfall.stderr == 0


def test_falls_stay_with_their_assets_and_banks(tmp_path):
    test = chain()
    assert test.replace(holdings=BONDS.iloc[::-1, ::-1]).clear().market_losses[0] == 10
    assert test.replace(price_falls=None).replace(price_falls={"IT": 0.2}) == test
    assert pickle.loads(pickle.dumps(test)) == test
    assert repeating_scenario(hf.Scenario(test, {}), {})
    with pytest.warns(UserWarning, match="do not name 'C'"):
        assert chain(holdings=BONDS[:2]).clear().market_losses.tolist() == [10, 2, 0]
    result = hf.simulate(random_test(3), paths=9, seed=1)
    result.save(tmp_path / "result.npz")
    assert hf.load(tmp_path / "result.npz").capital_shortfall == result.capital_shortfall
    swept = hf.sweep(test, {"price_falls.IT": [0.0, 0.2]}, paths=2, seed=1)
    assert swept["defaults"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holdings": None}, "needs holdings"),
        ({"price_falls": {"It": 0.2}}, "'It', which is not in the holdings"),
        ({"price_falls": {"IT": 20}}, "write 0.2"),
        ({"price_falls": pd.Series([0.1, 0.2], ["IT", "IT"])}, "twice"),
        ({"holdings": 3 * BONDS}, "'A' has holdings of 150"),
        ({"asset_loss": 0.95}, "'A' has credit and market losses of 105"),
        ({"minimum_leverage": 3}, "write 0.03"),
        ({"equity": None, "assets": [1, 1, 0], "holdings": 0 * BONDS}, "no equity ratio"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(hf.InputError, match=message):
        chain(**changes)


@pytest.mark.parametrize(
    ("changes", "true", "false"),
    [
        ({}, "IT falls by 20%, which gives the banks a market loss of 12", "on credit"),
        ({"credit_loss": 1}, "and they lose 3 on credit, 1 of the 3", "net market"),
        (
            {"price_falls": {"DE": -0.1}},
            "DE rises by 10%, which gives the banks a net market gain of 6",
            "market loss",
        ),
        ({"price_falls": {"IT": 0.2, "DE": -0.1}}, "net market loss of 6", "market gain"),
        ({"price_falls": 0}, "Before any loss", "falls by"),
        ({}, "1 ends below the minimum equity ratio of 3%: B. It lacks 1 of", "before any loss"),
        ({"minimum_leverage": 0.06}, "It was below the minimum before any loss", "assumed"),
        ({"minimum_leverage": [0, 0.03, 0.09]}, "C was below the minimum before", "ratio of"),
        (
            {"minimum_leverage": None, "credit_loss": [0, 1, 0]},
            "1 ends below the minimum equity ratio of 2% (assumed",
            "no survivor",
        ),
        ({"minimum_leverage": 0.02}, "no survivor ends below the minimum", "lack"),
        ({"minimum_leverage": None}, "1 of the 3 banks defaults", "minimum"),
        ({"asset_loss": 0.5}, "3 of the 3 banks default", "survivor"),
    ],
)
def test_sentences_are_true(changes, true, false):
    said = answer(chain(**changes))
    assert true in said
    assert false not in said


def test_sentences_on_random_networks_and_sales():
    test = random_test(3)
    assert "Over random networks, the survivors below the minimum number" in answer(test, paths=50)
    assert "drawn leaves a survivor below" in answer(test.replace(minimum_leverage=0), paths=50)
    # B survives the fall, and is brought down by A's sale. Its loan to A is no cause.
    sales = hf.FireSales(BONDS, 1, 0.05, maximum_leverage=50)
    said = answer(chain(holdings=None, fire_sales=sales, liabilities=[("A", "B", 1)]))
    assert "the fire sale brings down B" in said
    assert "if all others paid and nobody sold" in said
    assert "even without the fire sale" not in said


def test_the_usual_minimum_is_that_of_the_bundled_system():
    usual = hf.study("stress-test", paths=5).summary["minimum_leverage"]
    assert set(usual) == {hf.load_scenario("balance-sheets").model.minimum_leverage}


def test_the_plot_has_market_losses_apart_and_gains_left_of_zero():
    ax = hf.plot.loss_parts(chain(price_falls={"IT": 0.2, "DE": -0.1}, credit_loss=1).clear())
    market = next(bars for bars in ax.containers if bars.get_label() == "market")
    assert [(bar.get_x(), bar.get_width()) for bar in market] == [(1, 10), (1, 0), (0, -4)]
    assert ax.get_xlim()[0] < -4


def test_a_scenario_has_the_keys_and_the_column(tmp_path: Path):
    BONDS.to_csv(tmp_path / "bonds.csv", index_label="name")
    (tmp_path / "banks.csv").write_text(
        "name,total_assets,equity,minimum_leverage\nC,100,8,0.1\nB,100,5,0.04\nA,100,5,0.02\n"
    )
    (tmp_path / "test.toml").write_text(
        '[clearing]\nbanks = "banks.csv"\nholdings = "bonds.csv"\nprice_falls = { IT = 0.2 }\n'
    )
    found = hf.load_scenario(tmp_path / "test.toml").run()
    assert found.capital_shortfall == pytest.approx([2, 1, 0])
