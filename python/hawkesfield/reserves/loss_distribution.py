"""The law of a loss in money, from the histograms of cpp/reserves/loss_histograms.hpp."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np

from .._base import checks
from .._base.checks import Floats, Integers, NumberRows, Numbers
from .._base.errors import warn
from .._base.estimate import EitherEstimate, Estimate, from_hits, from_variance
from .._base.quantiles import Sample, checked_level
from .._base.rare_events import RareEventBound
from ..runs.tally import Totals

# In the engine's order, with what each means.
MEASURES = {
    "creditor_loss": "What the creditors of failed banks are expected to lose.",
    "bail_in_loss": "What the holders of bail-in debt are expected to lose.",
    "fund_loss": "What the deposit guarantee fund is expected to lose.",
    "uninsured_loss": "What the senior creditors without insurance are expected to lose.",
    "failed_assets": "The expected total assets of the failed banks, which is a size and no loss.",
    "equity_loss": "The equity that the banks are expected to lose, net of earnings.",
    "capital_shortfall": "The equity that the survivors are expected to lack for their target.",
}
HEADLINE_LOSSES = ("equity_loss", "creditor_loss")
FINE_BINS, FIXED_ONE = 512, 2.0**30
MOST_PATHS = 10**9
# A loss below this share of all assets is rounding.
NOTHING = 1e-14
# A contribution that may be off by more than this share of itself gets a warning.
ROUGH_PART = 0.2
# A run is taken to fill this many octaves of each measure and sign.
USUAL_OCTAVES = 24


def histogram_bytes(banks: int, coarse_bins: int) -> int:
    return (len(MEASURES) + 1) * USUAL_OCTAVES * 24 * (FINE_BINS + coarse_bins * banks)


class Bins(NamedTuple):
    """The fine bins that hold a path, in the order of their losses."""

    paths: Integers
    means: Floats
    variances: Floats
    # Where its banks' parts are: the place of its octave, and its own within that.
    octaves: Integers
    places: Integers


class TailParts(NamedTuple):
    """Of the tail's paths in one coarse bin. All but the first are by bank."""

    paths: float
    mean: Floats
    square: Floats
    # The part where the tail starts in that bin.
    first: Floats
    # The most by which the linear rule can miss `mean`. It is 0 where the totals are smooth.
    doubt: Floats


def _is_lumpy(bins: Bins, fine_bins: int) -> bool:
    """Whether a coarse bin holds separate outcomes, too many for a line to pass through them."""
    if bins.paths.size < 3:
        return False
    # The root of a count has the deviation 1/2, so chance hardly digs a valley this deep.
    roots = np.sqrt(np.bincount(bins.places % fine_bins, bins.paths))
    rims = np.minimum(np.maximum.accumulate(roots), np.maximum.accumulate(roots[::-1])[::-1])
    has_valley = (rims - roots).max() > np.sqrt(2 * np.log(fine_bins)) + 0.4
    return bool(has_valley or np.any((bins.variances == 0) & (bins.paths > 2)))


class LossDistribution:
    """The distribution of one measure in money, from `SystemResult.loss`.

    Every figure is an `Estimate` in the money of the balance sheets. The run keeps a histogram
    whose bins are at most 0.2% wide, and the standard errors allow for that width.

    Attributes:
        measure: Its name, such as "creditor_loss".
        paths: The number of paths behind it.

    Examples:
        >>> system = hf.BankSystem(  # synthetic figures
        ...     equity={"North": 60, "South": 35},
        ...     total_assets=[1200, 1000],
        ...     minimum_leverage=0.02,
        ...     volatility=0.01,
        ...     reserve_scale="ratio",
        ...     resolution=hf.Resolution(cost=0.1),
        ... )
        >>> loss = hf.simulate(system, seed=1).loss("creditor_loss")
        >>> round(loss.value_at_risk(0.95).value), round(loss.exceedance(50).value, 1)
        (80, 0.1)
    """

    def __init__(
        self,
        measure: str,
        totals: Totals,
        paths: int,
        total_assets: Floats,
        names: tuple[str, ...] | None,
        rare_loss: float,
        check_mean: Callable[[str, Estimate[float]], Estimate[float]],
    ) -> None:
        """`rare_loss` is about what one event that no path has met would add."""
        self.measure, self.paths = measure, paths
        self._totals, self._assets, self._names = totals, total_assets, names
        self._rare_loss, self._check_mean = rare_loss, check_mean
        prefix = f"losses.{list(MEASURES).index(measure)}."
        self._octaves = sorted(name for name in totals if name.startswith(prefix))

    def _octave_start(self, octave: int) -> float:
        """Signed, in money."""
        label = self._octaves[octave].rpartition(".")[2]
        return float(self._assets.sum()) * 2.0 ** int(label[1:]) * (-1 if label[0] == "n" else 1)

    def _octave_bins(self, octave: int) -> Bins:
        rows = self._totals[self._octaves[octave]].reshape(FINE_BINS, 3)
        places = np.flatnonzero(rows[:, 0])
        paths, width = rows[places, 0], self._octave_start(octave) / FINE_BINS
        middle, square = rows[places, 1:].T / paths / FIXED_ONE
        # Equal losses leave only the rounding of the sums.
        variances = np.where(square - middle**2 > 4 / FIXED_ONE, square - middle**2, 0)
        means = (FINE_BINS + places + middle) * width
        return Bins(paths, means, variances * width**2, np.full(places.size, octave), places)

    @cached_property
    def _bins(self) -> Bins:
        found = list(map(self._octave_bins, range(len(self._octaves))))
        unharmed = self.paths - sum(int(each.paths.sum()) for each in found)
        found.append(
            Bins(np.array([unharmed]), np.zeros(1), np.zeros(1), np.array([-1]), np.array([0]))
        )
        bins = Bins(*map(np.concatenate, zip(*found, strict=True)))
        order = np.argsort(bins.means, kind="stable")
        bins = Bins._make(each[order[bins.paths[order] > 0]] for each in bins)
        is_felt = np.abs(bins.means) > NOTHING * self._assets.sum()
        return bins._replace(means=bins.means * is_felt + 0.0, variances=bins.variances * is_felt)

    @cached_property
    def _sample(self) -> Sample:
        bins = self._bins
        return Sample(bins.means, bins.paths, max(float(bins.means[-1]), 0) + self._rare_loss)

    @property
    def mean(self) -> Estimate[float]:
        """The expected amount."""
        bins = self._bins
        mean = float(bins.paths @ bins.means) / self.paths
        variance = float(bins.paths @ ((bins.means - mean) ** 2 + bins.variances)) / self.paths
        found: Estimate[float] = from_variance(mean, variance, self.paths)
        if self.measure == "equity_loss":
            return self._check_mean(self.measure, found.with_error_floor(self._rare_loss))
        return self._check_mean(self.measure, found.with_rough_floor(self._rare_loss))

    def _allow_for_width(self, found: Estimate[float], error: float) -> Estimate[float]:
        bound = found.rare_event_bound or RareEventBound()
        return found.with_bound(bound._replace(floor=np.hypot(bound.floor, error)))

    def value_at_risk(self, level: float = 0.99) -> Estimate[float]:
        """The amount that is not exceeded with probability `level`.

        Args:
            level: A probability above 0 and below 1. It warns if under 20 paths lie beyond it.
        """
        level = checked_level(level, self.paths)
        spread = float(self._bins.variances[self._sample.position(level)]) ** 0.5
        return self._allow_for_width(self._sample.quantile(level), spread)

    def _tail_paths(self, level: float) -> Floats:
        """By bin, how many of its paths are among the worst 1 - level."""
        beyond = self._sample.at_most - level * self.paths
        return np.asarray(np.clip(beyond, 0, self._bins.paths))

    def _expected_shortfall(self, level: float) -> Estimate[float]:
        bins, taken = self._bins, self._tail_paths(level)
        # The worse paths of the bin that the level cuts lie above that bin's mean.
        missed = (taken * (1 - taken / bins.paths)) @ np.sqrt(3 * bins.variances) / taken.sum()
        return self._allow_for_width(self._sample.tail_mean(level), float(missed))

    def expected_shortfall(self, level: float = 0.99) -> Estimate[float]:
        """The mean amount in the worst 1 - `level` of outcomes.

        Args:
            level: A probability above 0 and below 1. It warns if under 20 paths lie beyond it.
        """
        return self._expected_shortfall(checked_level(level, self.paths))

    @overload
    def exceedance(self, amount: float) -> Estimate[float]: ...
    @overload
    def exceedance(self, amount: NumberRows) -> Estimate[Floats]: ...
    def exceedance(self, amount: Numbers) -> EitherEstimate:
        """The probability of more than an amount.

        Args:
            amount: One amount of money, or an array of them for the exceedance curve.
        """
        amounts, bins = checks.floats(amount, "amount"), self._bins
        # A bin's paths are taken to lie evenly, with their mean and variance.
        reach = np.sqrt(3 * bins.variances)
        lows = bins.means - reach - 1e-10 * np.abs(bins.means)
        place = np.searchsorted(lows, amounts, side="right") - 1
        inside = np.maximum(place, 0)
        below = np.minimum((amounts - lows[inside]) / np.maximum(2 * reach[inside], 1e-150), 1)
        below = np.where(reach[inside] > 0, below, 1)
        hits = self.paths - self._sample.at_most[inside] + (1 - below) * bins.paths[inside]
        return from_hits(np.where(place < 0, self.paths, hits), self.paths)

    def _parts_in_tail(self, taken: Floats) -> Iterator[TailParts]:
        """For each coarse bin of the tail, from the lowest.

        Within a coarse bin, a bank's part is taken to be linear in the total.
        """
        bins, assets = self._bins, self._assets
        for octave in dict.fromkeys(bins.octaves[(taken > 0) & (bins.octaves >= 0)].tolist()):
            sums = self._totals[self._octaves[octave].replace("losses.", "parts.")]
            sums = sums.reshape(-1, 3, assets.size)
            start, of_bin = self._octave_start(octave), bins.places * len(sums) // FINE_BINS
            for coarse in dict.fromkeys(of_bin[(taken > 0) & (bins.octaves == octave)].tolist()):
                own = (bins.octaves == octave) & (of_bin == coarse)
                paths, weights = bins.paths[own], taken[own]
                places = (bins.means[own] / start - 1) * len(sums) - coarse
                within = bins.variances[own] * (len(sums) / start) ** 2
                mean, square, product = sums[coarse] / paths.sum() / FIXED_ONE
                middle = np.average(places, weights=paths)
                spread = np.average((places - middle) ** 2 + within, weights=paths)
                slope = (product - mean * middle) / spread if spread > 1e-10 else 0 * mean
                rise = np.average(places, weights=weights) - middle
                left = np.average((places - middle - rise) ** 2 + within, weights=weights)
                variance = np.maximum(square - mean**2 + slope**2 * (left - spread), 0)
                part, first = mean + slope * rise, mean + slope * (places[weights > 0][0] - middle)
                doubt, odds = 0 * mean, paths.sum() / weights.sum() - 1
                if odds > 0 and _is_lumpy(
                    Bins._make(at[own] for at in bins), FINE_BINS // len(sums)
                ):
                    # Cauchy-Schwarz: on a share f of the paths, the line's residuals have a mean
                    # of at most their deviation times sqrt((1 - f) / f).
                    residual = square - mean**2 - slope**2 * spread - 4 / FIXED_ONE
                    doubt = np.sqrt(np.maximum(residual, 0) * odds)
                yield TailParts(
                    weights.sum(),
                    assets * part,
                    assets**2 * (variance + part**2),
                    assets * first,
                    assets * doubt,
                )

    def contributions(self, level: float = 0.99) -> Estimate[Floats]:
        """Each bank's mean part in the outcomes that make up the expected shortfall.

        They sum to it, and say where losses land, not where they start. For the few paths around
        the level, a bank's part is approximated as linear in the total. Where those paths fall into
        separate outcomes, the errors allow for the most that this can miss, and it warns if that
        is much.

        Args:
            level: That of the expected shortfall, above 0 and below 1.
        """
        taken = self._tail_paths(level := checked_level(level, self.paths))
        total, tail = self._expected_shortfall(level), float(taken.sum())
        nothing = np.zeros(self._assets.size)
        found = list(self._parts_in_tail(taken)) or [TailParts(0.0, *[nothing] * 4)]
        moments = [at.paths * np.array([at.mean, at.square, at.doubt]) for at in found]
        mean, square, doubt = np.sum(moments, axis=0) / tail
        # The boundary is estimated too. Centring on the parts at it accounts for that.
        centre = found[0].first if self._bins.octaves[taken > 0][0] >= 0 else nothing
        excess = square - 2 * centre * mean + centre**2
        errors = np.sqrt(np.maximum(excess - (1 - level) * (mean - centre) ** 2, 0) / tail)
        if self.measure != "equity_loss":
            mean = np.maximum(mean, 0)
        if np.any(mean):
            # What fixed point has rounded away.
            mean = mean + (total.value - mean.sum()) * np.abs(mean) / np.abs(mean).sum()
            errors = (
                errors
                + max(total.sample_stderr - errors.sum(), 0) * np.abs(mean) / np.abs(mean).sum()
            )
        if np.any(doubt > np.maximum(4 * errors, ROUGH_PART * np.abs(mean))):
            warn(
                f"the banks' parts in the worst {100 * (1 - level):g}% of the {self.measure} are "
                "rough, and their order may be wrong: outcomes with nearly the same total fall on "
                "different banks. Their errors allow for that, and their sum is not affected"
            )
        # Two errors then cover the most that the linear rule can miss.
        errors = np.hypot(errors, doubt / 2)
        rare = self._rare_loss * self._assets / self._assets.max() / (1 - level)
        parts = Estimate(mean, errors, self.paths, names=self._names)
        if self.measure == "equity_loss":
            return parts.with_error_floor(rare)
        return parts.with_rough_floor(rare)

    def __repr__(self) -> str:
        return f"<{self.measure} over {self.paths:,} paths, with the mean {self.mean}>"


def exceedance_amounts(loss: LossDistribution, count: int = 100) -> Floats:
    """Even steps for its curve, each of which some path exceeds. None if all amounts are 0."""
    sample = loss._sample
    low, high = float(sample.values[sample.position(0.01)]), float(sample.values[-1])
    if not np.any(sample.values):
        return np.empty(0)
    if high - low <= abs(high) / FINE_BINS:
        low = high - 0.1 * float(np.abs(sample.values).max())
    return np.linspace(low, high, count, endpoint=False)
