import datetime
import functools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import hawkesfield as hf
from hawkesfield.scenarios.writing import write_scenario
from support import assert_agrees, mean_of

DECAYS = [10.0, 0.5]
TWO = hf.MeanFieldHawkes(0.5, 1.0, hf.ExponentialSum([3.5, 0.2], DECAYS))
JUMPS = [[[3.0, 1.0], [0.5, 2.0]], [[0.1, 0.05], [0.15, 0.1]]]
PAIR = hf.Hawkes([0.5, 0.3], JUMPS, hf.ExponentialSum([1, 1], DECAYS), banks=["A", "B"])
KINDS = [(kind, scales) for kind in ("single", "matrix", "mean-field") for scales in (1, 2)]
START = pd.Timestamp("2020-01-01")


def quiet_fit(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hf.HawkesfieldWarning)
        return hf.fit_hawkes(*arguments, **keywords)


@functools.cache
def observed(kind, scales):
    """It ends at its last event, which a forecast must not forget."""
    events = hf.simulate_events(TWO if kind == "single" else PAIR, 150, seed=1)
    lists = [events.times(0, bank) for bank in range(events.bank_count)]
    model = "mean-field" if kind == "mean-field" else "matrix"
    fit = quiet_fit(lists[0] if kind == "single" else lists, model=model, scales=scales)
    return fit, lists, events.times(0)[-1]


def parameters(fit, banks):
    """Baselines by bank, jumps by scale and pair, and decays."""
    jumps = np.asarray(fit.excitation)
    if jumps.ndim < 2:
        jumps = np.multiply.outer(jumps, np.ones((banks, banks)) / banks)
    return np.full(banks, fit.baseline), jumps.reshape(-1, banks, banks), np.atleast_1d(fit.decay)


def plain_intensity(lists, at, baseline, jumps, decays):
    values = np.tile(baseline, (len(at), 1))
    for other, earlier in enumerate(lists):
        ages = np.subtract.outer(at, earlier)
        for jump, decay in zip(jumps, decays, strict=True):
            values += np.outer(((ages > 0) * np.exp(-decay * abs(ages))).sum(1), jump[:, other])
    return values


def plain_compensator(lists, end, baseline, jumps, decays):
    total = baseline * end
    for jump, decay in zip(jumps, decays, strict=True):
        total = total - jump @ [np.expm1(-decay * (end - t[t < end])).sum() / decay for t in lists]
    return total


def plain_likelihood(lists, end, *model):
    logs = [np.log(plain_intensity(lists, at, *model)[:, own]) for own, at in enumerate(lists)]
    return np.concatenate(logs).sum() - plain_compensator(lists, end, *model).sum()


def mean_counts(lists, end, ahead, baseline, jumps, decays):
    """The means of the faded sums, the counts and a constant obey one linear equation."""
    banks, size = len(baseline), len(baseline) * len(decays)
    rate = np.column_stack([*jumps, np.zeros((banks, banks)), baseline])
    flow = np.vstack([*[rate] * (len(decays) + 1), np.zeros(size + banks + 1)])
    flow[:size, :size] -= np.diag(np.repeat(decays, banks))
    faded = [np.exp(-decay * (end - times)).sum() for decay in decays for times in lists]
    return (expm(flow * ahead) @ [*faded, *np.zeros(banks), 1])[size:-1]


@pytest.mark.parametrize(("kind", "scales"), KINDS)
def test_likelihood_intensity_and_gaps_match_all_pairs(kind, scales):
    fit, lists, end = observed(kind, scales)
    model = parameters(fit, len(lists))
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(plain_likelihood(lists, end, *model), abs=1e-7)
    at = np.array([end, 0, 70.5, *lists[0][:20], 3.25, 70.5])
    expected = plain_intensity(lists, at, *model)
    assert fit.intensity(at) == pytest.approx(expected[:, 0] if kind == "single" else expected)
    reached = [plain_compensator(lists, time, *model) for time in np.sort(np.concatenate(lists))]
    if kind != "matrix":
        assert fit.rescaled_gaps == pytest.approx(np.diff(np.sum(reached, axis=1), prepend=0))
    ratios = (model[1] / model[2][:, None, None]).sum(axis=0)
    assert fit.branching_ratio == pytest.approx(abs(np.linalg.eigvals(ratios)).max())


@pytest.mark.parametrize(("kind", "scales"), KINDS)
def test_a_forecast_has_the_conditional_mean(kind, scales):
    fit, lists, end = observed(kind, scales)
    model = parameters(fit, len(lists))
    exact, forgetful = (mean_counts(at, end, 2.0, *model) for at in (lists, [t[:0] for t in lists]))
    forecast = fit.forecast(2.0, paths=10_000, seed=1)
    assert_agrees(forecast.mean_count, exact, cap=0.1, unlike=forgetful)
    assert forecast.model.mean_count(2.0, len(lists)) == pytest.approx(exact, rel=1e-4)


def test_errors_are_those_of_the_plain_likelihood():
    fit, lists, end = observed("single", 2)
    best = fit.summary()["value"].to_numpy()

    def at(x):
        return plain_likelihood(lists, end, x[:1], x[1:3].reshape(2, 1, 1), x[3:])

    steps = np.diag(best * 1e-3)
    bends = [
        [at(best + a + b) - at(best + a - b) - at(best - a + b) + at(best - a - b) for a in steps]
        for b in steps
    ]
    covariance = np.linalg.inv(-np.array(bends) / np.outer(best, best) / 4e-6)
    assert fit.summary()["stderr"].to_numpy() == pytest.approx(covariance.diagonal() ** 0.5, 1e-3)
    assert fit.aic == pytest.approx(10 - 2 * at(best))


def test_two_scales_are_recovered_and_one_is_rejected():
    events = hf.simulate_events(TWO, 1000, paths=6, seed=1)
    fit, one = hf.fit_hawkes(events, scales=2), hf.fit_hawkes(events)
    table = fit.summary()
    assert list(table.index[-2:]) == ["decay at scale 1", "decay at scale 2"]
    assert (abs(table["value"] - [0.5, 3.5, 0.2, *DECAYS]) < 4 * table["stderr"]).all()
    assert (table["stderr"] < 0.15 * table["value"]).all()
    assert fit.triggered_share == pytest.approx(0.75, abs=0.05)
    assert one.aic > fit.aic + 100
    assert one.rescaling_test.p_value < 1e-3 < fit.rescaling_test.p_value
    at = np.linspace(0, 1000, 7)
    expected = plain_intensity([events.times(4)], at, *parameters(fit, 1))[:, 0]
    assert pickle.loads(pickle.dumps(fit)).intensity(at, history=4) == pytest.approx(expected)


def test_a_matrix_is_recovered_at_each_scale():
    events = hf.simulate_events(PAIR, 4000, seed=1)
    fit = hf.fit_hawkes(events, scales=2)
    assert (abs(fit.excitation - JUMPS) < 4 * fit.stderr.excitation).all()
    assert (abs(fit.excitation.swapaxes(1, 2) - JUMPS) > 4 * fit.stderr.excitation).any()
    assert fit.summary()["value"]["excitation of A from B at scale 2"] == fit.excitation[1, 0, 1]
    fixed = {"decay": DECAYS[::-1], "baseline": {"B": 0.3, "A": 0.5}}
    held = hf.fit_hawkes(events, scales=2, fixed=fixed, mask=[[1, 0], [1, 1]])
    assert [*held.decay, *held.baseline] == [*DECAYS, 0.5, 0.3]
    assert not np.any([held.excitation[:, 0, 1], held.stderr.decay, held.stderr.baseline])


@pytest.mark.parametrize("kind", ["single", "matrix"])
def test_a_fit_with_scales_is_written_as_a_scenario(kind, tmp_path):
    fit = observed(kind, 2)[0]
    write_scenario(fit.process, 1.0, "", tmp_path / "fit.toml")
    assert hf.load_scenario(tmp_path / "fit.toml").model == fit.process


@pytest.mark.parametrize("process", [hf.MeanFieldHawkes(0.5, 0.9, 1.5), hf.Poisson(1.0)])
def test_a_needless_scale_warns(process):
    events = hf.simulate_events(process, 1000, seed=1)
    with pytest.warns(hf.HawkesfieldWarning) as caught:
        fit = hf.fit_hawkes(events, scales=2)
    assert "do not tell 2 scales apart" in str(caught[0].message)
    assert fit.log_likelihood >= quiet_fit(events).log_likelihood - 1e-9
    assert not fit.summary().isna().any(axis=None)


def test_dates_and_a_late_start_give_the_same_figures():
    times = hf.simulate_events(TWO, 150, seed=1).times(0)

    def date(hours):
        return START + pd.to_timedelta(hours, "h")

    plain = quiet_fit(times + 40, 190, start=40, scales=2)
    dated = quiet_fit(date(times), date(150), start=START, unit="hour", scales=2)
    expected = pytest.approx(plain.intensity([64, 52]), 1e-4)
    assert dated.intensity(["2020-01-02 00:00", "2020-01-01 12:00"]) == expected
    assert dated.intensity([24, 12]) == expected
    assert isinstance(dated.intensity("2020-01-02"), float)
    exact = mean_counts([times], 150, 3, *parameters(plain, 1))
    for horizon in (
        3,
        date(153),
        pd.Timedelta("3h"),
        datetime.timedelta(hours=3),
        np.timedelta64(3, "h"),
    ):
        forecast = dated.forecast(horizon, paths=500, seed=1)
        assert forecast.horizon == pytest.approx(3)
        assert_agrees(mean_of(forecast.counts), exact, cap=0.4)
    with pytest.raises(hf.InputError, match="horizon must be after the end"):
        dated.forecast("2020-01-02")
    with pytest.raises(hf.InputError, match="horizon must have a fixed length"):
        dated.forecast(np.timedelta64(1, "M"))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scales": 0}, "scales"),
        ({"scales": 1.5}, "scales"),
        ({"scales": 2, "initial_decay": 1}, "initial_decay"),
        ({"scales": 2, "fixed": {"decay": 1}}, "fixed decay must be 2 different"),
        ({"scales": 2, "fixed": {"decay": [1, 1]}}, "fixed decay must be 2 different"),
        ({"scales": 2, "fixed": {"excitation": 1}}, "fixed cannot hold"),
        ({"scales": 2, "mask": [[False]]}, "mask"),
    ],
)
def test_bad_scales_are_refused(keywords, message):
    with pytest.raises(hf.InputError, match=message):
        hf.fit_hawkes([1, 2, 4], **keywords)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.intensity(-1), "times has -1, which is before"),
        (lambda fit: fit.intensity([1, 6]), "times has 6, which is after"),
        (lambda fit: fit.intensity(np.nan), "times"),
        (lambda fit: fit.intensity("2020-01-01"), "times must be in numbers"),
        (lambda fit: fit.intensity(1, history=1), "history"),
        (lambda fit: fit.forecast(0), "horizon"),
        (lambda fit: fit.forecast([1, 2]), "horizon"),
        (lambda fit: fit.forecast("2020-01-01"), "horizon must be in numbers"),
        (lambda fit: fit.forecast(datetime.timedelta(1)), "horizon must be a number"),
        (lambda fit: fit.forecast(1, paths=0), "paths"),
        (lambda fit: fit.forecast(1, steps=3), "steps"),
    ],
)
def test_bad_questions_are_refused(call, message):
    with pytest.raises(hf.InputError, match=message):
        call(quiet_fit([1, 2, 4], 5))
