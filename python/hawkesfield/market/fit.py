"""Fit the model of real banks to their share prices."""

from contextlib import nullcontext
from typing import Unpack

import numpy as np

from .._base import checks
from .._base.clock import Moment
from .._base.errors import listing, warn
from .._base.files import PathLike
from ..runs.options import checked_resources
from ..runs.settings import Resources
from ..storage.checkpoint_folder import CheckpointFolder
from ..storage.stages import Stage
from ..tables.readers import Options
from .estimation import LawEstimate, estimate_laws
from .fitted import DEFAULT_FALL as DEFAULT_FALL
from .fitted import FEWEST_MOVES, FIXED_BY_JUMPS
from .fitted import MarketFit as MarketFit  # Pickles name it here.
from .panel import IndexLike, Panel, Prices, checked_panel
from .returns import Returns, require_own_moves, returns_of, warn_of_splits

FEWEST_DAYS, ENOUGH_DAYS = 100, 500


def build_market_fit(
    panel: Panel, jumps: str, found: tuple[LawEstimate, LawEstimate], fitted_rows: int
) -> MarketFit:
    fit = MarketFit(
        panel.banks,
        panel.days,
        panel.is_dated,
        panel.prices,
        panel.market_index,
        jumps,
        fitted_rows,
        checks.read_only(found[0].law),
        checks.read_only(found[1].law),
        tuple(each.coordinates for each in found),
        all(each.converged for each in found),
    )
    fit.set_derived(_readings=panel.readings)
    return fit


def resumable_estimates(
    panel: Panel,
    past: Returns,
    jumps: str,
    resources: Resources,
    start: tuple[LawEstimate, LawEstimate] | None = None,
) -> tuple[LawEstimate, LawEstimate]:
    """On all of the panel, whose returns are `past`. A checkpoint keeps them.

    Another processor's search would end elsewhere, and the runs that follow could not resume.
    """
    if resources.checkpoint is None:
        return estimate_laws(past, FIXED_BY_JUMPS[jumps], resources.threads, start)
    inputs = {"days": panel.days, "prices": panel.prices, "index": panel.market_index}
    origin = start and tuple(each.coordinates for each in start)
    stage = Stage(
        resources.checkpoint, "fit", MarketFit, inputs | {"jumps": jumps, "start": origin}
    )
    if (kept := stage.read()) is not None:
        return (
            LawEstimate(kept.sector_law, kept.coordinates[0], kept.converged),
            LawEstimate(kept.bank_law, kept.coordinates[1], kept.converged),
        )
    found = estimate_laws(past, FIXED_BY_JUMPS[jumps], resources.threads, start)
    stage.save(build_market_fit(panel, jumps, found, len(panel.days)))
    return found


def resume_null_fit(fit: MarketFit, resources: Resources) -> None:
    """Lets a checkpoint keep the fit without excitation, which `excitation_p_value` needs."""
    if resources.checkpoint is not None:
        panel, past = fit.price_panel.head(fit.fitted_rows), fit.fitted_returns
        fit.set_derived(_null_estimates=resumable_estimates(panel, past, "poisson", resources))


def fit_market(
    prices: Prices,
    index: "IndexLike | None" = None,
    *,
    returns: bool = False,
    until: Moment | None = None,
    jumps: str = "hawkes",
    threads: int | None = None,
    checkpoint: PathLike | CheckpointFolder | None = None,
    **options: Unpack[Options],
) -> MarketFit:
    """Fit self-exciting jumps to banks' daily share prices, by penalised likelihood.

    Args:
        prices: A DataFrame or a file, with a row for each trading day and a column for each bank,
            or in long form. They may be in any unit, and must be adjusted for splits. A gap is a
            day without trade, and 0 is a failure. "synthetic-prices" is a bundled panel of made-up
            banks, unless a file has that name.
        index: The sector, in place of the banks' mean: a column's name, a Series or a file.
        returns: True if the table holds simple returns, with 0.01 for 1%.
        until: The last day from which the parameters learn, by default the last of all. Later days
            only move the state.
        jumps: "hawkes", or "poisson" to leave the excitation out, for comparison.
        threads: The number of threads. By default all that the process may use.
        checkpoint: A folder that keeps the finished fit, and gives it again for the same prices.
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        The fit, whose `at` gives the banks on a day.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> jumps = fit.intensity["sector"]  # expected on the next day
        >>> str(jumps.idxmax().date())  # the most excited day
        '2016-11-24'
    """
    jumps = checks.choice(jumps, "jumps", list(FIXED_BY_JUMPS))
    resources = checked_resources(threads=threads, checkpoint=checkpoint)
    with resources.checkpoint or nullcontext():
        panel = checked_panel(prices, index, returns, options)
        return fit_panel(panel, panel.rows_until(until, "until"), jumps, resources)


def fit_panel(panel: Panel, rows: int, jumps: str, resources: Resources) -> MarketFit:
    """The parameters learn from the first `rows`."""
    past = returns_of(panel.head(rows))
    require_own_moves(panel, past, FEWEST_DAYS)
    if len(past.moves) < ENOUGH_DAYS:
        warn(
            f"with {len(past.moves):,} days of prices the parameters are rough; "
            f"give at least {ENOUGH_DAYS}"
        )
    if idle := [
        repr(bank)
        for bank, moves in zip(panel.banks, past.moves.T[1:], strict=True)
        if np.isfinite(moves).sum() < FEWEST_MOVES
    ]:
        warn(
            f"these banks have fewer than {FEWEST_MOVES} returns, "
            f"and get no forecast until they do: {listing(idle)}"
        )
    fit = build_market_fit(
        panel, jumps, resumable_estimates(panel.head(rows), past, jumps, resources), rows
    )
    if rows == len(panel.days):
        fit.set_derived(daily_returns=past)
    warn_of_splits(panel, fit.daily_returns)
    if not fit.converged:
        warn("the fit of the market did not converge, so do not rely on its parameters")
    return fit
