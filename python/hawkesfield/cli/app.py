"""The commands and their options."""

import sys
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base import checks
from .._base.errors import InputError
from ..runs.settings import build_info
from .terminal import printable

app = typer.Typer(
    help="Systemic risk in banking systems under self-exciting shocks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in shocks.excitation=0. Repeatable."
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write tables, plots and the result here.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads to use.")]


def _overrides(changes: list[str] | None, **options: Any) -> dict[str, Any]:
    given = {key: value for key, value in options.items() if value is not None}
    parsed = {key: _value(each) if isinstance(each, str) else each for key, each in given.items()}
    return dict(map(_assignment, changes or [])) | parsed


@app.command()
def run(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled scenario's name.")
    ],
    banks: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A table of banks, in place of the scenario's."),
    ] = None,
    paths: Annotated[str | None, typer.Option(metavar="N", help="Paths to simulate.")] = None,
    seed: Seed = None,
    threads: Threads = None,
    changes: Changes = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a scenario, beside the same model without contagion."""
    from ..io.scenario import load_scenario
    from .run import run_scenario

    overrides = _overrides(changes, banks=banks, paths=paths, seed=seed, threads=threads)
    with _reported_warnings() as warned:
        run_scenario(load_scenario(scenario, overrides), out, as_json, warned)


@app.command()
def clear(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A table of banks, or a scenario with clearing.")
    ],
    liabilities: Annotated[
        str | None, typer.Option(metavar="FILE", help="Who owes whom: a matrix or a list of loans.")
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
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Clear the banks' debts after a loss, and rank the banks by the damage of their failure."""
    from ..io.scenario import load_stress_test
    from .run import run_scenario

    overrides = _overrides(
        changes,
        liabilities=liabilities,
        asset_loss=asset_loss,
        recovery_external=recovery,
        recovery_interbank=recovery,
        paths=networks,
        seed=seed,
        threads=threads,
    )
    with _reported_warnings() as warned:
        run_scenario(load_stress_test(source, overrides), out, as_json, warned)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the bundled scenarios, or print one to edit."""
    from ..io.scenario import bundled_scenarios

    texts = {key: path.read_text(encoding="utf-8") for key, path in bundled_scenarios().items()}
    if name is not None:
        print(texts[checks.choice(name, "the example's name", list(texts))], end="")
        return
    for key, text in texts.items():
        print(f"{key:<20}{text.splitlines()[0].removeprefix('# ')}")


def _value(text: str) -> Any:
    """As TOML would read it, or else as plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return float(text)
    except ValueError:
        return text


def _assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set needs KEY=VALUE, such as shocks.excitation=0, but got {text!r}")
    return key.strip(), _value(value.strip())


@contextmanager
def _reported_warnings() -> Iterator[list[str]]:
    """Each warning once, on standard error, without Python's file and line."""
    seen: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield seen


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="hawkesfield")
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: the machine ran out of memory; make the run smaller", file=sys.stderr)
        sys.exit(1)
