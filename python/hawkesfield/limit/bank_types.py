"""The banks of a system, grouped into types that follow one equation."""

import numpy as np

from .._base.checks import Floats, PerBank
from .._base.errors import LimitError
from ..reserves.features import WEIGHTED_MEAN
from ..reserves.system import BankSystem
from ..shocks.baseline import Periods
from ..shocks.mean_field import MeanFieldHawkes
from ..shocks.poisson import Poisson
from .excitation import default_excitations

MAX_TYPES = 1000


def _unequal_shares(amounts: PerBank) -> Floats | None:
    return np.divide(amounts, np.sum(amounts)) if np.ptp(amounts) else None


def weight_shares(system: BankSystem) -> Floats | None:
    """Each bank's share in the mean that pulls, or None if they count alike."""
    is_weighted = WEIGHTED_MEAN in system.features()
    return _unequal_shares(np.asarray(system.lending_weights)) if is_weighted else None


def size_shares(system: BankSystem) -> Floats | None:
    """Each bank's share in what defaults excite, or None if they count alike."""
    return _unequal_shares(system.size) if default_excitations(system) else None


class BankTypes:
    """Banks that differ in nothing but their start, their lending weight and their size.

    `starts`, `of_bank`, `weights` and `sizes` have an entry for each row of a table of the banks,
    and the other arrays one for each type.
    """

    def __init__(self, system: BankSystem, horizon: float) -> None:
        shocks, periods = system.shocks, system.coefficients(horizon)
        baseline = (
            shocks.baseline_periods
            if isinstance(shocks, Poisson | MeanFieldHawkes)
            else Periods.of(0.0)
        )
        self.weights, self.sizes = weight_shares(system), size_shares(system)
        term = shocks.initial_term if isinstance(shocks, MeanFieldHawkes) else None
        groups: list[list[PerBank]] = [
            periods.lending_rate,
            periods.volatility,
            [
                system.default_level,
                system.shock_size if system.has_shocks else 0.0,
                system.factor_loading if system.factor else 0.0,
            ],
            list(baseline.rates),
            periods.drift,
            [term.mean if term else 0.0],
        ]
        # A single row stands for all banks when no parameter differs.
        is_alike = self.weights is None and self.sizes is None
        starts = system.reserves + np.zeros(1 if is_alike else system.bank_count)
        table = np.column_stack(
            np.broadcast_arrays(starts, *(at for each in groups for at in each))
        )
        unique, self.of_bank = np.unique(table[:, 1:], axis=0, return_inverse=True)
        self.of_bank = self.of_bank.ravel()
        if len(unique) > MAX_TYPES:
            raise LimitError(
                f"the banks are of {len(unique):,} types and the limit takes {MAX_TYPES:,}; round "
                "the parameters other than reserves so that banks share them, or simulate"
            )
        self.count = len(unique)
        self.starts: Floats = table[:, 0]
        ends = np.cumsum([len(each) for each in groups])
        rate, volatility, fixed, rates, drift, initial = np.split(unique.T, ends[:-1])
        self.default_level, self.shock_size, self.loading = fixed
        self.initial_excitation: Floats = initial[0]
        self.baseline, self.baseline_by_bank = Periods(baseline.starts, rates), baseline
        self.periods, self.durations = periods, np.diff(periods.edges)
        self.lending_rate, self.volatility, self.drift = (
            Periods(np.array(periods.edges[:-1]), each) for each in (rate, volatility, drift)
        )
        members = np.bincount(self.of_bank)
        self.share: Floats = members / len(table)
        self.mean_start: Floats = np.bincount(self.of_bank, self.starts) / members
        # A type's share in the mean that pulls, and its mean start by those weights.
        self.weight = self.share_by(self.weights)
        self.weighted_start = self.mean_by(self.weights, self.starts)

    def share_by(self, shares: Floats | None) -> Floats:
        return self.share if shares is None else np.bincount(self.of_bank, shares).astype(float)

    def mean_by(self, shares: Floats | None, values: Floats) -> Floats:
        """Within each type. One that has no share gets its plain mean."""
        plain: Floats = np.bincount(self.of_bank, values) / np.bincount(self.of_bank)
        if shares is None:
            return plain
        totals = self.share_by(shares)
        sums = np.bincount(self.of_bank, shares * values)
        return np.divide(sums, totals, out=plain, where=totals > 0)

    def period_importance(self) -> Floats:
        """Each period's largest share of the time, or of a type's variance, pull or drift."""
        rates = self.lending_rate.rates, self.volatility.rates**2, np.abs(self.drift.rates)
        amounts = np.column_stack([np.ones_like(self.durations), *rates]) * self.durations[:, None]
        return np.asarray((amounts / np.maximum(amounts.sum(axis=0), 1e-300)).max(axis=1))
