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
    """A piece of a plant's structure, which works while enough of its parts do.

    `series`, `parallel`, `k_out_of_n` and `cut_sets` make one. Blocks nest at most 50 deep.

    Args:
        needed: How many of the parts must work, from 1 to their number.
        parts: Components' names, or other blocks.

    Examples:
        >>> from hawkesfield.reliability import Block, parallel, series
        >>> Block(2, ["valve", Block(1, ["A", "B"])]) == series("valve", parallel("A", "B"))
        True
    """

    is_one_value = True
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
                    f"a part must be a component's name or a block, not {checks.short_repr(part)}"
                )
        blocks = [part for part in given if isinstance(part, Block)]
        self._set_fields(needed=checks.whole(needed, "k", 1, len(given)), parts=given)
        self.set_derived(
            _depth=1 + max((block._depth for block in blocks), default=0),
            _size=len(given) + sum(block._size for block in blocks),
        )
        if self._depth > MAX_DEPTH or self._size > MAX_SIZE:
            raise InputError(f"a structure may be {MAX_DEPTH} blocks deep, with {MAX_SIZE:,} parts")

    def append_to(self, positions: Mapping[str, int], blocks: list[tuple[int, list[int]]]) -> int:
        """Append it after its parts, as structure.hpp wants, and return its node."""
        nodes = []
        for part in self.parts:
            if isinstance(part, str) and part not in positions:
                raise InputError(f"there is no component {part!r}; {suggestion(part, positions)}")
            nodes.append(
                positions[part] if isinstance(part, str) else part.append_to(positions, blocks)
            )
        blocks.append((self.needed, nodes))
        return len(positions) + len(blocks) - 1


def series(*parts: Part) -> Block:
    """A block that works while all of its parts do.

    Args:
        *parts: Components' names, or other blocks.

    Examples:
        >>> from hawkesfield.reliability import Component, Plant, series
        >>> plant = Plant([Component("A", 10), Component("B", 20)], series("A", "B"))
        >>> hf.simulate(plant, horizon=50, paths=10, seed=1).time_to_failure.value
        10.0
    """
    return Block(len(parts), parts)


def parallel(*parts: Part) -> Block:
    """A block that works while any of its parts does.

    Args:
        *parts: Components' names, or other blocks.

    Examples:
        >>> from hawkesfield.reliability import Component, Plant, parallel
        >>> plant = Plant([Component("A", 10), Component("B", 20)], parallel("A", "B"))
        >>> hf.simulate(plant, horizon=50, paths=10, seed=1).time_to_failure.value
        20.0
    """
    return Block(1, parts)


def k_out_of_n(k: int, *parts: Part) -> Block:
    """A block that works while at least k of its parts do.

    Args:
        k: How many must work, from 1 to the number of parts.
        *parts: Components' names, or other blocks.

    Examples:
        >>> from hawkesfield.reliability import Component, Plant, k_out_of_n
        >>> parts = [Component("A", 10), Component("B", 20), Component("C", 30)]
        >>> plant = Plant(parts, k_out_of_n(2, "A", "B", "C"))
        >>> hf.simulate(plant, horizon=50, paths=10, seed=1).time_to_failure.value
        20.0
    """
    return Block(k, parts)


def cut_sets(*sets: Iterable[str]) -> Block:
    """A block that fails when all the components of any one set have.

    Args:
        *sets: Lists of components' names. A lone name is a set of one.

    Examples:
        >>> from hawkesfield.reliability import Component, Plant, cut_sets
        >>> parts = [Component("A", 10), Component("B", 20), Component("C", 30)]
        >>> plant = Plant(parts, cut_sets(["A", "C"], ["B", "C"]))
        >>> hf.simulate(plant, horizon=50, paths=10, seed=1).time_to_failure.value
        30.0
    """
    return series(*(each if isinstance(each, str) else Block(1, each) for each in sets))
