"""The market command."""

from typing import Annotated

import typer

from .options import (
    AsJson,
    Checkpoint,
    Columns,
    Out,
    Scheduler,
    Seed,
    Table,
    Threads,
    overrides_of,
    reader_options,
    value_of,
)
from .output import present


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
    from ..report.study import market_study
    from ..studies.market_fit import MarketRequest, PriceFile

    request = MarketRequest(
        date=None if date is None else value_of(date),
        fall=fall,
        minimum_leverage=minimum_leverage,
        market_cap=market_cap,
        balance_sheets=balance_sheets,
        tables=reader_options(columns, table),
        backtest=backtest,
    )
    run = overrides_of(
        None, horizon=horizon, paths=paths, seed=seed, threads=threads, checkpoint=checkpoint
    )
    with present(out, as_json) as output:
        source = PriceFile(prices, index, returns)
        output.finish(market_study(source, request, run, scheduler, on_finding=output.add))
