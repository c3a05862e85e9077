"""What simulations of a cash network and of random networks found."""

from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np

from .._base import checks
from .._base.banks import count_of
from .._base.checks import Floats, Frame, NumberRows, Numbers
from .._base.errors import InputError
from .._base.estimate import EitherEstimate, Estimate, from_hits, from_moment_pairs, from_variance
from .._base.lazy import sparse
from .._base.model import Sparse
from .._base.quantiles import Sample
from .._base.rare_events import largest_draw
from ..runs.defaults import DefaultsResult
from ..runs.result import ThroughTime
from .lending import FitnessLending, FixedLending
from .minimum import MinimumRatio, required_minimum

if TYPE_CHECKING:
    from .cash import CashNetwork  # noqa: F401
    from .stress import StressTest  # noqa: F401

_MEANINGS = {
    **DefaultsResult.figure_meanings,
    "contagious_defaults": "Those of them that default only because others do, or in a fire sale.",
    "loss_ratio": "The expected share of all interbank debts that is not repaid.",
    "loss": "The expected amount of interbank debts that is not repaid.",
    "loss_quantile_95": "One network in twenty has a greater loss than this.",
    "unplaced": "The debts that found no lender, and were booked outside the system.",
    "below_minimum": "The number of banks that is expected to survive below the minimum ratio.",
    "capital_shortfall": "The equity that those banks are expected to lack, together.",
    "assistance_cost": "What the rescues are expected to cost.",
    "final_concentration": "How far lending ends up with a few borrowers; 1 means a single one.",
}


class CashResult(DefaultsResult["CashNetwork"], ThroughTime):
    """What `simulate` found for a `CashNetwork`.

    Losses are interbank debts that were not repaid, in the money of the banks' cash.

    Attributes:
        model: The `CashNetwork` that was simulated.
        horizon: The length of all periods together (T), in units of time.
        paths: The number of paths.
        seed: The seed that repeats it.

    Examples:
        >>> network = hf.CashNetwork(10, 1.0, hf.MeanFieldLending(0.1), 1.0, default_cost=0.2)
        >>> result = hf.simulate(network, steps=20, paths=500, seed=1)
        >>> print(result.defaults, result.loss, sep=", ")
        2.696 ± 0.063, 0.1691 ± 0.0037
    """

    array_figures = (*DefaultsResult.array_figures, "cumulative_loss")
    figure_meanings = _MEANINGS

    @cached_property
    def _cash_scale(self) -> float:
        """Roughly how far chance can move a bank's cash. It is 0 if nothing is random."""
        network = self.model
        swing = np.max(network.volatility) * self.horizon**0.5
        if network.shocks:
            swing += np.max(np.abs(network.shock_size)) * largest_draw(network.mark_law, 1)
        is_random = swing or isinstance(network.lending, FitnessLending)
        return float(swing + np.max(network.cash)) if is_random else 0.0

    @cached_property
    def _debt_per_default(self) -> float:
        """Roughly what one more default could leave unpaid."""
        lending = self.model.lending
        if isinstance(lending, FixedLending):
            return float(lending.liabilities.sum(axis=1).max()) if self._cash_scale else 0.0
        return self._cash_scale * float(getattr(lending, "rate", 1.0))

    @property
    def loss_ratio(self) -> Estimate[float]:
        """S(T): the expectation of all losses over all that was owed, or 0 without debts."""
        ratio = from_moment_pairs(self.totals["finals"], self.paths)[0]
        return ratio.with_rough_floor(float(self._debt_per_default > 0), most=1.0)

    @property
    def cumulative_loss(self) -> Estimate[Floats]:
        """The expected loss up to each of `times`, in units of money."""
        loss = from_moment_pairs(np.append([0, 0], self.totals["losses"]), self.paths)
        return loss.with_rough_floor(np.where(self.times > 0, self._debt_per_default, 0.0))

    @property
    def loss(self) -> Estimate[float]:
        """The expected loss over all periods, in units of money."""
        return self.cumulative_loss[-1]

    @property
    def assistance_cost(self) -> Estimate[float]:
        """The expected sum of all grants on a path, in units of money."""
        cost = from_moment_pairs(self.totals["finals"], self.paths)[1]
        if not (aid := self.model.assistance):
            return cost.with_rough_floor(0.0)
        grant = self._cash_scale + self._debt_per_default + aid.buffer if self._cash_scale else 0.0
        return cost.with_rough_floor(min(grant, aid.budget), most=aid.budget)

    @property
    def concentration(self) -> Estimate[Floats]:
        """By period, under rewiring: the Herfindahl index of the banks' shares of the links.

        It is about 2 / M for random links, and near 1 when all lend to one bank.
        """
        if "concentration" not in self.totals:
            raise InputError("concentration is measured only under hf.FitnessLending")
        return from_moment_pairs(self.totals["concentration"], self.paths).with_rough_floor(
            1.0, most=1.0
        )

    @property
    def kept_cash(self) -> np.ma.MaskedArray[tuple[int, ...], np.dtype[np.float64]]:
        """The first `keep_paths` paths, by path, time and bank. Banks that have left are masked."""
        cash = self.totals.get("kept_cash", np.zeros(0))
        return np.ma.masked_less(cash.reshape(-1, self.steps + 1, count_of(self.banks)), 0)

    def headline_figures(self) -> dict[str, Estimate[float]]:
        figures = {"defaults": self.defaults, "any_default": self.at_least(1)}
        figures |= {"loss_ratio": self.loss_ratio, "loss": self.loss}
        if self.model.assistance:
            figures["assistance_cost"] = self.assistance_cost
        if "concentration" in self.totals:
            figures["final_concentration"] = self.concentration[-1]
        return figures

    def title(self) -> str:
        return (
            f"Cash network of {count_of(self.banks):,} banks, horizon {self.horizon:g}, "
            f"{self.steps:,} periods, {self.paths:,} paths, seed {self.seed}"
        )

    def expected_sizes(self) -> dict[str, int]:
        sizes = super().expected_sizes() | {"finals": 4, "losses": 2 * self.steps}
        if isinstance(self.model.lending, FitnessLending):
            sizes["concentration"] = 2 * self.steps
        if kept := self.settings.keep_paths:
            sizes["kept_cash"] = kept * (self.steps + 1) * count_of(self.banks)
        return sizes


class NetworksResult(DefaultsResult["StressTest"]):
    """What `simulate` found for a `StressTest`, over many random networks.

    Each path is one network with the banks' interbank totals. Amounts are in the money of the
    balance sheets. The equity ratios and the figures on the minimum need a test with a
    `minimum_leverage`.

    Attributes:
        model: The `StressTest` that was simulated.
        paths: The number of random networks.
        seed: The seed that repeats it.

    Examples:
        >>> test = hf.StressTest(
        ...     total_assets=[500, 300, 200, 150],
        ...     equity=[16, 14, 9, 9],
        ...     interbank_assets=[40, 60, 45, 15],
        ...     asset_loss=0.04,
        ...     recovery_external=0.9,
        ... )
        >>> result = hf.simulate(test, paths=500, seed=1)
        >>> print(result.contagious_defaults, result.loss, sep=", ")
        0.852 ± 0.032, 8.83 ± 0.11
    """

    figure_meanings = _MEANINGS

    def _column(self, index: int) -> Floats:
        return self.totals["networks"][index::4]

    def _mean(self, values: Floats, size: float, most: float) -> Estimate[float]:
        # Equal values must give no variance, however their mean rounds.
        mean = from_variance(values.mean(), (values - values[0]).var(), self.paths)
        return mean.with_rough_floor(size, most=most)

    def _amount(self, index: int) -> Estimate[float]:
        debts = self.model.interbank_debts
        return self._mean(self._column(index), float(debts.max()), float(debts.sum()))

    @property
    def contagious_defaults(self) -> Estimate[float]:
        """The expected number of banks that default only because others do, or in a fire sale."""
        # Those that the sale brings down default in the first round, on every network.
        count, of_sales = (
            count_of(self.banks),
            int(np.count_nonzero(self.model._defaulted_in_sales)),
        )
        return self._mean(self._column(1), count, count - of_sales).with_shift(of_sales)

    @property
    def losses(self) -> Floats:
        """On each network, what all banks together lose on their interbank claims."""
        return self._column(2)

    @property
    def loss(self) -> Estimate[float]:
        """The expected amount that all banks together lose on their interbank claims."""
        return self._amount(2)

    @overload
    def loss_quantile(self, level: float) -> Estimate[float]: ...
    @overload
    def loss_quantile(self, level: NumberRows) -> Estimate[Floats]: ...
    def loss_quantile(self, level: Numbers) -> EitherEstimate:
        """The loss, in units of money, that this share of the networks does not exceed.

        Args:
            level: A share above 0 and below 1, such as 0.95, or a list of them.
        """
        return Sample(self.losses, most=float(self.model.interbank_debts.sum())).quantile(level)

    @property
    def unplaced(self) -> Estimate[float]:
        """The expected amount of debts that found no lender, and were booked outside."""
        return self._amount(3)

    @property
    def _minimum(self) -> MinimumRatio:
        return required_minimum(self.model.minimum_ratio)

    def _share_by_bank(self, name: str) -> Estimate[Floats]:
        return from_moment_pairs(self.totals[name], self.paths)

    @property
    def equity_ratio(self) -> Estimate[Floats]:
        """Each bank's expected equity after all losses, over its total assets before them."""
        best, lost = self._minimum.ratio_if_paid, self._share_by_bank("losses_by_bank")
        lent = self.model.interbank_claims / self._minimum.total_assets
        ratio = Estimate(best - lost.value, lost.sample_stderr, self.paths, names=self._names)
        return ratio.with_rough_floor(lent * self._has_chance, best - lent, best)

    @property
    def below_minimum(self) -> Estimate[float]:
        """The expected number of banks that pay their debts, but end below the minimum."""
        count = self._minimum.ratio.size
        return self._mean(self.totals["shortfalls"][::2], count * self._has_chance, count)

    @property
    def below_minimum_probability(self) -> Estimate[Floats]:
        """Each bank's chance of that. Index it by position or by name."""
        required_minimum(self.model.minimum_ratio)
        return from_hits(self.totals["below_minimum_by_bank"], self.paths, self._names)

    @property
    def capital_shortfall(self) -> Estimate[float]:
        """The expected amount that all survivors together lack to reach the minimum."""
        most = self._minimum.ratio * self._minimum.total_assets
        lacking = self.totals["shortfalls"][1::2]
        return self._mean(lacking, float(most.max()) * self._has_chance, float(most.sum()))

    @property
    def capital_shortfall_by_bank(self) -> Estimate[Floats]:
        """Each bank's part of `capital_shortfall`. Index it by position or by name."""
        sizes, gap = self._minimum.total_assets, self._share_by_bank("shortfalls_by_bank")
        most = self._minimum.ratio * sizes
        lacking = Estimate(
            sizes * gap.value, sizes * gap.sample_stderr, self.paths, names=self._names
        )
        is_exposed = self._has_chance & (self.model.interbank_claims > 0)
        return lacking.with_rough_floor(most * is_exposed, most=most)

    @property
    def _has_chance(self) -> bool:
        """Whether the network can matter: that needs loans, and a default in the first round.

        That round is the same on every network, since it supposes that all loans are paid.
        """
        return bool(self.model.interbank_claims.any() and self.defaults.value > 0)

    def by_bank(self) -> Frame:
        """A row for each bank: its default probability, and its figures on a minimum ratio."""
        table = super().by_bank()
        if self.model.minimum_ratio:
            for name, figure in (
                ("equity_ratio", self.equity_ratio),
                ("below_minimum_probability", self.below_minimum_probability),
                ("capital_shortfall", self.capital_shortfall_by_bank),
            ):
                table[name], table[f"{name}_stderr"] = figure.value, figure.stderr
        return table

    def network(self, path: int = 0) -> Sparse:
        """The liabilities of one of the first `keep_paths` networks, as a sparse array.

        Args:
            path: Its number, from 0.
        """
        if not self.settings.keep_paths:
            raise InputError("this result kept no networks; simulate with keep_paths=1 or more")
        path = checks.whole(path, "path", 0, self.settings.keep_paths - 1)
        loans = self.totals["kept_loans"].reshape(-1, 4)
        _, debtors, creditors, amounts = loans[loans[:, 0] == path].T
        ends = debtors.astype(int), creditors.astype(int)
        return sparse.csr_array((amounts, ends), shape=(count_of(self.banks),) * 2)

    def headline_figures(self) -> dict[str, Estimate[float]]:
        figures = {
            "defaults": self.defaults,
            "contagious_defaults": self.contagious_defaults,
            "loss": self.loss,
            "loss_quantile_95": self.loss_quantile(0.95),
            "unplaced": self.unplaced,
        }
        if self.model.minimum_ratio:
            figures["below_minimum"] = self.below_minimum
            figures["capital_shortfall"] = self.capital_shortfall
        return figures

    def title(self) -> str:
        return f"{self.paths:,} random networks of {count_of(self.banks):,} banks, seed {self.seed}"

    def expected_sizes(self) -> dict[str, int]:
        sizes, count = super().expected_sizes() | {"networks": 4 * self.paths}, count_of(self.banks)
        if self.model.minimum_ratio:
            sizes |= {"shortfalls": 2 * self.paths, "below_minimum_by_bank": count}
            sizes |= {"losses_by_bank": 2 * count, "shortfalls_by_bank": 2 * count}
        return sizes
