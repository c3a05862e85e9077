"""Lengths of time in the user's own unit, which may be any text."""

_UNITS = ("second", "minute", "hour", "day", "week", "month", "quarter", "half-year", "year")


def _english_singular(unit: str) -> str | None:
    """Such as "trading day". No other word is given a plural."""
    singular = unit.removesuffix("s")
    return singular if singular.lower().split()[-1:] in ([each] for each in _UNITS) else None


def duration_text(length: float, unit: str | None) -> str:
    """Such as "3 years", "1 time unit" or "2 time units (Jahr)"."""
    singular = _english_singular(unit or "")
    number = f"{length:,g}" if length < 1e6 else f"{length:,.0f}"
    text = f"{number} {singular or 'time unit'}{'s' * (length != 1)}"
    return f"{text} ({unit})" if unit and not singular else text


def unit_plural(unit: str | None) -> str | None:
    """For the label of an axis or a column."""
    singular = _english_singular(unit or "")
    return f"{singular}s" if singular else unit
