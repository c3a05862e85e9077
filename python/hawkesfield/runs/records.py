"""The engine's records of paths, by the names of their fields."""

from collections.abc import Callable
from inspect import signature
from typing import TypeVar

import numpy as np

Fields = TypeVar("Fields")


def read_record(kind: Callable[..., Fields], rows: np.ndarray) -> Fields:
    """`kind` is a named tuple with the fields of a row, in the engine's order."""
    return kind(*rows.reshape(-1, len(signature(kind).parameters)).T)
