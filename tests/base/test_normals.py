"""The normals exactly as the engine draws them. Every statistic is a standard score."""

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield import _core

BLOCKS, ROWS = 400, 16_384  # 1.05e8 draws
CUTS = np.array([0.01, 0.5, 1, 2, 3, 4, 4.5, 5])


def block(seed, path, slots=4, rows=ROWS):
    values = _core.normal_rows(seed, path, slots, rows, hf.build_info().instruction_set)
    return values.reshape(rows, 16).astype(np.float64)


def moment_scores(totals, count):
    powers = np.arange(1, 7)
    means, squares = (np.array([stats.norm.moment(k) for k in ks]) for ks in (powers, 2 * powers))
    return (totals - count * means) / np.sqrt(count * (squares - means**2))


def test_moments_and_tails():
    totals, beyond, largest = np.zeros(6), np.zeros((2, CUTS.size)), 0.0
    for index in range(BLOCKS):
        values = block(1, 4 * index).ravel()
        square = values * values
        cube = square * values
        totals += [
            values.sum(),
            square.sum(),
            cube.sum(),
            square @ square,
            cube @ square,
            cube @ cube,
        ]
        beyond += [[np.count_nonzero(side > cut) for cut in CUTS] for side in (values, -values)]
        largest = max(largest, square.max())
    count, chance = BLOCKS * ROWS * 16, stats.norm.sf(CUTS)
    assert np.abs(moment_scores(totals, count)).max() < 4
    assert np.abs((beyond - count * chance) / np.sqrt(count * chance * (1 - chance))).max() < 4
    assert 5.2 < np.sqrt(largest) < 6.67
    # Normals that were a tenth of a percent too wide would fail.
    assert np.abs(moment_scores(totals * 1.001 ** np.arange(1, 7), count)).max() > 4


NEIGHBOURS = {
    "lanes of one path and rows": lambda index: (block(2, index, 1), None),
    "adjacent paths": lambda index: (block(3, 32 * index, 16), block(3, 32 * index + 16, 16)),
    "adjacent seeds": lambda index: (block(2 * index, 0), block(2 * index + 1, 0)),
}


@pytest.mark.parametrize("which", NEIGHBOURS)
def test_independence_of_values_and_of_their_squares(which):
    products, count = np.zeros((2, 32, 32)), 0
    for index in range(BLOCKS if which.startswith("lanes") else BLOCKS // 2):
        first, second = NEIGHBOURS[which](index)
        # One lane's consecutive rows are the two halves of a Box-Muller pair.
        columns = first.reshape(-1, 32) if second is None else np.hstack([first, second])
        squares = (columns * columns - 1) / np.sqrt(2)
        products += [columns.T @ columns, squares.T @ squares]
        count += len(columns)
    rows, others = np.triu_indices(32, 1)
    scores = products[:, rows, others].ravel() / np.sqrt(count)
    assert np.abs(scores).max() < stats.norm.isf(1e-4 / scores.size)
    assert abs(np.mean(scores**2) - 1) < 4 * np.sqrt(2 / scores.size)
    assert 1 / np.sqrt(count) < 6e-4


def test_the_first_draws_of_fresh_streams_are_normal_and_unrelated():
    firsts = np.array([block(seed, 0, 16, rows=1)[0] for seed in range(20_000)])
    assert stats.kstest(firsts.ravel(), "norm").pvalue > 1e-4
    for one, other in ((firsts[1:], firsts[:-1]), (firsts[:, 1:], firsts[:, :-1])):
        assert abs(np.mean(one * other)) < 4 / np.sqrt(one.size)
    assert np.unique(firsts).size > 0.98 * firsts.size
