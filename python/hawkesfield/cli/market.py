"""The market command."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

import hawkesfield as hf

from .._base.errors import InputError, warn
from ..market.fit import fit_panel
from ..market.panel import checked_panel
from ..runs.cluster import connected
from ..runs.options import checked_resources
from ..runs.progress import FITTING, READING, phase
from ..storage.checkpoint_folder import CheckpointFolder
from ..tables.options import ON_COMMAND
from .options import (
    AsJson,
    Checkpoint,
    Columns,
    Out,
    Scheduler,
    Seed,
    Table,
    Threads,
    table_options,
    value_of,
)
from .output import present

JUMPS = "hawkes"


def market(
    prices: Annotated[
        str,
        typer.Argument(
            metavar="PRICES", help="A table of daily prices, a saved fit, or synthetic-prices."
        ),
    ],
    market_cap: Annotated[
        str | None, typer.Option(metavar="FILE", help="Each bank's market value by day.")
    ] = None,
    balance_sheets: Annotated[
        str | None, typer.Option(metavar="FILE", help="With date, name, total_assets and equity.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="Forecast from it, and use nothing later.")
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Score past forecasts, beside those of GARCH.")
    ] = False,
    index: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A column or file, in place of the banks' mean."),
    ] = None,
    returns: Annotated[
        bool, typer.Option("--returns", help="The table holds simple returns.")
    ] = False,
    fall: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The fall in price to forecast. By default 0.25."),
    ] = None,
    minimum_leverage: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Or a fall to this market value over assets."),
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Trading days ahead. By default 21.")
    ] = None,
    paths: Annotated[str | None, typer.Option(metavar="N", help="Paths to simulate.")] = None,
    seed: Seed = None,
    threads: Threads = None,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
    checkpoint: Checkpoint = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit real banks' share prices, forecast their falls, and rank them by systemic risk."""
    from ..studies.market_fit import MarketQuestion

    reading: Any = {"spelling": ON_COMMAND, **table_options(columns, table)}
    day = None if date is None else value_of(date)
    run: Any = {"paths": paths and value_of(paths), "seed": seed, "threads": threads}
    run |= {} if horizon is None else {"horizon": horizon}
    with present(out, as_json) as output, ExitStack() as stack:
        source, market_cap, balance_sheets = _located(prices, market_cap, balance_sheets)
        asked = {
            "date": day,
            "fall": fall,
            "minimum_leverage": minimum_leverage,
            "market_cap": market_cap,
            "balance_sheets": balance_sheets,
            "tables": reading,
            "backtest": backtest,
        }
        if checkpoint is not None:
            run["checkpoint"] = stack.enter_context(CheckpointFolder(checkpoint))
        fit = None
        # Whatever can be refused without the fit should not cost one.
        with phase(READING):
            question = MarketQuestion(asked, run)
            if source.lower().endswith(".npz"):
                fit = _saved(source, index is not None or returns)
            else:
                panel = checked_panel(source, index, returns, reading)
                rows = panel.rows_until(day, "--date")
                question.require_answer(panel, rows, JUMPS)
        if scheduler is not None:
            run["client"] = stack.enter_context(connected(scheduler))
        if fit is None:
            resources = checked_resources(threads=threads, checkpoint=run.get("checkpoint"))
            with phase(FITTING):
                fit = fit_panel(panel, rows, JUMPS, resources)
        output.finish(hf.study(fit, asked, on_finding=output.add, **run))


def _located(prices: str, *books: str | None) -> tuple[Any, ...]:
    """The bundled prices come with their own books. A file outranks a bundled name."""
    from ..scenarios.tables import BALANCE_SHEETS, MARKET_CAP, PRICES, bundled_tables

    bundled = {
        name: str(path) for name, path in bundled_tables().items() if not Path(name).is_file()
    }
    if prices == PRICES and prices in bundled:
        warn(f"{PRICES} is made up: its banks are not real, and its figures say nothing of any")
        books = books if any(books) else (MARKET_CAP, BALANCE_SHEETS)
    return tuple(name and bundled.get(name, name) for name in (prices, *books))


def _saved(path: str, is_reread: bool) -> hf.MarketFit:
    if not isinstance(fit := hf.load(path), hf.MarketFit):
        raise InputError(f"{path} is no fit of share prices; `hawkesfield run` repeats a result")
    if is_reread:
        raise InputError("a saved fit has its prices already; leave out --index and --returns")
    return fit
