"""Whatever a command does, as one call."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TypeAlias, Unpack, cast

from .. import _core
from .._base import checks
from .._base.errors import InputError, collected_warnings, warn
from .._base.files import PathLike, checked_path
from .._base.lazy import pd
from .._base.model import Model
from ..capital.fit import CapitalFit
from ..market.fit import MarketFit
from ..runs.cluster import connect_client
from ..runs.loading import load
from ..runs.options import RunKeywords, require_offered, require_valid, takes
from ..runs.progress import READING, phase
from ..runs.result import AnyResult, Result
from ..runs.settings import Progress, checked_seed
from ..runs.simulable import Simulable
from ..scenarios import scenario as scenarios
from ..scenarios.scenario import Overrides, Scenario
from ..storage.checkpoint_folder import CheckpointFolder
from ..studies.assumptions import Notice, example_notices, us_banks_notices
from ..studies.backtests import MarketSettings
from ..studies.capital_fit import CapitalStudy, ReportFiles
from ..studies.finding import Finding
from ..studies.fits import Fit, fit_finding
from ..studies.market_fit import MarketRequest, MarketStudy, PriceFile
from ..studies.readings import Readings, reading_findings
from ..studies.simulation import findings_of
from ..studies.sweep import sweep_findings
from ..tables.sources import TABLE_SUFFIXES
from . import repetition
from .contents import Repetition
from .views import Study

COMPUTING = "Computing the next figures"

AnyFit: TypeAlias = Fit | MarketFit | CapitalFit
Watcher: TypeAlias = Callable[[Finding], object]


@takes(RunKeywords)
def study(
    source: PathLike | Scenario | Simulable[AnyResult] | AnyResult | AnyFit,
    overrides: Overrides | None = None,
    *,
    banks: "PathLike | pd.DataFrame | int | list[str] | None" = None,
    horizon: float | None = None,
    crisis: int | None = None,
    on_finding: Watcher | None = None,
    **options: Unpack[RunKeywords],
) -> Study:
    """Compute all that `hawkesfield run`, `clear`, `fit`, `forecast` or `market` would show.

    Args:
        source: A scenario, its file or its bundled name; a model; a result or its file, which is
            run again; a table of banks to clear, as a file; or a fit.
        overrides: As `--set` gives them, such as {"shocks.excitation": 0, "tail": {}}. For a
            fit of share prices: the arguments of its `at`, "tables" and {"backtest": True}. For a
            fit to reports: "date", "backtest", "currency", and "resolution" or its keys.
        banks: A table of banks, in place of a scenario file's.
        on_finding: It is called with each finding as soon as that is known.
        horizon: How far ahead to look, in the model's unit of time. It outranks the scenario's.
        crisis: The number of banks whose default is a crisis. By default a fifth of them.
        **options: The keywords of `simulate`, such as `paths` and `seed`. They outrank the
            scenario's too.

    Examples:
        >>> study = hf.study("balance-sheets", {"shocks.excitation": 0.8}, paths=2000)
        >>> study.summary["paths"], len(study.answer)
        (2000, 4)
        >>> list(study.tables["default_probability"].index[:2])
        ['Bank A', 'Bank B']
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError(
            f'overrides must be like {{"run.seed": 1}}, not {checks.short_repr(overrides)}'
        )
    changes = {**(overrides or {}), **({} if banks is None else {"banks": banks})}
    changes |= {} if crisis is None else {"crisis.defaults": crisis}
    settings = {**options, **({} if horizon is None else {"horizon": horizon})}
    if options.get("seed") is not None:
        # A generator must give all of the study's runs one seed.
        settings["seed"] = checked_seed(options["seed"])
    if isinstance(indicators := options.get("indicators"), Iterator):
        # Both the checks and the runs read them.
        settings["indicators"] = list(indicators)
    _require_watcher(on_finding)
    require_valid(horizon, **options)
    if isinstance(source, str | os.PathLike) and checked_path(source).suffix == ".npz":
        stored = load(source)
        source = stored if isinstance(stored, MarketFit | CapitalFit) else source
    if isinstance(source, CapitalFit):
        return capital_study(source, changes, settings, on_finding=on_finding)
    if isinstance(source, MarketFit):
        request = MarketRequest.from_overrides(changes)
        return market_study(source, request, settings, on_finding=on_finding)
    progress = options.get("progress")
    with collected_warnings() as warned, ExitStack() as stack:
        if isinstance(source, Fit):
            for key in changes | settings:
                raise InputError(f"the study of a fit takes no {key}; leave it out")
            with phase(COMPUTING):
                finding, lead = fit_finding(source)
            parts = [*reading_findings(source._readings), finding]
            return _collect_findings(
                parts, lead.model, warned, on_finding, partial(repetition.repetition_of_fit, lead)
            )
        with phase(READING, progress):
            scenario = _to_scenario(source, changes)
        require_valid(**{**scenario.settings, **settings})
        settings |= _lock(options.get("checkpoint", scenario.settings.get("checkpoint")), stack)
        scenario = scenarios.with_overrides(
            scenario, {f"run.{key}": settings[key] for key in settings}
        )
        require_offered(type(scenario.model), scenario.settings)
        repeat = partial(repetition.repetition_of_scenario, scenario)
        progress = scenario.settings.get("progress")
        return _collect_findings(
            _scenario_findings(scenario), scenario.model, warned, on_finding, repeat, progress
        )


def market_study(
    source: MarketFit | PriceFile,
    request: MarketRequest,
    settings: Mapping[str, object],
    scheduler: str | None = None,
    *,
    on_finding: Watcher | None = None,
) -> Study:
    """The input is checked before the wait for a scheduler, and both come before a fit."""
    # The plan checks them.
    given = cast(MarketSettings, dict(settings))
    progress = given.get("progress")
    with collected_warnings() as warned, ExitStack() as stack:
        if lock := _lock(given.get("checkpoint"), stack):
            given["checkpoint"] = lock["checkpoint"]
        with phase(READING, progress):
            plan = MarketStudy(source, request, given)
        if scheduler is not None:
            plan.settings["client"] = stack.enter_context(connect_client(scheduler))
        repeat = repetition.repetition_of_market
        return _collect_findings(plan.findings(), plan.market, warned, on_finding, repeat, progress)


def capital_study(
    source: CapitalFit | ReportFiles,
    overrides: Overrides,
    settings: Mapping[str, object],
    *,
    on_finding: Watcher | None = None,
) -> Study:
    # The plan checks it.
    progress = cast(Progress, settings.get("progress"))
    with collected_warnings() as warned:
        with phase(READING, progress):
            plan = CapitalStudy(source, overrides, settings)
        repeat = repetition.repetition_of_capital
        return _collect_findings(plan.findings(), plan.system, warned, on_finding, repeat, progress)


def _lock(folder: PathLike | CheckpointFolder | None, stack: ExitStack) -> RunKeywords:
    """The setting that gives all of a study's runs one lock on its checkpoints."""
    if folder is None:
        return {}
    held = folder if isinstance(folder, CheckpointFolder) else CheckpointFolder(folder)
    return {"checkpoint": stack.enter_context(held)}


@checks.checked_keywords
def reproduce(
    paper: str | None = None, *, prices: PathLike | None = None, on_finding: Watcher | None = None
) -> Study:
    """Recompute the papers' tables and figures, beside what they print.

    Args:
        paper: "bpl", "bl", "dz", "fs" or "fss". By default all.
        prices: A file with the daily S&P 500 of 2008, for its figure.
        on_finding: It is called with each finding as soon as that is known.

    Examples:
        >>> survival = hf.reproduce("dz").findings[0]
        >>> survival.rows[0][:2]
        ['d = 0.02', '0.9815']
    """
    from ..studies.papers import paper_findings

    _require_watcher(on_finding)
    with collected_warnings() as warned:
        again = partial(repetition.repetition_of_papers, str(paper or "all").lower())
        return _collect_findings(
            paper_findings(paper or "all", prices), None, warned, on_finding, again
        )


def _require_watcher(watch: object) -> None:
    if not (watch is None or callable(watch)):
        raise InputError(f"on_finding must be a function, not {checks.short_repr(watch)}")


def _to_scenario(source: object, overrides: Overrides) -> Scenario:
    if isinstance(source, Result):
        return scenarios.scenario_of_result(source, overrides, "the result")
    if isinstance(source, Simulable):
        source = Scenario(source, {})
    if isinstance(source, Scenario):
        return scenarios.with_overrides(source, overrides)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a study needs a scenario, a model or a fit, not {checks.short_repr(source)}"
        )
    is_table = checked_path(source).suffix.lower().partition("#")[0] in TABLE_SUFFIXES
    return (scenarios.load_stress_test if is_table else scenarios.load_scenario)(source, overrides)


def _scenario_findings(scenario: Scenario) -> Iterator[Finding]:
    if not _core.has_openmp():
        warn("this build has no OpenMP, so it runs on one thread")
    is_sweep = "sweep" in scenario.analyses
    yield from example_notices(scenario.model)
    yield from us_banks_notices(scenario.model)
    yield from reading_findings(scenario.readings)
    yield from sweep_findings(scenario) if is_sweep else findings_of(scenario.model, scenario)


def _collect_findings(
    findings: Iterable[Finding],
    model: Model | None,
    warned: list[str],
    watch: Watcher | None,
    again: Callable[[Sequence[Finding]], Repetition],
    progress: Progress = None,
) -> Study:
    found: list[Finding] = []
    # Earlier warnings are of the input, and so concern every figure.
    placed = len(warned)
    try:
        for finding in _with_progress(findings, progress):
            if finding.rows or finding.by_bank:
                finding, placed = replace(finding, warnings=warned[placed:]), len(warned)
            found.append(finding)
            if watch:
                watch(finding)
    except InputError as error:
        has_figures = any(not isinstance(each, Notice | Readings) for each in found)
        warned = [*warned, f"this study is unfinished, because of an error: {error}"]
        error.study = Study(found, model, warned, partial(again, found)) if has_figures else None
        raise
    return Study(found, model, warned, partial(again, found))


def _with_progress(findings: Iterable[Finding], progress: Progress) -> Iterator[Finding]:
    """So that no part of any study is a silent wait."""
    remaining = iter(findings)
    while True:
        with phase(COMPUTING, progress):
            finding = next(remaining, None)
        if finding is None:
            return
        yield finding
