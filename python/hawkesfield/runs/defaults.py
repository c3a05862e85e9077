"""The base of every result that counts defaulted banks."""

from collections.abc import Mapping
from typing import ClassVar

from .._base import checks
from .._base.banks import Banks, bank_index, count_of
from .._base.checks import Floats
from .._base.estimate import Estimate, from_hits, mean_share
from .._base.lazy import pd
from .result import Result, Simulated


def notable_counts(banks: int) -> list[int]:
    """One bank, a fifth of them and half of them."""
    return sorted({1, *(max(round(banks * share), 1) for share in (0.2, 0.5))})


def crisis_size(banks: int) -> int:
    """A fifth of the banks, or half of them where a fifth would be a single one."""
    return next((count for count in notable_counts(banks) if count > 1), banks)


class DefaultsResult(Result[Simulated]):
    """Banks on one path are dependent, so every standard error comes from the spread of paths."""

    # What it counts, as a noun and as a verb.
    event_word: ClassVar[str] = "default"
    array_figures: ClassVar[tuple[str, ...]] = ("default_counts", "default_probability")
    figure_meanings: ClassVar[Mapping[str, str]] = {
        "systemic_risk": "The share of the banks that is expected to default.",
        "any_default": "The chance that at least one bank defaults.",
        "defaults": "The number of banks that is expected to default.",
    }

    @property
    def banks(self) -> Banks:
        """The banks' names, or their number if they have none."""
        banks: Banks = self.model.banks  # type: ignore[attr-defined]
        return banks

    @property
    def _names(self) -> tuple[str, ...] | None:
        return self.banks if isinstance(self.banks, tuple) else None

    @property
    def systemic_risk(self) -> Estimate[float]:
        """SR: the expected fraction of banks that default."""
        return mean_share(self.totals["default_counts"])

    @property
    def defaults(self) -> Estimate[float]:
        """The expected number of banks that default."""
        share, count = self.systemic_risk, count_of(self.banks)
        scaled = Estimate(share.value * count, share.sample_stderr * count, self.paths)
        return scaled.with_rough_floor(float(count), most=float(count))

    @property
    def default_counts(self) -> Estimate[Floats]:
        """P(exactly k banks default), for k from 0 to the number of banks."""
        return from_hits(self.totals["default_counts"], self.paths)

    def at_least(self, defaults: int) -> Estimate[float]:
        """The probability that at least this many banks default.

        Args:
            defaults: A number of banks, from 0 to all of them.
        """
        defaults = checks.whole(defaults, "defaults", 0, count_of(self.banks))
        return from_hits(self.totals["default_counts"][defaults:].sum(), self.paths)

    @property
    def default_probability(self) -> Estimate[Floats]:
        """Each bank's chance of default by the horizon. Index it by position or by name."""
        return from_hits(self.totals["defaults_by_bank"], self.paths, self._names)

    def inputs_by_bank(self) -> dict[str, Floats]:
        return {}

    def by_bank(self) -> "pd.DataFrame":
        """A row for each bank: its default probability, standard error and 95% interval."""
        probability = self.default_probability
        low, high = probability.interval()
        columns = {
            **self.inputs_by_bank(),
            "default_probability": probability.value,
            "stderr": probability.stderr,
            "low_95": low,
            "high_95": high,
        }
        return pd.DataFrame(columns, index=bank_index(self.banks))

    def expected_sizes(self) -> dict[str, int]:
        count = count_of(self.banks)
        return {"default_counts": count + 1, "defaults_by_bank": count}
