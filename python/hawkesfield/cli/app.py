"""The commands and their options."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Annotated, NoReturn

import typer

import hawkesfield as hf

from .._base import checks
from .._base.errors import InputError
from ..report.terminal import printable
from ..runs.build import build_info
from ..runs.cluster import connect_client
from ..runs.options import require_valid
from ..runs.progress import READING, phase
from . import fit, forecast, market
from .options import (
    AsJson,
    Changes,
    Checkpoint,
    Columns,
    Holdings,
    Liabilities,
    Markets,
    Out,
    PriceFalls,
    Scheduler,
    Seed,
    Table,
    Threads,
    overrides_of,
    price_falls_of,
    share_of,
    table_overrides,
)
from .output import present

app = typer.Typer(
    help="Systemic risk in banking systems under self-exciting shocks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(fit.app, name="fit")
app.command()(forecast.forecast)
app.command()(market.market)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(build_info())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Show the version, threads and instruction set.",
        ),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A TOML file, a bundled name, or a result to repeat."
        ),
    ],
    banks: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A table of banks, in place of the scenario's."),
    ] = None,
    liabilities: Liabilities = None,
    holdings: Holdings = None,
    markets: Markets = None,
    stress_losses: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A stress path's losses, by bank or by period and bank."),
    ] = None,
    price_falls: PriceFalls = None,
    crisis: Annotated[
        int | None, typer.Option(metavar="BANKS", help="So many defaults or more are a crisis.")
    ] = None,
    paths: Annotated[str | None, typer.Option(metavar="N", help="Paths to simulate.")] = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Changes = None,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
    checkpoint: Checkpoint = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a scenario, beside the same model without contagion."""
    files = {"banks": banks, "liabilities": liabilities, "holdings": holdings, "markets": markets}
    keys = {"stress.losses": stress_losses, "crisis.defaults": crisis}
    overrides = overrides_of(
        changes,
        **files,
        **keys,
        price_falls=price_falls_of(price_falls),
        paths=paths,
        seed=seed,
        threads=threads,
    )
    with present(out, as_json) as output:
        with phase(READING):
            loaded = hf.load_scenario(scenario, overrides | table_overrides(columns, table))
        # Before the wait for a scheduler.
        require_valid(**loaded.settings)
        with nullcontext() if scheduler is None else connect_client(scheduler) as client:
            output.finish(
                hf.study(loaded, checkpoint=checkpoint, client=client, on_finding=output.add)
            )


@app.command()
def clear(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A table of banks, or a scenario with clearing.")
    ],
    liabilities: Liabilities = None,
    credit_losses: Annotated[
        str | None, typer.Option(metavar="FILE", help="The amount that each bank loses.")
    ] = None,
    holdings: Holdings = None,
    price_falls: PriceFalls = None,
    minimum_leverage: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Name the survivors with equity/assets below it. By default 2%."
        ),
    ] = None,
    markets: Markets = None,
    maximum_leverage: Annotated[
        float | None,
        typer.Option(metavar="RATIO", help="Banks sell to keep assets/equity below it."),
    ] = None,
    impact: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="Scales the fall of prices.")
    ] = None,
    asset_loss: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of external assets lost.")
    ] = None,
    recovery: Annotated[
        float | None, typer.Option(metavar="SHARE", help="What creditors get of a failed bank.")
    ] = None,
    networks: Annotated[
        str | None, typer.Option(metavar="N", help="Also clear this many random networks.")
    ] = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Changes = None,
    columns: Columns = None,
    table: Table = None,
    out: Out = None,
    as_json: AsJson = False,
    checkpoint: Checkpoint = None,
) -> None:
    """Clear the banks' debts after a loss, and rank the banks by the damage of their failure."""
    from ..scenarios.scenario import load_stress_test

    sales = {"markets": markets, "impact": impact, "maximum_leverage": maximum_leverage}
    minimum = (
        None if minimum_leverage is None else share_of(minimum_leverage, "--minimum-leverage ")
    )
    overrides = overrides_of(
        changes,
        liabilities=liabilities,
        credit_loss=credit_losses,
        **{f"fire_sales.{key}": value for key, value in sales.items()},
        # After the sales, whose holdings these are if there are any.
        holdings=holdings,
        **{"clearing.price_falls": price_falls_of(price_falls)},
        minimum_leverage=minimum,
        asset_loss=asset_loss,
        recovery_external=recovery,
        recovery_interbank=recovery,
        paths=networks,
        seed=seed,
        threads=threads,
    )
    overrides |= table_overrides(columns, table)
    with present(out, as_json) as output:
        with phase(READING):
            loaded = load_stress_test(source, overrides)
        output.finish(hf.study(loaded, checkpoint=checkpoint, on_finding=output.add))


@app.command()
def reproduce(
    paper: Annotated[
        str, typer.Argument(metavar="[PAPER]", help="bpl, bl, dz, fs or fss.")
    ] = "all",
    prices: Annotated[
        str | None, typer.Option(metavar="FILE", help="The daily S&P 500 of 2008, for its figure.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Recompute the papers' tables and figures, beside what they print."""

    with present(out, as_json) as output:
        output.finish(hf.reproduce(paper, prices=prices, on_finding=output.add))


@app.command()
def info() -> None:
    """Show the version, instruction set and threads."""
    print(build_info())


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the bundled scenarios and tables, or print one to edit."""
    from ..scenarios.origins import bundled_scenarios
    from ..tables.bundled import DESCRIPTIONS, bundled_tables

    paths = bundled_scenarios() | bundled_tables()
    texts = {key: path.read_text(encoding="utf-8") for key, path in paths.items()}
    if name is not None:
        print(texts[checks.choice(name, "the example's name", list(texts))], end="")
        return
    for key, text in texts.items():
        print(f"{key:<26}{DESCRIPTIONS.get(key) or text.splitlines()[0].removeprefix('# ')}")


@contextmanager
def _interrupt_on_sigterm() -> Iterator[None]:
    """Job queues and `timeout` send it. It keeps what Ctrl-C keeps, and exits with 143."""

    def interrupt(*_: object) -> NoReturn:
        # `timeout` sends it twice, and the second must not stop the rescue.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGTERM) == signal.SIG_IGN:
            sys.exit(128 + signal.SIGTERM)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        with _interrupt_on_sigterm():
            app(prog_name="hawkesfield")
    except InputError as error:
        _exit_with_error(str(error), error, 2)
    except BrokenPipeError:
        raise
    except OSError as error:
        _exit_with_error(
            f"cannot use {error.filename or 'a file or the output'}: {error.strerror}", error, 2
        )
    except MemoryError as error:
        _exit_with_error("the machine ran out of memory; make the run smaller", error, 1)


def _exit_with_error(message: str, error: Exception, status: int) -> NoReturn:
    for line in (f"error: {message}", *getattr(error, "__notes__", ())):
        print(printable(line), file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        # Python would try again as it exits, and then change the status.
        with suppress(OSError):
            sys.stdout.close()
    sys.exit(status)
