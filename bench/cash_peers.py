"""The cash network as an expert would write it in Numba."""

import numba
import numpy as np
from numpy.typing import NDArray

from main_job_peers import Job, next_shock

RECOVERY = 0.8
MATRIX, PAIRS, SORTED = range(3)
compiled = numba.njit(nogil=True, fastmath=True, error_model="numpy")


@compiled
def clear_by_matrix(
    cash: NDArray, income: NDArray, count: int, rate: float, loans: NDArray
) -> tuple[float, float]:
    """The model's own steps, in vector loops over a matrix that is allocated once."""
    debts, unpaid = np.zeros(count), np.zeros(count)
    for bank in range(count):
        own, row, debt = cash[bank], loans[bank], 0.0
        for other in range(count):
            row[other] = rate * max(cash[other] - own, 0.0)
            debt += row[other]
        debts[bank] = debt
        income[bank] += own
    has_changed = True
    while has_changed:
        has_changed = False
        for bank in range(count):
            if income[bank] < 0 and debts[bank] > 0:
                more = debts[bank] - RECOVERY * max(income[bank] + debts[bank], 0.0) - unpaid[bank]
                if more > 1e-12:
                    has_changed, share, row = True, more / debts[bank], loans[bank]
                    unpaid[bank] += more
                    for other in range(count):
                        income[other] -= share * row[other]
    return unpaid.sum(), debts.sum()


@compiled
def clear_by_pairs(cash: NDArray, income: NDArray, count: int, rate: float) -> tuple[float, float]:
    """Vector loops over all pairs, with no matrix. Turns `income` into the new cash."""
    owed = lost = 0.0
    for bank in range(count):
        own = cash[bank]
        for other in range(bank):
            owed += abs(cash[other] - own)
        income[bank] += own
    below = -1.0
    while True:
        poorest = -1
        for bank in range(count):
            is_open = income[bank] < 0 and cash[bank] > below
            if is_open and (poorest < 0 or cash[bank] < cash[poorest]):
                poorest = bank
        if poorest < 0:
            return lost, rate * owed
        below, debt = cash[poorest], 0.0
        for other in range(count):
            debt += rate * max(cash[other] - below, 0.0)
        shortfall = debt - RECOVERY * max(income[poorest] + debt, 0.0)
        if debt > 0:
            lost += shortfall
            for other in range(count):
                income[other] -= shortfall / debt * rate * max(cash[other] - below, 0.0)


@compiled
def clear_sorted(cash: NDArray, income: NDArray, count: int, rate: float) -> tuple[float, float]:
    """Running sums over cash that is in order."""
    richer = cash[:count].sum()
    owed = lost = slope = level = 0.0
    for bank in range(count):
        own = cash[bank]
        richer -= own
        debt = rate * (richer - (count - 1 - bank) * own)
        owed += debt
        income[bank] += own - (slope * own - level)
        if income[bank] < 0 and debt > 1e-12:
            shortfall = debt - RECOVERY * max(income[bank] + debt, 0.0)
            lost += shortfall
            slope += rate * shortfall / debt
            level += rate * shortfall / debt * own
    return lost, owed


@compiled
def cash_paths(job: Job, paths: int, random: np.random.Generator, way: int) -> NDArray:
    """Each path's defaults and loss ratio. The order of the last period makes insertion cheap."""
    figures, dt, rate = np.zeros((paths, 2)), 1 / job.steps, job.lending_rate / job.banks
    cash, shocks = np.empty(job.banks), np.zeros(job.banks)
    loans, is_sorted = np.empty((job.banks, job.banks)), way == SORTED
    for path in range(paths):
        cash[:], shocks[:] = job.reserves, 0.0
        banks, count, lost, owed = np.arange(job.banks), job.banks, 0.0, 0.0
        time, excited = next_shock(0.0, 0.0, job, random)
        for step in range(job.steps):
            while time < (step + 1) * dt:
                shocks[int(random.random() * job.banks)] += random.standard_normal()
                time, excited = next_shock(time, excited, job, random)
            income = random.standard_normal(count)
            for at in range(count):
                income[at] = income[at] * job.volatility * np.sqrt(dt) + shocks[banks[at]]
                shocks[banks[at]] = 0.0
            if is_sorted:
                shortfall, due = clear_sorted(cash, income, count, rate)
            elif way == MATRIX:
                shortfall, due = clear_by_matrix(cash, income, count, rate, loans)
            else:
                shortfall, due = clear_by_pairs(cash, income, count, rate)
            lost, owed, left = lost + shortfall, owed + due, 0
            for at in range(count):
                if income[at] >= 0:
                    place, bank = left, banks[at]
                    while is_sorted and place > 0 and cash[place - 1] > income[at]:
                        cash[place], banks[place] = cash[place - 1], banks[place - 1]
                        place -= 1
                    cash[place], banks[place], left = income[at], bank, left + 1
            count = left
        figures[path] = float(job.banks - count), lost / max(owed, 1e-300)
    return figures
