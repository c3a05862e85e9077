import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield.market.estimation import Likelihood, build_likelihood
from hawkesfield.market.parameters import FAST, INTENSITY, NAMES, NO_CROSS_EXCITATION, POISSON, SLOW
from hawkesfield.market.returns import Returns
from oracles.market import law_of, log_returns, scaled_moves
from support import assert_agrees

SECTOR = law_of(**NO_CROSS_EXCITATION, slow_share=0.55, mean=-0.1, asymmetry=0.8)
OWN = law_of(slow_share=0.5, intensity=0.3, size=1.8, sector=0.3, peers=0.4, fast_decay=0.6)
SCALES, LOADINGS = np.array([0.02, 0.01, 0.02, 0.03]), np.array([0.5, 1.0, 1.6])


def market_of(sector=SECTOR, own=OWN, level=1.0, scales=SCALES, **books):
    beliefs = np.zeros((4, 5))
    beliefs[:, :2] = [level * law[INTENSITY] * law[[FAST, SLOW]] for law in (sector, *[own] * 3)]
    levels, trends = np.log(np.full(3, 0.75)), np.zeros(4)
    return hf.Market(
        ("A", "B", "C"), "0", levels, sector, own, beliefs, scales, LOADINGS, trends, **books
    )


def known(values):
    return values.mean(axis=0), 4 * values.std(axis=0) / len(values) ** 0.5


def test_defaults_agree_with_a_plain_simulation():
    moves = scaled_moves(SECTOR, OWN, 3, 21, 40_000, seed=1, level=2.0)
    fell, ungeared = (
        log_returns(moves, SCALES, LOADINGS, gearing).cumsum(0).min(0)[:, 1:] <= np.log(0.75)
        for gearing in (0.7, -0.7)
    )
    found = hf.simulate(market_of(level=2.0), 21, paths=100_000, seed=1)
    truth, slack = known(fell)
    wrong = ungeared.mean(axis=0)
    assert_agrees(found.default_probability, truth, cap=0.002, slack=slack, unlike=wrong)


def test_risk_agrees_with_a_plain_simulation():
    moves = scaled_moves(SECTOR, OWN, 3, 22, 60_000, seed=2)
    returns = np.expm1(log_returns(moves, SCALES, LOADINGS).sum(axis=0))
    is_crisis, caps, debt = returns[:, 0] <= -0.1, np.array([5.0, 8, 3]), np.array([20.0, 150, 90])
    risk = hf.market_risk(market_of(market_cap=caps, debt=debt), seed=1)
    (loss, slack), (chance, blur) = known(-returns[is_crisis, 1:]), known(is_crisis)
    assert_agrees(risk.crisis_probability, chance, cap=0.002, slack=blur)
    assert_agrees(
        risk.marginal_shortfall, loss, cap=0.002, slack=slack, unlike=-returns[:, 1:].mean(0)
    )
    lacking = 0.08 * debt - 0.92 * caps * (1 - risk.marginal_shortfall.value)
    assert risk.srisk.value == pytest.approx(lacking)
    assert lacking[0] < 0 < risk.total_srisk.value == pytest.approx(lacking[1:].sum())


def test_delta_covar_of_small_normal_moves_has_its_closed_form():
    calm = law_of(**POISSON, drift=0, volatility=1, size=1e-9)
    market, grid = market_of(calm, calm, scales=SCALES / 100), np.linspace(-7, 7, 5601)
    deviation = SCALES[0] / 100 * 22**0.5

    def quantile(correlation, low, high):
        below = stats.norm(correlation * grid, (1 - correlation**2) ** 0.5).cdf
        weights = stats.norm.pdf(grid) * (below(stats.norm.ppf(high)) - below(stats.norm.ppf(low)))
        return np.interp(0.05, weights.cumsum() / weights.sum(), grid) * deviation

    correlations = LOADINGS * SCALES[0] / np.hypot(LOADINGS * SCALES[0], SCALES[1:])
    stressed = np.array([quantile(each, 0, 0.05) for each in correlations])
    truth = stressed - [quantile(each, 0.25, 0.75) for each in correlations]
    found = hf.market_risk(market, crisis_fall=1e-3, seed=1).delta_covar
    assert_agrees(found, truth, cap=0.03 * deviation, unlike=stressed)


def test_a_crisis_that_cannot_come_is_refused_and_srisk_needs_books():
    with pytest.raises(hf.InputError, match="smaller crisis_fall"):
        hf.market_risk(market_of(scales=SCALES / 1000), paths=1000, horizon=1)
    with pytest.raises(hf.InputError, match="market_cap and balance_sheets"):
        _ = hf.market_risk(market_of(), paths=1000, seed=1).srisk


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.integers(1, 3))
def test_threads_change_no_bit_and_a_deeper_level_adds_no_default(seed, threads):
    market = market_of(level=3.0)
    found = hf.simulate(market, 10, paths=300, seed=seed, threads=threads)
    assert found == hf.simulate(market, 10, paths=300, seed=seed, threads=1)
    deeper = market.replace(default_level=2 * market.default_level)
    fewer = hf.simulate(deeper, 10, paths=300, seed=seed).default_probability.value
    assert (fewer <= found.default_probability.value).all()


def test_the_likelihood_of_poisson_jumps_is_a_mixture_of_normals():
    law, counts = law_of(**POISSON, mean=-0.3), np.arange(60)[:, None]
    moves, named = np.array([-9.0, -1, 0, 0.5, 6]), dict(zip(NAMES, law, strict=True))
    normal = stats.norm(
        named["drift"] + counts * named["size"] * named["mean"],
        np.sqrt(named["volatility"] ** 2 + counts * named["size"] ** 2),
    )
    truth = np.log((stats.poisson.pmf(counts, named["intensity"]) * normal.pdf(moves)).sum(0)).sum()
    assert _core.Moves(moves[None], np.ones(5)).filtered(law)[0] == pytest.approx(truth, abs=1e-5)


def test_the_gradient_is_that_of_the_likelihood():
    random = np.random.default_rng(1)
    moves = np.where(random.random((3, 200)) < 0.1, np.nan, random.standard_t(4, (3, 200)))
    likelihood = Likelihood(_core.Moves(moves, random.exponential(size=200)), 200, {}, 2)
    free = likelihood.coordinates.start + random.normal(0, 0.3, len(NAMES))
    likelihood.refresh(free)
    steps = 1e-4 * np.eye(free.size)
    slopes = [
        (likelihood.loss(free + at)[0] - likelihood.loss(free - at)[0]) / 2e-4 for at in steps
    ]
    assert likelihood.loss(free)[1] == pytest.approx(slopes, abs=0.02)


def test_known_parameters_are_recovered_within_their_errors():
    misses, panels = [], scaled_moves(SECTOR, OWN, 4, 6000, 3, seed=3)
    for moves in panels.swapaxes(0, 1):
        returns = Returns(np.arange(6000), moves, None, np.ones((6001, 5)), None)
        for truth, given_law in (SECTOR, None), (OWN, SECTOR):
            likelihood = build_likelihood(returns, {}, 2, given_law)
            found, is_free = likelihood.maximum(None), likelihood.coordinates.is_free
            stderr = likelihood.uncertainty(found.coordinates).stderr
            assert found.converged
            assert stderr[NAMES.index("volatility")] < 0.15
            misses += list((found.law - truth)[is_free] / stderr[is_free])
    assert np.mean(np.abs(misses) < 1.96) >= 0.9
    assert np.abs(misses).max() < 4
