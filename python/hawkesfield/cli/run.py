"""The run command: from a scenario to a printed summary and files."""

import json
from pathlib import Path
from typing import Any

from .. import _core
from .._base.errors import warn
from ..io.files import replacing, require_writable_folder
from ..io.scenario import load_scenario
from ..shocks.process import ShockProcess
from .event_study import EventStudy
from .system_study import SystemStudy

SUMMARY_FORMAT_VERSION = 1


def run_scenario(
    source: str, overrides: dict[str, Any], out: Path | None, as_json: bool, warned: list[str]
) -> None:
    scenario = load_scenario(source, overrides)
    if out is not None:
        require_writable_folder(out)
    if not _core.has_openmp():
        warn("this build has no OpenMP, so it runs on one thread")
    study = (EventStudy if isinstance(scenario.model, ShockProcess) else SystemStudy)(scenario, out)
    summary = {
        "format": "hawkesfield-summary",
        "format_version": SUMMARY_FORMAT_VERSION,
        "version": _core.VERSION,
        "stream_version": _core.STREAM_VERSION,
        **(study.figures() if as_json or out else {}),
        "warnings": warned,
    }
    # Printed first, so that a folder that fills up does not cost the figures.
    if as_json:
        print(json.dumps(summary, allow_nan=False), flush=True)
    else:
        study.print()
    if out is not None:
        with replacing(out / "summary.json") as file:
            file.write(json.dumps(summary, allow_nan=False, indent=1).encode())
        study.write(out)
        if not as_json:
            print(f"\nTables, plots and the result file are in {out}")
