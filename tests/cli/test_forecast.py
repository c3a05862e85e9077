import json
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf
from hawkesfield.studies import capital_backtest
from hawkesfield.studies.capital_fit import is_synthetic
from hawkesfield.studies.capital_forecast import Outlook
from hawkesfield.studies.quantities import Money
from hawkesfield.studies.watch_list import watch_list_finding
from hawkesfield.studies.wording import Wording
from hawkesfield.tables.bundled import bundled_tables

pytestmark = pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
NAMES = {"B0001": "=1+1", "B0002": "<b>[bold]A&B[/oops]$x^$"}
RUN = {"paths": 200, "seed": 3, "threads": 1}
FLAGS = [word for key, value in RUN.items() for word in (f"--{key}", value)]
# With this minimum, some of so few banks are likely to fail.
MINIMUM, DAY = 0.06, "2016-12-31"


@pytest.fixture(scope="module")
def reports():
    table = pd.read_csv(bundled_tables()["synthetic-reports"])
    return table.query("bank <= 'B0040' and date < '2018'").replace({"bank": NAMES})


@pytest.fixture(scope="module")
def fit(reports):
    with warnings.catch_warnings(action="ignore"):
        return hf.fit_capital(reports, minimum_leverage=MINIMUM, until=DAY, threads=1)


@pytest.fixture(scope="module")
def study(fit):
    with warnings.catch_warnings(action="ignore"):
        return hf.study(fit, **RUN)


def text_of(study):
    return " ".join(repr(study).split())


def test_the_command_uses_nothing_after_its_day_and_writes_the_study(
    command, reports, study, fit, tmp_path
):
    reports.to_csv(path := tmp_path / "reports.csv", index=False)
    line = [path, "--date", DAY, "--minimum-leverage", "6%", *FLAGS, "--json", "--out", tmp_path]
    code, printed, _ = command("forecast", *line)
    summary = json.loads(printed, parse_constant=pytest.fail)
    assert code == 0
    assert summary["readings"][0]["source"] == str(path)
    # The fit of the study has never seen the reports of 2017.
    assert [summary[at] for at in ("forecast", "watch_list", "answer")] == [
        study.summary[at] for at in ("forecast", "watch_list", "answer")
    ]
    assert hf.load(tmp_path / "fit.npz") == fit
    assert "'=1+1" in (tmp_path / "watch_list.csv").read_text()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "A&amp;B" in page
    assert page.count("<img") == len(list(tmp_path.glob("*.png"))) == 3


def test_the_figures_are_the_librarys(study, fit):
    forecast = hf.forecast_failures(fit, **RUN)
    assert study.summary["forecast"]["failures"] == forecast.summary().loc["failures"].to_dict()
    table = study.tables["watch_list"]
    assert table["default_probability"].is_monotonic_decreasing
    expected = forecast.range().expected.value
    assert table["default_probability"].sum() == pytest.approx(expected)
    assert study.tables["failure_counts"].reset_index().eval(
        "failures * probability"
    ).sum() == pytest.approx(expected)


def test_the_ratios_and_their_changes_are_those_of_the_table(study, reports):
    ratios = reports.eval("ratio = equity / total_assets").pivot_table("ratio", "bank", "date")
    table = study.tables["watch_list"]
    now, before = (ratios[day][table.index] for day in (DAY, "2016-09-30"))
    np.testing.assert_allclose(table["leverage"], now)
    np.testing.assert_allclose(table["leverage_change"], now - before, atol=1e-12)


def test_the_output_says_what_it_assumed_and_what_it_did_not_test(study, fit):
    own = {"resolution.cost": 0.4, "resolution.insured_share": 0.5, "currency": "EUR m"}
    given = hf.study(fit, own, **RUN)
    for words in ("US failures", "past failures in the US", "taken to be 90%", "unit is not known"):
        assert words in text_of(study)
        assert words not in text_of(given)
    for words in ("has not been tested", "held fixed over the horizon", "No closure is known"):
        assert words in text_of(study)
    assert "illustrative" not in text_of(study)
    origins = [at.summary["origins"]["resolution.cost"] for at in (study, given)]
    assert origins == ["us-banks", "given"]
    assert "synthetic" not in "".join(study.warnings)
    assert "Amounts are in EUR m" in text_of(given)
    # A hole that is larger than a bank's debts would lower the fund's share.
    for each, share in ((study, 0.9), (given, 0.5)):
        losses = each.tables["forecast"]["expected"]
        assert losses["fund_loss"] == pytest.approx(share * losses["creditor_loss"], rel=1e-3)
        assert losses["fund_loss"] > 0
    # Creditors lose the cost, less the equity that the bank failed with.
    assert 0.4 - MINIMUM <= losses["creditor_loss"] / losses["failed_assets"] < 0.4


def test_the_cost_falls_with_size_only_in_known_dollars(study, fit):
    large = hf.study(fit, {"currency": "USD bn"}, **RUN)
    assert "a small one's cost" in text_of(study)
    assert "a small one's cost" not in text_of(large)
    losses = [at.summary["forecast"]["creditor_loss"]["expected"] for at in (large, study)]
    assert losses[0] < losses[1] / 2


def test_a_copy_of_the_bundled_panel_is_known_as_synthetic(command, fit, tmp_path):
    table = pd.read_csv(bundled_tables()["synthetic-reports"])
    table.query("bank <= 'B0020' and date < '2015'").to_csv(tmp_path / "a.csv", index=False)
    code, _, message = command("forecast", tmp_path / "a.csv", *FLAGS)
    assert (code, message.count("synthetic")) == (0, 1)
    assert not is_synthetic(fit.panel)


@pytest.mark.parametrize("options", [{"steps": 4}, {"crisis": 2}, {"checkpoint": "x"}])
def test_keywords_that_a_forecast_cannot_honour_are_refused(fit, options):
    with pytest.raises(hf.InputError, match=next(iter(options))):
        hf.study(fit, **options)


def test_a_plain_system_says_that_it_leaves_out_the_parameters_error(fit):
    for monitoring in ("grid", "continuous"):
        text = text_of(hf.study(fit.at(), monitoring=monitoring, steps=4, **RUN))
        assert text.startswith("These ranges leave out the error of the fitted parameters")
        assert "hf.study(fit)" in text
        assert "illustrative" not in text
        assert ("at any time" in text) == (monitoring == "continuous")
    assert "fitted parameters" not in text_of(hf.study("losses", **RUN))


def answer_of(wording):
    return " ".join(each.text for each in wording.sentences)


def watch_list(fit, now, before):
    """With these chances for the first banks, and 1% for the others."""

    def forecast(first):
        names = [fit.panel.banks[at] for at in fit.at_risk]
        chances = np.append(first, np.full(len(names) - len(first), 0.01))
        columns = {"default_probability": chances, "stderr": 0.01, "leverage": 0.1}
        table = pd.DataFrame(columns | {"total_assets": 1.0}, names).dropna()
        return SimpleNamespace(by_bank=lambda: table)

    earlier = before if isinstance(before, str) else forecast(before)
    return watch_list_finding(forecast(now), earlier, fit, Money())


def test_a_change_is_claimed_only_beyond_the_error_of_both_forecasts(fit):
    # Three errors of a difference are 0.042.
    moved = watch_list(fit, [0.6, 0.5, 0.4, 0.3], [0.56, 0.45, 0.5, np.nan])
    assert [row[3] for row in moved.rows[:4]] == ["within error", "up", "down", ""]
    assert "risen for 1 bank and fallen for 1" in answer_of(moved.wording)
    assert f"rose most for {moved.rows[1][0]} (5 ± 1 points)." in answer_of(moved.wording)
    assert "no earlier chance for 1 bank" in " ".join(moved.notes)
    still = answer_of(watch_list(fit, [0.02], [0.01]).wording)
    assert "do not differ" in still
    assert "no bank's chance has changed" in still
    assert "likeliest" not in still
    alone = watch_list(fit, [0.6], "too few reports")
    assert "Since" not in answer_of(alone.wording)
    assert "too few reports" in " ".join(alone.notes)


def test_no_range_and_no_failure_are_not_passed_off_as_certainty(study):
    (finding,) = (at for at in study.findings if at.heading == "The forecast")
    row = study.tables["forecast"].loc["failures"]

    def answer(**figures):
        failures = Outlook.of(pd.Series(dict(row) | figures), None)
        facts = finding.wording.facts | {"failures": failures}
        return answer_of(Wording("capital_forecast", **facts)), failures.cells()

    text, cells = answer(parameters_low=1.25, parameters_high=2500.0, outcome_high=3000.0)
    assert "With the parameters' error, its 90% range is 1.2 to 2,500" in text
    assert cells[2].endswith(" to 3,000")
    text, cells = answer(parameters_low=2.0, parameters_high=2.0)
    assert ("too few to tell" in text, cells[1]) == (True, "needs more paths")
    text, _ = answer(expected=0.0)
    assert "no bank fails on any of the 200 paths" in text
    assert "Creditors" not in text


@pytest.mark.parametrize("has_sklearn", [True, False])
def test_the_backtest_takes_the_place_of_the_untested_range(fit, monkeypatch, has_sklearn):
    if has_sklearn:
        pytest.importorskip("sklearn")
    else:
        monkeypatch.setattr(capital_backtest, "find_spec", lambda _: None)
    study = hf.study(fit, {"backtest": True}, **RUN)
    baselines = ["logit", "boosting"] if has_sklearn else ["poisson"]
    scores = study.summary["backtest"]["scores"]
    assert list(scores) == ["hawkes", *baselines, *(f"less_{name}" for name in baselines)]
    own, other, gap = (
        scores[at]["brier"]["value"] for at in ("hawkes", baselines[0], f"less_{baselines[0]}")
    )
    assert gap == pytest.approx(own - other)
    assert "backtest" in study.answer[1]
    assert "has not been tested" not in text_of(study)
    assert ("scikit-learn" in "".join(study.warnings)) != has_sklearn
    assert {"backtest_counts", "calibration"} <= set(study.plots)


def backtest_with(model, held, log_loss, auc):
    days = pd.date_range("2010-12-31", periods=8, freq="YE", name="origin")
    is_held, noise = np.arange(8) < held, np.resize([0.01, -0.01], 8) * (model == "hawkes")
    scores = {"log_loss": log_loss + noise, "brier": 0.1 + noise, "auc": auc + noise}
    scores |= {"average_precision": 0.5, "count_crps": 1.0, "count_covered": 1.0 * is_held}
    counts = {"banks": 9, "quantile_95": 3, "failed": np.where(is_held, 1, 5)}
    table, empty = pd.DataFrame(scores | counts, days), pd.DataFrame()
    return hf.CapitalBacktest(model, 1.0, 0.02, 200, 1, table, empty, empty, ())


@pytest.mark.parametrize("held", [8, 7, 3])
def test_only_the_models_own_narrow_range_is_called_narrow(held):
    own, other = backtest_with("hawkes", held, 0.1, 0.6), backtest_with("logit", 3, 0.3, 0.9)
    finding = capital_backtest.comparison_finding(own, [other])
    assert f"{held} of 8 past forecasts" in answer_of(finding.wording)
    assert ("too narrow" in answer_of(finding.wording)) == (held == 3)
    assert ("5 above it and 0 below" in answer_of(finding.wording)) == (held == 3)
    assert "hawkes is better in log loss, but worse in AUC." in finding.notes[-1]
    alike = capital_backtest.comparison_finding(own, [replace(own, model="logit")])
    assert "no score differs clearly" in alike.notes[-1]


def test_a_closure_after_the_last_reports_is_named_as_unused(reports, study):
    closed = pd.DataFrame({"bank": ["B0003"], "closed": ["2015-02-01"]})
    own = reports.query("bank < 'B0020' and date < '2015'")
    fit = hf.fit_capital(own, closed, threads=1)
    assert "the later closure of 1 of its banks" in text_of(hf.study(fit, **RUN))
    earlier = text_of(hf.study(fit, {"date": "2015-01-15"}, **RUN))
    assert "later closure" not in earlier + text_of(study)
