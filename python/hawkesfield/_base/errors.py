"""The package's errors and warnings."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """Bad input. The message names it and says what to change.

    Attributes:
        study: If the error ended a study, a `Study` of what had been found by then. Otherwise None.

    Examples:
        >>> try:
        ...     hf.BankSystem(10, reserves=1.0, volatility=-0.2)
        ... except hf.InputError as error:
        ...     print(error)
        volatility must be zero or more, but is -0.2
    """

    # If it ended a study: an `hf.Study` of what had been found by then.
    study: object = None


class LimitError(InputError):
    """A run would pass, or has passed, a stated limit on events, memory or work.

    Examples:
        >>> try:
        ...     hf.simulate_events(hf.Poisson(500.0), max_events=100)
        ... except hf.LimitError as error:
        ...     print(error)
        a path is expected to have about 500 shocks, above max_events=100; ...
    """


class MissingError(InputError):
    """An argument is needed. Where a table could have given it, the table's reader says so."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class HawkesfieldWarning(UserWarning):
    """A result was computed, but may not mean what was intended.

    Examples:
        >>> import warnings
        >>> system = hf.BankSystem(reserves={"North": 0.5, "South": -0.1}, volatility=0.3)
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", hf.HawkesfieldWarning)
        ...     result = hf.simulate(system, paths=100, seed=1)
        >>> print(caught[0].message)
        these banks start in default, ...: 'South'
    """


_warned: ContextVar[list[str]] = ContextVar("warned")
_is_muted: ContextVar[bool] = ContextVar("is_muted", default=False)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Each of this thread's warnings once, whatever the filters. Nested uses share one list."""
    token = _warned.set(_warned.get([]))
    try:
        yield _warned.get()
    finally:
        _warned.reset(token)


@contextmanager
def muted_warnings() -> Iterator[None]:
    """For trial runs in this thread, whose results the user never sees."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def warn(message: str) -> None:
    """Warn at the caller's first line outside this package."""
    if _is_muted.get():
        return
    if message not in (seen := _warned.get([])):
        seen.append(message)
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "hawkesfield":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HawkesfieldWarning, stacklevel=level)


def listing(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def suggestion(given: object, options: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    from difflib import get_close_matches

    known = list(options)
    text = str(given).lower()
    by_lowercase = {option.lower(): option for option in known}
    close = get_close_matches(text, by_lowercase, n=1, cutoff=0.7)
    close = close or [option for option in by_lowercase if len(text) > 2 and text in option]
    if close:
        return f"did you mean {by_lowercase[close[0]]!r}?"
    return f"choose from {listing(known, most=20)}"
