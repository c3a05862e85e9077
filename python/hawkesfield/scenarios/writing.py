"""Write a fitted model as a scenario file."""

from pathlib import Path

import numpy as np
import tomli_w

from .._base.laws import Empirical
from .._base.model import Model
from ..shocks.fading import ExponentialSum
from ..shocks.process import ShockProcess
from ..storage.atomic import replacing
from . import schema
from .shocks import KINDS


def _keys(model: Model) -> schema.Values:
    def plain(value: object) -> object:
        if isinstance(value, Empirical | ExponentialSum):
            return _keys(value)
        return value.tolist() if isinstance(value, np.ndarray) else value

    return {key: plain(value) for key, value in model._arguments.items() if value is not None}


def write_scenario(model: Model, horizon: float, comment: str, path: Path) -> None:
    sections: schema.Values = {"version": schema.FORMAT_VERSION}
    shocks = model
    if not isinstance(model, ShockProcess):
        sections["system"] = _keys(model)
        shocks = sections["system"].pop("shocks", None)
    if shocks is not None:
        kind = next(name for name, (maker, _) in KINDS.items() if maker is type(shocks))
        sections["shocks"] = {"kind": kind, **_keys(shocks)}
    # Events alone are all kept, so they get fewer paths.
    sections["run"] = {
        "horizon": float(horizon),
        "paths": 10 if shocks is model else 2000,
        "seed": 1,
    }
    with replacing(path) as file:
        file.write(f"# {comment}\n\n{tomli_w.dumps(sections)}".encode())
