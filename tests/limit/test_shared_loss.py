import numpy as np
import pytest
from numpy.testing import assert_allclose

import hawkesfield as hf
from support import assert_agrees


def sharing(impact, banks=4000, **changes):
    system = hf.BankSystem(banks, 0.5, volatility=1.0, spillovers=[hf.SharedLoss(impact)])
    return system.replace(**changes)


@pytest.mark.parametrize(
    ("impact", "expected"),
    [(1e-9, [0.31731, 0.61708]), (0.3, [0.39483, 0.70688]), (0.5, [0.48052, 0.7806])],
)
def test_an_independent_solution(impact, expected):
    limit = hf.mean_field_limit(sharing(impact))
    assert_allclose(limit.systemic_risk_over_time[[25, 100]], expected, atol=3e-4)
    assert limit.error < 3e-4
    assert limit.jump_time is None


@pytest.mark.parametrize("after", ["stays", "leaves"])
def test_many_banks_approach_it(after):
    by_type = {"lending_rate": [0.5, 2.0] * 500, "reserves": [0.4, 0.4, 0.9, 0.7] * 250}
    shocks = {"shocks": hf.MeanFieldHawkes(0.4, 1, 2), "shock_size": -0.2}
    system = sharing(0.3, 1000, volatility=0.4, after_default=after, **by_type, **shocks)
    limit, run = hf.mean_field_limit(system), hf.simulate(system, steps=400, paths=400, seed=1)
    other = hf.mean_field_limit(system.replace(spillovers=[], after_default="stays"))
    # The slack is for the steps, and for the finite number of banks.
    assert_agrees(
        run.systemic_risk, limit.systemic_risk, cap=0.002, slack=0.002, unlike=other.systemic_risk
    )
    assert_agrees(run.mean_reserve[-1], limit.mean_reserve[-1], cap=0.002, slack=0.002)
    assert_allclose(
        run.default_probability.value.reshape(-1, 4).mean(0),
        limit.default_probability[:4],
        atol=0.012,
    )


@pytest.mark.filterwarnings("ignore:the numerical error")
def test_a_large_impact_makes_the_defaults_jump():
    system = sharing(1.0, volatility=0.5)
    limit = hf.mean_field_limit(system, 0.5)
    run = hf.simulate(system, 0.5, steps=1000, paths=40, seed=1, indicators=["default_times"])
    curve = run.systemic_risk_over_time.value
    assert limit.jump_size > 0.3
    assert run.times[np.searchsorted(curve, 0.6)] == pytest.approx(limit.jump_time, abs=0.02)
    assert_agrees(run.systemic_risk, limit.systemic_risk, cap=0.003, slack=limit.error + 0.002)


def test_a_cascade_at_the_start_is_the_least_one():
    system = sharing(1.0, 5, reserves=[0, 0.2, 0.39, 0.7, 3], volatility=0.01)
    with pytest.warns(hf.HawkesfieldWarning, match="start in default"):
        limit = hf.mean_field_limit(system, 0.01)
    assert limit.systemic_risk == pytest.approx(0.6, abs=1e-6)
    assert (limit.jump_time, limit.jump_size) == (0, pytest.approx(0.4))
