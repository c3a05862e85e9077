"""How much is contagion: in all, by channel, and whether by more shocks or by their bunching."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame
from .._base.errors import InputError
from .._base.estimate import Estimate, with_error
from .._base.lazy import pd
from ..reserves.attribution import channel_table, shapley_split
from ..reserves.result import SystemResult
from ..runs.options import Options
from ..runs.result import AnyResult
from ..runs.settings import MAX_PATHS, MAX_STEPS
from ..shocks.shapley import run_contrasts, shapley_contrasts
from .answers import share_of
from .costs import size_words
from .figures import records
from .finding import Finding, plotter
from .simulation import Simulation
from .words import Money, joined, number, rounded

Parts: TypeAlias = Mapping[str, Estimate[Floats]]

# Unasked, a split takes the run's first paths: about this many bank-steps for all of its variants.
MOST_WORK, FEWEST_PATHS, MOST_PATHS = 4e9, 2000, 200_000
# In standard errors: from here on a sentence says which way a figure moves.
CLEAR = 3
_LIMITS = {"paths": MAX_PATHS, "steps": MAX_STEPS}
HEADING = "How much is contagion"
NO_CONTAGION = (
    "None of this is contagion: in this model a shock excites no other, and a default is not "
    "passed on."
)
_LENDING = " Lending, which pulls each reserve towards the mean, does not count as contagion."
_OF_EXCITATION = ("extra shocks", "bunching")
_MEANS = (
    "Excitation brings extra shocks, whose row is what as many independent ones would add. The "
    "rest of its effect is their bunching."
)


class Counted(NamedTuple):
    """A model's main figure, which times `scale` is a number of `things`."""

    figure: str
    things: str
    scale: float = 1.0
    cause: str = "Contagion"


def change(effect: Estimate[float], what: str, scale: float, unit: str, ending: str) -> str:
    """Such as: raises the defaults by 1.2 ± 0.1. `ending` is that of the verb."""
    value, error = scale * effect.value, scale * effect.stderr
    if not abs(value) > CLEAR * error:
        does = "does" if ending else "do"
        return f"{does} not clearly change {what} ({rounded(value, error)}{unit})"
    verb = "raise" if value > 0 else "lower"
    return f"{verb}{ending} {what} by {rounded(abs(value), error)}{unit}"


def contagion_share(
    whole: Estimate[float], calm: Estimate[float], added: Estimate[float], counted: Counted
) -> str:
    """The opening words on contagion, from three figures on the same paths."""
    covariance = (whole._spread**2 + added._spread**2 - calm._spread**2) / 2
    share = share_of(added.value, added.stderr, whole, covariance)
    if not share:
        return f"Too few {counted.things} were seen to say what share of them is contagion"
    if added.value < -CLEAR * added.stderr:
        return f"{counted.cause} does not add to the {counted.things} here, but lowers them"
    if not added.value > CLEAR * added.stderr:
        return f"{counted.cause} has no clear part in the {counted.things} ({share})"
    return f"{counted.cause} accounts for {share} of the {counted.things}"


def _excitation_share(study: Simulation[Any], counted: Counted) -> str:
    assert study.excitation
    pair = study.excitation
    whole, calm = (side._figure(counted.figure) for side in (pair.a, pair.b))
    return (
        f"{contagion_share(whole, calm, pair.differences[counted.figure], counted)}: if no shock "
        f"excited another, {number(calm, counted.scale)} would be expected in place of "
        f"{number(whole, counted.scale)}."
    )


def _channel_shares(parts: Parts, channels: list[str], counted: Counted) -> str:
    opening = contagion_share(parts["total"][0], parts["base"][0], parts["contagion"][0], counted)
    added = joined(
        f"{number(parts[name][0], counted.scale)} through "
        + ("shocks that excite others" if name == "excitation" else name)
        for name in channels
    )
    return f"{opening}. Of the expected {counted.things}, it brings {added}."


def _number_and_bunching(parts: Parts, counted: Counted) -> str:
    if "bunching" not in parts or not np.any(parts["total"].value):
        return ""

    def effects(name: str, ending: str) -> str:
        part = parts[name]
        said = [change(part[0], f"the expected {counted.things}", counted.scale, "", ending)]
        if len(part) > 1:
            said.append(change(part[1], "the chance of a crisis", 100, " points", ending))
        return " and ".join(said)

    return (
        f" The extra shocks that excitation brings {effects('extra shocks', '')}. "
        f"Their bunching {effects('bunching', 's')}."
    )


def _side_options(
    study: Simulation[Any], variants: int, asked: Mapping[str, Any] | None
) -> Options:
    result: AnyResult = study.result
    settings = result._settings.plain()
    if asked is None:
        cells = variants * getattr(result.model, "bank_count", 1) * settings.steps
        asked = {
            "paths": min(result.paths, int(np.clip(MOST_WORK / cells, FEWEST_PATHS, MOST_PATHS)))
        }
    counts = {key: checks.whole(asked[key], key, 1, _LIMITS[key]) for key in asked}
    return Options(
        replace(
            settings,
            paths=counts.get("paths", result.paths),
            steps=counts.get("steps", settings.steps),
        ),
        study.options.resources,
    )


def _split(split: Callable[[bool], Parts]) -> tuple[Parts, list[str]]:
    """As fine a split as the model allows, and notes on what is left out."""
    notes: list[str] = []
    for splits_excitation, left_out in ((True, "Bunching is not told apart"), (False, "No split")):
        try:
            return split(splits_excitation), notes
        except InputError as error:
            notes = [f"{left_out}, because {error}."]
    return {}, notes


def _table(parts: Parts, names: list[str], scales: Mapping[str, float]) -> Frame:
    columns: dict[str, list[float]] = {}
    for at, (figure, scale) in enumerate(scales.items()):
        columns[figure] = [scale * parts[name][at].value for name in names]
        columns[f"{figure}_stderr"] = [scale * parts[name][at].stderr for name in names]
    return pd.DataFrame(columns, pd.Index(names, name="channel"))


def _finding(table: Frame, headers: list[str], notes: list[str], sentences: str) -> Finding:
    is_nested = "excitation" in table.index
    rows = [
        [
            "of which " * (is_nested and name in _OF_EXCITATION) + name,
            *(
                with_error(value, error) if at < 2 else rounded(value, error, error_digits=2)
                for at, (value, error) in enumerate(np.reshape(row, (-1, 2))[: len(headers)])
            ),
        ]
        for name, *row in table.itertuples()
    ]
    return Finding(
        ["added by", *headers],
        rows,
        [*[_MEANS] * ("bunching" in table.index), *notes],
        figures=lambda: {"contagion_split": records(table)},
        tables={"contagion_split": lambda: table},
        _says={"contagion": sentences},
        _heading=HEADING,
    )


def _paths_note(options: Options, result: AnyResult) -> list[str]:
    paths = options.settings.paths
    return [f"This split takes the first {paths:,} paths."] * (paths < result.paths)


def excitation_finding(study: Simulation[Any], counted: Counted, otherwise: str) -> Finding:
    """For a model whose only contagion that can be switched off is excitation."""
    model = study.result.model
    if not (model.shocks and model.shocks.has_excitation):
        return Finding(_says={"contagion": otherwise})
    options = _side_options(study, 3, None)

    def split(splits_excitation: bool) -> Parts:
        if not splits_excitation:
            return {}
        contrasts = shapley_contrasts(model.shocks, (), splits_excitation)
        return run_contrasts(contrasts, lambda at: model.replace(shocks=at[0]), options)

    parts, notes = _split(split)
    sentences = _excitation_share(study, counted) + _number_and_bunching(parts, counted)
    if not parts:
        return Finding(notes=notes, _says={"contagion": sentences}, _heading=HEADING)
    figures = [counted.figure, "crisis"][: len(parts["total"])]
    headers = [
        "share defaulting" if counted.figure == "systemic_risk" else counted.things,
        "P(crisis)",
    ]
    table = _table(parts, list(_OF_EXCITATION), dict.fromkeys(figures, 1.0))
    return _finding(table, headers[: len(figures)], _paths_note(options, study.result), sentences)


def system_finding(
    study: Simulation[SystemResult], asked: Mapping[str, Any] | None, money: Money
) -> Finding:
    """`asked` has the keys of a section [channels]."""
    system = study.result.model
    counted = Counted("systemic_risk", "defaults", system.bank_count)
    nothing = NO_CONTAGION + _LENDING * bool(system.bank_count > 1 and np.any(system.lending_rate))
    if not system.spillovers and asked is None:
        return excitation_finding(study, counted, nothing)
    options = _side_options(study, 3 * 2 ** len(system.spillovers), asked)
    parts, notes = _split(lambda is_fine: shapley_split(system, options, is_fine))
    if not parts:
        text = "How much of this is contagion was not computed."
        return Finding(notes=notes, _says={"contagion": text}, _heading=HEADING)
    channels = channel_table(parts, system, options, "shapley")
    players = [name for name in channels.index if name not in ("own noise", "shocks")]
    if system._channels or (system.shocks and system.shocks.has_excitation):
        sentences = _channel_shares(parts, players, counted) + _number_and_bunching(parts, counted)
    else:
        sentences = nothing
    names = [*channels.index, "total"]
    if "bunching" in parts:
        names[names.index("excitation") + 1 : 0] = _OF_EXCITATION
    size, words = float(np.broadcast_to(system.size, system.bank_count).sum()), size_words(system)
    table = _table(parts, names, {"systemic_risk": 1, "crisis": 1, "failed_size": size})
    headers = ["share defaulting", "P(crisis)", *[money.header(f"their {words}")] * bool(words)]
    notes = [channels.attrs["note"], *notes, *_paths_note(options, study.result)]
    found = _finding(table, headers, notes, sentences)
    whole = table.drop(index=list(_OF_EXCITATION), errors="ignore")[channels.columns]
    plots = {"channels": plotter("waterfall", channels)}
    if words:
        plots["channels_by_size"] = plotter("waterfall", channels, figure="failed_size")
    return replace(
        found,
        figures=lambda: {"channels": records(whole), **found.figures()},
        tables={"channels": lambda: whole, **found.tables},
        plots=plots,
        _leads=["channels"],
    )
