"""A DataFrame as columns."""

import datetime
import decimal
import numbers

import numpy as np

from .._base.checks import Frame
from .._base.errors import InputError
from .._base.lazy import pd
from .cells import Column, object_array
from .headers import name_columns


def frame_columns(frame: Frame, path: str) -> list[Column]:
    """The levels of its index come first, unless that only numbers the rows."""
    index = frame.index
    is_plain = index.names == [None] and index.equals(pd.RangeIndex(len(index)))
    levels = [] if is_plain else [index.get_level_values(at) for at in range(index.nlevels)]
    given: list[pd.Series | pd.Index] = [
        *levels,
        *(frame.iloc[:, at] for at in range(frame.shape[1])),
    ]
    lines = np.arange(1, len(frame) + 1)
    columns = [Column("", _cells(each), lines) for each in given]
    own = [_cell(level.name) for level in levels]
    header = [
        [*(own if at == 0 else [""] * len(own)), *map(_cell, frame.columns.get_level_values(at))]
        for at in range(frame.columns.nlevels)
    ]
    name_columns(columns, header, 0)
    is_filled = np.zeros(len(frame), dtype=bool)
    for column in columns[len(levels) * (index.dtype.kind == "i") :]:
        is_filled |= column.cells != "" if column.cells.dtype == object else True
    if not is_filled.any():
        raise InputError(f"{path} needs a row of column names and at least one row of values")
    return [column.only(is_filled) for column in columns]


def _cells(values: "pd.Series | pd.Index") -> np.ndarray:
    series = pd.Series(values)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M":
        series = series.dt.tz_convert(None) if getattr(series.dtype, "tz", None) else series
        cells = series.to_numpy("datetime64[us]", na_value=np.datetime64("NaT"))
    elif series.dtype.kind in "iuf" and isinstance(series.dtype, np.dtype):
        cells = series.to_numpy()
    else:
        given = series.astype(object).where(series.notna(), "").tolist()
        return object_array([each.strip() if type(each) is str else _cell(each) for each in given])
    return np.where(series.isna(), "", cells.astype(object)) if series.hasnans else cells


def _cell(value: object) -> object:
    if value is None or isinstance(value, bool | np.bool_):
        return "" if value is None else str(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(value)
    is_time = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
    return value if is_time else str(value).strip()
