"""One synthetic process of every kind, and the same with its decay `faster` times as fast."""

import numpy as np
from scipy import sparse, stats

import hawkesfield as hf

BASELINE = np.array([0.5, 0.1, 0.3])
MATRIX = np.array([[0.3, 0.0, 0.9], [0.8, 0.2, 0.0], [0.0, 0.5, 0.4]])
BY_PAIR = np.array([[0.9, 1.0, 7.0], [1.3, 3.0, 1.0], [1.0, 1.1, 2.0]])
HOLDINGS = np.array([[5.0, 1, 0, 0], [0, 2, 2, 0], [9, 0, 1, 30]])


def processes(faster=1.0):
    stress = hf.Piecewise([1.0, 2.0], [0.3, [2.0, 0.0, 1.0], 0.4])
    summed = hf.ExponentialSum([0.8, 0.2], faster * np.array([4.0, 0.5]))
    power = hf.PowerLaw(0.4 / faster, 1.8)
    fire_sales = hf.Hawkes.from_holdings(HOLDINGS, BASELINE, 1.5, 0.7, self_share=0.3)
    return {
        "poisson": hf.Poisson(BASELINE / faster),
        "single": hf.Hawkes(0.5, 0.8, 1.2 * faster),
        "mean field": hf.MeanFieldHawkes(0.3, 0.8, 1.2 * faster, banks=3),
        "mean field and self": hf.MeanFieldHawkes(BASELINE, 0.5, 1.2 * faster, 0.4),
        "mean field, stress, sum": hf.MeanFieldHawkes(stress, 0.9, summed, 0.3),
        "mean field, power law": hf.MeanFieldHawkes(0.3, 1.0, power, 0.4, banks=3),
        "dense": hf.Hawkes(BASELINE, MATRIX, 1.5 * faster),
        "sparse, stress": hf.Hawkes(stress, sparse.coo_matrix(MATRIX), 1.5 * faster),
        "by row": hf.Hawkes(BASELINE, MATRIX, faster * np.array([1.2, 5.0, 0.9])),
        "by pair": hf.Hawkes(BASELINE, MATRIX, faster * BY_PAIR),
        "sparse by pair": hf.Hawkes(BASELINE, *map(sparse.csr_array, (MATRIX, faster * BY_PAIR))),
        "sum": hf.Hawkes(BASELINE, MATRIX, summed),
        "sum of matrices": hf.Hawkes(BASELINE, [MATRIX, MATRIX.T], summed),
        "power law": hf.Hawkes(BASELINE, MATRIX, power),
        "holdings": fire_sales.replace(decay=1.5 * faster),
        "contagion": hf.DynamicContagion(
            BASELINE, 2 * faster, 0.5, stats.expon(), stats.uniform(0, 2)
        ),
        "contagion from below": hf.DynamicContagion(
            2.0, 0.7 * faster, 0.3, hf.Empirical([0.1, 1]), stats.triang(0.2, 0, 1), 0.0
        ),
    }


PROCESSES = processes()
LINEAR = [name for name in PROCESSES if "contagion" not in name]
