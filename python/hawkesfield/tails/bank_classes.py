"""A few classes of similar banks. They shape the tilt only, and not the simulation."""

import numpy as np

from .._base.banks import broadcast_to_banks
from .._base.checks import Floats, Integers
from .._base.errors import InputError
from ..reserves.system import BankSystem
from ..shocks.contagion import DynamicContagion
from ..shocks.linear import LinearProcess

MOST_CLASSES = 12


class BankClasses:
    """Attributes are averages by class, but for `distances`, `offspring` and `events_by_bank`."""

    def __init__(self, system: BankSystem, horizon: float) -> None:
        count = system.bank_count
        events = _mean_events(system, horizon)
        by_bank = [
            broadcast_to_banks(value, count)
            for value in (
                system.peak_lending_rate,
                system.peak_volatility,
                system.default_level,
                system.shock_size,
                system.factor_loading,
            )
        ]
        rate, volatility, level, size, loading = by_bank
        self.distances: Floats = broadcast_to_banks(system.reserves, count) - level
        self.events_by_bank, self.offspring = events, _offspring(system, horizon)
        scale = max(float(np.abs(self.distances).mean()), 1e-12)
        # Each in a unit in which a difference of 1 matters.
        traits = [
            np.log1p(rate * horizon) / 2,
            np.log(volatility * np.sqrt(horizon) + 0.01 * scale) * 3,
            level / scale,
            size / scale,
            loading / (np.abs(loading).max() or 1.0),
            np.log(events + 0.01) / 3,
            self.offspring,
        ]
        self.of_bank = _cluster_banks(np.column_stack(traits))
        members = np.bincount(self.of_bank)
        self.count = members.size
        self.members: Floats = members.astype(np.float64)
        self.share: Floats = members / count
        self.rate, self.volatility, self.level, self.shock_size, self.loading, self.events = (
            np.bincount(self.of_bank, values) / members for values in (*by_bank, events)
        )

    def influence(self, horizon: float, steps: int) -> Floats:
        """By step and class: M times the effect on the final mean of a change at the step's end."""
        pull = self.rate * horizon / steps
        rows = np.ones((steps, self.count))
        for step in range(steps - 1, 0, -1) if np.ptp(pull) else ():
            rows[step - 1] = rows[step] * (1 - pull) + (self.share * pull) @ rows[step]
        return rows


def _mean_events(system: BankSystem, horizon: float) -> Floats:
    try:
        if system.shocks:
            return np.asarray(system.shocks.mean_count(horizon, system.bank_count))
    except InputError:
        return np.ones(system.bank_count)
    return np.zeros(system.bank_count)


def _offspring(system: BankSystem, horizon: float) -> Floats:
    """By bank: the shocks that one of its shocks causes directly."""
    values = np.zeros(system.bank_count)
    if isinstance(system.shocks, LinearProcess):
        for term in system.shocks.kernel_terms:
            scale, factors = term.offspring(horizon / 2)
            totals = np.ones(system.bank_count)
            for factor in factors or ():
                totals = np.asarray(factor.T @ totals)
            values += scale * totals
    elif isinstance(system.shocks, DynamicContagion):
        decay, _, _, own = system.shocks.jump_laws
        values += min(own.mean, 1e6 * decay) * -np.expm1(-decay * horizon / 2) / decay
    return values


def _cluster_banks(traits: Floats) -> Integers:
    """Halve the class with the widest spread, again and again."""
    classes = np.zeros(len(traits), dtype=np.int64)
    for new in range(1, MOST_CLASSES):
        spreads = np.array([traits[classes == old].std(axis=0) for old in range(new)])
        widest, trait = np.unravel_index(spreads.argmax(), spreads.shape)
        if spreads[widest, trait] < 0.02:
            break
        inside = classes == widest
        classes[inside & (traits[:, trait] > traits[inside, trait].mean())] = new
    return classes
