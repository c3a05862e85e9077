"""Batch clearing as an expert would write it in NumPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

_BLAS = ThreadpoolController().select(user_api="blas")


def numpy_clearing(
    liabilities: NDArray, assets: NDArray, outside: NDArray, threads: int, rows: int
) -> NDArray:
    """A fixed point by matrix products, in place, on blocks of rows, to about 1e-11."""
    owed = liabilities.sum(axis=1) + outside
    shares = liabilities / owed[:, None]

    def block(external: NDArray) -> NDArray:
        payments, before = np.tile(owed, (len(external), 1)), np.empty_like(external)
        while True:
            for _ in range(2):
                payments, before = before, payments
                np.matmul(before, shares, out=payments)
                payments += external
                np.minimum(payments, owed, out=payments)
            before -= payments
            if before.max() < 1e-11 * owed.min():
                return payments

    # BLAS's own threads would fight the pool's.
    with _BLAS.limit(limits=1 if threads > 1 else None), ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(block, np.array_split(assets, len(assets) // rows))))
