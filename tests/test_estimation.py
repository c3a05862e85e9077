"""The optimiser and the covariances, against dense algebra and closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag

from hawkesfield.estimation.covariance import (
    BlockInformation,
    Covariance,
    sandwich_covariance,
    standard_directions,
)
from hawkesfield.estimation.optimize import maximize


def test_a_maximum_beyond_a_bound_lands_exactly_on_it():
    peak, units = np.array([-1.0, 2e-6, 9.0]), np.array([0.3, 1e-6, 0.7])

    def evaluate(at):
        gaps = (at - peak) / units
        return SimpleNamespace(at=at, log_likelihood=-gaps @ gaps / 2), -gaps / units

    start, bounds = np.array([0.7, 0.0, 0.1]), np.array([[0, -np.inf, 0], [1, np.inf, 3.3]])
    found = maximize(evaluate, start, evaluate(start), bounds, units, {"gtol": 1e-9}).at
    assert found.tolist() == [0, pytest.approx(2e-6), 3.3]


def test_the_covariance_by_blocks_is_the_dense_inverse():
    random = np.random.default_rng(1)
    own = block_diag(*random.normal(size=(3, 20, 4)))
    design = np.hstack([own, random.normal(size=(60, 2))]) * 10 ** random.uniform(-3, 3, 14)
    dense, (gradient, factors) = design.T @ design, random.normal(size=(2, 14))
    blocks = np.array([dense[at : at + 4, at : at + 4] for at in (0, 4, 8)])
    information = BlockInformation(blocks, dense[:12, 12:].reshape(3, 4, 2), dense[12:, 12:], 1e-12)
    inside = np.arange(14) != 5
    found = Covariance(information, gradient, inside)
    inverse = np.linalg.inv(dense[np.ix_(inside, inside)])
    assert found.variances[inside] == pytest.approx(inverse.diagonal(), rel=1e-8, abs=0)
    assert found.variances[5] == pytest.approx(1 / (dense[5, 5] + gradient[5] ** 2))
    assert found.gain == pytest.approx(gradient[inside] @ inverse @ gradient[inside] / 2)
    expected = factors[inside] @ inverse @ factors[inside]
    assert found.variance_of(factors * inside) == pytest.approx(expected)


def test_parameters_that_cannot_be_told_apart_have_no_finite_variance():
    block = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 4]])
    information = BlockInformation(block[None], np.zeros((1, 3, 1)), np.eye(1), 1e-12)
    found = Covariance(information, np.zeros(4), np.ones(4, dtype=bool))
    assert found.variances == pytest.approx([np.inf, np.inf, 0.25, 1])


def test_the_sandwich_of_a_regression_is_whites():
    random = np.random.default_rng(2)
    design = random.normal(size=(200, 3))
    values = random.normal(size=200) * design[:, 0]
    inverse = np.linalg.inv(design.T @ design)
    best = inverse @ design.T @ values
    scores = design * (values - design @ best)[:, None]
    meat = scores.T @ scores
    found = sandwich_covariance(
        lambda at: design.T @ (design @ at - values), best, standard_directions(meat), meat
    )
    assert found == pytest.approx(inverse @ meat @ inverse)
