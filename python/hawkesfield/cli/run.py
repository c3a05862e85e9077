"""The run command: from a scenario to a printed summary and files."""

import dataclasses
import json
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import _core
from .._base.errors import InputError, warn
from ..io.checkpoints import Checkpoints
from ..io.files import replacing, require_writable_folder
from ..io.scenario import Scenario
from ..shocks.process import ShockProcess
from .parts import Part
from .report import write_report

SUMMARY_FORMAT_VERSION = 1
# By name, so that a run loads only what its model needs.
_STUDIES = {
    "BankSystem": ("system_study", "study_system"),
    "CashNetwork": ("network_study", "study_cash_network"),
    "Plant": ("plant_study", "study_plant"),
    "StressTest": ("network_study", "study_stress_test"),
}


def run_scenario(
    scenario: Scenario,
    out: Path | None,
    as_json: bool,
    warned: list[str],
    checkpoint: Path | None = None,
    scheduler: str | None = None,
) -> None:
    if out is not None:
        require_writable_folder(out)
    if isinstance(scenario.model, ShockProcess) and (checkpoint or scheduler):
        raise InputError("shocks alone take no --checkpoint or --scheduler; leave them out")
    with ExitStack() as stack:
        settings = dict(scenario.settings)
        if checkpoint is not None:
            settings["checkpoint"] = stack.enter_context(Checkpoints(checkpoint))
        if scheduler is not None:
            settings["client"] = stack.enter_context(_connected(scheduler))
        study = _study(dataclasses.replace(scenario, settings=settings), out)
        present(study, out, as_json, warned, scenario.model)


def _connected(address: str) -> Any:
    try:
        return import_module("distributed").Client(address, set_as_default=False)
    except ImportError:
        raise InputError('--scheduler needs Dask; pip install "hawkesfield[cluster]"') from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None


def _study(scenario: Scenario, out: Path | None) -> Iterator[Part]:
    if not _core.has_openmp():
        warn("this build has no OpenMP, so it runs on one thread")
    module, name = _STUDIES.get(type(scenario.model).__name__, ("event_study", "study_events"))
    if "sweep" in scenario.analyses:
        module, name = "sweep_study", "study_sweep"
    yield from getattr(import_module(f".{module}", __package__), name)(scenario, out)


def present(
    study: Iterator[Part], out: Path | None, as_json: bool, warned: list[str], model: Any = None
) -> None:
    """An error late in a study is raised only after its earlier parts are printed and written."""
    if out is not None:
        require_writable_folder(out)
    parts: list[Part] = []
    try:
        for part in study:
            parts.append(part)
            if not as_json:
                print(end="\n" if part.title and len(parts) > 1 else "")
                part.print()
    except InputError:
        if parts:
            _hand_over(parts, out, as_json, warned, model)
        raise
    _hand_over(parts, out, as_json, warned, model)


def _hand_over(
    parts: list[Part], out: Path | None, as_json: bool, warned: list[str], model: Any
) -> None:
    if out is None and not as_json:
        return
    summary = {
        "format": "hawkesfield-summary",
        "format_version": SUMMARY_FORMAT_VERSION,
        "version": _core.VERSION,
        "stream_version": _core.STREAM_VERSION,
        **{key: value for part in parts for key, value in part.figures().items()},
        "warnings": warned,
    }
    # Printed first, so that a folder that fills up does not cost the figures.
    if as_json:
        print(json.dumps(summary, allow_nan=False), flush=True)
    if out is not None:
        with replacing(out / "summary.json") as file:
            file.write(json.dumps(summary, allow_nan=False, indent=1).encode())
        for part in parts:
            part.write(out)
        write_report(out, parts, model, warned)
        if not as_json:
            print(f"\nThe files are in {out}; start with report.html")
