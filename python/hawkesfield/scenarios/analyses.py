"""The sections of a scenario that ask for more than a run."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from .._base import checks
from .._base.banks import position_of
from .._base.errors import InputError
from ..decisions.comparison import compare
from ..decisions.sensitivity import RELATIVE_STEP, sensitivities
from ..decisions.steps import USUAL_SHARE
from ..decisions.sweep import sweep
from ..network.cash import CashNetwork
from ..reliability import optimise_maintenance
from ..reliability.optimise import OBJECTIVES
from ..reserves.attribution import by_channel, rank_by_failure
from ..reserves.system import BankSystem
from ..runs.options import require_valid
from ..tails.probability import system_to_tilt, tail_probability
from . import schema
from .fields import Values

# These sections read their figures off the run itself.
INDICATORS = {"risk": "losses", "dependence": "final_reserves"}


def validate_analyses(sections: Values, model: Any) -> dict[str, Values]:
    """Likely slips are found here, before a long run and not after it."""
    analyses = {
        name: schema.validate_keys(keys, sections[name], name)
        for name, keys in schema.ANALYSES.items()
        if name in sections
    }
    for name, given in analyses.items():
        try:
            _require_support(name, model, given)
            require_valid(paths=given.get("paths"), steps=given.get("steps"))
            checks.number(given.get("relative_step", USUAL_SHARE), "relative_step", RELATIVE_STEP)
            checks.choice(given.get("objective", OBJECTIVES[0]), "objective", OBJECTIVES)
            if "defaults" in given:
                checks.whole(given["defaults"], "defaults", 1, model.bank_count)
            checks.number(given.get("level", 0.5), "level", checks.OPEN_FRACTION)
            checks.floats(given.get("q", 0.5), "q", checks.OPEN_FRACTION)
            checks.choice(given.get("jumps", "exact"), "jumps", ("exact", "drift"))
            for parameter in given.get("parameters", ()):
                checks.choice(parameter, "a parameter", model.named_parameters().names())
            for bank in given.get("candidates", ()):
                position_of(model.banks, bank)
            for bank in given.get("banks", (0, 1)) if name == "dependence" else ():
                position_of(model.banks, bank)
        except InputError as error:
            raise InputError(f"[{name}]: {error}") from None
    return analyses


def _require_support(name: str, model: Any, given: Values) -> None:
    if name == "crisis":
        if not isinstance(model, BankSystem | CashNetwork):
            raise InputError("only a banking system or a cash network has a crisis of defaults")
        if "defaults" not in given:
            raise InputError("it needs defaults, the number of banks whose default is a crisis")
    elif name == "tail":
        system_to_tilt(model, given.get("defaults"))
    elif name == "large_deviations":
        from ..tails.large_deviations import require_gaussian

        require_gaussian(model)
    elif name == "fluctuations":
        from ..limit.fluctuations import FLUCTUATIONS

        FLUCTUATIONS.require(model)
    elif name == "limit":
        from ..limit.field import require_limit

        require_limit(model)


def analyse(
    model: object,
    name: str,
    settings: Mapping[str, object],
    own: Mapping[str, object],
    changes: Mapping[str, object],
) -> object:
    """The `changes` outrank the section's `own` keys, which outrank the settings of [run]."""
    from ..limit.fluctuations import fluctuations
    from ..limit.solve import mean_field_limit
    from ..tails.large_deviations import large_deviations

    functions: dict[str, Callable[..., object]] = {
        "limit": mean_field_limit,
        "fluctuations": fluctuations,
        "large_deviations": large_deviations,
        "tail": tail_probability,
        "channels": by_channel,
        "failures": rank_by_failure,
        "sensitivities": sensitivities,
        "compare": compare,
        "optimise": optimise_maintenance,
        "sweep": sweep,
    }
    function = functions[checks.choice(name, "the analysis", list(functions))]
    known = set(inspect.signature(function).parameters)
    # A path of these two costs as much as many simulated ones.
    inherited = known - {"paths"} if name in ("limit", "failures") else known
    keywords = {"horizon": 1.0, **{key: settings[key] for key in inherited & set(settings)}, **own}
    keywords |= {key: value for key, value in changes.items() if key != "seed" or key in known}
    needed = {"compare": "changed", "sweep": "grid"}.get(name)
    if needed and needed not in keywords:
        raise InputError(f"this scenario has no [{name}] section")
    variant = [keywords.pop("changed")] if name == "compare" else []
    return function(*variant, model, **keywords)
