"""Write tables as CSV, and fitted models as scenario files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from .._base.laws import Empirical
from .._base.model import Model
from ..shocks.process import ShockProcess
from . import schema
from .building import PROCESSES
from .files import replacing

if TYPE_CHECKING:
    import pandas as pd


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """The index becomes the first column. Text that a spreadsheet would run gets an apostrophe."""

    def as_text(value: object) -> object:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    flat = table.reset_index().rename(columns=as_text)
    for name in flat.select_dtypes(exclude="number"):
        flat[name] = flat[name].astype(object).map(as_text)
    with replacing(path) as file:
        file.write(flat.to_csv(index=False, lineterminator="\r\n").encode())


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
