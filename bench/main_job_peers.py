"""The main job as an expert would write it in NumPy, Numba and JAX, with grid monitoring.

All draw exact shock times, and return each path's fraction of defaults.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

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


def shock_cells(job: Job, size: int, random: np.random.Generator) -> tuple[NDArray, NDArray]:
    """The shocked cells of `size` paths in the order of time, and where each step's begin."""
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
    return cells, ends


def numpy_paths(job: Job, paths: int, random: np.random.Generator) -> NDArray[np.float64]:
    """In blocks that fit the cache, in place, with shocks drawn a generation at a time."""
    dt, fractions = 1 / job.steps, []
    for block in np.array_split(np.arange(paths), max(paths // 100, 1)):
        size = block.size
        cells, ends = shock_cells(job, size, random)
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


@cache
def jax_block(job: Job, size: int) -> Any:
    import jax
    import jax.numpy as jnp

    dt = 1 / job.steps

    def step(state: Any, drawn: Any) -> Any:
        (reserves, lowest), (key, cells) = state, drawn
        reserves += job.lending_rate * dt * (reserves.mean(axis=1, keepdims=True) - reserves)
        reserves += job.volatility * dt**0.5 * jax.random.normal(key, reserves.shape)
        reserves = reserves.ravel().at[cells].add(job.shock_size, mode="drop").reshape(size, -1)
        return (reserves, jnp.minimum(lowest, reserves)), None

    def block(seed: Any, cells: Any) -> Any:
        start = jnp.full((size, job.banks), job.reserves, dtype=jnp.float32)
        keys = jax.random.split(jax.random.key(seed), job.steps)
        return (jax.lax.scan(step, (start, start), (keys, cells))[0][1] <= 0).mean(axis=1)

    return jax.jit(block)


def jax_paths(job: Job, paths: int, threads: int) -> NDArray[np.float64]:
    """A compiled scan in single precision over blocks of paths, with shocks from NumPy."""
    size, most = 250, 256

    def block(random: np.random.Generator) -> NDArray[np.float64]:
        cells, ends = shock_cells(job, size, random)
        padded = np.full((job.steps, most), size * job.banks, dtype=np.int32)
        padded[np.arange(most) < np.diff(ends)[:, None]] = cells
        return np.asarray(jax_block(job, size)(random.integers(2**31), padded), dtype=np.float64)

    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(block, generators(1, paths // size))))
