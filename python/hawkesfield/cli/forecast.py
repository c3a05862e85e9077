"""The forecast command."""

from typing import Annotated

import typer

from .options import (
    AsJson,
    Columns,
    Out,
    Seed,
    Table,
    Threads,
    overrides_of,
    reader_options,
    share_of,
)
from .output import present


def forecast(
    reports: Annotated[
        str,
        typer.Argument(
            metavar="REPORTS",
            help="Banks' equity and total assets over time, a saved fit, or synthetic-reports.",
        ),
    ],
    failures: Annotated[
        str | None, typer.Option(metavar="FILE", help="The banks that were closed, with dates.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="Forecast from it, and use no later report.")
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(metavar="YEARS", help="Years ahead. By default 1.")
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Score past forecasts, beside those of baselines.")
    ] = False,
    minimum_leverage: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="A bank fails at this equity/assets. By default 2%."),
    ] = None,
    paths: Annotated[str | None, typer.Option(metavar="N", help="Paths to simulate.")] = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="As in resolution.cost=0.2. Repeatable."),
    ] = None,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit all banks' reports, and forecast their failures, the losses and a watch list."""
    from ..report.study import capital_study
    from ..studies.capital_fit import ReportFiles

    minimum = (
        None if minimum_leverage is None else share_of(minimum_leverage, "--minimum-leverage ")
    )
    source = ReportFiles(reports, failures, minimum, reader_options(columns, table))
    # The date stays text, since 2008 is a year and no number.
    asked = overrides_of(changes, backtest=backtest or None)
    asked |= {} if date is None else {"date": date}
    run = overrides_of(None, horizon=horizon, paths=paths, seed=seed, threads=threads)
    with present(out, as_json) as output:
        output.finish(capital_study(source, asked, run, on_finding=output.add))
