"""How much is contagion: in all, by channel, and whether by more shocks or by their bunching."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame
from .._base.errors import InputError
from .._base.estimate import Estimate
from .._base.lazy import pd
from ..reserves.attribution import channel_table, shapley_split
from ..reserves.features import WEIGHTS
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.options import Options
from ..runs.result import AnyResult
from ..runs.settings import MAX_PATHS, MAX_STEPS
from ..shocks.shapley import run_contrasts, shapley_contrasts
from .answers import share_of
from .costs import size_label
from .finding import Figures, Finding, plotter
from .quantities import Kind, Money, Quantity, number
from .simulation import Simulation
from .tabulation import json_records, paired_cells
from .wording import Wording

Parts: TypeAlias = Mapping[str, Estimate[Floats]]

# Unasked, a split takes the run's first paths: about this many bank-steps for all of its variants.
MOST_WORK, FEWEST_PATHS, MOST_PATHS = 4e9, 2000, 200_000
_LIMITS = {"paths": MAX_PATHS, "steps": MAX_STEPS}
_OF_EXCITATION = ("extra shocks", "bunching")


class MainFigure(NamedTuple):
    """A model's main figure, which times `scale` is a number of `things`."""

    figure: str
    things: str
    scale: float = 1.0
    cause: str = "Contagion"


def _share_facts(
    whole: Estimate[float], calm: Estimate[float], added: Estimate[float], counted: MainFigure
) -> Figures:
    """From three figures on the same paths."""
    # The floor of `calm` keeps an error on a share of 100%.
    covariance = (whole.sample_stderr**2 + added.sample_stderr**2 - calm.stderr**2) / 2
    return {
        "share": share_of(added.value, added.stderr, whole, covariance),
        "whole": number(whole, counted.scale),
        "calm": number(calm, counted.scale),
        "added": number(added),
    }


def _link_facts(model: object) -> Figures:
    """How one bank reaches another. Other models only speak of contagion between shocks."""
    if not isinstance(model, BankSystem):
        return {"is_own": False}
    count, spillovers = model.bank_count, model.active_spillovers
    excites_others = model.shocks and model.shocks.excites_other_banks(count)
    spills_over = count > 1 and any(each.reaches_other_banks for each in spillovers)
    return {
        "is_own": not (excites_others or spills_over),
        "excites_others": excites_others,
        "has_spillovers": bool(spillovers),
        "is_lent": count > 1 and np.any(model.peak_lending_rate),
    }


def _wording(
    parts: Parts, counted: MainFigure, paths: int, result: AnyResult, **facts: object
) -> Wording:
    def effects(name: str) -> list[Quantity]:
        """On the main figure, and then on the chance of a crisis if the model has one."""
        if name not in parts:
            return []
        crisis = [Quantity.of(parts[name][1], kind="points")] if len(parts[name]) > 1 else []
        return [number(parts[name][0], counted.scale), *crisis]

    shocks = getattr(result.model, "shocks", None)
    return Wording(
        "contagion",
        subject=counted,
        **_link_facts(result.model),
        is_approximate=not (shocks is None or shocks.has_exact_means),
        extra_shocks=effects("extra shocks"),
        bunching=effects("bunching"),
        has_events=parts and np.any(parts["total"].value),
        first_paths=paths if parts and paths < result.paths else None,
        **facts,
    )


def _split_options(
    study: Simulation[AnyResult], variants: int, asked: Mapping[str, object] | None
) -> Options:
    result: AnyResult = study.result
    settings = result.settings.plain()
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


def _finest_split(split: Callable[[bool], Parts]) -> tuple[Parts, list[str]]:
    """As fine a split as the model allows, and notes on what is left out."""
    notes: list[str] = []
    for splits_excitation, left_out in ((True, "Bunching is not told apart"), (False, "No split")):
        try:
            return split(splits_excitation), notes
        except InputError as error:
            notes = [f"{left_out}, because {error}."]
    return {}, notes


def _split_table(parts: Parts, names: list[str], scales: Mapping[str, float]) -> Frame:
    columns: dict[str, list[float]] = {}
    for at, (figure, scale) in enumerate(scales.items()):
        columns[figure] = [scale * parts[name][at].value for name in names]
        columns[f"{figure}_stderr"] = [scale * parts[name][at].stderr for name in names]
    return pd.DataFrame(columns, pd.Index(names, name="channel"))


def excitation_findings(study: Simulation[Any], counted: MainFigure) -> Iterator[Finding]:
    """For a model whose only contagion that can be switched off is excitation."""
    model, pair = study.result.model, study.excitation
    if not (pair and model.shocks.has_excitation):
        return
    options = _split_options(study, 3, None)

    def split(splits_excitation: bool) -> Parts:
        if not splits_excitation:
            return {}
        contrasts = shapley_contrasts(model.shocks, (), splits_excitation)
        return run_contrasts(
            contrasts, lambda at: model.replace(shocks=at[0]), options, study.crisis
        )

    parts, notes = _finest_split(split)
    whole, calm = (side.figure_named(counted.figure) for side in (pair.a, pair.b))
    facts = _share_facts(whole, calm, pair.differences[counted.figure], counted)
    wording = _wording(parts, counted, options.settings.paths, study.result, remarks=notes, **facts)
    if not parts:
        yield Finding(wording=wording)
        return
    figures = [counted.figure, "crisis"][: len(parts["total"])]
    first = "share defaulting" if counted.figure == "systemic_risk" else counted.things
    table = _split_table(parts, list(_OF_EXCITATION), dict.fromkeys(figures, 1.0))
    yield Finding(
        ["added by", first, "P(crisis)"][: 1 + len(figures)],
        cells=paired_cells(table.index, table.to_numpy(), ["number", "points"]),
        figures=lambda: {"contagion_split": json_records(table)},
        tables={"contagion_split": lambda: table},
        wording=wording,
    )


def system_findings(
    study: Simulation[SystemResult], asked: Mapping[str, object] | None, money: Money
) -> Iterator[Finding]:
    """`asked` has the keys of a section [channels]."""
    result, system = study.result, study.result.model
    counted = MainFigure("systemic_risk", "defaults", system.bank_count)
    has_contagion = system.active_spillovers or (system.shocks and system.shocks.has_excitation)
    facts: Figures = {"has_lending": system.bank_count > 1 and np.any(system.peak_lending_rate)}
    facts["has_weights"] = not WEIGHTS.isdisjoint(system.features())
    if not system.spillovers and asked is None:
        nothing = Finding(wording=Wording("no_contagion", **facts))
        yield from excitation_findings(study, counted) if has_contagion else [nothing]
        return
    options = _split_options(study, 3 * 2 ** len(system.spillovers), asked)
    parts, notes = _finest_split(
        lambda is_fine: shapley_split(system, options, is_fine, study.crisis)
    )
    if not parts:
        yield Finding(wording=_wording(parts, counted, result.paths, result, remarks=notes))
        return
    channels = channel_table(parts, system, options, "shapley")
    if has_contagion:
        players = [name for name in channels.index if name not in ("own noise", "shocks")]
        facts = _share_facts(parts["total"][0], parts["base"][0], parts["contagion"][0], counted)
        facts["channels"] = [number(parts[name][0], counted.scale, name) for name in players]
    names = [*channels.index, "total"]
    if "bunching" in parts:
        names[names.index("excitation") + 1 : 0] = _OF_EXCITATION
    size, words = float(np.broadcast_to(system.size, system.bank_count).sum()), size_label(system)
    table = _split_table(parts, names, {"systemic_risk": 1, "crisis": 1, "failed_size": size})
    whole = table.drop(index=list(_OF_EXCITATION), errors="ignore")[channels.columns]
    headers, kinds = ["added by", "share defaulting", "P(crisis)"], list[Kind](["points"] * 2)
    shown = {name: f"of which {name}" for name in _OF_EXCITATION}
    if np.any(np.less_equal(system.reserves, system.default_level)):
        shown["own noise"] = "own noise, or a start in default"
    plots = {"channels": plotter("waterfall", channels.rename(shown))}
    if words:
        headers, kinds = [*headers, money.header(f"their {words}")], [*kinds, "money"]
        plots["channels_by_size"] = plotter(
            "waterfall", channels.rename(shown), figure="failed_size"
        )
    labels = [shown.get(name, name) for name in names]
    notes = [channels.attrs["note"], *notes]
    yield Finding(
        headers,
        cells=paired_cells(labels, table.to_numpy(), kinds),
        figures=lambda: {"channels": json_records(whole), "contagion_split": json_records(table)},
        tables={"channels": lambda: whole, "contagion_split": lambda: table},
        plots=plots,
        wording=_wording(parts, counted, options.settings.paths, result, remarks=notes, **facts),
        leading_plots=["channels"],
    )
