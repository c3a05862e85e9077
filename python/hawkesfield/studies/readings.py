"""What was read from the user's tables, so that a misreading shows at a glance."""

from collections.abc import Iterator, Sequence

from ..tables.reading import Decisions, describe_reading
from .finding import Finding


class Readings(Finding):
    """It comes before the figures, and is none of them."""


def reading_findings(readings: Sequence[Decisions]) -> Iterator[Readings]:
    if readings:
        lines = [line for each in readings for line in describe_reading(each)]
        yield Readings(notes=lines, figures=lambda: {"readings": list(readings)})
