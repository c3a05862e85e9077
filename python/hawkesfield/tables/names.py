"""What each column means: by the user's mapping, or by a name that the reader expects."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from .._base.months import normalize_text
from .cells import Column
from .units import Unit, split_unit, unit_of

_MAPPED, _EXACT, _WITH_UNIT, _WITH_REMARK = range(4)


@lru_cache(4096)
def normalize_name(text: str) -> str:
    """So that Total assets, total.assets and TotalAssets are one name."""
    return re.sub(r"[^\w%]|_", "", normalize_text(text[:200]))


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", normalize_text(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])))


class ColumnNames:
    def __init__(self, expected: Iterable[str], mapping: Mapping[str, str]) -> None:
        self._expected = {normalize_name(key): key for key in expected}
        self._mapped = {
            normalize_name(str(theirs)): self.own(ours) for ours, theirs in mapping.items()
        }

    def own(self, name: str) -> str:
        return self._expected.get(normalize_name(name), "_".join(words_of(name)))

    def _match(self, text: str) -> tuple[int, str, Unit | None] | None:
        stem, unit = split_unit(text)
        if key := self._mapped.get(normalize_name(text)):
            return _MAPPED, key, unit if unit and unit.exponent is not None else None
        if key := self._expected.get(normalize_name(text)):
            return _EXACT, key, None
        is_name = normalize_name(stem) in ("bank", "name") and unit and unit.exponent is not None
        if (
            unit
            and not is_name
            and (
                key := self._mapped.get(
                    normalize_name(stem), self._expected.get(normalize_name(stem))
                )
            )
        ):
            return _WITH_REMARK if unit.exponent is None else _WITH_UNIT, key, unit
        return None

    def key_of(self, cell: object) -> str:
        found = self._match(cell) if isinstance(cell, str) and cell else None
        return found[1] if found else ""

    def assign(self, columns: Sequence[Column]) -> None:
        """Where several columns could have a key, those that say it most plainly get it."""
        ranks = [self._interpret(column) for column in columns]
        best: dict[str, int] = {}
        for column, rank in zip(columns, ranks, strict=True):
            best[column.key] = min(rank, best.get(column.key, rank))
        for column, rank in zip(columns, ranks, strict=True):
            column.key = column.key if rank == best[column.key] else ""
            column.is_mapped = rank == _MAPPED

    def _interpret(self, column: Column) -> int:
        parts = [part for part in column.parts or (column.header,) if part]
        column.label = column.header
        stem, unit = split_unit(column.header)
        # A currency alone may be part of a name, as in "Bonds (USD)".
        if unit and unit.exponent and column.header[-1] in ")]":
            column.label, column.unit = stem, unit
        for text in (" ".join(parts), *reversed(parts)):
            if found := self._match(text):
                rank, column.key, unit = found
                column.unit = unit or column.unit
                others = [part for part in parts if part not in text]
                column.label = " ".join(others) or column.label
                return rank
        return _WITH_REMARK


def as_unit(cell: str) -> Unit | None:
    """A cell of a row of units, which may have brackets."""
    return unit_of(cell.strip("()[]"))
