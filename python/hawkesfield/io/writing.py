"""Write a fitted model as a scenario file."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .._base.laws import Empirical
from .._base.model import Model
from ..shocks.process import ShockProcess
from . import schema
from .building import PROCESSES
from .files import replacing


def _keys(model: Model) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Empirical):
            return _keys(value)
        return value.tolist() if isinstance(value, np.ndarray) else value

    return {key: plain(value) for key, value in model._arguments.items() if value is not None}


def write_scenario(path: Path, model: Model, horizon: float, comment: str) -> None:
    sections: dict[str, Any] = {"version": schema.FORMAT_VERSION}
    shocks: Any = model
    if not isinstance(model, ShockProcess):
        sections["system"] = _keys(model)
        shocks = sections["system"].pop("shocks", None)
    if shocks is not None:
        kind = next(name for name, maker in PROCESSES.items() if maker is type(shocks))
        sections["shocks"] = {"kind": kind, **_keys(shocks)}
    # Events alone are all kept, so they get fewer paths.
    sections["run"] = {
        "horizon": float(horizon),
        "paths": 10 if shocks is model else 2000,
        "seed": 1,
    }
    with replacing(path) as file:
        file.write(f"# {comment}\n\n{tomli_w.dumps(sections)}".encode())
