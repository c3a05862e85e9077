"""A model's parameters with their origins, and the notice that example values call for."""

import inspect
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.errors import listing
from .._base.model import Model, _brief, is_sparse
from .._base.origins import Leaf, Origin, leaves, provenance
from ..capital.us_banks import US_COSTS
from ..reserves.system import BankSystem
from .finding import Finding
from .formatting import format_significant
from .wording import Wording

MOST_SHOWN_VALUES, MOST_LETTERS, DIGITS = 6, 400, 6
_CAN_BE_FITTED = ("lending_rate", "volatility", "common_noise", "shock")
_US_STATE = {"shocks.initial_excitation", "shocks.frailty.start"}
_US_LAW = _US_STATE | {
    *("drift", "volatility", "lending_rate", "shock_size", "shock_marks"),
    *("shocks.baseline", "shocks.excitation", "shocks.self_excitation", "shocks.decay"),
}


class Notice(Finding):
    """It stands above everything else."""


class Caveats(Finding):
    """Its notes keep figures from being misread, so the workbook has them too."""


class Assumption(NamedTuple):
    parameter: str
    value: object
    text: str
    origin: Origin
    is_default: bool
    meaning: str


def _is_data(leaf: Leaf) -> bool:
    is_by_bank = isinstance(leaf.value, np.ndarray | tuple) or is_sparse(leaf.value)
    is_by_bank = is_by_bank and leaf.name != "season"
    return leaf.origin == "fitted" or (leaf.origin == "given" and is_by_bank)


def example_notices(model: Model) -> Iterator[Notice]:
    """There is one if example values meet the user's own data."""
    found = leaves(model)
    examples = [at.path for at in found if at.origin == "example" and not isinstance(at.value, str)]
    if examples and any(map(_is_data, found)):
        can_be_fitted = any(path.startswith(_CAN_BE_FITTED) for path in examples)
        wording = Wording(
            "notice",
            count=len(examples),
            examples=listing(examples, 10),
            can_be_fitted=can_be_fitted,
            has_sheets=any(at.path == "equity" and _is_data(at) for at in found),
        )
        yield Notice(wording=wording, figures=lambda: {"illustrative": wording.parts["note"][0]})


def fitted_notices(system: BankSystem, monitoring: object) -> Iterator[Notice]:
    """On the ratio scale, only a fit to reports gives the volatility."""
    if system.is_ratio and provenance(system).get("volatility") == "fitted":
        wording = Wording("fitted_notice", is_on_grid=monitoring == "grid")
        yield Notice(wording=wording, figures=lambda: {"fit_error": wording.parts["note"][0]})


def us_banks_notices(model: Model) -> Iterator[Notice]:
    """There is one while the law or the cost of failure is that of the scenario us-banks."""
    found = {at.path: at for at in leaves(model)}
    kept = {path for path, at in found.items() if at.origin == "us-banks"}
    has_law, has_cost = not kept.isdisjoint(_US_LAW), "resolution.cost" in kept
    if has_law or has_cost:
        small = found.get("resolution.small_bank_assets")
        wording = Wording(
            "us_banks",
            has_law=has_law,
            is_whole=kept >= _US_LAW,
            is_average=kept >= _US_STATE,
            has_cost=has_cost,
            cost=round(US_COSTS.mean, 2),
            small=small and _value_text(small),
            is_synthetic="equity" in found and found["equity"].origin == "example",
        )
        yield Notice(
            wording=wording, figures=lambda: {"fitted_elsewhere": wording.parts["note"][0]}
        )


def is_all_example(model: Model) -> bool:
    found = leaves(model)
    origins = {at.origin for at in found}
    return "example" in origins and "us-banks" not in origins and not any(map(_is_data, found))


def _value_text(leaf: Leaf) -> str:
    value = leaf.value
    if isinstance(value, tuple) and all(isinstance(each, str) for each in value):
        return listing(value, 3) or "none"
    if is_sparse(value):
        return f"{' by '.join(f'{size:,}' for size in value.shape)} values"
    if not isinstance(value, np.ndarray | float):
        text = value if isinstance(value, str) else _brief(value)
        return text if len(text) <= MOST_LETTERS else f"{text[:MOST_LETTERS]}…"
    values = np.ravel(value)
    if values.size <= MOST_SHOWN_VALUES:
        return "; ".join(format_significant(each, DIGITS) for each in values.tolist())
    if leaf.name in leaf.owner.fixed_arguments and leaf.origin == "fitted":
        # These are of several kinds, so their range says nothing.
        return f"{values.size:,} values"
    low, high = format_significant(values.min(), DIGITS), format_significant(values.max(), DIGITS)
    return f"{values.size:,} values " + (f"of {low}" if low == high else f"from {low} to {high}")


def _meaning(leaf: Leaf) -> str:
    """The first sentence of its entry in the docstring, so that it is written only once."""
    text = inspect.getdoc(type(leaf.owner)) or ""
    entry = re.search(rf"^    {re.escape(leaf.name)}: (.*(?:\n {{8}}.*)*)", text, re.MULTILINE)
    words = " ".join(entry[1].replace("`", "").split()) if entry else ""
    # The papers' symbol means nothing to a reader of the report.
    words = re.sub(r"^(?:\w(?:_\w+)?|alpha|beta|delta|lambda\w*|mu|rho|sigma_i), ", "", words)
    first = re.split(r"(?<=\.) (?=[A-Z])", words)[0]
    return first[:1].upper() + first[1:]


def _is_default(leaf: Leaf) -> bool:
    parameter = inspect.signature(type(leaf.owner)).parameters.get(leaf.name)
    is_plain = isinstance(leaf.value, float | int | str) and leaf.origin == "given"
    return bool(parameter and is_plain and parameter.default == leaf.value)


def _origin(leaf: Leaf, found: list[Leaf]) -> Origin:
    """A scenario does not name the class of a part that has no choice of kind."""
    inner = leaf.is_part and {at.origin for at in found if at.path.startswith(f"{leaf.path}.")}
    return inner.pop() if inner and inner in ({"example"}, {"us-banks"}) else leaf.origin


def assumptions(model: Model) -> list[Assumption]:
    found = leaves(model)
    return [
        Assumption(
            at.path, at.value, _value_text(at), _origin(at, found), _is_default(at), _meaning(at)
        )
        for at in found
        if at.name != "notes"
    ]
