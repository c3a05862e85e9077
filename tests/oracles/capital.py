"""Made-up reports from the model of capital, bank by bank and shock by shock."""

import numpy as np
import pandas as pd
from scipy import special

# Per period, with moves as shares of total assets.
LAW = {
    "earnings": 0.002,
    "volatility": 0.0012,
    "baseline": 0.15,
    "branching": 0.5,
    "decay": 0.3,
    "loss_size": 0.002,
    "large_loss_size": 0.012,
    "large_loss_share": 0.08,
    "gain_size": 0.006,
    "gain_share": 0.2,
    "severity": 0.5,
    "season": 1.5,
    "frailty_persistence": 0.8,
    "frailty_volatility": 0.2,
    "share_volatility": 0.1,
    "lending_rate": 0.0,
    "mean_field": 0.0,
}


def autoregression(persistence, volatility, periods, random):
    values = random.normal(0, volatility, periods)
    values[0] /= np.sqrt(1 - persistence**2)
    for period in range(1, periods):
        values[period] += persistence * values[period - 1]
    return values


def period_shocks(excitation, baseline, frailty, jump, decay, random):
    """By thinning, all banks side by side. `excitation` moves on to the period's end."""
    counts, times = np.zeros(excitation.size, int), np.zeros(excitation.size)
    live = np.arange(excitation.size)
    while live.size:
        bound = frailty * (baseline + excitation[live])
        waits = np.minimum(random.exponential(1 / bound), 1 - times[live])
        times[live] += waits
        excitation[live] *= np.exp(-decay * waits)
        goes_on = times[live] < 1 - 1e-12
        is_hit = goes_on & (
            random.random(live.size) * bound < frailty * (baseline + excitation[live])
        )
        counts[live[is_hit]] += 1
        excitation[live[is_hit]] += jump
        live = live[goes_on]
    return counts


def simulate_reports(banks, periods, seed, *, per_year=4, frailty=None, ragged=True, **changes):
    """The reports, the closures, and the law with its rates for the average period."""
    law, random = LAW | changes, np.random.default_rng(seed)
    if frailty is None:
        frailty = autoregression(
            law["frailty_persistence"], law["frailty_volatility"], periods, random
        )
    drifts = [autoregression(0.8, law["share_volatility"], periods, random) for _ in range(2)]
    large, gain = (
        special.expit(special.logit(law[name]) + drift)
        for name, drift in zip(("large_loss_share", "gain_share"), drifts, strict=True)
    )
    dates = pd.date_range(
        "2012-12-31", periods=periods + 1, freq=pd.offsets.MonthEnd(12 // per_year)
    )
    assets = np.round(random.lognormal(6, 1, banks), 1)
    equity = assets * np.minimum(0.035 + random.gamma(4, 0.013, banks), 0.2)
    excitation = random.gamma(1, law["baseline"] * law["branching"] + 1e-12, banks)
    enters = random.integers(0, periods, banks) * (random.random(banks) < 0.1 * ragged)
    is_open, losses, weights = np.ones(banks, bool), np.zeros(banks), np.zeros(banks)
    names, reports, closures = np.array([f"B{at + 1:04}" for at in range(banks)]), [], []
    # The last two are about the panel's median move and its typical one.
    kept, median, typical = 0.7 ** (4 / per_year), 0.9 * law["earnings"], 1.25 * law["volatility"]
    for period, date in enumerate(dates):
        is_in = is_open & (enters <= period)
        has_failed = is_in & (equity <= 0.02 * assets)
        is_silent = has_failed & (random.random(banks) < 0.3 * ragged)
        shown = is_in & ~is_silent & (has_failed | (random.random(banks) > 0.003 * ragged))
        columns = {"bank": names, "equity": equity, "total_assets": assets}
        reports.append(pd.DataFrame({"date": date, **columns})[shown])
        closures += [(name, date - pd.Timedelta(days=9)) for name in names[is_silent]]
        is_open &= ~has_failed & ~(is_in & (random.random(banks) < 0.003 * ragged))
        if period == periods:
            break
        is_in, ratios = is_in & is_open, equity / assets
        season = law["season"] if per_year > 1 and period % per_year == per_year - 1 else 1
        shared = law["baseline"] + law["mean_field"] * excitation[is_in].mean()
        factor, jump = np.exp(frailty[period]) * season, law["branching"] * law["decay"]
        ended = excitation.copy()
        counts = period_shocks(ended, shared, factor, jump, law["decay"], random)
        excitation = np.where(is_in, ended, excitation)
        owners = np.repeat(np.arange(banks), counts)
        sizes = np.where(
            random.random(owners.size) < large[period], law["large_loss_size"], law["loss_size"]
        )
        sizes = np.where(random.random(owners.size) < gain[period], law["gain_size"], -sizes)
        moves = np.bincount(owners, sizes * random.exponential(1, owners.size), banks)
        moves = moves + random.normal(0, law["volatility"], banks)
        moves *= np.exp(law["severity"] * losses / (weights + per_year / 4))
        pull = law["lending_rate"] * (equity[is_in].sum() / assets[is_in].sum() - ratios)
        moves += law["earnings"] + pull
        losses = kept * losses + is_in * np.log(np.clip((median - moves) / typical, 1, 15))
        weights = kept * weights + is_in
        equity = equity + is_in * moves * assets
        # Banks grow into what they earn, so that their ratios stay in range.
        assets = np.where(
            is_in, assets * (1 + np.clip(ratios - 0.07, 0, 0.1) * 2 / per_year), assets
        )
    level = np.exp(np.mean(frailty))
    truth = law | {"baseline": law["baseline"] * level, "branching": law["branching"] * level}
    for name, drift in zip(("large_loss_share", "gain_share"), drifts, strict=True):
        truth[name] = special.expit(special.logit(law[name]) + drift.mean())
    for name in ("earnings", "baseline", "decay", "lending_rate"):
        truth[name] *= per_year
    truth["volatility"] *= per_year**0.5
    return (
        pd.concat(reports, ignore_index=True),
        pd.DataFrame(closures, columns=["bank", "closed"]),
        truth,
    )
