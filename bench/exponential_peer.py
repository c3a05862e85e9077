"""The main job under the exponential scheme, as an expert would write it in Numba.

It leaves out the bend of the bridge and the systemic event, which is to its advantage.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from main_job_peers import Job, next_shock

MOST_SHOCKS = 4096
compiled = numba.njit(nogil=True, fastmath=True, error_model="numpy")


@compiled
def stays_above(start: float, end: float, variance: float) -> float:
    exponent = 2 * start * end / variance
    return 1.0 if exponent > 17 else max(1 - np.exp(-exponent), 0.0)


@compiled
def stays_through_shocks(
    job: Job,
    ends: tuple[float, float, float, float],
    times: NDArray[np.float64],
    random: np.random.Generator,
) -> float:
    """`ends` are the bank's start, its end without these shocks, and the mean's start and end."""
    start, end, mean, next_mean = ends
    dt, rate, variance = 1 / job.steps, job.lending_rate, job.volatility**2 / job.lending_rate
    offset, last, gap, now, stays = start - mean, end - next_mean, start, 0.0, 1.0
    for time in times:
        early, late = np.exp(-rate * (time - now)), np.exp(-rate * (dt - time))
        first, second = (1 / early - early) / 2, (1 / late - late) / 2
        whole = (1 / (early * late) - early * late) / 2
        offset = (offset * second + last * first) / whole
        offset += np.sqrt(variance * first * second / whole) * random.standard_normal()
        before = mean + (next_mean - mean) * time / dt + offset
        if before + job.shock_size <= 0:
            return 0.0
        stays *= stays_above(gap, before, variance * first)
        offset, last = offset + job.shock_size, last + job.shock_size * late
        gap, now = before + job.shock_size, time
    return stays * stays_above(gap, next_mean + last, variance * second)


@compiled
def exponential_paths(job: Job, paths: int, random: np.random.Generator) -> NDArray[np.float64]:
    dt, banks = 1 / job.steps, job.banks
    kept = np.exp(-job.lending_rate * dt)
    follow = 1 - (1 - kept) / (job.lending_rate * dt)
    scale = job.volatility * np.sqrt((1 - kept**2) / (2 * job.lending_rate))
    sharpness = 2 * job.lending_rate / (job.volatility**2 * np.sinh(job.lending_rate * dt))
    fractions, times, own = np.empty(paths), np.empty(MOST_SHOCKS), np.empty(MOST_SHOCKS)
    reserves, moved, jumps = np.empty(banks), np.empty(banks), np.zeros(banks)
    survival, stays, hit = np.empty(banks), np.empty(banks), np.empty(MOST_SHOCKS, np.int64)
    for path in range(paths):
        reserves[:], survival[:], mean = job.reserves, 1.0, job.reserves
        time, excited = next_shock(0.0, 0.0, job, random)
        for step in range(job.steps):
            noise, total, count = random.standard_normal(banks), 0.0, 0
            for bank in range(banks):
                moved[bank] = mean + kept * (reserves[bank] - mean) + scale * noise[bank]
                total += moved[bank]
            while time < (step + 1) * dt:
                hit[count], times[count] = int(random.random() * banks), time - step * dt
                left = job.shock_size * np.exp(-job.lending_rate * (dt - times[count]))
                jumps[hit[count]] += left
                total, count = total + left, count + 1
                time, excited = next_shock(time, excited, job, random)
            move = (total / banks - mean) / (1 - follow)
            for bank in range(banks):
                moved[bank] += follow * move
                # exp(-x) as a power of its series, which the compiler can vectorise.
                x = min(max(sharpness * reserves[bank] * moved[bank], 0.0), 20.0) / 64
                chance = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120))))
                for _ in range(6):
                    chance *= chance
                stays[bank] = 1 - chance
            for first in range(count):
                bank, shocks = hit[first], 0
                if jumps[bank] == 0:
                    continue
                for other in range(first, count):
                    own[shocks] = times[other]
                    shocks += hit[other] == bank
                ends = reserves[bank], moved[bank], mean, mean + move
                stays[bank] = stays_through_shocks(job, ends, own[:shocks], random)
                moved[bank] += jumps[bank]
                jumps[bank] = 0
            for bank in range(banks):
                survival[bank] *= stays[bank]
            reserves, moved, mean = moved, reserves, mean + move
        # Chances in place of coins: less work, and less variance.
        fractions[path] = 1 - survival.mean()
    return fractions
