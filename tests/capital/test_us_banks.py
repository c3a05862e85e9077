import numpy as np
import pytest

import hawkesfield as hf
from hawkesfield.capital.us_banks import US_COSTS, dollars_in
from hawkesfield.scenarios.origins import bundled_scenarios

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


def table(write, unit="", more=("", "")):
    header = f"name,equity{unit},total_assets{unit}{more[0]}"
    return write("banks.csv", f"{header}\nAsh,3,100{more[1]}\nOak,90,1500{more[1]}\n")


def notice(source="us-banks", **changes):
    summary = hf.study(source, changes, paths=20).summary
    assert "illustrative" not in summary
    return summary.get("fitted_elsewhere", "")


def test_the_scenario_has_the_costs_of_the_function_and_is_watched_by_quarter():
    scenario = hf.load_scenario("us-banks")
    plan = scenario.model.resolution.replace(banks=None)
    assert plan == hf.resolution_by_size(scenario.model.total_assets, 1e6)
    assert [scenario.settings[key] for key in ("monitoring", "steps", "horizon")] == ["grid", 4, 1]


@pytest.mark.parametrize("is_copy", [False, True])
@pytest.mark.parametrize(
    ("unit", "changes", "small"),
    [
        ("", {}, None),
        (" (EUR m)", {}, None),
        (" (USD bn)", {}, 0.3),
        ("", {"currency": "USD thousands"}, 3e5),
        (" (EUR m)", {"resolution.small_bank_assets": 270}, 270),
        (" (USD m)", {"resolution.cost": 0.1}, None),
    ],
)
def test_sizes_count_only_in_a_known_unit(unit, changes, small, is_copy, write):
    source = bundled_scenarios()["us-banks"]
    source = write("copy.toml", source.read_text()) if is_copy else source
    model = hf.load_scenario(source, {"banks": table(write, unit), **changes}).model
    assert model.resolution.small_bank_assets == small


def test_the_output_says_where_the_parameters_come_from(command, write, tmp_path):
    flags = "--banks", table(write), "--paths", 50, "--out", tmp_path / "out"
    printed = " ".join(command("run", "us-banks", *flags)[1].split())
    assert printed.startswith("The parameters were fitted to other banks")
    assert "leave out the parameters' error" in printed
    assert "small bank's cost, 27%" in printed
    assert "illustrative" not in printed
    assert printed.startswith(hf.study(tmp_path / "out/result.npz").summary["fitted_elsewhere"])


def test_the_notice_claims_only_what_is_left_of_the_scenario(write):
    assert "are synthetic" in notice()
    assert "describe nothing real" not in hf.study("us-banks", paths=20).to_html()
    by_size = notice(banks=table(write, " (USD bn)"))
    assert "total assets of 0.3," in by_size
    assert "average state" in by_size
    assert "synthetic" not in by_size
    changed = notice(**{"shocks.frailty.start": 0.6, "resolution.cost": 0.1})
    assert changed.startswith("Some parameters")
    assert "average state" not in changed
    assert "cost" not in changed
    assert "cost" not in notice(banks=table(write, more=(",resolution_cost", ",0.1")))
    assert "580" not in notice(volatility=0.01)
    assert not notice("losses")


def test_illustrative_figures_on_balance_sheets_point_to_it(write):
    text = hf.study("losses", {"banks": table(write)}, paths=20).summary["illustrative"]
    assert "`us-banks`" in text
    assert "hawkesfield forecast" in text
