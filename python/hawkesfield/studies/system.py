"""A banking system beside the same system without contagion, and beside its limit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from .._base.banks import broadcast_to_banks
from .._base.errors import InputError, muted_warnings, warn
from .._base.estimate import Estimate
from ..limit.concentration import concentration_doubts
from ..limit.field import MeanField, is_random, require_limit
from ..limit.random_limit import RandomLimit
from ..limit.solve import Limit, mean_field_limit
from ..reserves.result import SystemResult
from ..reserves.system import BankSystem
from ..runs.runner import run
from ..scenarios.scenario import Scenario
from .answers import CRISIS_PLOTS, Crisis, tail_rows
from .assumptions import Caveats, fitted_notices
from .contagion import system_findings
from .costs import cost_finding, size_label
from .finding import CaptionedDrawing, Figures, Finding, overlay, plotter
from .indicators import indicator_findings
from .losses import loss_findings
from .quantities import Cell, Money, Quantity, exact
from .simulation import Simulation, add_poisson_columns, findings_of, riskiest_banks
from .spillovers import cascade_findings, failure_findings
from .support import support_findings
from .tabulation import estimate_frame, json_numbers
from .wording import Wording

# Beyond these, a trajectory to draw or a limit to print would cost more than the run.
MOST_DRAWN_VALUES = 20_000_000
MOST_TYPES = 20


@findings_of.register
def _bank_system_findings(system: BankSystem, scenario: Scenario) -> Iterator[Finding]:
    yield from fitted_notices(system, scenario.settings.get("monitoring"))
    study = Simulation(system, scenario)
    result, runs = study.result, study.runs
    is_asked = "keep_paths" in scenario.settings
    is_drawn = not is_asked and system.bank_count * result.steps <= MOST_DRAWN_VALUES

    @cache
    def result_with_path() -> SystemResult:
        if not (is_asked or is_drawn):
            warn(
                "the system is too large to draw its trajectories unasked; set run.keep_paths=1 "
                "for them"
            )
        return _with_first_path(study) if is_drawn else result

    yield Finding(files={"result.npz": lambda path: result_with_path().save(path)})
    yield from loss_findings(result, study.money)
    try:
        limit, refusal = _solve_limit(scenario, result), ""
    except InputError as error:
        limit, refusal = None, str(error)
    plots = {name: overlay(name, runs) for name in (*CRISIS_PLOTS, "mean_reserve")}
    if is_drawn or len(result.kept_paths):
        plots["trajectories"] = CaptionedDrawing(
            "trajectories", lambda ax: plotter("trajectories", result_with_path())(ax)
        )
    crisis = Crisis.of(result, study.crisis)
    wording = Wording("system", crisis=crisis, limit=limit, refusal=refusal)
    headers, (cells, meanings) = (
        ["", *runs, *(["limit"] if limit else [])],
        _headline_cells(study, limit),
    )
    yield study.headline(
        "systemic_risk", wording, headers=headers, cells=cells, row_meanings=meanings
    )
    yield Finding(
        figures=lambda: {
            "times": json_numbers(result.times),
            "limit": _limit_figures(limit),
            **crisis.figures(),
        },
        tables={
            "default_counts": lambda: add_poisson_columns(
                study.calm,
                estimate_frame("defaults", probability=result.default_counts),
                "default_counts",
            ),
            "mean_reserve": lambda: add_poisson_columns(
                study.calm,
                estimate_frame("time", result.times, mean_reserve=result.mean_reserve),
                "mean_reserve",
            ),
        },
        plots=plots,
        leading_plots=CRISIS_PLOTS,
    )
    yield from _lending_findings(system)
    # A size beside a balance sheet is a weight, in no unit that the tables state.
    is_weight = size_label(system) == "size" and system.total_assets is not None
    money = Money() if is_weight else study.money
    yield cost_finding(result, study.options, money)
    sizes = broadcast_to_banks(system.size, system.bank_count)
    yield riskiest_banks(runs, _given_columns(system, money), sizes, study.calm)
    yield from support_findings(study, money)
    yield from cascade_findings(result)
    yield from system_findings(study, scenario.analyses.get("channels"), money)
    yield from failure_findings(result, scenario, money)
    yield from indicator_findings(result, scenario)
    yield from study.analyses(limit=limit)


def _lending_findings(system: BankSystem) -> Iterator[Finding]:
    """Where lending does not conserve equity."""
    of_spillovers = {text for each in system.spillovers for text in each.assumptions}
    if own := [text for text in system.assumptions if text not in of_spillovers]:
        yield Caveats(
            figures=lambda: {"assumptions": system.assumptions},
            wording=Wording("lending", assumptions=own, is_logarithmic=not system.is_ratio),
        )


def _with_first_path(study: Simulation[SystemResult]) -> SystemResult:
    """A path does not depend on the others, so the first can be drawn again on its own."""
    result = study.result
    alone = study.options.for_side_run(paths=1, keep_paths=1, indicators=(), flocking_distance=None)
    with muted_warnings():
        first = run(result.model, alone).totals
    kept = {name: values for name, values in first.items() if name.startswith("kept_")}
    return SystemResult(result.model, replace(result.settings, keep_paths=1), result.totals | kept)


def _given_columns(system: BankSystem, money: Money) -> list[Quantity]:
    count, words = system.bank_count, size_label(system)
    columns = [money.amount(broadcast_to_banks(system.size, count), label=words)] if words else []
    if system.equity is None or system.total_assets is None:
        return [
            *columns,
            Quantity(broadcast_to_banks(system.reserves, count), label="reserve at the start"),
        ]
    ratios = broadcast_to_banks(system.equity / system.total_assets, count)
    return [*columns, Quantity(ratios, kind="share", label="equity over assets")]


def _headline_cells(
    study: Simulation[SystemResult], limit: Limit | RandomLimit | None
) -> tuple[list[list[Cell]], list[str]]:
    """The cells, and what each row means."""
    runs, meaning = study.runs.values(), study.result.figure_meanings
    tails, tail_meanings = tail_rows(runs, crisis=study.crisis)
    cells: list[list[Cell]] = [
        ["systemic risk (share defaulting)", *(each.systemic_risk for each in runs)],
        ["P(systemic event)", *(each.systemic_event for each in runs)],
        *tails,
        ["final mean reserve", *(each.mean_reserve[-1] for each in runs)],
    ]
    if limit:
        for row, figure in ((0, limit.systemic_risk), (-1, limit.mean_reserve[-1])):
            cells[row].append(figure if isinstance(figure, Estimate) else exact(figure, ".5f"))
    first = meaning["systemic_risk"], meaning["systemic_event"]
    return cells, [*first, *tail_meanings, meaning["final_mean_reserve"]]


def _limit_figures(limit: Limit | RandomLimit | None) -> Figures | None:
    if not isinstance(limit, Limit):
        return None
    return {
        "systemic_risk": limit.systemic_risk,
        "error": limit.error,
        "final_mean_reserve": float(limit.mean_reserve[-1]),
        "jumps": limit.jumps,
        "monitoring": "continuous",
    } | ({"jump_time": limit.jump_time, "jump_size": limit.jump_size} if limit.jump_size else {})


def _solve_limit(scenario: Scenario, result: SystemResult) -> Limit | RandomLimit:
    """Without a [limit] section, only one that is quick to solve."""
    if "limit" in scenario.analyses:
        limit: Limit | RandomLimit = scenario.analyse("limit", seed=result.seed)
        return limit
    if any(channel.needs_balance_sheets for channel in result.model.active_spillovers):
        raise InputError("losses on loans and holdings tie particular banks together")
    require_limit(result.model)
    if "Frailty" in result.model.features():
        raise InputError("with frailty it is random; add a [limit] section for it")
    if is_random(result.model):
        raise InputError("with common noise or a factor it is random; add a [limit] section for it")
    for doubt in concentration_doubts(result.model):
        raise InputError(f"{doubt}; add a [limit] section for it")
    types = MeanField(result.model, result.horizon).types.count
    if types > MOST_TYPES:
        raise InputError(f"with {types} types of bank it is slow; add a [limit] section for it")
    return mean_field_limit(result.model, result.horizon)
