"""Estimates as JSON and table columns, and plots as files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.estimate import Estimate
from ..io.files import replacing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def plain(values: Any) -> Any:
    """JSON has no infinity, which is the standard error of a single path."""
    array = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def records(table: "pd.DataFrame") -> dict[str, Any]:
    """A table of numbers, by row and then column."""
    return {
        str(key): dict(zip(table.columns, plain(row), strict=True)) for key, row in table.iterrows()
    }


def columns(estimate: Estimate[Any], name: str = "value", prefix: str = "") -> dict[str, Any]:
    low, high = estimate.interval()
    parts = {name: estimate.value, "stderr": estimate.stderr, "low_95": low, "high_95": high}
    return {prefix + key: values for key, values in parts.items()}


def as_json(estimate: Estimate[Any]) -> dict[str, Any]:
    return {key: plain(values) for key, values in columns(estimate).items()}


def frame(index: Any, labels: Any = None, **named: Estimate[Any]) -> "pd.DataFrame":
    """One estimate as a table. `index` is a pandas index, or the name for `labels`."""
    import pandas as pd

    ((name, estimate),) = named.items()
    flat = {key: np.ravel(values) for key, values in columns(estimate, name).items()}
    if isinstance(index, str):
        return pd.DataFrame(flat, labels).rename_axis(index)
    return pd.DataFrame(flat, index)


@contextmanager
def picture(path: Path) -> Iterator["Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    yield figure.add_subplot()
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=130)
