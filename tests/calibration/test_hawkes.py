import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import hawkesfield as hf

MATRIX = hf.Hawkes([0.5, 0.2], [[0.3, 0.6], [0.0, 0.4]], 1.5, banks=["A", "B"])
SINGLE = hf.MeanFieldHawkes(0.5, 0.9, 1.5)


def textbook(lists, horizon, baseline, excitation, decay):
    """From all pairs of events."""
    total = -np.sum(baseline) * horizon
    for own, times in enumerate(lists):
        intensity = np.full(len(times), baseline[own])
        for other, earlier in enumerate(lists):
            ages = np.subtract.outer(times, earlier)
            intensity += excitation[own, other] * ((ages > 0) * np.exp(-decay * abs(ages))).sum(1)
            total += excitation[own, other] / decay * np.expm1(-decay * (horizon - earlier)).sum()
        total += np.log(intensity).sum()
    return total


def by_bank(events, path=0):
    return [events.times(path, bank) for bank in range(events.bank_count)]


def test_the_value_the_maximum_and_the_errors_are_those_of_the_textbook():
    process = MATRIX.replace(excitation=[[0.3, 0.6], [0.4, 0.4]])
    lists = [times.round(1) for times in by_bank(hf.simulate_events(process, 200, seed=1))]
    fit = hf.fit_hawkes(lists, 200)
    best = np.array([*fit.baseline, *fit.excitation.flat, fit.decay])

    def value(x):
        return textbook(lists, 200, x[:2], x[2:6].reshape(2, 2), x[6])

    assert fit.tied > 0
    assert fit.log_likelihood == pytest.approx(value(best), abs=1e-9)
    assert np.abs(approx_fprime(best, value, 1e-7)).max() < 0.01
    curvature = approx_fprime(best, lambda x: approx_fprime(x, value, 1e-4), 1e-4)
    errors = np.sqrt(np.diag(np.linalg.inv(-curvature)))
    assert fit.summary()["stderr"].to_numpy() == pytest.approx(errors, rel=0.01)
    assert fit.aic == pytest.approx(14 - 2 * fit.log_likelihood)


def test_the_mean_field_likelihood_is_that_of_its_matrix():
    lists = by_bank(hf.simulate_events(SINGLE, 50, seed=1, banks=4))
    fit = hf.fit_hawkes(lists, 50, model="mean-field")
    matrix = np.full((4, 4), fit.excitation / 4)
    assert fit.log_likelihood == pytest.approx(
        textbook(lists, 50, [fit.baseline] * 4, matrix, fit.decay)
    )
    assert fit.process == hf.MeanFieldHawkes(fit.baseline, fit.excitation, fit.decay, banks=4)


def test_standard_errors_cover_the_truth():
    events = hf.simulate_events(SINGLE, 1500, paths=120, seed=1)
    tables = [
        hf.fit_hawkes(events.times(path), 1500, initial_decay=1).summary() for path in range(120)
    ]
    scores = np.array([(table["value"] - [0.5, 0.9, 1.5]) / table["stderr"] for table in tables])
    # A true 95% gives fewer than 106 of 120 once in a thousand times. Halved errors give about 81.
    assert (np.abs(scores) < 1.96).sum(axis=0).min() >= 106
    assert (np.abs(scores) < 0.98).sum(axis=0).max() < 106


def test_several_histories_recover_a_matrix_the_right_way_round():
    events = hf.simulate_events(MATRIX, 20, paths=1000, seed=1)
    fit = hf.fit_hawkes(events)
    assert fit.stderr.excitation.max() < 0.03
    assert (np.abs(fit.excitation - MATRIX.excitation) < 4 * fit.stderr["excitation"]).all()
    assert fit.rescaling_test.p_value > 0.01
    listed = hf.fit_hawkes([by_bank(events, path) for path in range(1000)], 20, histories=True)
    assert listed.log_likelihood == pytest.approx(fit.log_likelihood)
    wrong = hf.fit_hawkes(events, mask=np.eye(2), fixed={"decay": 3, "baseline": [np.nan, 0.2]})
    assert (wrong.excitation[0, 1], wrong.decay, wrong.baseline[1], wrong.stderr.decay) == (
        0,
        3,
        0.2,
        0,
    )
    assert wrong.rescaling_test.p_value < 1e-6
    expected = 1 - 0.7 * 20 / MATRIX.mean_count(20).sum()
    assert fit.triggered_share == pytest.approx(expected, abs=0.02)


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
@pytest.mark.parametrize("seed", range(5))
def test_a_slow_and_sparse_process_converges(seed):
    times = hf.simulate_events(hf.MeanFieldHawkes(0.01, 0.02, 0.025), 3000, seed=seed).times(0)
    fit = hf.fit_hawkes(times, 3000)
    assert fit.converged
    assert np.isfinite(fit.summary().to_numpy()).all()
    assert fit.log_likelihood >= textbook([times], 3000, [0.01], np.array([[0.02]]), 0.025)


def test_without_excitation_it_is_exactly_poisson():
    times = np.arange(1.0, 51)
    held = hf.fit_hawkes(times, 60, fixed={"excitation": 0, "baseline": 0.7})
    assert held.log_likelihood == pytest.approx(50 * np.log(0.7) - 0.7 * 60, rel=1e-14)
    with pytest.warns(hf.HawkesfieldWarning, match="no excitation"):
        free = hf.fit_hawkes(times, 50)
    assert (free.excitation, free.converged) == (0, True)
    assert free.log_likelihood == pytest.approx(free.poisson_log_likelihood)
    assert "no excitation" in repr(free)


def test_a_faint_excitation_warns_unless_the_decay_is_known():
    events = hf.simulate_events(hf.MeanFieldHawkes(1, 0.1, 1), 300, seed=1)
    with pytest.warns(hf.HawkesfieldWarning, match="the decay"):
        hf.fit_hawkes(events)
    fit = hf.fit_hawkes(events, fixed={"decay": 1})
    assert abs(fit.excitation - 0.1) < 4 * fit.stderr.excitation < 0.4


def test_ties_do_not_run_off_to_an_infinite_decay():
    times = hf.simulate_events(SINGLE, 3000, seed=1).times(0)
    with pytest.warns(hf.HawkesfieldWarning, match="rounded too coarsely"):
        fit = hf.fit_hawkes(np.round(times * 5) / 5, 3000)
    assert 0.3 < fit.tied / fit.events < 0.4
    assert fit.converged
    assert 0.5 < fit.decay < 2


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
@settings(max_examples=25)
@given(st.lists(st.integers(0, 400), min_size=1, max_size=60), st.sampled_from([1e-6, 1, 1e6]))
def test_any_events_give_a_finite_fit_no_worse_than_poisson(times, unit):
    fit = hf.fit_hawkes(unit * np.array(times), unit * 400)
    assert fit.log_likelihood >= fit.poisson_log_likelihood - 1e-4
    assert not fit.summary().isna().any(axis=None)


def test_dates_in_any_order_and_a_pickle():
    days = hf.simulate_events(SINGLE, 300, seed=1).times(0).round()
    dates = pd.Timestamp("2008-01-01") + pd.to_timedelta(days[::-1], "D")
    expected = hf.fit_hawkes(days, 366)
    for form in (
        dates,
        list(dates.date),
        list(dates.strftime("%d %b %Y")),
        dates.tz_localize("UTC"),
    ):
        fit = pickle.loads(pickle.dumps(hf.fit_hawkes(form, "2009-01-01", start="2008-01-01")))
        assert fit.process == expected.process


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
def test_an_explosive_fit_says_so():
    fit = hf.fit_hawkes(hf.simulate_events(hf.MeanFieldHawkes(2, 1.5, 1), 12, seed=1))
    assert fit.explosive
    assert "explosive" in repr(fit)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([1, 2], {"initial_decay": -1}, "initial_decay must be above zero"),
        ([1, 2], {"horizon": 1.5}, "event at 2 is after the horizon"),
        ([-1, 2], {}, "before the start"),
        ([], {}, "no events"),
        ([1, np.nan], {}, r"times\[1\] must be a finite number"),
        (["03/04/2008"], {}, "whether the day or the month"),
        (["2008-01-02"], {"horizon": 5}, "horizon must be in dates"),
        ([1, 2], {"fixed": {"decai": 1}}, "did you mean 'decay'"),
        ([1, 2], {"fixed": {"baseline": 0}}, "impossible"),
        ([[1], [2]], {"mask": [True]}, "2 x 2"),
    ],
)
def test_bad_input(times, options, message):
    with pytest.raises(hf.InputError, match=message):
        hf.fit_hawkes(times, **options)


def test_us_bank_failures(data):
    events = hf.read_events(data / "fdic_failed_banks.csv")
    fit = hf.fit_hawkes(events, "2024-05-01", start="2000-10-01")
    # From an optimiser outside this project.
    assert fit.summary()["value"].tolist() == pytest.approx(
        [0.00300963, 0.00821979, 0.00859153], rel=1e-4
    )
    assert (fit.log_likelihood, fit.poisson_log_likelihood) == pytest.approx(
        (-1558.86397, -2115.05695), abs=1e-5
    )
