"""A study goes on from its checkpoint: without a seed, and where NumPy rounds differently."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf
from hawkesfield.market import crises
from hawkesfield.studies import backtests
from hawkesfield.tables.bundled import bundled_tables
from hawkesfield.tails import search
from support import interrupt, ten_banks

STUDIES = {
    "system": ("ten-banks", {"tail": {"paths": 500}, "compare.volatility": 0.9}),
    "sweep": ("ten-banks", {"sweep.volatility": [1, 2]}),
    "events": ("dynamic-contagion", {}),
    "cash": ("cash-network", {}),
    "plant": ("pump-station", {}),
    "stress test": ("stress-test", {}),
}


@pytest.fixture(scope="module")
def prices():
    table = pd.read_csv(next(iter(bundled_tables().values())), index_col=0, parse_dates=True)
    return table.iloc[:560, :2]


@pytest.fixture(scope="module")
def fit(prices):
    with warnings.catch_warnings(action="ignore"):
        return hf.fit_market(prices, threads=1)


def forbid(monkeypatch, *names):
    for name in names:
        monkeypatch.setattr(name, lambda *_, name=name, **__: pytest.fail(f"{name} ran again"))


def rounded_otherwise(market):
    return market.replace(
        **{key: np.nextafter(getattr(market, key), 9) for key in ("scales", "beliefs")}
    )


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
@pytest.mark.parametrize("name", [*STUDIES, "market"])
def test_every_study_resumes_without_a_seed(name, fit, tmp_path):
    source, changes = STUDIES.get(name, (fit, {}))
    if name != "market":
        loaded = hf.load_scenario(source, changes)
        source, changes = (
            hf.Scenario(loaded.model, loaded.settings | {"seed": None}, loaded.analyses),
            {},
        )

    def studied(folder):
        summary = hf.study(source, changes, paths=40, threads=1, checkpoint=folder).to_json()
        return summary, {path: path.stat().st_mtime_ns for path in folder.glob("*.npz")}

    first = studied(tmp_path / "one")
    assert first[1]
    assert studied(tmp_path / "one") == first
    assert studied(tmp_path / "other")[0] != first[0]


def test_the_market_command_resumes_without_fitting_again(command, prices, tmp_path, monkeypatch):
    monkeypatch.setattr(backtests, "find_spec", lambda name: None)
    prices.to_csv(path := tmp_path / "prices.csv")
    line = ["market", path, "--paths", 50, "--threads", 1, "--json", "--backtest"]
    code, first, _ = command(*line, "--checkpoint", tmp_path / "progress")
    assert code == 0
    with monkeypatch.context() as patch:
        forbid(
            patch, "hawkesfield.market.fit.estimate_laws", "hawkesfield.market.crises._BlockJob.run"
        )
        forbid(patch, "hawkesfield.market.fitted.estimate_laws")
        assert command(*line, "--checkpoint", tmp_path / "progress")[:2] == (0, first)
    assert command(*line, "--seed", json.loads(first)["seed"])[1] == first


@pytest.mark.filterwarnings("ignore:with .* days of prices")
def test_a_kept_fit_serves_only_its_own_prices(prices, tmp_path):
    short = prices[:110]
    first = hf.fit_market(short, threads=1, checkpoint=tmp_path)
    (path,) = tmp_path.glob("fit-*.npz")
    assert hf.load(path) == first == hf.fit_market(short, threads=1, checkpoint=tmp_path)
    other = hf.fit_market(short**1.1, threads=1, checkpoint=tmp_path)
    assert not np.array_equal(other.sector_law, first.sector_law)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(hf.InputError, match="move it away"):
        hf.fit_market(short, checkpoint=tmp_path)


def test_a_forecast_resumes_where_the_fit_rounds_differently(fit, tmp_path, eager):
    market, run = fit.at(fall=0.05), {"horizon": 5, "paths": 20_000, "seed": 1, "threads": 1}
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(market, **run, checkpoint=tmp_path, progress=interrupt)
    resumed = hf.simulate(rounded_otherwise(market), **run, checkpoint=tmp_path)
    assert resumed == hf.simulate(market, **run)
    with pytest.warns(hf.HawkesfieldWarning, match="another model"):
        hf.simulate(market.replace(scales=market.scales * (1 + 1e-6)), **run, checkpoint=tmp_path)


@pytest.mark.parametrize("stop", [1, 1100])
def test_the_ranking_resumes_to_the_same_bits(fit, tmp_path, eager, stop):
    def progress(done, _):
        if done > stop:
            raise KeyboardInterrupt

    market, run = fit.at(), {"paths": 1000, "crisis_fall": 0.02, "horizon": 5, "threads": 1}
    with pytest.raises(KeyboardInterrupt):
        hf.market_risk(market, **run, checkpoint=tmp_path, progress=progress)
    resumed = hf.market_risk(market, **run, checkpoint=tmp_path)
    assert resumed.by_bank().equals(hf.market_risk(market, **run, seed=resumed.seed).by_bank())


def test_the_search_for_crises_ends_at_one_place_whatever_the_chunks(fit, tmp_path, monkeypatch):
    run = {"paths": 9000, "crisis_fall": 0.02, "horizon": 5, "seed": 1}
    whole = hf.market_risk(fit.at(), **run, threads=1)
    monkeypatch.setattr(crises, "MOST_TRIES", 6000)
    plain = hf.market_risk(fit.at(), **run, threads=1)
    assert plain.crisis_probability.stderr > 1.5 * whole.crisis_probability.stderr
    for _ in range(2):
        again = hf.market_risk(fit.at(), **run, threads=2, checkpoint=tmp_path)
        assert again.by_bank().equals(plain.by_bank())


def test_a_tail_resumes_with_the_tilts_that_it_began_with(tmp_path, eager, monkeypatch):
    system, run = ten_banks(), {"defaults": 9, "steps": 10, "paths": 20_000, "seed": 1}
    whole = hf.tail_probability(system, **run)
    with pytest.raises(KeyboardInterrupt):
        hf.tail_probability(system, **run, threads=1, checkpoint=tmp_path, progress=interrupt)
    with pytest.warns(hf.HawkesfieldWarning, match="another model"):
        other = hf.tail_probability(system.replace(volatility=0.9), **run, checkpoint=tmp_path)
    assert other.value < whole.value
    monkeypatch.setattr(search, "best_mixture", lambda *_: pytest.fail("it searched again"))
    assert hf.tail_probability(system, **run, checkpoint=tmp_path) == whole
