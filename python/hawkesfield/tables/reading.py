"""What a reader decided about one table."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeAlias

from .._base.errors import listing

# A reading as plain data, as a DataFrame's attrs and the JSON summary hold it.
Decisions: TypeAlias = Mapping[str, Any]


@dataclass
class Reading:
    source: str
    format: str
    sheet: str | None = None
    header_rows: list[int] = field(default_factory=list)
    rows: int = 0
    layout: str | None = None
    # By the file's name for it, what each column was taken to be.
    columns: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    number_formats: list[str] = field(default_factory=list)
    unit: str | None = None
    date_format: str | None = None
    left_out: list[str] = field(default_factory=list)

    def decisions(self) -> Decisions:
        found = asdict(self)
        found["unused_columns"] = [name for name in self.unused_columns if name not in self.columns]
        return found


def readings_of(data: object) -> tuple[Decisions, ...]:
    """Of a DataFrame that a reader made."""
    attrs = getattr(data, "attrs", None)
    found = attrs.get("reading") if isinstance(attrs, dict) else None
    return (found,) if isinstance(found, dict) and "source" in found else ()


def describe_reading(decisions: Decisions) -> Iterator[str]:
    """In a few lines."""
    read = Reading(**decisions)
    rows = ", ".join(map(str, read.header_rows))
    facts = [
        read.format,
        read.sheet and f"sheet {read.sheet!r}",
        rows and f"header in row{'s' * (',' in rows)} {rows}",
        f"{read.rows:,} row{'s' * (read.rows != 1)}",
        read.layout,
    ]
    yield f"Read {read.source}: {'; '.join(filter(None, facts))}."
    by_meaning: dict[str, list[str]] = {}
    for header, meaning in read.columns.items():
        by_meaning.setdefault(meaning, []).append(repr(header))
    meanings = [
        meaning if headers == [repr(meaning)] else f"{meaning} = {listing(headers, 3)}"
        for meaning, headers in by_meaning.items()
    ]
    yield f"  Columns: {'; '.join(meanings)}."
    if read.unused_columns:
        yield f"  Not used: {listing([repr(name) for name in read.unused_columns])}."
    formats = {
        "Numbers": " and ".join(read.number_formats),
        "Money": read.unit,
        "Times": read.date_format,
    }
    if any(formats.values()):
        yield "  " + " ".join(f"{name}: {text}." for name, text in formats.items() if text)
    if read.left_out:
        yield f"  Left out: {'; '.join(read.left_out)}."
