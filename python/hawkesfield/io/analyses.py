"""The sections of a scenario that ask for more than a run."""

import inspect
import sys
from collections.abc import Mapping
from typing import Any

from .._base import checks
from .._base.banks import position_of
from .._base.errors import InputError
from ..decisions.parameters import parameters_of
from ..reliability import optimise_maintenance
from ..runs.settings import checked_paths
from ..runs.sweep import sweep
from . import schema

# By their public names, which load only when they are used.
_FUNCTIONS = {
    "limit": "mean_field_limit",
    "fluctuations": "fluctuations",
    "large_deviations": "large_deviations",
    "tail": "tail_probability",
    "sensitivities": "sensitivities",
    "compare": "compare",
}
# These take every keyword of [run].
_OPEN_ENDED: dict[str, Any] = {"optimise": optimise_maintenance, "sweep": sweep}
# These sections read their figures off the run itself.
_INDICATORS = {"risk": "losses", "dependence": "final_reserves"}


def checked_analyses(sections: dict[str, Any], system: Any) -> dict[str, dict[str, Any]]:
    """Likely slips are found here, before a long run and not after it."""
    analyses = {
        name: schema.validated(kind, sections[name], name).given()
        for name, kind in schema.ANALYSES.items()
        if name in sections
    }
    for name, given in analyses.items():
        try:
            checked_paths(given.get("paths", 1))
            if "defaults" in given:
                checks.whole(given["defaults"], "defaults", 1, system.bank_count)
            checks.number(given.get("level", 0.5), "level", checks.OPEN_FRACTION)
            checks.floats(given.get("q", 0.5), "q", checks.OPEN_FRACTION)
            checks.choice(given.get("jumps", "exact"), "jumps", ("exact", "drift"))
            for parameter in given.get("parameters", ()):
                checks.choice(parameter, "a parameter", parameters_of(system).names())
            for bank in given.get("banks", (0, 1)) if name == "dependence" else ():
                position_of(system.banks, bank)
        except InputError as error:
            raise InputError(f"[{name}]: {error}") from None
    return analyses


def needed_indicators(analyses: Mapping[str, Any]) -> list[str]:
    return [indicator for name, indicator in _INDICATORS.items() if name in analyses]


def analyse(
    system: Any,
    name: str,
    settings: Mapping[str, Any],
    analyses: Mapping[str, Mapping[str, Any]],
    changes: Mapping[str, Any],
) -> Any:
    name = checks.choice(name, "the analysis", [*_FUNCTIONS, *_OPEN_ENDED])
    if name in _OPEN_ENDED:
        return _OPEN_ENDED[name](system, **{"horizon": 1.0, **settings, **analyses.get(name, {})})
    function = getattr(sys.modules["hawkesfield"], _FUNCTIONS[name])
    known = set(inspect.signature(function).parameters)
    # A common path of the limit costs as much as thousands of simulated ones.
    inherited = known - {"paths"} if name == "limit" else known
    keywords = {key: value for key, value in settings.items() if key in inherited}
    keywords |= analyses.get(name, {})
    keywords |= {key: value for key, value in changes.items() if key != "seed" or key in known}
    if name != "compare":
        return function(system, **keywords)
    if "changed" not in keywords:
        raise InputError("this scenario has no [compare] section")
    return function(keywords.pop("changed"), system, **keywords)
