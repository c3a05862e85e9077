from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf
from hawkesfield.tables.bundled import bundled_tables

STORED = Path(__file__).parent.parent / "stored"


@pytest.fixture(scope="module")
def prices():
    path = bundled_tables()["synthetic-prices"]
    return pd.read_csv(path, index_col=0, parse_dates=True, comment="#")


@pytest.fixture(scope="module")
def fit(prices):
    return hf.fit_market(prices, until=prices.index[699])


def test_a_late_listing_and_a_failure_decide_who_takes_part(prices, fit):
    assert len(fit.at().banks) == prices.iloc[-1].gt(0).sum() == 7
    with pytest.warns(hf.HawkesfieldWarning, match="for a true forecast"):
        early = hf.simulate(fit.at(prices.index[300]), 5, paths=100, seed=1)
    assert set(early.model.banks) == set(prices.iloc[300].dropna().index)


def test_new_days_move_the_state_as_if_they_had_been_there(prices, fit):
    first = hf.fit_market(prices[:700])
    assert first.at() == fit.at(prices.index[699])
    assert first.update(prices[650:]).at() == fit.at()
    with pytest.raises(hf.InputError, match="differs from the one that was fitted"):
        first.update(prices[650:] * 2)


def test_returns_and_other_units_give_the_same_fit(prices):
    part = prices[:600].dropna(axis=1)
    truth = hf.fit_market(part).sector_log_likelihood
    assert hf.fit_market(part * 1e6).sector_log_likelihood == pytest.approx(truth)
    found = hf.fit_market(part.pct_change()[1:], returns=True)
    assert found.sector_log_likelihood == pytest.approx(truth)


def test_a_split_is_named(prices):
    split = prices[:600].copy()
    split.iloc[250:, 1] /= 2
    with pytest.warns(
        hf.HawkesfieldWarning, match=f"{split.columns[1]}.*{split.index[250].date()}"
    ):
        hf.fit_market(split)


def test_a_fit_is_saved_and_format_1_still_opens(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    assert hf.load(tmp_path / "fit.npz") == fit
    stored, result = hf.load(STORED / "fit-1.npz"), hf.load(STORED / "result-1-market.npz")
    for name in "beliefs", "scales", "loadings", "trends":
        assert getattr(stored.at(), name) == pytest.approx(getattr(result.model, name))


def test_the_history_has_each_days_risk(prices, fit):
    days = prices.index[[800, 1150]]
    history = fit.risk_history(days, paths=1000, seed=1)
    alone = hf.market_risk(fit.at(days[1]), paths=1000, seed=1)
    assert history.loc[days[1]].equals(alone.by_bank())


@pytest.mark.parametrize("model", ["hawkes", "poisson", "gaussian", "garch"])
def test_changing_the_future_changes_no_forecast(prices, model):
    real, start = prices[:640], prices.index[560]
    other = real.copy()
    other.iloc[582:] *= np.exp(np.random.default_rng(1).normal(0, 0.03, (58, 8)).cumsum(axis=0))
    first, second = (
        hf.backtest(each, model, start, paths=500, seed=1, fall=0.05).probabilities
        for each in (real, other)
    )
    assert first[:2].equals(second[:2])
    assert not first[2:].equals(second[2:])


def test_the_scores_of_a_known_forecast():
    prices = pd.DataFrame(100 + np.arange(523)[:, None] % 2 * [1.0, 2.0], columns=["A", "B"])
    prices.iloc[510:, 0] = 50.0

    def quarter(past, horizon, paths, seed):
        """Both banks lose 40% on a quarter of the paths."""
        falls = np.where(np.arange(paths) % 4 == 0, np.log(0.6), 0)
        return np.broadcast_to(falls[:, None, None], (paths, horizon, past.shape[1]))

    scores = hf.backtest(prices, quarter, 500, paths=400).scores
    pinball = (0.1 * 0.99 + 0.42 * 0.01) / 2
    log_loss = -np.log(0.25 * 0.75) / 2
    assert scores.tolist() == pytest.approx([log_loss, 0.3125, 0.625, pinball, 0.5])


def test_twenty_us_banks_reach_the_known_likelihood_and_ranking(data):
    with pytest.warns(hf.HawkesfieldWarning, match="SP500"):
        fit = hf.fit_market(data / "us20_prices.csv")
    assert fit.sector_log_likelihood > 13_703.3
    books = {name: data / f"us20_{name}.csv" for name in ("market_cap", "balance_sheets")}
    with pytest.warns(hf.HawkesfieldWarning, match="for a true forecast"):
        risk = hf.market_risk(fit.at("2007-06-29", **books), paths=2000, seed=1)
    assert set(risk.by_bank().srisk.nlargest(5).index) < {"MS", "FMCC", "GS", "FNMA", "C", "LEH"}


def test_bundled_names_stand_for_their_tables(prices, fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files, day = bundled_tables(), prices.index[699]
    assert hf.fit_market("synthetic-prices", until=day).at() == fit.at()
    books = {"market_cap": "synthetic-market-cap", "balance_sheets": "synthetic-balance-sheets"}
    assert fit.at(**books) == fit.at(**{key: files[name] for key, name in books.items()})
    by_name, by_table = (
        hf.backtest(each, "gaussian", "2020-06-01", paths=100, seed=1)
        for each in ("synthetic-prices", prices)
    )
    assert by_name.by_origin.equals(by_table.by_origin)


def test_a_file_outranks_a_bundled_name(prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices.iloc[:600, :2].set_axis(["A", "B"], axis=1).to_csv("synthetic-prices")
    assert list(hf.backtest("synthetic-prices", "gaussian", paths=100).outcomes) == ["A", "B"]


@pytest.mark.parametrize("share", [0, 1, 10])
def test_every_share_has_one_range(prices, fit, share):
    risk = partial(hf.market_risk, fit.at())
    falls = [("fall", fit.at), ("fall", partial(hf.backtest, prices))]
    for name, call in [*falls, ("crisis_fall", risk), ("capital_ratio", risk)]:
        with pytest.raises(hf.InputError, match=rf"^{name} .*below 1 \(write 0.25 for 25%\)"):
            call(**{name: share})


def test_a_missing_equity_column_gets_advice_that_its_caller_can_follow(fit, command, tmp_path):
    sheets = pd.read_csv(bundled_tables()["synthetic-balance-sheets"])
    sheets = sheets.rename(columns={"equity": "CET1"})
    sheets.to_csv(path := tmp_path / "sheets.csv", index=False)
    fit.save(saved := tmp_path / "fit.npz")
    flags = "--market-cap", "synthetic-market-cap", "--balance-sheets", path, "--paths", 1000
    code, _, err = command("market", saved, *flags)
    assert code == 2
    assert "say --column equity='its name'" in err
    assert command("market", saved, *flags, "--column", "equity=CET1")[0] == 0
    for source in path, sheets.drop(columns="date").drop_duplicates("name"):
        with pytest.raises(hf.InputError, match=r"needs a column 'equity'.*'CET1'; rename one"):
            fit.at(market_cap="synthetic-market-cap", balance_sheets=source)
    with pytest.raises(hf.InputError, match="give one of them as values"):
        hf.read_series(path, "equity")
