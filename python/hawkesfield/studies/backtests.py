"""A model's past forecasts, beside those of a baseline."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from .._base.errors import InputError, warn
from .._base.lazy import pd
from ..market.backtest import Backtest, checked_schedule, checked_task, run_backtest
from ..market.forecasters import ForecastTask
from ..market.panel import Panel
from ..runs.options import DEFAULTS, RunKeywords, checked_resources
from ..runs.progress import phase
from ..runs.settings import Resources
from .finding import Figures, Finding, overlay
from .quantities import Cell, Quantity
from .tabulation import json_numbers
from .wording import Wording

USUAL_PATHS = 4000
# With fewer forecasts, the standard error of a difference is itself too rough for a verdict.
FEWEST_FORECASTS = 20
# In a calm period the model that always expects less wins, whatever it knows of crises.
FEWEST_FALLS = 10
_SCORES = {
    "log_loss": "log loss",
    "brier": "Brier score",
    "count_crps": "CRPS of the count",
    "pinball": "pinball loss at 1%",
    "breaches": "breaches of the 1% quantile",
}


@contextmanager
def prefix_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"the backtest: {error}") from None


class MarketSettings(RunKeywords, total=False):
    # In trading days.
    horizon: int


def checked_backtest(
    panel: Panel, model: str, fall: float, settings: MarketSettings
) -> tuple[ForecastTask, Resources]:
    """All that can refuse it before its first fit."""
    given = DEFAULTS | settings
    resources = checked_resources(
        threads=given["threads"],
        progress=given["progress"],
        max_memory=given["max_memory"],
        checkpoint=given["checkpoint"],
    )
    with prefix_errors():
        paths = settings.get("paths") or USUAL_PATHS
        task = checked_task(settings["horizon"], fall, paths, settings["seed"])
        for name in (model, _baseline_model()):
            checked_schedule(panel, name, None, task, resources)
    return task, resources


def _baseline_model() -> str:
    return "garch" if find_spec("arch") else "gaussian"


def backtest_findings(
    panel: Panel, model: str, fall: float, settings: MarketSettings
) -> Iterator[Finding]:
    baseline = _baseline_model()
    if baseline != "garch":
        warn(
            "GARCH needs the package arch, so the backtest's baseline is the weaker Gaussian "
            "model; install hawkesfield[garch]"
        )
    task, resources = checked_backtest(panel, model, fall, settings)
    with prefix_errors(), phase("Backtesting", resources.progress):
        tests = [run_backtest(panel, name, None, task, resources) for name in (model, baseline)]
    first, last = (panel.label(panel.day_of(at, "origin")) for at in tests[0].counts.index[[0, -1]])
    yield _backtest_finding(*tests, first=first, last=last)


def _backtest_finding(own: Backtest, baseline: Backtest, *, first: str, last: str) -> Finding:
    tests, gaps = {each.model: each for each in (own, baseline)}, own.compare(baseline)
    pairs = {name: (each.scores, each.stderr) for name, each in tests.items()}
    pairs["difference"] = gaps["difference"], gaps["stderr"]
    cells: list[list[Cell]] = [
        [_SCORES.get(score, score), *(Quantity(v[score], e[score]) for v, e in pairs.values())]
        for score in gaps.index
    ]

    def figures() -> Figures:
        scores = {
            name: {
                key: {"value": json_numbers(v[key]), "stderr": json_numbers(e[key])}
                for key in gaps.index
            }
            for name, (v, e) in pairs.items()
        }
        settings = {key: getattr(own, key) for key in ("model", "horizon", "fall", "paths", "seed")}
        span = {"forecasts": len(own.counts), "first": first, "last": last}
        return {"backtest": {**settings, "baseline": baseline.model, **span, "scores": scores}}

    def table() -> "pd.DataFrame":
        columns = {
            name + suffix: values
            for name, pair in pairs.items()
            for suffix, values in zip(("", "_stderr"), pair, strict=True)
        }
        return pd.DataFrame(columns).rename_axis("score")

    def by_origin() -> "pd.DataFrame":
        shared = ["banks", "observed"]
        parts = [
            each.counts.drop(columns=shared).join(each.by_origin).add_prefix(f"{name}_")
            for name, each in tests.items()
        ]
        return pd.concat([own.counts[shared], *parts], axis=1)

    clear = gaps["difference"][gaps["difference"].abs() > 2 * gaps["stderr"]]
    clear = clear.drop(index="breaches", errors="ignore").rename(_SCORES)
    wins = {own.model: list(clear.index[clear < 0]), baseline.model: list(clear.index[clear > 0])}
    fewest = {"fewest_forecasts": FEWEST_FORECASTS, "fewest_falls": FEWEST_FALLS}
    return Finding(
        ["score", *pairs],
        cells=cells,
        figures=figures,
        tables={"backtest": table, "backtest_by_origin": by_origin},
        plots={name: overlay(name, tests) for name in ("backtest_counts", "calibration")},
        wording=Wording("backtest", test=own, first=first, last=last, wins=wins, **fewest),
    )
