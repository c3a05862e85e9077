import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import hawkesfield as hf
import reference
from support import figure_5_1_system, table_system, uneven_system


@pytest.mark.parametrize("jumps", ["exact", "drift"])
@pytest.mark.parametrize("row", reference.TABLE_ROWS, ids=lambda row: f"{row[0]}-{row[1]}")
def test_tables_5_1_and_5_2(row, jumps):
    limit = hf.mean_field_limit(table_system(row.reserves, row.baseline), jumps=jumps)
    assert limit.systemic_risk == pytest.approx(getattr(row, jumps), abs=2e-5)
    assert limit.mean_reserve[-1] == pytest.approx(row.add, abs=1e-8)
    assert limit.error < 2e-5


@pytest.mark.parametrize(("excitation", "reserves", "exact", "drift"), reference.FIGURE_5_1)
def test_figure_5_1(excitation, reserves, exact, drift):
    system = figure_5_1_system(reserves, excitation)
    assert hf.mean_field_limit(system).systemic_risk == pytest.approx(exact, abs=2e-5)
    assert hf.mean_field_limit(system, jumps="drift").systemic_risk == pytest.approx(
        drift, abs=2e-5
    )


@pytest.mark.parametrize("gap", [0, 1e-15, -1e-12, 1e-8, 0.019, -0.021, 1.0, -3.0])
def test_means_are_stable_where_excitation_meets_decay(gap):
    excitation = 1.2 - gap
    limit = hf.mean_field_limit(figure_5_1_system(1.0, excitation), jumps="drift")
    solved = integrate.solve_ivp(
        lambda time, state: [1.2 * 0.2 - gap * state[0], -state[0]],
        (0, 1),
        [0.2, 1.0],
        t_eval=limit.times,
        rtol=1e-12,
        atol=1e-13,
    )
    assert limit.intensity == pytest.approx(solved.y[0], rel=1e-10)
    assert limit.mean_reserve == pytest.approx(solved.y[1], abs=1e-10)


@given(
    start=st.floats(0.001, 3),
    volatility=st.floats(0.2, 2),
    drift=st.floats(-2, 1),
    horizon=st.floats(0.1, 4),
)
def test_a_drifting_brownian_motion_has_its_closed_form(start, volatility, drift, horizon):
    system = hf.BankSystem(9, start, 0, volatility, shocks=hf.Poisson(1), shock_size=drift)
    limit = hf.mean_field_limit(system, horizon, "drift")
    times = limit.times[1:]
    law = stats.norm(scale=volatility * np.sqrt(times))
    mirrored = np.exp(law.logcdf(drift * times - start) - 2 * drift * start / volatility**2)
    errors = np.abs(limit.systemic_risk_over_time[1:] - law.cdf(-start - drift * times) - mirrored)
    assert errors[-1] < min(2e-6, limit.error + 1e-8)
    assert errors.max() < limit.error_over_time.max() + 1e-8 < 0.01


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (
            uneven_system(common_noise=0),
            {},
            "Hawkes: each bank's intensity stays random",
        ),
        (table_system(shocks=hf.MeanFieldHawkes(1, 1, 2, 0.5)), {}, "self_excitation"),
        (table_system(shock_marks=stats.cauchy()), {}, "no finite mean"),
        (table_system(shocks=hf.MeanFieldHawkes(1, 500, 1)), {}, "intensity passes"),
        (table_system(), {"jumps": "exactly"}, "did you mean 'exact'"),
        (table_system(), {"horizon": -1}, "horizon must be above zero"),
        (hf.Poisson(1), {}, "must be an hf.BankSystem"),
    ],
)
def test_what_has_no_limit_is_told_why(system, options, message):
    with pytest.raises(hf.InputError, match=message):
        hf.mean_field_limit(system, **options)
