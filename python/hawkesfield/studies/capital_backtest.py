"""The past forecasts of a fit to reports, beside those of baselines."""

from importlib.util import find_spec

from .._base.checks import Frame
from .._base.errors import muted_warnings, warn
from .._base.lazy import pd
from ..capital.backtest import (
    SCORES,
    TEST_LEVEL,
    CapitalBacktest,
    forecaster_for,
    is_range_too_narrow,
    require_origins,
    run_backtest,
)
from ..capital.baselines import CLASSIFIERS
from ..capital.fit import CapitalFit
from ..capital.forecast import ForecastSettings
from ..capital.panel import ReportPanel
from ..runs.progress import phase
from ..runs.settings import Progress
from .backtests import prefix_errors
from .finding import CaptionedDrawing, Figures, Finding, overlay
from .quantities import Cell, Quantity
from .tabulation import json_records
from .wording import Wording

USUAL_PATHS = 2000
_WORDS = ("log loss", "Brier score", "AUC", "average precision", "CRPS of the count", "range held")
_LABELS = dict(zip(SCORES, _WORDS, strict=True))
# Times this, a lower score is better. A wider range always holds more often, so it has no verdict.
_SIGNS = {"log_loss": 1, "brier": 1, "auc": -1, "average_precision": -1, "count_crps": 1}


def require_backtest(panel: ReportPanel, minimum_leverage: float, horizon: float) -> None:
    with prefix_errors():
        require_origins(panel, minimum_leverage, horizon)


def backtest_finding(
    fit: CapitalFit, horizon: float, settings: ForecastSettings, progress: Progress
) -> Finding:
    def tested(name: str) -> CapitalBacktest:
        with prefix_errors(), phase(f"Backtesting {name}", progress):
            forecaster = forecaster_for(name, settings)
            return run_backtest(fit.panel, forecaster, name, None, horizon, settings, progress)

    own, names = tested("hawkes" if fit.is_excited else "poisson"), list(CLASSIFIERS)
    if not find_spec("sklearn"):
        names = ["poisson" if fit.is_excited else "hawkes"]
        warn(
            "the baselines logit and boosting need the package scikit-learn, so the backtest "
            f"compares with the model {names[0]!r}; install hawkesfield[baselines]"
        )
    # A baseline's narrow range must not pass for that of the forecast.
    with muted_warnings():
        baselines = list(map(tested, names))
    return comparison_finding(own, baselines)


def _verdicts(gaps: Frame) -> tuple[list[str], list[str]]:
    """The scores that are clearly better, and those that are clearly worse."""
    clear = [name for name in _SIGNS if gaps["p_value"][name] < TEST_LEVEL]
    better = [name for name in clear if _SIGNS[name] * gaps["difference"][name] < 0]
    return [_LABELS[at] for at in better], [_LABELS[at] for at in clear if at not in better]


def _cell(value: float, stderr: float) -> Cell:
    # Forecasts that all agree do not make a score exact.
    return "none" if pd.isna(value) else Quantity(value, stderr or None)


def comparison_finding(own: CapitalBacktest, baselines: list[CapitalBacktest]) -> Finding:
    tests = {each.model: each for each in (own, *baselines)}
    gaps = {each.model: own.compare(each) for each in baselines}
    parts = {name: each.summary() for name, each in tests.items()}
    for name, each in gaps.items():
        kept = each[["difference", "stderr", "p_value"]]
        parts[f"less_{name}"] = kept.rename(columns={"difference": "value"})
    shown = [own.model, *(f"less_{name}" for name in gaps)]
    counts, days = own.by_origin, [str(at)[:10] for at in own.by_origin.index]
    is_narrow = is_range_too_narrow(own)

    def figures() -> Figures:
        settings = {key: getattr(own, key) for key in ("model", "horizon", "paths", "seed")}
        found = {
            "range_too_narrow": is_narrow,
            "scores": {name: json_records(each) for name, each in parts.items()},
            "by_origin": json_records(counts.set_axis(days)),
        }
        return {"backtest": settings | found}

    def table() -> Frame:
        named = (each.add_prefix(f"{name}_") for name, each in parts.items())
        return pd.concat(named, axis=1).rename(columns=lambda at: at.removesuffix("_value"))

    def by_origin() -> Frame:
        shared = ["banks", "failed"]
        named = (
            at.by_origin.drop(columns=shared).add_prefix(f"{at.model}_") for at in tests.values()
        )
        return pd.concat([counts[shared], *named], axis=1)

    # More than two bands would hide each other.
    best = min(baselines, key=lambda each: each.scores["log_loss"])
    drawn = {each.model: each for each in (own, best)}
    return Finding(
        ["score", *(name.replace("_", " ") for name in shown)],
        cells=[
            [words, *(_cell(parts[at]["value"][key], parts[at]["stderr"][key]) for at in shown)]
            for key, words in _LABELS.items()
        ],
        figures=figures,
        tables={"backtest": table, "backtest_by_origin": by_origin},
        plots={
            name: CaptionedDrawing(f"{name}.failures", overlay(name, drawn))
            for name in ("backtest_counts", "calibration")
        },
        wording=Wording(
            "capital_backtest",
            model=own.model,
            horizon=own.horizon,
            days=days,
            failures=int(counts["failed"].sum()),
            held=int(counts["count_covered"].sum()),
            above=int((counts["failed"] > counts["quantile_95"]).sum()),
            is_narrow=is_narrow,
            verdicts={name: _verdicts(each) for name, each in gaps.items()},
            level=TEST_LEVEL,
            limits=[
                (each.model, note)
                for each in baselines
                for note in each.notes
                if note not in own.notes
            ],
        ),
    )
