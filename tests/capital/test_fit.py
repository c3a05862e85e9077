"""The fit to reports, the systems that it gives, and their forecasts."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from oracles.capital import LAW, simulate_reports
from support import assert_agrees

QUARTERS = {"monitoring": "grid", "steps": 4, "seed": 1}


@cache
def fitted(banks=400, periods=24, seed=0, **changes):
    reports, closures, truth = simulate_reports(banks, periods, seed, **changes)
    return hf.fit_capital(reports, closures), truth, reports, closures


def misses(fit, truth):
    """In standard errors, on the scale on which each range is symmetric."""
    table = fit.summary()
    table = table.loc[[name for name in table.index if name in truth]]
    gaps = pd.Series(truth)[table.index] - table["value"]
    return 1.645 * gaps / (table["high_90"].where(gaps > 0, table["low_90"]) - table["value"]).abs()


@pytest.mark.parametrize(
    "more", [{}, {"per_year": 12, "periods": 50, "banks": 150}, {"per_year": 1}]
)
def test_it_recovers_the_parameters(more):
    fit, truth, *_ = fitted(**more)
    assert fit.converged
    assert misses(fit, truth).abs().max() < 4
    assert fit.summary().loc["branching", "stderr"] < 0.15
    assert abs(misses(fit, truth | {"branching": 0.0})["branching"]) > 4
    shown = {name for name, is_shown in fit.shows.items() if is_shown}
    assert "self_excitation" in shown
    # The small monthly panel has too few large losses to tell.
    assert "severity" in shown or more.get("per_year") == 12
    assert not {"lending", "mean_field"} & shown


@pytest.mark.parametrize("seed", range(3))
def test_it_claims_nothing_of_a_panel_with_nothing(seed):
    nothing = {"branching": 0.0, "severity": 0.0, "season": 1.0, "frailty_volatility": 0.0}
    fit = fitted(seed=seed, baseline=0.3, **nothing)[0]
    assert not any(fit.shows.values())
    assert all("do not show" in sentence for sentence in fit.findings.values())


def test_common_periods_are_no_excitation():
    fit = fitted(branching=0.0, severity=0.0, baseline=0.3, frailty_volatility=0.4)[0]
    assert [name for name, is_shown in fit.shows.items() if is_shown] == ["frailty", "season"]


def test_lending_is_found_where_there_is_some():
    fit, truth, *_ = fitted(lending_rate=0.02)
    assert fit.shows["lending"]
    assert misses(fit, truth).abs().max() < 4
    assert fit.at().lending_rate == pytest.approx(0.08, rel=0.15)


@pytest.mark.parametrize(("money", "moves"), [(1e9, 1.0), (1.0, 3.0)])
def test_nothing_is_scaled_to_one_country(money, moves):
    """Equity that is three times as far above a higher minimum moves three times as much."""
    _, _, reports, _ = fitted()
    low = (reports["equity"] / reports["total_assets"]).groupby(reports["bank"]).transform(
        "max"
    ) < 0.08
    first = reports[low | (moves == 1)]
    second = first.assign(
        equity=money * moves * first["equity"], total_assets=money * first["total_assets"]
    )
    with pytest.warns(hf.HawkesfieldWarning, match="only") if moves > 1 else np.errstate():
        tables = [
            hf.fit_capital(*each).summary()
            for each in ((first, None, 0.02), (second, None, 0.02 * moves))
        ]
    scales = np.where(tables[0]["unit"].str.startswith("of assets"), moves, 1)
    assert (
        (tables[1]["value"] / scales - tables[0]["value"]).abs() < 0.05 * tables[0]["stderr"]
    ).all()


def test_nothing_after_the_date_is_used():
    fit, _, reports, closures = fitted()
    day = "2017-06-30"
    past = hf.fit_capital(reports[reports["date"] <= day], closures[closures["closed"] <= day])
    assert (
        fit.at("Q2 2017")
        == past.at()
        == hf.fit_capital(reports, closures, until=day).at("2017-08-01")
    )
    with pytest.raises(hf.InputError, match=r"end on 2017-06-30.* update"):
        past.at("2017-09-30")
    updated = past.update(reports[reports["date"] > day], closures)
    assert updated.panel == fit.panel
    gaps = (updated.summary()["value"] - fit.summary()["value"]) / fit.summary()["stderr"]
    assert gaps.abs().max() < 0.4


def test_it_is_stored_whole(tmp_path):
    fit = fitted()[0]
    fit.save(tmp_path / "fit.npz")
    for copy in (hf.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert (copy, copy.at(), repr(copy)) == (fit, fit.at(), repr(fit))
    result = hf.simulate(fit.at(), paths=20, **QUARTERS)
    result.save(tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz") == result


def test_format_1_still_opens_and_gives_the_same_system():
    stored = Path(__file__).parents[1] / "stored"
    fit, result = (hf.load(stored / f"{at}-1-reports.npz") for at in ("fit", "result"))
    system, then = fit.at(), result.model
    assert (system.banks, fit.date) == (then.banks, "2015-12-31")
    for name in "equity", "drift", "volatility", "shock_size":
        assert getattr(system, name) == pytest.approx(getattr(then, name))
    assert system.shocks.initial_excitation == pytest.approx(then.shocks.initial_excitation)


def test_the_system_has_the_law_that_the_filter_expects():
    fit = fitted()[0]
    system = fit.at()
    shocks, frailty = system.shocks, system.shocks.frailty
    assert (system.reserve_scale, system.time_unit) == ("ratio", "year")
    assert frailty.season[:3].tolist() == [0, 0, 0] != [frailty.season[3]] * 3
    last = fit.intensity.iloc[-1][list(system.banks)]
    np.testing.assert_allclose(
        last, np.exp(frailty.start) * (shocks.baseline + shocks.initial_excitation)
    )
    table = fit.summary()["value"]
    assert shocks.decay == pytest.approx(table["decay"])
    assert system.drift == pytest.approx(table["earnings"])
    lefts, widths, weights = system.shock_marks.to_cells()
    gains = np.average(lefts + widths / 2, weights=weights * (lefts >= 0))
    assert gains == pytest.approx(table["gain_size"], rel=0.002)


def test_the_forecast_is_that_of_the_law_behind_the_reports():
    """A wide panel's last year is forecast from the rest."""
    reports, closures, _ = simulate_reports(
        3000, 20, 5, frailty_volatility=0.0, share_volatility=0.0, ragged=False
    )
    fit = hf.fit_capital(reports, until="2016-12-31")
    forecast = hf.forecast_failures(fit, paths=400, seed=1)
    banks, wide = forecast.by_bank(), reports.pivot(index="date", columns="bank")
    ratios = (wide["equity"] / wide["total_assets"]).iloc[-4:][banks.index]
    has_failed, chances = (ratios <= 0.02).any(), banks["default_probability"]
    assert closures.empty
    for part in (chances < 0.02, chances >= 0.02):
        spread = np.sqrt((chances * (1 - chances))[part].sum())
        assert abs(has_failed[part].sum() - chances[part].sum()) < 4 * spread < 20
    assert has_failed[chances >= 0.02].sum() > 3 * has_failed[chances < 0.02].sum()


def test_other_banks_get_the_same_law():
    fit = fitted()[0]
    own = fit.at()
    table = pd.DataFrame({"name": ["North", "South"], "equity": [3, 9], "total_assets": [100, 100]})
    other = fit.at(banks=table)
    assert (other.banks, other.drift, other.shock_marks) == (
        ("North", "South"),
        own.drift,
        own.shock_marks,
    )
    assert other.shocks.initial_excitation == pytest.approx(own.shocks.initial_excitation.mean())
    assert other.shocks.initial_excitation_variance > own.shocks.initial_excitation_variance.mean()
    chances = hf.simulate(other, paths=2000, **QUARTERS).default_probability.value
    assert chances[0] > 5 * chances[1]


def test_the_parameters_error_widens_the_ranges_and_is_apart_from_the_simulations():
    fit = fitted()[0]
    certain = fit.replace(
        covariance=1e-12 * fit.covariance, dynamics_covariance=1e-12 * fit.dynamics_covariance
    )
    certain = certain.replace(dynamics=np.append(fit.dynamics[:2], [0.5, -5] * 2))
    plan = {"resolution": hf.Resolution(0.2)}
    wide, narrow = (
        hf.forecast_failures(each, 1.0, plan, paths=8000, seed=1) for each in (fit, certain)
    )
    plain = hf.simulate(certain.at().replace(**plan), paths=8000, **QUARTERS)
    for measure, truth in (
        ("failures", plain.defaults),
        ("creditor_loss", plain.loss("creditor_loss").mean),
    ):
        found, unsure = narrow.range(measure), wide.range(measure)
        assert_agrees(
            found.expected, truth.value, cap=0.03 * truth.value, slack=3 * truth.stderr, unlike=0
        )
        assert np.ptp(unsure.parameters) > 3 * np.ptp(found.parameters)
        assert (
            unsure.outcome[0] <= unsure.parameters[0] < unsure.expected.value < unsure.parameters[1]
        )
    assert wide.by_bank()["default_probability"].sum() == pytest.approx(wide.range().expected.value)
    assert wide.summary().equals(
        hf.forecast_failures(fit, 1.0, plan, paths=8000, seed=1, threads=1).summary()
    )


def test_a_ceiling_on_the_frailty():
    frailty = hf.Frailty(1.0, 0.0, 1.0, ceiling=0.5)
    truth = 2 * stats.norm.expect(lambda u: np.exp(min(u, 0.5)))
    process = hf.Poisson(2.0, frailty=frailty)
    assert process.mean_count(1.0) == pytest.approx(truth)
    counts = hf.simulate_events(process, horizon=1.0, paths=20_000, seed=1).counts
    assert (
        abs(counts.mean() - truth) < 4 * counts.std() / 20_000**0.5 < 0.1 < 2 * np.exp(0.5) - truth
    )


def test_changing_the_future_changes_no_forecast():
    _, _, reports, closures = fitted()
    changed = reports.assign(
        equity=reports["equity"] * np.where(reports["date"] > "2017-12-31", 0.5, 1)
    )
    tests = [
        hf.backtest_capital(each, closures, start="2017-12-31", paths=200, seed=1)
        for each in (reports, changed)
    ]
    assert tests[0].probabilities.equals(tests[1].probabilities)
    assert not tests[0].outcomes.equals(tests[1].outcomes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, reports: hf.fit_capital(reports, until="2013-06-30"), "at least 5 dates"),
        (
            lambda fit, reports: hf.fit_capital(reports[reports["bank"] < "B0003"]),
            "at least 100 pairs",
        ),
        (lambda fit, reports: hf.fit_capital(reports.assign(equity=50.0)), "same share of assets"),
        (lambda fit, reports: hf.fit_capital(reports, minimum_leverage=2), "minimum_leverage"),
        (lambda fit, reports: hf.forecast_failures(fit, 0.1), "multiple of the 0.25"),
        (
            lambda fit, reports: hf.forecast_failures(fit, 1, {"drift": 0}),
            "drift comes from the fit",
        ),
        (
            lambda fit, reports: fit.at(banks=pd.DataFrame({"name": ["A"], "equity": [1]})),
            "total_assets",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    fit, _, reports, _ = fitted()
    with pytest.raises(hf.InputError, match=message):
        call(fit, reports)


def test_a_thin_panel_warns():
    with pytest.warns(hf.HawkesfieldWarning, match="only (.* moves|2 years)") as caught:
        fit = hf.fit_capital(simulate_reports(30, 8, 0)[0])
    assert [str(each.message) for each in caught] == list(fit.notes)
    assert fit.summary().loc["volatility", "value"] == pytest.approx(2 * LAW["volatility"], rel=0.3)


def test_the_us_banks_at_the_end_of_2008(data):
    files = data / "us_banks_2001_2015.csv.gz", data / "fdic_failed_banks.csv"
    fit = hf.fit_capital(*files, until="2008-12-31")
    assert {name for name, is_shown in fit.shows.items() if not is_shown} == {
        "lending",
        "mean_field",
    }
    with pytest.warns(hf.HawkesfieldWarning, match="leaves out 14 banks that report equity above"):
        forecast = hf.forecast_failures(fit, paths=200, seed=1)
    # The plain version expects 61 failures among these banks.
    assert forecast.system.bank_count == 8275
    assert 50 < forecast.range().expected.value < 186
