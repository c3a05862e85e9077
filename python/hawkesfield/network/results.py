"""What simulations of a cash network and of random networks found."""

from typing import TYPE_CHECKING, overload

import numpy as np

from .._base import checks
from .._base.banks import count_of
from .._base.checks import Floats, NumberRows, Numbers
from .._base.errors import InputError
from .._base.estimate import EitherEstimate, Estimate, from_moment_pairs, from_variance
from .._base.lazy import sparse
from .._base.model import Sparse
from .._base.quantiles import Sample
from ..runs.defaults import DefaultsResult
from ..runs.result import ThroughTime
from .lending import FitnessLending

if TYPE_CHECKING:
    from .cash import CashNetwork  # noqa: F401
    from .stress import StressTest  # noqa: F401

_MEANINGS = {
    **DefaultsResult._meanings,
    "contagious_defaults": "Those of them that default only because others do.",
    "loss_ratio": "The expected share of all interbank debts that is not repaid.",
    "loss": "The expected amount of interbank debts that is not repaid.",
    "loss_quantile_95": "One network in twenty has a greater loss than this.",
    "unplaced": "The debts that found no lender, and were booked outside the system.",
    "assistance_cost": "What the rescues are expected to cost.",
    "final_concentration": "How far lending ends up with a few borrowers; 1 means a single one.",
}


class CashResult(DefaultsResult["CashNetwork"], ThroughTime):
    """A cash network through time. Losses are debts that were not repaid."""

    _arrays = (*DefaultsResult._arrays, "cumulative_loss")
    _meanings = _MEANINGS

    @property
    def loss_ratio(self) -> Estimate[float]:
        """S(T): the expectation of all losses over all that was owed, or 0 without debts."""
        return from_moment_pairs(self._totals["finals"], self.paths)[0]

    @property
    def cumulative_loss(self) -> Estimate[Floats]:
        """The expected loss up to each of `times`."""
        return from_moment_pairs(np.append([0, 0], self._totals["losses"]), self.paths)

    @property
    def loss(self) -> Estimate[float]:
        return self.cumulative_loss[-1]

    @property
    def assistance_cost(self) -> Estimate[float]:
        return from_moment_pairs(self._totals["finals"], self.paths)[1]

    @property
    def concentration(self) -> Estimate[Floats]:
        """By period, under rewiring: the Herfindahl index of the banks' shares of the links.

        It is about 2 / M for random links, and near 1 when all lend to one bank.
        """
        if "concentration" not in self._totals:
            raise InputError("concentration is measured only under hf.FitnessLending")
        return from_moment_pairs(self._totals["concentration"], self.paths)

    @property
    def kept_cash(self) -> np.ma.MaskedArray[tuple[int, ...], np.dtype[np.float64]]:
        """The first `keep_paths` paths, by path, time and bank. Banks that have left are masked."""
        cash = self._totals.get("kept_cash", np.zeros(0))
        return np.ma.masked_less(cash.reshape(-1, self.steps + 1, count_of(self.banks)), 0)

    def _headline(self) -> dict[str, Estimate[float]]:
        figures = {"defaults": self.defaults, "any_default": self.at_least(1)}
        figures |= {"loss_ratio": self.loss_ratio, "loss": self.loss}
        if self.model.assistance:
            figures["assistance_cost"] = self.assistance_cost
        if "concentration" in self._totals:
            figures["final_concentration"] = self.concentration[-1]
        return figures

    def _title(self) -> str:
        return (
            f"Cash network of {count_of(self.banks):,} banks, horizon {self.horizon:g}, "
            f"{self.steps:,} periods, {self.paths:,} paths, seed {self.seed}"
        )

    def _expected_sizes(self) -> dict[str, int]:
        sizes = super()._expected_sizes() | {"finals": 4, "losses": 2 * self.steps}
        if isinstance(self.model.lending, FitnessLending):
            sizes["concentration"] = 2 * self.steps
        if kept := self._settings.keep_paths:
            sizes["kept_cash"] = kept * (self.steps + 1) * count_of(self.banks)
        return sizes


class NetworksResult(DefaultsResult["StressTest"]):
    """One stress test over many random networks. Each path is a network."""

    _meanings = _MEANINGS

    def _column(self, index: int) -> Floats:
        return self._totals["networks"][index::4]

    def _mean(self, index: int) -> Estimate[float]:
        return from_variance(self._column(index).mean(), self._column(index).var(), self.paths)

    @property
    def contagious_defaults(self) -> Estimate[float]:
        """The expected number of banks that default only because others do."""
        return self._mean(1)

    @property
    def losses(self) -> Floats:
        """On each network, what all banks together lose on their interbank claims."""
        return self._column(2)

    @property
    def loss(self) -> Estimate[float]:
        return self._mean(2)

    @overload
    def loss_quantile(self, level: float) -> Estimate[float]: ...
    @overload
    def loss_quantile(self, level: NumberRows) -> Estimate[Floats]: ...
    def loss_quantile(self, level: Numbers) -> EitherEstimate:
        return Sample(self.losses).quantile(level)

    @property
    def unplaced(self) -> Estimate[float]:
        """The debts that found no lender, and were booked outside the system."""
        return self._mean(3)

    def network(self, path: int = 0) -> Sparse:
        """The liabilities of one of the first `keep_paths` networks, as a sparse array."""
        if not self._settings.keep_paths:
            raise InputError("this result kept no networks; simulate with keep_paths=1 or more")
        path = checks.whole(path, "path", 0, self._settings.keep_paths - 1)
        loans = self._totals["kept_loans"].reshape(-1, 4)
        _, debtors, creditors, amounts = loans[loans[:, 0] == path].T
        ends = debtors.astype(int), creditors.astype(int)
        return sparse.csr_array((amounts, ends), shape=(count_of(self.banks),) * 2)

    def _headline(self) -> dict[str, Estimate[float]]:
        return {
            "defaults": self.defaults,
            "contagious_defaults": self.contagious_defaults,
            "loss": self.loss,
            "loss_quantile_95": self.loss_quantile(0.95),
            "unplaced": self.unplaced,
        }

    def _title(self) -> str:
        return f"{self.paths:,} random networks of {count_of(self.banks):,} banks, seed {self.seed}"

    def _expected_sizes(self) -> dict[str, int]:
        return super()._expected_sizes() | {"networks": 4 * self.paths}
