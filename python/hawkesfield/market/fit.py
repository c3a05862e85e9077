"""Fit the model of real banks to their share prices."""

from typing import Unpack

import numpy as np

from .._base import checks
from .._base.clock import Moment
from .._base.errors import listing, warn
from ..runs.settings import checked_threads
from ..tables.readers import Options
from .estimation import Estimated, estimated
from .fitted import FEWEST_MOVES, LAWS
from .fitted import USUAL_FALL as USUAL_FALL
from .fitted import MarketFit as MarketFit  # Pickles name it here.
from .panel import IndexLike, Panel, Prices, checked_panel
from .returns import require_own_moves, returns_of, warn_of_splits

FEWEST_DAYS, ENOUGH_DAYS = 100, 500


def fit_of(
    panel: Panel, jumps: str, found: tuple[Estimated, Estimated], fitted_rows: int
) -> MarketFit:
    fit = MarketFit(
        panel.banks,
        panel.days,
        panel.is_dated,
        panel.prices,
        panel.market_index,
        jumps,
        fitted_rows,
        checks.frozen(found[0].law),
        checks.frozen(found[1].law),
        tuple(each.coordinates for each in found),
        all(each.converged for each in found),
    )
    fit._derive(_readings=panel.readings)
    return fit


def fit_market(
    prices: Prices,
    index: "IndexLike | None" = None,
    *,
    returns: bool = False,
    until: Moment | None = None,
    jumps: str = "hawkes",
    threads: int | None = None,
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
        **options: How to read the table, as listed under `read_banks`.

    Returns:
        The fit, whose `at` gives the banks on a day.

    Examples:
        >>> fit = hf.fit_market("synthetic-prices", until="2017-01-31")
        >>> jumps = fit.intensity["sector"]  # expected on the next day
        >>> str(jumps.idxmax().date())  # the most excited day
        '2016-11-24'
    """
    fixed, threads = LAWS[checks.choice(jumps, "jumps", list(LAWS))], checked_threads(threads)
    panel = checked_panel(prices, index, returns, options)
    rows = panel.rows_until(until, "until")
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
    fit = fit_of(panel, jumps, estimated(past, fixed, threads), rows)
    if rows == len(panel.days):
        fit._derive(_returns=past)
    warn_of_splits(panel, fit._returns)
    if not fit.converged:
        warn("the fit of the market did not converge, so do not rely on its parameters")
    return fit
