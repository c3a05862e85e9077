import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, mean_of, uneven_system


def followers(factor, paths, loadings=(1.0, -2.0), steps=100):
    system = hf.BankSystem(2, 0.0, default_level=-100, factor=factor, factor_loading=loadings)
    return hf.simulate(system, steps=steps, paths=paths, seed=1, keep_paths=paths).kept_paths


CIR_SCALE = 0.25 * -np.expm1(-2) / 8


@pytest.mark.parametrize(
    ("factor", "law"),
    [
        (hf.BrownianFactor(0.5, -0.3), stats.norm(-0.3, 0.5)),
        (
            hf.OrnsteinUhlenbeckFactor(2, 1, 0.5, 0),
            stats.norm(1 - np.exp(-2), 0.25 * np.sqrt(1 - np.exp(-4))),
        ),
        (
            hf.CIRFactor(2, 0.2, 0.5, 0.6),
            stats.ncx2(6.4, 0.6 * np.exp(-2) / CIR_SCALE, scale=CIR_SCALE),
        ),
    ],
)
def test_the_factor_has_its_law_and_moves_banks_by_their_loadings(factor, law):
    kept = followers(factor, 10_000)
    finals = kept.factor[:, -1]
    assert stats.kstest(finals, law.cdf).pvalue > 1e-3
    assert stats.kstest(law.mean() + 1.15 * (finals - law.mean()), law.cdf).pvalue < 1e-4
    moves = kept.factor - kept.factor[:, :1]
    assert np.allclose(kept.reserves, moves[:, :, None] * [1, -2], atol=1e-5)


def test_cir_stays_at_or_above_zero_where_it_touches_it():
    levels = followers(hf.CIRFactor(0.5, 0.1, 1.5), 20_000, steps=20).factor
    assert levels.min() >= 0
    assert_agrees(mean_of(levels[:, -1]), 0.1, cap=3e-3, unlike=0.12)


def test_supplied_paths_are_drawn_evenly_and_joined_by_lines():
    levels = followers(hf.FactorPaths([[0, 1, 1], [5, 5, 2]], [0, 0.5, 2]), 4000, steps=4).factor
    assert np.unique(levels, axis=0) == pytest.approx(
        np.array([[0, 0.5, 1, 1, 1], [5, 5, 5, 4.5, 4]])
    )
    assert_agrees(mean_of(levels[:, 0] == 0), 0.5, cap=0.01, unlike=0.4)


def test_the_bridge_counts_the_factors_variance():
    system = hf.BankSystem(3, 0.5, 0.0, 0.3, factor=hf.BrownianFactor(0.2), factor_loading=2.0)
    result = hf.simulate(system, steps=1, paths=100_000, seed=1)
    assert_agrees(result.systemic_risk, 2 * stats.norm.cdf(-1), cap=2e-3, unlike=0.27)
    assert_agrees(
        result.systemic_event, 2 * stats.norm.cdf(-0.5 / np.sqrt(0.19)), cap=2e-3, unlike=0.2
    )


def test_a_factor_leaves_the_other_random_numbers_alone():
    plain, idle = (
        hf.simulate(uneven_system(**changes), paths=200, seed=1)
        for changes in ({}, {"factor": hf.BrownianFactor(), "factor_loading": 0})
    )
    assert plain.default_counts == idle.default_counts


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hf.CIRFactor(1, -1, 1), "mean must be zero or more"),
        (lambda: hf.FactorPaths([1]), "at least two levels"),
        (lambda: hf.FactorPaths([1, 2], [1, 2]), "times must start at 0"),
        (lambda: followers(hf.FactorPaths([1, 2], [0, 0.5]), 1), "before the horizon"),
        (lambda: uneven_system(factor=0.3), "factor must be an hf.BrownianFactor"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(hf.InputError, match=message):
        make()
