"""The fit commands."""

from typing import Annotated, Any

import typer

import hawkesfield as hf

from ..runs.progress import FITTING, READING, phase
from .options import AsJson, Columns, Out, Table, assignment, reader_options, value_of
from .output import present

app = typer.Typer(
    help="Fit a model to a file, draw it, and write a scenario.", no_args_is_help=True
)


File = Annotated[str, typer.Argument(metavar="FILE", help="A table: text, a workbook or Parquet.")]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="When the observation begins.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="When it ends.")]
Unit = Annotated[str, typer.Option(metavar="UNIT", help="Of time, for dates: day, week, year, ...")]
SeriesUnit = Annotated[str, typer.Option(metavar="UNIT", help="day, week, year, ..., or row.")]
Values = Annotated[
    list[str] | None, typer.Option("--values", metavar="NAME", help="A column to use. Repeatable.")
]


def _reader_keywords(
    start: str | None, end: str | None, columns: list[str] | None, table: list[str] | None
) -> Any:
    """The keywords of a reader."""
    limits = {"start": start and value_of(start), "end": end and value_of(end)}
    return {**limits, **reader_options(columns, table)}


@app.command()
def events(
    file: File,
    start: Start = None,
    end: End = None,
    unit: Unit = "day",
    model: Annotated[
        str, typer.Option(help="With a column bank: matrix or mean-field.")
    ] = "matrix",
    fix: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Hold a parameter, as in decay=2.")
    ] = None,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit a Hawkes process to the times or dates of events."""
    reading = _reader_keywords(start, end, columns, table)
    fixed = {key: value_of(text) for key, text in map(assignment, fix or [])}
    keywords = {"start": reading["start"], "horizon": reading["end"], "unit": unit, "model": model}
    with present(out, as_json) as output:
        with phase(READING):
            times = hf.read_events(file, **reading)
        with phase(FITTING):
            fit = hf.fit_hawkes(times, fixed=fixed, **keywords)
        output.finish(hf.study(fit, on_finding=output.add))


@app.command("mean-reserve")
def mean_reserve(
    file: File,
    values: Values = None,
    start: Start = None,
    end: End = None,
    unit: SeriesUnit = "day",
    shock_size: Annotated[float | None, typer.Option(help="Give this or the baseline.")] = None,
    baseline: Annotated[float | None, typer.Option(help="Each bank's rate of shocks.")] = None,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit the limit's mean reserve to a series, or to the average of several."""
    with present(out, as_json) as output:
        with phase(READING):
            rows = hf.read_series(
                file, values or None, **_reader_keywords(start, end, columns, table)
            )
        with phase(FITTING):
            fit = hf.fit_mean_reserve(
                rows.index, rows, unit=unit, shock_size=shock_size, baseline=baseline
            )
        output.finish(hf.study(fit, on_finding=output.add))


@app.command()
def panel(
    file: File,
    values: Values = None,
    start: Start = None,
    end: End = None,
    unit: SeriesUnit = "day",
    default_level: Annotated[float, typer.Option(help="For the scenario.")] = 0.0,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit lending, noise and shocks to many banks' reserves over time."""
    with present(out, as_json) as output:
        with phase(READING):
            rows = hf.read_series(
                file, values or None, **_reader_keywords(start, end, columns, table)
            )
        with phase(FITTING):
            fit = hf.fit_system(rows.index, rows, unit=unit, default_level=default_level)
        output.finish(hf.study(fit, on_finding=output.add))
