"""What the limit says about each bank, and about where the banks' reserves stand."""

import dataclasses
from collections import deque

import numpy as np

from .._base.checks import Floats
from .._base.errors import InputError
from .finite_differences import FiniteDifferenceSolver, Resolution
from .representative_bank import RepresentativeBank
from .survival import (
    default_curve,
    measure_on_grids,
    usable_resolution,
    warn_if_inaccurate,
)


def required_resolution(bank: RepresentativeBank, purpose: str) -> Resolution:
    resolution = usable_resolution(bank)
    if resolution is None:
        raise InputError(
            f"{purpose} needs more diffusion than volatility {bank.volatilities.min():g} gives "
            "against these reserves and shocks; raise it, or simulate"
        )
    return resolution


def without_barrier(bank: RepresentativeBank) -> RepresentativeBank:
    """The same bank with its barrier out of reach."""
    return dataclasses.replace(bank, lowered=bank.width - bank.reach(-1))


def default_probabilities(bank: RepresentativeBank) -> Floats:
    """Of each bank of this type."""
    starts = bank.starts.values
    resolution = usable_resolution(bank) if starts.size else None
    if resolution:
        chances, errors = measure_on_grids(
            bank, resolution, lambda grid: 1 - grid.lattice.read(grid.survival(), starts)
        )
    else:
        ends = np.array([0, bank.field.horizon])
        alone = (dataclasses.replace(bank, only=float(start)) for start in starts)
        chances, errors = np.reshape([default_curve(each, ends) for each in alone], (-1, 2, 2)).T[
            -1
        ]
    warn_if_inaccurate("a bank's default probability", errors.max(initial=0))
    by_bank = np.ones(bank.distances.size)
    alive = bank.distances > 0
    by_bank[alive] = chances[np.searchsorted(starts, bank.distances[alive])].clip(0, 1)
    return by_bank


def density(bank: RepresentativeBank, reserves: Floats) -> Floats:
    """At the horizon, of this type's banks that have not reached the barrier."""
    if not bank.starts.values.size:
        return np.zeros_like(reserves)
    distances = reserves - bank.barrier

    def measure(grid: FiniteDifferenceSolver) -> Floats:
        masses = deque(grid.forward(), maxlen=1)[0]
        inside = (distances > 0) & (distances < grid.lattice.nodes[-5])
        # The grid's own unit makes the tolerance relative.
        unit = bank.width / grid.lattice.spacing
        return np.asarray(inside * grid.lattice.read(masses, distances) * unit)

    resolution = required_resolution(bank, "a density")
    scaled, errors = measure_on_grids(bank, resolution, measure)
    warn_if_inaccurate("the density", errors.max() / bank.width, max(scaled.max(), 1) / bank.width)
    return np.asarray(scaled.clip(min=0) / bank.width)
