"""Forecasters to hold the model against: two classifiers, and the user's own function."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._base import checks
from .._base.checks import Floats, Frame, Integers
from .._base.errors import InputError, listing
from .._base.lazy import pd
from .._base.model import is_frame, is_labelled
from .forecast import FailureForecast, ForecastSettings, are_at_risk, independent_counts
from .panel import NEVER, ReportPanel

OwnForecaster: TypeAlias = Callable[[Frame, float], Any]

CLASSIFIERS = ("logit", "boosting")
# The fifth report is the first with a change over four.
FIRST_LEARNED = 4
# At the peak, by period and bank. The logit was measured at 150, and boosting at 175.
_CELL_BYTES = 200


def _earlier(values: Floats, periods: int) -> Floats:
    shifted = np.full_like(values, np.nan)
    shifted[periods:] = values[: max(len(values) - periods, 0)]
    return shifted


def predictors(past: ReportPanel, at_risk: np.ndarray, name: str) -> list[Floats]:
    """Each by period and bank. One that needs a report that is missing is zero."""
    ratio, size, year = past.leverage, np.log(past.total_assets), past.periods_per_year

    def change(periods: int) -> Floats:
        return np.nan_to_num(ratio - _earlier(ratio, periods)).clip(-0.05, 0.05)

    found = [np.log(ratio.clip(0.02, 0.25)), change(1), change(4), size]
    if name == "boosting":
        fell = ((change(year) < -0.02) & at_risk).sum(axis=1) / at_risk.sum(axis=1).clip(1)
        growth = np.nan_to_num(size - _earlier(size, year))
        found += [change(2), change(8), growth, np.broadcast_to(fell[:, None], ratio.shape)]
    return found


class ClassifierForecaster:
    """Learns from every report whose horizon has ended. Banks fail independently."""

    def __init__(self, name: str, settings: ForecastSettings) -> None:
        try:
            import sklearn  # noqa: F401
        except ImportError:
            raise InputError(
                f"the model {name!r} needs the package scikit-learn; install hawkesfield[baselines]"
            ) from None
        self._name, self._settings = name, settings

    def __call__(self, past: ReportPanel, periods: int, at_risk: Integers) -> FailureForecast:
        from threadpoolctl import threadpool_limits

        name, resources = self._name, self._settings.resources
        resources.require_memory(_CELL_BYTES * past.equity.size, "use fewer banks or years")
        failed_in = past.failure_periods(self._settings.minimum_leverage)
        is_at_risk = are_at_risk(past, failed_in)
        rows, banks = np.nonzero(is_at_risk[FIRST_LEARNED : max(len(is_at_risk) - periods, 0)])
        rows += FIRST_LEARNED
        if not rows.size:
            raise InputError(
                f"{name} has nothing to learn from on {past.dates[-1]}: it needs "
                f"{FIRST_LEARNED + periods + 1} periods of reports by then; give a later start"
            )
        failed = (failed_in[banks] >= 0) & (failed_in[banks] <= rows + periods)
        if failed.all() or not failed.any():
            # The posterior mean under Jeffreys's prior.
            chances = np.full(at_risk.size, (failed.sum() + 0.5) / (failed.size + 1))
            note = (
                f"at some origins {name} had no {'survivor' if failed.any() else 'failure'} to "
                "learn from, and gave every bank the same probability"
            )
            return FailureForecast(chances, independent_counts(chances), notes=(note,))
        columns = predictors(past, is_at_risk, name)
        learned = np.column_stack([each[rows, banks] for each in columns])
        latest = np.column_stack([each[-1, at_risk] for each in columns])
        classifier = self._classifier(self._settings.seed_for(past))
        # Sums in BLAS depend on its threads.
        with threadpool_limits({"openmp": resources.threads, "blas": 1}):
            chances = classifier.fit(learned, failed).predict_proba(latest)[:, 1]
        return FailureForecast(chances, independent_counts(chances))

    def _classifier(self, seed: int) -> Any:
        from sklearn.ensemble import HistGradientBoostingClassifier
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        if self._name == "logit":
            regression = LogisticRegression(solver="newton-cholesky", tol=1e-8)
            return make_pipeline(StandardScaler(), regression)
        return HistGradientBoostingClassifier(
            max_iter=150,
            max_depth=3,
            learning_rate=0.05,
            min_samples_leaf=50,
            l2_regularization=5.0,
            early_stopping=False,
            random_state=seed,
        )


def tidy_reports(past: ReportPanel, minimum_leverage: float, at_risk: Integers) -> Frame:
    """A row for each report, by date and then by bank."""
    rows, banks = np.nonzero(~np.isnan(past.equity))
    failed_in = past.failure_periods(minimum_leverage)
    columns = {
        "date": past.dates[rows],
        "bank": np.array(past.banks, object)[banks],
        "equity": past.equity[rows, banks],
        "total_assets": past.total_assets[rows, banks],
        "closed": past.closed[banks],
        "failed": np.where(failed_in < 0, NEVER, past.dates[failed_in])[banks],
        "at_risk": (rows == past.dates.size - 1) & np.isin(banks, at_risk),
    }
    return pd.DataFrame(columns)


class CallableForecaster:
    """The user's function of (the reports so far, the horizon in years)."""

    def __init__(self, function: OwnForecaster, settings: ForecastSettings) -> None:
        self._function, self._minimum = function, settings.minimum_leverage

    def __call__(self, past: ReportPanel, periods: int, at_risk: Integers) -> FailureForecast:
        reports = tidy_reports(past, self._minimum, at_risk)
        given = self._function(reports, periods / past.periods_per_year)
        is_pair = isinstance(given, tuple) and len(given) == 2 and not checks.is_number(given[0])
        by_bank, law = given if is_pair else (given, None)
        when = f"that the model returned on {past.dates[-1]}"
        chances = _checked_probabilities(by_bank, [past.banks[at] for at in at_risk], when)
        if law is None:
            return FailureForecast(chances, independent_counts(chances))
        return FailureForecast(chances, _checked_law(law, at_risk.size, f"the count's law {when}"))


def _checked_probabilities(given: Any, banks: list[str], when: str) -> Floats:
    name = f"the probabilities {when}"
    if isinstance(given, Mapping) or (is_labelled(given) and not is_frame(given)):
        pairs = [(str(bank), value) for bank, value in given.items()]
        if len(known := dict(pairs)) < len(pairs):
            bank = Counter(bank for bank, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name} repeat the bank {bank!r}; give each once")
        if missing := [repr(bank) for bank in banks if bank not in known]:
            raise InputError(
                f"{name} lack {listing(missing, 3)}; index them by the column 'bank', and cover "
                "every row that is 'at_risk'"
            )
        given = [known[bank] for bank in banks]
    if np.shape(np.asarray(given, object)) != (len(banks),):
        raise InputError(
            f"{name} must be one for each of the {len(banks):,} banks at risk, but are "
            f"{checks.short_repr(given)}"
        )
    return checks.floats(given, name, checks.FRACTION, lambda at: f"for {banks[at]!r}")


def _checked_law(given: Any, banks: int, name: str) -> Floats:
    if is_labelled(given) and list(given.index) != list(range(len(given))):
        raise InputError(f"{name} must be indexed by 0, 1, 2 and so on, without gaps")
    law = checks.vector(given, name, checks.FRACTION)
    if abs((total := law[: banks + 1].sum()) - 1) > 1e-4 or law.sum() > 1 + 1e-4:
        raise InputError(
            f"{name} must hold the probabilities of 0 to at most {banks:,} failures, which add up "
            f"to 1, but they add up to {total if abs(total - 1) > 1e-4 else law.sum():.6g}"
        )
    return np.asarray(law[: banks + 1] / total)
