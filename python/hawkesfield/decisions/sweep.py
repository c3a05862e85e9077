"""One model over a grid of parameters."""

import itertools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import copy_context
from dataclasses import replace
from typing import TypeAlias, Unpack

from .._base import checks
from .._base.errors import InputError, LimitError
from .._base.lazy import pd
from ..runs.options import RunKeywords, takes
from ..runs.planning import plan_run
from ..runs.progress import reporter_for
from ..runs.result import AnyResult
from ..runs.runner import run
from ..runs.simulable import Simulable, checked_model
from .paired import warn_if_dates_differ

MAX_POINTS = 100_000
MOST_POINTS_AT_ONCE = 8

Grid: TypeAlias = Mapping[str, Iterable[object]]
Point: TypeAlias = tuple[tuple[object, ...], Simulable[AnyResult]]


def grid_of(model: Simulable[AnyResult], grid: Grid) -> list[Point]:
    """Each point's values and its model. All are checked before any runs."""
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(
            f'the grid must be like {{"volatility": [1, 2]}}, not {checks.short_repr(grid)}'
        )
    axes = []
    for name, values in grid.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        axes.append(list(itertools.islice(values, MAX_POINTS + 1)) if is_list else [])
        if not axes[-1]:
            raise InputError(
                f"the sweep needs a list of values for {name}, not {checks.short_repr(values)}"
            )
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise LimitError(f"a sweep has at most {MAX_POINTS:,} points; use a coarser grid")
    points = []
    for values in itertools.product(*axes):
        changed = model
        for name, value in zip(grid, values, strict=True):
            changed = changed.named_parameters().with_value(name, value)
        points.append((values, changed))
    return points


@takes(RunKeywords)
def sweep(
    model: Simulable[AnyResult], grid: Grid, horizon: float = 1.0, **settings: Unpack[RunKeywords]
) -> "pd.DataFrame":
    """Simulate a model at each combination of some parameters' values.

    All points share the seed and the steps, and so their random numbers.

    Args:
        model: Any that `simulate` takes.
        grid: From names such as "lending_rate" and "shocks.excitation" to lists of values, each in
            its parameter's unit. There may be up to 100,000 combinations.
        horizon: T, in the model's units of time.
        **settings: The keywords of `simulate`. They hold for each point.

    Returns:
        A row for each point, with its values, its paths, and each headline figure and its standard
            error. The table's `attrs` hold the seed and the parameters' names, and `dates_differ`
            if breaks give the points different dates of monitoring.

    Examples:
        >>> system = hf.BankSystem(5, reserves=0.5, volatility=0.5)
        >>> table = hf.sweep(system, {"lending_rate": [0, 2]}, paths=1000, seed=1)
        >>> print(table[["lending_rate", "systemic_risk", "systemic_risk_stderr"]].round(3))
           lending_rate  systemic_risk  systemic_risk_stderr
        0             0          0.321                 0.007
        1             2          0.220                 0.008
    """
    points = grid_of(checked_model(model), grid)
    options = plan_run([each for _, each in points], horizon, **settings)
    shared, resources, caller = options.settings, options.resources, copy_context()
    dates_differ = warn_if_dates_differ([each for _, each in points], shared)
    by_point = replace(options, resources=resources.quiet())

    def row(point: Point) -> dict[str, object]:
        # In the caller's context, where a study collects the warnings.
        result = caller.copy().run(run, point[1], by_point, finish=True)
        figures = {**dict(zip(grid, point[0], strict=True)), "paths": result.paths}
        for name, figure in result.headline_figures().items():
            figures |= {name: figure.value, f"{name}_stderr": figure.stderr}
        return figures

    rows: list[dict[str, object]] = []
    # Several points at once keep a cluster busy while one of them finishes.
    pool = ThreadPoolExecutor(MOST_POINTS_AT_ONCE)
    with (
        resources.checkpoint or nullcontext(),
        reporter_for(resources.progress, len(points) * shared.paths) as report,
    ):
        if report and not resources.client:
            # One point may be long.
            def within_point(done: int, goal: int) -> None:
                if done < goal:
                    report(len(rows) * shared.paths + done)

            watched = replace(resources, progress=within_point, is_part=True)
            by_point = replace(options, resources=watched)
        try:
            for found in (pool.map if resources.client else map)(row, points):
                rows.append(found)
                if report:
                    report(len(rows) * shared.paths)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    table = pd.DataFrame(rows)
    table.attrs = {"seed": shared.seed, "parameters": list(grid)}
    if dates_differ:
        table.attrs["dates_differ"] = True
    return table
