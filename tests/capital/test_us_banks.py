import numpy as np
import pytest

import hawkesfield as hf
from hawkesfield.capital.us_banks import US_COSTS, dollars_in

ASSETS = np.array([100.0, 300.0, 30_000.0])


def failing(resolution, assets=ASSETS):
    """Every bank fails, with an equity of 2%."""
    return hf.BankSystem(
        equity=0.05 * assets,
        total_assets=assets,
        minimum_leverage=0.02,
        drift=-0.1,
        reserve_scale="ratio",
        resolution=resolution,
    )


def test_the_cost_falls_with_size_above_that_of_a_small_bank(tmp_path):
    plan = hf.Resolution(0.4, size_elasticity=-0.5, small_bank_assets=300)
    result = hf.simulate(failing(plan), paths=4, seed=1)
    holes = 0.38 * 100 + 0.38 * 300 + 0.02 * 30_000
    assert result.loss("creditor_loss").mean.value == pytest.approx(holes)
    result.save(tmp_path / "result.npz")
    assert hf.load(tmp_path / "result.npz").model.resolution == plan


def test_us_costs_are_random_and_by_size():
    plan = hf.resolution_by_size(ASSETS, 1e6)
    assert (plan.cost.mean(), plan.cost.std()) == pytest.approx(US_COSTS[:2], abs=1e-3)
    draws = plan.cost.ppf((np.arange(4000) + 0.5) / 4000)[:, None]
    by_size, pooled = (
        (np.maximum(draws * [1, 1, factor] - 0.02, 0) @ ASSETS).mean()
        for factor in (100**US_COSTS.elasticity, 1)
    )
    for each, right, wrong in (
        (plan, by_size, pooled),
        (hf.resolution_by_size(ASSETS), pooled, by_size),
    ):
        found = hf.simulate(failing(each), paths=4000, steps=4, seed=1).loss("creditor_loss").mean
        assert abs(found.value - right) < 4 * found.stderr < 0.05 * right < abs(found.value - wrong)


def test_the_unit_is_never_guessed():
    units = "USD m", "USD thousands", "USD", "$ m", "EUR m", "m", "", None
    assert list(map(dollars_in, units)) == [1e6, 1e3, 1, *[None] * 5]
    with pytest.warns(UserWarning, match="check the unit"):
        hf.resolution_by_size(ASSETS, 1)
    with pytest.raises(hf.InputError, match="dollars_per_unit"):
        hf.resolution_by_size(ASSETS, 0)
    with pytest.raises(hf.InputError, match="give both"):
        hf.Resolution(size_elasticity=-0.1)
    with pytest.raises(hf.InputError, match="size_elasticity"):
        hf.Resolution(size_elasticity=0.1, small_bank_assets=1)
