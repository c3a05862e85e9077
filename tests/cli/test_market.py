import csv
import json
import warnings

import pandas as pd
import pytest

import hawkesfield as hf
from hawkesfield.studies import backtests
from hawkesfield.tables.bundled import bundled_tables

PRICES, VALUES, SHEETS, *_ = bundled_tables().values()
NAMES = ["=1+1", "$x^$", "<b>[bold]A&B[/oops]"]
DAY = "2015-09-30"


@pytest.fixture(scope="module")
def prices():
    table = pd.read_csv(PRICES, index_col=0, parse_dates=True)
    return table.iloc[:580, :3].set_axis(NAMES, axis=1)


@pytest.fixture(scope="module")
def fit(prices):
    with warnings.catch_warnings(action="ignore"):
        return hf.fit_market(prices, until=DAY, threads=1)


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "saved.npz")
    return tmp_path / "saved.npz"


def test_the_example_gives_strict_json_with_money_and_all_readings(command):
    code, out, err = command("market", "synthetic-prices", "--date", DAY, "--paths", 1000, "--json")
    summary = json.loads(out, parse_constant=pytest.fail)
    assert code == 0
    assert summary["date"] == summary["fitted_until"] == DAY
    assert summary["horizon"] == 21
    assert [each["source"] for each in summary["readings"]] == list(
        map(str, (PRICES, VALUES, SHEETS))
    )
    assert "made up" in summary["warnings"][0]
    assert err.count("made up") == 1
    assert "Synthetic Willow" not in summary["ranking"]
    srisk = [each["srisk"] for each in summary["ranking"].values()]
    assert srisk == sorted(srisk, reverse=True)
    assert summary["total_srisk"]["value"] == pytest.approx(sum(max(each, 0) for each in srisk))
    assert all({"value", "stderr"} == set(each) for each in summary["parameters"].values())
    assert command("examples", "synthetic-prices")[1] == PRICES.read_text()


def test_out_holds_the_librarys_figures_and_names_stay_text(command, fit, saved, tmp_path):
    out = tmp_path / "out"
    code, printed, _ = command("market", saved, "--paths", 1000, "--seed", 3, "--out", out)
    assert code == 0
    assert NAMES[2] in printed
    assert "<b>" not in (out / "report.html").read_text(encoding="utf-8")
    market = hf.load(out / "fit.npz").at(DAY)
    result = hf.simulate(market, 21, paths=1000, seed=3)
    risk = hf.market_risk(market, paths=1000, seed=3)
    assert hf.load(out / "result.npz") == result
    with (out / "ranking.csv").open(encoding="utf-8") as file:
        rows = {row["bank"]: row for row in csv.DictReader(file)}
    assert float(rows["'=1+1"]["marginal_shortfall"]) == risk.marginal_shortfall.value[0]
    assert float(rows[NAMES[1]]["default_probability"]) == result.default_probability.value[1]
    assert (out / "intensity.csv").read_text().splitlines()[-1].startswith(DAY)
    assert {"intensity", "delta_covar"} <= {path.stem for path in out.glob("*.png")}
    ranking = json.loads((out / "summary.json").read_text())["ranking"]
    for source in (out / "fit.npz", market):
        assert hf.study(source, paths=1000, seed=3).summary["ranking"] == ranking
    assert json.loads(command("run", out / "result.npz", "--json")[1])["ranking"] == ranking


def test_a_backtest_stops_at_the_day_and_says_when_garch_is_missing(fit, monkeypatch, ax):
    monkeypatch.setattr(backtests, "find_spec", lambda name: None)
    asked = {"backtest": True, "date": "2017-02-15", "fall": 0.05}
    with warnings.catch_warnings(action="ignore"):
        study = hf.study(fit, asked, horizon=5, paths=200, seed=1, threads=1)
    found = json.loads(study.to_json(), parse_constant=pytest.fail)["backtest"]
    assert any("needs the package arch" in each for each in study.warnings)
    assert (found["baseline"], found["horizon"], found["fall"]) == ("gaussian", 5, 0.05)
    assert found["last"] <= "2017-02-08"
    hawkes, gaussian, gap = (each["brier"]["value"] for each in found["scores"].values())
    assert gap == pytest.approx(hawkes - gaussian)
    assert len(study.tables["backtest_by_origin"]) == found["forecasts"]
    assert "too few forecasts" in str(study)
    for name in ("backtest_counts", "calibration"):
        study.plots[name](axes := ax.figure.add_subplot())
        assert axes.get_legend()
    hf.plot.market_intensity(fit, ax, banks=NAMES)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--date", "2030-01-01"], "the prices run from"),
        (["--minimum-leverage", 0.02], "needs market_cap"),
        (["--fall", 25], "write 0.25"),
        (["--market-cap", "synthetic-market-cap"], "has no figures for"),
        (["--returns"], "has its prices already"),
        (["--backtest", "--paths", 10], "the backtest: no forecast can be made"),
    ],
)
def test_bad_input_says_what_to_change(command, saved, flags, message):
    code, _, err = command("market", saved, *flags)
    assert code == 2
    assert message in err


def test_a_fit_is_no_scenario_and_takes_only_its_own_keys(command, fit, saved):
    assert "hawkesfield market" in command("run", saved)[2]
    with pytest.raises(hf.InputError, match="did you mean 'backtest'"):
        hf.study(fit, {"backtests": True})
