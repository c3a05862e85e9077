"""Backtests of failures, on a synthetic panel and once on real data."""

import os
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special, stats
from sklearn import metrics

import hawkesfield as hf
from hawkesfield._base.errors import muted_warnings
from hawkesfield.capital.backtest import backtest_capital
from hawkesfield.capital.forecast import independent_counts
from hawkesfield.capital.reading import read_report_panel
from hawkesfield.estimation import scoring


def synthetic_tables(banks=150, periods=29):
    random = np.random.default_rng(5)
    dates = (np.datetime64("2001-01") + 3 * np.arange(periods)).astype("datetime64[D]") - 1
    moves = random.normal(0, 0.007, (periods, banks)).cumsum(axis=0)
    assets = np.exp(random.normal(8, 1, banks) + random.normal(0, 0.02, moves.shape).cumsum(axis=0))
    ratios = random.uniform(0.04, 0.12, banks) + moves
    columns = {"date": dates.repeat(banks), "bank": np.tile(np.arange(banks), periods)}
    reports = pd.DataFrame(columns | {"equity": (ratios * assets).ravel()})
    reports["total_assets"] = assets.ravel()
    closures = dates[random.integers(1, periods, 15)] + 20
    failures = pd.DataFrame({"bank": np.arange(15), "closed": closures})
    is_late = reports["date"] > failures["closed"].reindex(reports["bank"]).to_numpy()
    is_early = (reports["bank"] % 10 == 7) & (reports["bank"] > 15) & (reports["date"] < "2005")
    return reports[~is_late & ~is_early], failures


REPORTS, FAILURES = synthetic_tables()
PANEL = read_report_panel(REPORTS, FAILURES)[0]


def run(model, reports=PANEL, failures=None, **options):
    with muted_warnings():
        return backtest_capital(reports, failures, model, **{"seed": 1, "threads": 1} | options)


def by_leverage(past, horizon):
    now = past[past["at_risk"]].set_index("bank")
    # Rounded, so that there are ties.
    return stats.norm.sf((now["equity"] / now["total_assets"] - 0.02) / 0.02).round(2)


def constant(value, law=None):
    def forecast(past, horizon):
        chances = np.full(past["at_risk"].sum(), value)
        return chances if law is None else (chances, law)

    return forecast


def failure_dates():
    low = REPORTS[REPORTS["equity"] / REPORTS["total_assets"] <= 0.02].groupby("bank")["date"].min()
    return pd.concat([low, FAILURES.set_index("bank")["closed"]]).groupby(level=0).min()


@pytest.mark.parametrize("horizon", [1, 2])
def test_outcomes_and_scores_agree_with_plain_pandas_and_scikit_learn(horizon):
    test = run(by_leverage, REPORTS, FAILURES, start="2003-06-30", horizon=horizon)
    assert test.by_origin.index.year.tolist() == list(range(2003, 2007 - (horizon == 2)))
    for origin, row in test.by_origin.iterrows():
        ends = failure_dates().reindex(REPORTS.loc[REPORTS["date"] == origin, "bank"])
        ends = ends[~(ends <= origin)]
        failed = ends <= origin + pd.offsets.MonthEnd(int(12 * horizon))
        assert test.outcomes.loc[origin].dropna().to_dict() == failed.rename(str).to_dict()
        chances = test.probabilities.loc[origin].dropna().to_numpy()
        law = np.ones(1)
        for chance in chances:
            law = np.convolve(law, [1 - chance, chance])
        counts = stats.rv_discrete(values=(np.arange(law.size), law))
        gaps = np.abs(counts.xk[:, None] - counts.xk)
        low, high = counts.ppf([0.05, 0.95])
        assert row.to_dict() == pytest.approx(
            {
                "log_loss": metrics.log_loss(failed, chances.clip(1e-5, 1 - 1e-5)),
                "brier": metrics.brier_score_loss(failed, chances),
                "auc": metrics.roc_auc_score(failed, chances),
                "average_precision": metrics.average_precision_score(failed, chances),
                "count_crps": law @ gaps[failed.sum()] - law @ gaps @ law / 2,
                "count_covered": float(low <= failed.sum() <= high),
                "banks": failed.size,
                "expected": chances.sum(),
                "quantile_05": low,
                "quantile_95": high,
                "failed": failed.sum(),
            }
        )
    assert test.scores["brier"] == pytest.approx(test.by_origin["brier"].mean())


@pytest.mark.parametrize("banks", [1, 2, 3, 5000])
def test_equal_independent_banks_give_the_binomial_law(banks):
    expected = stats.binom.pmf(np.arange(banks + 1), banks, 0.03)
    np.testing.assert_allclose(independent_counts(np.full(banks, 0.03)), expected, atol=1e-13)


def test_a_horizon_may_be_part_of_a_year():
    ends = failure_dates()
    expected = ends.between("2007-01-01", "2007-06-30").sum()
    assert run(by_leverage, start="2006", horizon=0.5).by_origin["failed"].tolist() == [expected]


def test_a_law_that_stops_early_is_charged_for_every_failure():
    test = run(constant(0.0, [1.0]))
    assert (test.by_origin["count_crps"] == test.by_origin["failed"]).all()
    assert test.by_origin["failed"].min() > 0


def test_the_logit_is_the_stated_regression():
    table = REPORTS.assign(ratio=REPORTS["equity"] / REPORTS["total_assets"])
    ratios, ends = table.groupby("bank")["ratio"], table["bank"].map(failure_dates())
    changes = [ratios.diff(lag).fillna(0).clip(-0.05, 0.05) for lag in (1, 4)]
    x = np.column_stack(
        [np.log(table["ratio"].clip(0.02, 0.25)), *changes, np.log(table["total_assets"])]
    )
    is_open = ~(ends <= table["date"])
    learned = is_open & table["date"].between("2001-12-31", "2005-12-31")
    y = (ends <= table["date"] + pd.offsets.MonthEnd(12))[learned].to_numpy()
    x = np.column_stack([np.ones(len(x)), (x - x[learned].mean(axis=0)) / x[learned].std(axis=0)])

    def gradient(weights):
        return x[learned].T @ (special.expit(x[learned] @ weights) - y) + np.append(0, weights[1:])

    weights = optimize.root(gradient, np.zeros(5)).x
    expected = special.expit(x[is_open & (table["date"] == "2006-12-31")] @ weights)
    found = run("logit", start="2006").probabilities.iloc[0].dropna()
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize("model", ["logit", "boosting"])
def test_changing_the_future_changes_no_forecast(model):
    reports, failures = REPORTS.copy(), FAILURES[FAILURES["closed"] < "2006"]
    reports.loc[reports["date"] > "2006", "equity"] *= 0.6
    newcomer = reports[(reports["bank"] == 50) & (reports["date"] > "2006")].assign(bank=-1)
    reports = pd.concat([newcomer, reports])
    first = run(model, start="2005").probabilities
    second = run(model, reports, failures, start="2005").probabilities
    pd.testing.assert_series_equal(
        first.iloc[0].dropna(), second.iloc[0].dropna(), check_exact=True
    )
    assert (first.iloc[1] - second.iloc[1]).abs().max() > 0.01


def test_a_function_sees_only_the_past():
    seen, calls = [], []

    def spy(past, horizon):
        seen.append((past[["date", "closed", "failed"]].max().max(), horizon))
        return dict(zip(past.loc[past["at_risk"], "bank"], by_leverage(past, 1), strict=True))

    test = run(spy, paths=10, progress=lambda *both: calls.append(both))
    assert seen == [(pd.Timestamp(f"{year}-12-31"), 1.0) for year in range(2003, 2007)]
    assert calls[-1] == (40, 40)
    assert test.model == "spy"
    assert test.probabilities.equals(run(by_leverage).probabilities)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (constant(1.5), {}, "returned on 2003-12-31 for '"),
        (constant(np.nan), {}, "returned on 2003-12-31 for '"),
        (lambda past, horizon: None, {}, "one for each of the"),
        (lambda past, horizon: past, {}, "one for each of the"),
        (lambda past, horizon: {"20": 0.1}, {}, "lack '"),
        (lambda past, horizon: past.set_index("bank")["equity"] * 0, {}, "repeat the bank"),
        (constant(0.1, [0.5, 0.4]), {}, "add up to 0.9"),
        (constant(0.1, np.full(1000, 0.001)), {}, "at most"),
        (constant(0.1, pd.Series([0.5, 0.5], [2, 7])), {}, "indexed by 0, 1, 2"),
        ("logt", {}, "logit"),
        ("logit", {"horizon": 0.3}, "multiple of the 0.25"),
        ("logit", {"start": "2007-06-30"}, "no forecast can be made"),
        ("logit", {"start": "2001-12-31"}, "nothing to learn from"),
        ("logit", {"minimum_leverage": 2}, "minimum_leverage"),
        ("logit", {"max_memory": 1000}, "max_memory"),
    ],
)
def test_bad_models_and_arguments_are_named(model, options, message):
    with pytest.raises(hf.InputError, match=message):
        run(model, **options)


def test_the_classifiers_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(hf.InputError, match=r"hawkesfield\[baselines\]"):
        run("boosting")


def test_a_panel_without_failures_says_what_is_missing():
    test = run("logit", REPORTS.assign(equity=0.1 * REPORTS["total_assets"]))
    assert "no failure to learn from" in test.notes[0]
    assert "auc and average_precision leave out" in test.notes[1]
    assert test.scores.isna().tolist() == [False, False, True, True, False, False]


def test_a_narrow_range_warns_and_a_wide_one_does_not():
    with pytest.warns(hf.HawkesfieldWarning, match="held in 1 of 4 forecasts, with 3 above and 0"):
        test = backtest_capital(PANEL, model=constant(0.001))
    assert (
        test.by_origin["failed"] > stats.binom.ppf(0.95, test.by_origin["banks"], 0.001)
    ).sum() == 3
    assert f"p = {0.1**4 + 4 * 0.9 * 0.1**3:.4f}" in test.notes[0]
    assert test.notes[0] in repr(test)
    assert backtest_capital(PANEL, model=constant(0.1, np.full(25, 0.04))).notes == ()


def test_right_ranges_rarely_warn_even_if_overlapping_forecasts_miss_together():
    def false_alarms(overlap):
        cases = map(np.array, product([True, False], repeat=4))
        return sum(
            np.where(each, 0.9, 0.1).prod()
            for each in cases
            if scoring.coverage_p_value(each.repeat(2), 0.9, overlap) < 0.06
        )

    assert false_alarms(1) < 0.01 < 0.05 < false_alarms(0)


def test_a_comparison_is_paired():
    better, flat = run(by_leverage), run(constant(0.5))
    table = better.compare(flat)
    gaps = better.by_origin["brier"] - flat.by_origin["brier"]
    assert table.loc["brier", "difference"] == pytest.approx(gaps.mean())
    assert gaps.sem() * 0.999 < table.loc["brier", "stderr"] < 2 * gaps.sem()
    assert table.loc["brier", "p_value"] < 0.01
    assert (better.compare(better)[["stderr", "p_value"]] == [0, 1]).all(axis=None)
    assert np.isinf(run(by_leverage, start="2006").stderr).all()
    with pytest.raises(hf.InputError, match="the same reports"):
        better.compare(run(by_leverage, minimum_leverage=0.03))


@pytest.mark.parametrize("overlap", [0, 1, 2])
def test_intervals_from_eight_overlapping_origins_hold(overlap):
    noise = np.random.default_rng(2).normal(size=(2000, 8 + overlap))
    gaps = sum(noise[:, lag : lag + 8] for lag in range(overlap + 1))
    errors, freedom = np.array([scoring.small_sample_stderr(each, overlap) for each in gaps]).T
    misses = np.mean(np.abs(gaps.mean(axis=1)) > stats.t.ppf(0.975, freedom) * errors)
    naive = np.mean(np.abs(gaps.mean(axis=1)) > 1.96 * stats.sem(gaps, axis=1))
    assert 0.005 < misses < 0.05 + 4 * np.sqrt(0.05 * 0.95 / len(gaps)) < naive


@pytest.mark.parametrize("start", ["2003", "2006"])
def test_the_plots_show_the_backtests_figures(start):
    test, (left, right) = run(by_leverage, start=start), Figure().subplots(1, 2)
    observed, expected = hf.plot.backtest_counts(test, left).lines
    np.testing.assert_array_equal(observed.get_ydata(), test.by_origin["failed"])
    np.testing.assert_allclose(np.unique(expected.get_ydata()), np.sort(test.by_origin["expected"]))
    assert (
        left.collections[0].get_paths()[0].vertices[:, 1].max()
        == test.by_origin["quantile_95"].max()
    )
    points = hf.plot.calibration(test, right).containers[0][0].get_xydata()
    chances, outcomes = test.probabilities.to_numpy(), test.outcomes.to_numpy()
    assert points[0] == pytest.approx([0, outcomes[chances == 0].mean()])


@pytest.mark.skipif("HAWKESFIELD_DATA" not in os.environ, reason="needs real data")
def test_the_logit_has_its_known_log_loss_on_the_us_panel():
    data = Path(os.environ["HAWKESFIELD_DATA"])
    test = run("logit", data / "us_banks_2001_2015.csv.gz", data / "fdic_failed_banks.csv")
    assert test.by_origin["failed"].tolist() == [5, 45, 186, 157, 90, 43, 19, 17]
    assert test.scores["log_loss"] == pytest.approx(0.03178, rel=0.05)
