"""Figures for decisions. Most need a tally that a run keeps only when asked."""

from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np

from .._base import checks
from .._base.banks import broadcast_to_banks, position_of
from .._base.checks import Floats, Integers, NumberRows, Numbers
from .._base.errors import InputError
from .._base.estimate import EitherEstimate, Estimate, from_hits, from_moments, mean_share
from .._base.quantiles import Sample, checked_level
from ..runs.defaults import DefaultsResult
from .dependence import tail_dependence
from .losses import Losses

if TYPE_CHECKING:
    from .system import BankSystem  # noqa: F401

Pair: TypeAlias = tuple[int | str, int | str]


def indicator_sizes(banks: int, steps: int, paths: int) -> dict[str, dict[str, int]]:
    """For each indicator, the totals that it keeps and their lengths."""
    by_time = "new_defaults", "first_defaults", "squared_new_defaults", "squared_defaults"
    return {
        "losses": {"default_sets": paths * ((banks + 31) // 32)},
        "joint_defaults": {"joint_defaults": banks * banks},
        "default_times": dict.fromkeys(by_time, steps + 1),
        "final_reserves": {"final_reserves": paths * banks},
    }


class Indicators(DefaultsResult["BankSystem"]):
    @property
    def indicators(self) -> tuple[str, ...]:
        """The optional tallies that this run kept."""
        return self.settings.indicators

    def _kept_tally(self, indicator: str, name: str) -> np.ndarray:
        if indicator not in self.indicators:
            raise InputError(f"this figure needs a run with indicators=[{indicator!r}]")
        return self.totals[name]

    @cached_property
    def _by_count(self) -> Losses:
        return Losses(self._kept_tally("losses", "default_sets"), np.ones(self.model.bank_count))

    @cached_property
    def _by_size(self) -> Losses:
        sizes = broadcast_to_banks(self.model.size, self.model.bank_count)
        return Losses(self._kept_tally("losses", "default_sets"), sizes)

    def defaulted_share(self, weighted: bool) -> Sample:
        if weighted and np.ptp(self.model.size) > 0:
            return self._by_size.sample
        counts = self.totals["default_counts"]
        return Sample(np.arange(counts.size) / (counts.size - 1), counts)

    def value_at_risk(self, level: float = 0.99, *, weighted: bool = False) -> Estimate[float]:
        """The defaulted share, from 0 to 1, that is not exceeded with probability `level`.

        Args:
            level: A probability above 0 and below 1. It warns if under 20 paths lie in the tail.
            weighted: Take the share of the banks' total `size`, and not of their number. Unequal
                sizes then need the indicator "losses".
        """
        return self.defaulted_share(weighted).quantile(checked_level(level, self.paths))

    def expected_shortfall(self, level: float = 0.99, *, weighted: bool = False) -> Estimate[float]:
        """The mean defaulted share, from 0 to 1, in the worst 1 - `level` of outcomes.

        Args:
            level: A probability above 0 and below 1. It warns if under 20 paths lie in the tail.
            weighted: Take the share of the banks' total `size`, and not of their number. Unequal
                sizes then need the indicator "losses".
        """
        return self.defaulted_share(weighted).tail_mean(checked_level(level, self.paths))

    def shortfall_contributions(
        self, level: float = 0.99, *, weighted: bool = False
    ) -> Estimate[Floats]:
        """By bank, summing to the expected shortfall. It needs the indicator "losses".

        Args:
            level: That of the expected shortfall, above 0 and below 1.
            weighted: Take shares of the banks' total `size`, and not of their number.
        """
        losses = self._by_size if weighted else self._by_count
        return losses.contributions(checked_level(level, self.paths), self._names)

    @property
    def conditional_default(self) -> Estimate[Floats]:
        """Entry [i, j] is P(j defaults | i defaults). It needs the indicator "joint_defaults".

        A bank that never defaulted has a row of zeros with infinite standard errors.
        """
        lower = self._kept_tally("joint_defaults", "joint_defaults").reshape(
            self.model.bank_count, -1
        )
        given = lower.diagonal()[:, None]
        share = (lower + np.tril(lower, -1).T) / np.maximum(given, 1)
        # The floor is the weight of one path, as for any event on which all paths agree.
        stderr = np.maximum(np.sqrt(share * (1 - share) * given), 1) / np.maximum(given, 1)
        stderr = np.where(given > 0, stderr, np.inf)
        return Estimate(share, stderr, self.paths, is_probability=True, names=self._names)

    def _share_by_time(self, totals: Integers, squares: str) -> Estimate[Floats]:
        banks = self.model.bank_count
        share = from_moments(
            totals / banks, self.totals[squares] / banks**2, self.paths, is_probability=True
        )
        return share.with_rough_floor(1.0, most=1.0) if banks > 1 else share

    @property
    def default_times(self) -> Estimate[Floats]:
        """The fraction of banks that default in the step that ends at each of `times`.

        It sums to the systemic risk. It needs the indicator "default_times".
        """
        return self._share_by_time(
            self._kept_tally("default_times", "new_defaults"), "squared_new_defaults"
        )

    @property
    def systemic_risk_over_time(self) -> Estimate[Floats]:
        """The fraction of banks that have defaulted by each of `times`.

        It needs the indicator "default_times".
        """
        return self._share_by_time(
            self._kept_tally("default_times", "new_defaults").cumsum(), "squared_defaults"
        )

    @property
    def any_default_over_time(self) -> Estimate[Floats]:
        """The probability that the first default has come by each of `times`.

        It needs the indicator "default_times".
        """
        return from_hits(self._kept_tally("default_times", "first_defaults").cumsum(), self.paths)

    @property
    def final_reserves(self) -> Floats:
        """Reserves at the horizon, by path and bank. It needs the indicator "final_reserves"."""
        return self._kept_tally("final_reserves", "final_reserves").reshape(self.paths, -1)

    def pair_positions(self, banks: Pair) -> tuple[int, int]:
        if not isinstance(banks, tuple | list) or len(banks) != 2:
            raise InputError(
                f"banks must be two names or positions, but is {checks.short_repr(banks)}"
            )
        return position_of(self.model.banks, banks[0]), position_of(self.model.banks, banks[1])

    @overload
    def tail_dependence(self, q: float, banks: Pair = ...) -> Estimate[float]: ...
    @overload
    def tail_dependence(self, q: NumberRows, banks: Pair = ...) -> Estimate[Floats]: ...
    def tail_dependence(self, q: Numbers, banks: Pair = (0, 1)) -> EitherEstimate:
        """p(q): the chance that one bank ends below its q-quantile if the other does.

        Independence gives q. It needs the indicator "final_reserves".

        Args:
            q: A probability above 0 and at most 1, or an array of them.
            banks: The two banks, by name or position.
        """
        first, second = (self.final_reserves[:, bank] for bank in self.pair_positions(banks))
        return tail_dependence(first, second, checks.floats(q, "q", checks.FRACTION), self.seed)

    def _strays(self, name: str) -> np.ndarray:
        if self.settings.flocking_distance is None:
            raise InputError("this figure needs a run with a flocking_distance")
        return self.totals[name]

    @property
    def flocking_probability(self) -> Estimate[float]:
        """P(sup |X_i - mean(X)| > flocking_distance), averaged over the banks."""
        return mean_share(self._strays("stray_counts"))

    @property
    def flocking_by_bank(self) -> Estimate[Floats]:
        """Each bank's chance of ever straying more than `flocking_distance` from the mean."""
        return from_hits(self._strays("strays_by_bank"), self.paths, self._names)
