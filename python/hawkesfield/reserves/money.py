"""The figures in money of a system on the ratio scale."""

import numpy as np

from .._base import checks
from .._base.banks import broadcast_to_banks
from .._base.checks import Floats
from .._base.errors import InputError, warn
from .._base.estimate import Estimate
from .._base.quantiles import Sample, checked_level, paths_for_level
from .._base.rare_events import largest_draw
from ..runs.result import ThroughTime
from .balance_sheets import BalanceSheets
from .indicators import Indicators
from .loss_distribution import MEASURES, LossDistribution
from .resolution import NO_RESOLUTION

# As in loss_histograms.cpp.
HISTORY_TIMES = 20
FAN_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def fan_levels(paths: int) -> list[float]:
    """Of the capital ratio's quantiles, those that so many paths can give."""
    return [level for level in FAN_LEVELS if paths >= paths_for_level(max(level, 1 - level))]


class MoneyFigures(Indicators, ThroughTime):
    def _checked_for_bias(self, name: str, figure: Estimate[float]) -> Estimate[float]:
        raise NotImplementedError

    def _ratio_sheets(self, name: str) -> BalanceSheets:
        if not self.model.is_ratio:
            raise InputError(f'{name} needs a system with balance sheets and reserve_scale="ratio"')
        assert self.model.balance_sheets is not None
        return self.model.balance_sheets

    def _rare_loss(self, measure: str, sheets: BalanceSheets) -> float:
        """About the most that one bank's failure or shock adds to a measure. 0 if none can come."""
        system, assets = self.model, sheets.total_assets
        shock = (
            np.abs(system.shock_size) * largest_draw(system.mark_law, 10)
            if system.has_shocks
            else 0
        )
        if measure == "equity_loss":
            return float(np.max(assets * shock))
        if not (np.any(shock) or np.any(system.peak_volatility) or system.factor):
            return 0.0
        resolution = system.resolution or NO_RESOLUTION
        costs, law = resolution.cost_factors(assets)
        jump = np.maximum(shock, 0.01 * bool(system.active_spillovers))
        hole = assets * (np.maximum(costs * law.high - sheets.minimum_leverage, 0) + jump)
        target = 0.0 if system.target_leverage is None else system.target_leverage
        sizes = {
            "failed_assets": assets,
            "bail_in_loss": np.minimum(hole, resolution.bail_in_debt),
            "fund_loss": np.minimum(hole, resolution.insured_deposits),
            "capital_shortfall": assets * np.maximum(target - sheets.minimum_leverage, 0),
        }
        return float(np.max(sizes.get(measure, hole)))

    def loss(self, measure: str) -> LossDistribution:
        """On the ratio scale: the distribution of a measure in money.

        Args:
            measure: "equity_loss" is the fall in all banks' equity, a failed bank's until it
                failed. "creditor_loss" is the failed banks' holes. It is the sum of "bail_in_loss",
                "fund_loss" on insured deposits, and "uninsured_loss" on the other senior debts.
                "capital_shortfall" is what the survivors lack for their `target_leverage`.
                "failed_assets" is the failed banks' total assets: a size, and no loss.
        """
        system, sheets = self.model, self._ratio_sheets("loss")
        measure = checks.choice(measure, "measure", list(MEASURES))
        if measure not in system.paired_figures:
            raise InputError("capital_shortfall needs a target; give the system a target_leverage")
        if measure.endswith("_loss") and (paths := int(self.totals["holes_beyond_debts"][0])):
            warn(
                f"on {paths:,} of the {self.paths:,} paths a failed bank's hole exceeds all its "
                "debts, so the losses are more than anyone could lose. Trust only the "
                "quantiles that those paths do not reach, or lower the shocks or the cost"
            )
        assets = broadcast_to_banks(sheets.total_assets, system.bank_count)
        rare = self._rare_loss(measure, sheets)
        return LossDistribution(
            measure, self.totals, self.paths, assets, self._names, rare, self._checked_for_bias
        )

    @property
    def capital_ratio_times(self) -> Floats:
        """The times of `capital_ratio`: the start, and up to 20 ends of steps."""
        marks = np.arange(self.steps + 1) * HISTORY_TIMES // self.steps
        return self.times[np.diff(marks, prepend=-1) > 0]

    def capital_ratio(self, level: float = 0.5) -> Estimate[Floats]:
        """On the ratio scale: a quantile of all banks' equity over their total assets, by time.

        It is for `capital_ratio_times`, and from the first 2,000 paths. A failed bank counts with
        the equity that it failed with.

        Args:
            level: The probability, above 0 and below 1, that the ratio is no higher.
        """
        sheets, count = self._ratio_sheets("capital_ratio"), self.model.bank_count
        equity, assets = (broadcast_to_banks(each, count).sum() for each in sheets[:2])
        lost = self.totals["equity_lost"].reshape(-1, self.capital_ratio_times.size)
        checked_level(
            max(checks.number(level, "level", checks.OPEN_FRACTION), 1 - level), len(lost)
        )
        found: list[Estimate[float]] = [
            Sample(ratios, most=0.0).quantile(level) for ratios in ((equity - lost) / assets).T
        ]
        values, errors = np.array([[each.value, each.sample_stderr] for each in found]).T
        return Estimate(values, errors, len(lost))

    def figure_named(self, name: str) -> Estimate[float]:
        return self.loss(name).mean if name in MEASURES else super().figure_named(name)
