import re
import warnings

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield._base.errors import muted_warnings
from oracles.known_risks import brownian
from oracles.timed_losses import Bank, figures_of_pair

# Two banks with a shared loss, whose figures are known by quadrature.
PAIR = hf.BankSystem(2, 0.5, 0, 0.5, spillovers=[hf.SharedLoss(0.8)])
RISK, BOTH, CASCADE = figures_of_pair([Bank(0.5, 0.5)] * 2, [0, 0], 0.4)
MANY = hf.BankSystem(100, 0.5, 0, 0.5, spillovers=[hf.SharedLoss(0.8)])


def misses(figure, truth):
    return abs(figure.value - truth) / figure.stderr


def test_coarse_steps_warn_and_the_advised_ones_mend_the_figure():
    with pytest.warns(hf.HawkesfieldWarning, match="systemic_risk may be too low") as caught:
        coarse = hf.simulate(PAIR, steps=4, paths=100_000, seed=1)
    assert misses(coarse.systemic_risk, RISK) > 5
    bias, true_bias = coarse.step_biases["systemic_risk"].value, coarse.systemic_risk.value - RISK
    assert 0.5 < bias / true_bias < 2
    advised = int(re.search(r"use steps=(\d+)", str(caught[0].message))[1])
    fine = hf.simulate(PAIR, steps=advised, paths=100_000, seed=1)
    assert misses(fine.systemic_risk, RISK) < 4


def test_automatic_steps_grow_with_the_spillovers_but_not_with_the_seed_or_the_paths():
    def steps(system, **run):
        with muted_warnings():
            return hf.simulate(system, **run).steps

    assert steps(MANY, paths=10, seed=1) == steps(MANY, paths=40, seed=2, threads=1) >= 800
    assert steps(MANY.replace(spillovers=[hf.SharedLoss(1e-4)]), paths=10, seed=1) == 100
    assert steps(MANY, paths=10, seed=1, monitoring="grid") == 100


def test_automatic_steps_give_the_known_figures():
    result = hf.simulate(PAIR, paths=20_000, seed=1)
    figures = result.systemic_risk, result.at_least(2), result.cascade_defaults
    for figure, truth in zip(figures, (RISK, BOTH, CASCADE), strict=True):
        assert misses(figure, truth) < 4
        assert figure.stderr < 0.004


def test_a_biased_cascade_warns_when_it_is_read_even_from_a_file(tmp_path):
    with muted_warnings():
        result = hf.simulate(MANY, steps=50, paths=1000, seed=1)
    result.save(tmp_path / "result.npz")
    for each in (result, hf.load(tmp_path / "result.npz")):
        with pytest.warns(hf.HawkesfieldWarning, match="cascade_defaults may be too high"):
            _ = each.cascade_defaults


def test_a_tolerance_measures_the_bias_of_the_other_figures():
    """Each bank alone is exact with any steps, but the copula that ties their crossings is not."""
    system = hf.BankSystem(30, 0.15, 0, 0.5, common_noise=0.7)
    result = hf.simulate(system, tolerance=5e-4, seed=1)
    assert misses(result.systemic_risk, brownian(0.15, 0.5)) < 4
    assert result.step_biases["systemic_risk"].value == result.step_bias.value
    with pytest.warns(hf.HawkesfieldWarning, match="30 or more defaults may be too high"):
        result.at_least(30)
    assert result.step_biases["at_least"].value[0] == 0
    assert misses(result.mean_reserve[-1], 0.15) < 4


@pytest.mark.parametrize(
    "call",
    [
        lambda **run: hf.systemic_risk(PAIR, **run),
        lambda **run: hf.by_channel(PAIR, **run),
        lambda **run: hf.compare(PAIR, PAIR.replace(spillovers=()), **run),
        lambda **run: hf.sweep(PAIR, {"volatility": [0.5]}, **run),
    ],
    ids=["systemic_risk", "by_channel", "compare", "sweep"],
)
def test_other_runs_warn_too(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hf.HawkesfieldWarning)
        call(steps=2, paths=10_000, seed=1)
    assert any("systemic_risk may be too low" in str(each.message) for each in caught)


def test_the_measured_bias_does_not_depend_on_the_threads():
    with muted_warnings():
        one, two = (hf.simulate(MANY, steps=20, paths=500, seed=1, threads=n) for n in (1, 2))
    for name, bias in one.step_biases.items():
        assert np.array_equal(bias.value, two.step_biases[name].value)


def test_a_pilot_that_meets_a_limit_does_not_cost_the_run(monkeypatch):
    def refuse(*_):
        raise hf.LimitError("too many shocks")

    expected = hf.simulate(PAIR, steps=100, paths=100, seed=1)
    monkeypatch.setattr("hawkesfield.reserves.pilot.StepBiasPilot.extend", refuse)
    with pytest.warns(hf.HawkesfieldWarning, match="is not known.*too many shocks"):
        result = hf.simulate(PAIR, paths=100, seed=1)
    assert result == expected
    assert result.step_biases == {}


def test_the_pilot_of_a_tolerance_reports_progress_before_the_run():
    calls = []
    result = hf.simulate(PAIR, tolerance=0.003, seed=1, progress=lambda *each: calls.append(each))
    assert calls[0][1] < result.paths
    assert (result.paths, result.paths) in calls
    assert all(0 < done <= total for done, total in calls)


# The second bank rises at 2 a unit of time, so the first one's default fells it only before 0.01.
EARLY_WINDOW = hf.BankSystem(
    3, [0.02, 0.02, 6], [0, 1, 0], [1, 0, 0], spillovers=[hf.SharedLoss(0.12)]
)


def test_a_tolerance_sees_a_spillover_that_bites_only_at_first():
    exact = (2 * stats.norm.cdf(-0.02) + 2 * stats.norm.cdf(-0.2)) / 3
    found = hf.simulate(EARLY_WINDOW, tolerance=0.01, seed=1).systemic_risk
    assert abs(found.value - exact) < 0.03 < abs(found.value - 1 / 3)


def test_steps_that_miss_it_as_half_as_many_do_warn():
    with pytest.warns(hf.HawkesfieldWarning, match="systemic_risk may be too low by about 0.2"):
        hf.simulate(EARLY_WINDOW, steps=10, paths=4000, seed=1)
