"""Which components must work for a plant to work."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from .._base import checks
from .._base.errors import InputError, suggestion
from .._base.model import Model

MAX_DEPTH = 50
MAX_SIZE = 10**7

Part: TypeAlias = "str | Block"


class Block(Model):
    """It works while at least `needed` of its `parts` do. A part is a block or a name."""

    _is_one_value = True
    needed: int
    parts: tuple[Part, ...]
    _depth: int
    _size: int

    def __init__(self, needed: int, parts: Iterable[Part]) -> None:
        given = tuple(parts) if isinstance(parts, Iterable) else (parts,)
        if not given:
            raise InputError("a block of the structure is empty; give it at least one part")
        for part in given:
            if not isinstance(part, str | Block):
                raise InputError(
                    f"a part must be a component's name or a block, not {checks.shown(part)}"
                )
        blocks = [part for part in given if isinstance(part, Block)]
        self._keep(needed=checks.whole(needed, "k", 1, len(given)), parts=given)
        self._derive(
            _depth=1 + max((block._depth for block in blocks), default=0),
            _size=len(given) + sum(block._size for block in blocks),
        )
        if self._depth > MAX_DEPTH or self._size > MAX_SIZE:
            raise InputError(f"a structure may be {MAX_DEPTH} blocks deep, with {MAX_SIZE:,} parts")

    def _flattened(self, positions: Mapping[str, int], blocks: list[tuple[int, list[int]]]) -> int:
        """Append it after its parts, as structure.hpp wants, and return its node."""
        nodes = []
        for part in self.parts:
            if isinstance(part, str) and part not in positions:
                raise InputError(f"there is no component {part!r}; {suggestion(part, positions)}")
            nodes.append(
                positions[part] if isinstance(part, str) else part._flattened(positions, blocks)
            )
        blocks.append((self.needed, nodes))
        return len(positions) + len(blocks) - 1


def series(*parts: Part) -> Block:
    """It works while all of its parts do."""
    return Block(len(parts), parts)


def parallel(*parts: Part) -> Block:
    """It works while any of its parts does."""
    return Block(1, parts)


def k_out_of_n(k: int, *parts: Part) -> Block:
    """It works while at least k of its parts do."""
    return Block(k, parts)


def cut_sets(*sets: Iterable[str]) -> Block:
    """It fails when all the components of any one set have."""
    return series(*(each if isinstance(each, str) else Block(1, each) for each in sets))
