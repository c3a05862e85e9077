"""Lending along a graph as an expert would write it in Numba: Euler steps, with grid monitoring."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

# The paths side by side, so that a link is whole vectors.
WIDTH = 64
# Links that are added in one pass over those paths.
GROUP = 4


class Graph(NamedTuple):
    """A CSR matrix whose rows sum to 1, filled up to groups. Unsigned indices need no wrapping."""

    starts: NDArray[np.int64]
    ends: NDArray[np.uint32]
    weights: NDArray[np.float32]
    reserves: NDArray[np.float32]
    lending_rate: float
    volatility: float
    steps: int


@numba.njit(nogil=True)
def aligned_rows(rows: int) -> NDArray[np.float32]:
    """On cache lines, so that no vector is split over two."""
    memory = np.empty(rows * WIDTH + 16, np.float32)
    first = (16 - np.int64(memory.ctypes.data) // 4 % 16) % 16
    return memory[first : first + rows * WIDTH].reshape(rows, WIDTH)


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def weigh_neighbours(job: Graph, reserves: NDArray, targets: NDArray) -> None:
    starts, ends, weights = job.starts, job.ends, job.weights
    for bank in range(starts.size - 1):
        for lane in range(WIDTH):
            targets[bank, lane] = 0
        for at in range(starts[bank], starts[bank + 1], GROUP):
            i, j, k, m = ends[at], ends[at + 1], ends[at + 2], ends[at + 3]
            a, b, c, d = weights[at], weights[at + 1], weights[at + 2], weights[at + 3]
            for lane in range(WIDTH):
                first = a * reserves[i, lane] + b * reserves[j, lane]
                targets[bank, lane] += first + c * reserves[k, lane] + d * reserves[m, lane]


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def numba_paths(job: Graph, paths: int, random: np.random.Generator) -> NDArray[np.float64]:
    """In single precision. It returns each path's fraction of defaults."""
    banks = job.reserves.size
    pull = np.float32(job.lending_rate / job.steps)
    scale = np.float32(job.volatility / np.sqrt(job.steps))
    reserves, targets, lowest = aligned_rows(banks), aligned_rows(banks), aligned_rows(banks)
    fractions = np.zeros((paths // WIDTH, WIDTH))
    for block in range(paths // WIDTH):
        for bank in range(banks):
            reserves[bank] = lowest[bank] = job.reserves[bank]
        for _ in range(job.steps):
            weigh_neighbours(job, reserves, targets)
            noise = random.standard_normal((banks, WIDTH))
            for bank in range(banks):
                for lane in range(WIDTH):
                    own = reserves[bank, lane]
                    own += pull * (targets[bank, lane] - own) + scale * np.float32(
                        noise[bank, lane]
                    )
                    reserves[bank, lane], lowest[bank, lane] = own, min(lowest[bank, lane], own)
        fractions[block] = (lowest <= 0).sum(axis=0) / banks
    return fractions.ravel()
