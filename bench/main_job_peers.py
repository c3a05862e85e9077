"""The main job as an expert would write it in NumPy and in Numba, with grid monitoring.

Both draw exact shock times, and return each path's fraction of defaults.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray


class Job(NamedTuple):
    banks: int = 300
    reserves: float = 0.5
    lending_rate: float = 0.5
    volatility: float = 0.5
    shock_size: float = -0.2
    baseline: float = 0.05
    excitation: float = 1.0
    decay: float = 1.2
    steps: int = 100


def generators(seed: int, count: int) -> list[np.random.Generator]:
    children = np.random.SeedSequence(seed).spawn(count)
    return [np.random.Generator(np.random.SFC64(child)) for child in children]


def numpy_paths(job: Job, paths: int, random: np.random.Generator) -> NDArray[np.float64]:
    """In blocks that fit the cache, in place, with shocks drawn a generation at a time."""
    dt, fractions = 1 / job.steps, []
    for block in np.array_split(np.arange(paths), max(paths // 100, 1)):
        size = block.size
        owners = np.repeat(np.arange(size), random.poisson(job.banks * job.baseline, size))
        generations = [(owners, random.random(owners.size))]
        while generations[-1][0].size:
            children = random.poisson(job.excitation / job.decay, generations[-1][0].size)
            owners, times = (np.repeat(column, children) for column in generations[-1])
            times += random.standard_exponential(times.size) / job.decay
            generations.append((owners[times < 1], times[times < 1]))
        owners, times = map(np.concatenate, zip(*generations, strict=True))
        order = np.argsort(times)
        cells = owners[order] * job.banks + random.integers(job.banks, size=owners.size)
        ends = np.searchsorted(times[order], np.linspace(0, 1, job.steps + 1))
        reserves = np.full((size, job.banks), job.reserves)
        lowest, noise = reserves.copy(), np.empty_like(reserves)
        for step in range(job.steps):
            random.standard_normal(out=noise)
            noise *= job.volatility * np.sqrt(dt)
            noise += job.lending_rate * dt * reserves.mean(axis=1, keepdims=True)
            reserves *= 1 - job.lending_rate * dt
            reserves += noise
            np.add.at(reserves.reshape(-1), cells[ends[step] : ends[step + 1]], job.shock_size)
            np.minimum(lowest, reserves, out=lowest)
        fractions.append((lowest <= 0).mean(axis=1))
    return np.concatenate(fractions)


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def next_shock(
    time: float, excited: float, job: Job, random: np.random.Generator
) -> tuple[float, float]:
    """Ogata's thinning for the banks' total intensity."""
    baseline = job.banks * job.baseline
    while True:
        bound = baseline + excited
        wait = random.standard_exponential() / bound
        time += wait
        excited *= np.exp(-job.decay * wait)
        if random.random() * bound < baseline + excited:
            return time, excited + job.excitation


@numba.njit(nogil=True, fastmath=True, error_model="numpy")
def numba_paths(job: Job, paths: int, random: np.random.Generator) -> NDArray[np.float64]:
    dt = 1 / job.steps
    pull, scale = job.lending_rate * dt, job.volatility * np.sqrt(dt)
    fractions = np.empty(paths)
    reserves, lowest = np.empty(job.banks), np.empty(job.banks)
    for path in range(paths):
        reserves[:] = job.reserves
        lowest[:] = job.reserves
        mean = job.reserves
        time, excited = next_shock(0.0, 0.0, job, random)
        for step in range(job.steps):
            noise = random.standard_normal(job.banks)
            total = 0.0
            for bank in range(job.banks):
                before = reserves[bank]
                lowest[bank] = min(lowest[bank], before)
                reserves[bank] = before + pull * (mean - before) + scale * noise[bank]
                total += reserves[bank]
            while time < (step + 1) * dt:
                reserves[int(random.random() * job.banks)] += job.shock_size
                total += job.shock_size
                time, excited = next_shock(time, excited, job, random)
            mean = total / job.banks
        fractions[path] = (np.minimum(lowest, reserves) <= 0).mean()
    return fractions


def on_threads(peer: object, job: Job, paths: int, threads: int) -> NDArray[np.float64]:
    with ThreadPoolExecutor(threads) as pool:
        shares = [pool.submit(peer, job, paths // threads, each) for each in generators(1, threads)]
        return np.concatenate([share.result() for share in shares])
