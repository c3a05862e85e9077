"""Drift, changes in time, lending weights, initial excitation, default excitation and frailty."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

import hawkesfield as hf
from differential.methods.limit import crossing
from support import assert_agrees

# Of time and of reserves.
TIME, UNIT = 250.0, 1e6
UNITS = [(1.0, 1.0), (TIME, UNIT)]
FEW = {"paths": 300, "steps": 24, "seed": 1, "threads": 1}
# It changes nothing that matters, and brings in the solver for spillovers.
SLIGHT = [hf.SharedLoss(1e-9)]


def assert_exact(limit, truth, cap):
    assert abs(limit.systemic_risk - truth) <= 3 * limit.error <= 3 * cap


@pytest.mark.parametrize(("drift", "time", "unit"), [(-0.6, 1.0, 1.0), (0.3, TIME, UNIT)])
def test_first_passage_with_drift(drift, time, unit):
    system = hf.BankSystem(9, 0.5 * unit, 0, 0.4 * unit / time**0.5, drift=drift * unit / time)
    limit, truth = hf.mean_field_limit(system, time), crossing(0.5, 0.4, -drift)
    assert_exact(limit, truth, 1e-5)
    assert_allclose(limit.default_probability, truth, atol=1e-5)
    assert_allclose(limit.mean_reserve, unit * (0.5 + drift * limit.times / time))
    points = np.array([-0.2, 0.3, 1])
    normal = stats.norm.pdf(points, 0.5 + drift, 0.4)
    assert_allclose(limit.density(points * unit) * unit, normal, atol=1e-4)
    assert_exact(hf.mean_field_limit(system.replace(spillovers=SLIGHT), time), truth, 1e-4)
    spread = hf.fluctuations(system, time).systemic_risk_variance
    assert spread == pytest.approx(truth * (1 - truth), abs=1e-5)


def on_a_clock(speeds, breaks=(0.3, 0.7), time=1.0, unit=1.0):
    """A system that runs at these speeds, and the time that has passed for it by the horizon."""
    speeds, at = np.array(speeds) / time, np.multiply(breaks, time)
    system = hf.BankSystem(
        2,
        [0.4 * unit, 0.9 * unit],
        hf.Piecewise(at, np.outer(speeds, [0.5, 2])),
        hf.Piecewise(at, 0.5 * unit * np.sqrt(speeds)),
        drift=hf.Piecewise(at, np.outer(speeds, [-0.3 * unit, 0.1 * unit])),
        shocks=hf.Poisson(hf.Piecewise(at, 0.5 * speeds)),
        shock_size=-0.2 * unit,
    )
    return system, float(np.diff([0, *at, time]) @ speeds)


STEADY = hf.BankSystem(
    2, [0.4, 0.9], [0.5, 2], 0.5, drift=[-0.3, 0.1], shocks=hf.Poisson(0.5), shock_size=-0.2
)


def test_a_change_of_clock():
    system, passed = on_a_clock([0.5, 2.5, 1], time=TIME, unit=UNIT)
    limit, steady = hf.mean_field_limit(system, TIME), hf.mean_field_limit(STEADY, passed)
    assert abs(limit.systemic_risk - steady.systemic_risk) < 3 * (limit.error + steady.error) < 3e-4
    assert limit.mean_reserve[-1] / UNIT == pytest.approx(steady.mean_reserve[-1], abs=1e-4)
    assert_allclose(limit.default_probability, steady.default_probability, atol=1e-4)
    points = np.array([0.2, 0.6])
    assert_allclose(limit.density(points * UNIT) * UNIT, steady.density(points), atol=1e-3)


def test_a_change_of_clock_with_a_shared_loss():
    system, passed = on_a_clock([0.5, 1.5, 1], time=TIME, unit=UNIT)
    system = system.replace(shocks=None, spillovers=[hf.SharedLoss(0.2 * UNIT)])
    limit = hf.mean_field_limit(system, TIME)
    steady = hf.mean_field_limit(
        STEADY.replace(shocks=None, spillovers=[hf.SharedLoss(0.2)]), passed
    )
    assert abs(limit.systemic_risk - steady.systemic_risk) < 3 * (limit.error + steady.error) < 3e-4
    assert limit.mean_reserve[-1] / UNIT == pytest.approx(steady.mean_reserve[-1], abs=1e-4)


def storm(*variances):
    """A volatility with these variances before, within and after a ten-thousandth of the time."""
    return hf.Piecewise([0.4, 0.4001], np.sqrt(np.divide(variances, [0.4, 1e-4, 0.5999])))


@pytest.mark.parametrize("variances", [(0, 0.3, 0), (0.05, 0.2, 0.05)])
def test_a_short_storm_is_not_stepped_over(variances):
    limit = hf.mean_field_limit(hf.BankSystem(1, 0.5, 0, storm(*variances)))
    assert_exact(limit, crossing(0.5, 0.3**0.5), 5e-4)


def test_a_short_storm_with_spillovers_is_as_accurate_as_steady_noise():
    system = hf.BankSystem(1, 0.5, 0, 0.3**0.5, spillovers=SLIGHT)
    found = hf.mean_field_limit(system.replace(volatility=storm(0, 0.3, 0)))
    assert_exact(found, hf.mean_field_limit(system).systemic_risk, 1e-5)


def test_fluctuations_on_another_clock():
    speeds = np.array([0.5, 2.5])
    changing = (hf.Piecewise([0.5], each) for each in (speeds, 0.5 * speeds**0.5, -0.2 * speeds))
    rate, volatility, drift = changing
    found = hf.fluctuations(hf.BankSystem(9, 0.7, rate, volatility, drift=drift))
    steady = hf.fluctuations(hf.BankSystem(9, 0.7, 1, 0.5, drift=-0.2), 1.5)
    assert found.systemic_risk_variance == pytest.approx(steady.systemic_risk_variance, rel=1e-4)
    assert found.mean_reserve_variance[-1] == pytest.approx(0.25 * 1.5)


def test_a_random_limit_on_uneven_steps():
    system, passed = on_a_clock([0.5, 2.5, 1], breaks=(0.31, 0.77))
    limit = hf.mean_field_limit(
        system.replace(common_noise=0.04), **FEW | {"paths": 80, "steps": 50}
    )
    steady = hf.mean_field_limit(STEADY, passed)
    wrong = hf.mean_field_limit(STEADY).systemic_risk
    assert_agrees(limit.systemic_risk, steady.systemic_risk, cap=0.003, slack=0.001, unlike=wrong)
    assert_agrees(limit.mean_reserve[-1], steady.mean_reserve[-1], cap=0.004)
    # Without noise of their own, the banks of a run are the limit on the same path.
    common = system.replace(common_noise=1, shocks=None, lending_weights=[1, 2])
    limit, run = hf.mean_field_limit(common, **FEW), hf.simulate(common, **FEW)
    assert_allclose(limit.times, run.times)
    assert_allclose(limit.mean_reserve.value, run.mean_reserve.value, atol=1e-3)


def test_a_period_with_one_step_warns():
    with pytest.warns(hf.HawkesfieldWarning, match="only one step between some breaks"):
        hf.mean_field_limit(
            hf.BankSystem(1, 0.5, 0, storm(0.04, 0.1, 0.05), common_noise=0.5),
            **FEW | {"paths": 50},
        )


@pytest.mark.parametrize(("volatility", "spillovers"), [(0.2, []), (0, SLIGHT), (0.2, SLIGHT)])
@pytest.mark.parametrize("rates", [[1, 1, 1, 1], [0.5, 0.5, 3, 3]])
def test_a_weighted_mean_follows_the_matrix_exponential(rates, volatility, spillovers):
    starts, weights = np.array([1, 2, 1.5, 3]), np.array([1, 3, 0, 2])
    system = hf.BankSystem(4, starts, rates, volatility, lending_weights=weights)
    limit = hf.mean_field_limit(system.replace(spillovers=spillovers), steps=2)
    pull = np.diag(rates) @ (weights / weights.sum() - np.eye(4))
    exact = [(linalg.expm(time * pull) @ starts).mean() for time in limit.times]
    assert_allclose(limit.mean_reserve, exact, atol=1e-4)


@pytest.mark.parametrize(("impact", "after"), [(0, "stays"), (0.3, "stays"), (0, "leaves")])
def test_many_weighted_banks_with_drift_approach_it(impact, after):
    system = hf.BankSystem(
        2000,
        [0.3, 0.9] * 1000,
        hf.Piecewise([0.37], [2.0, 0.7]),
        hf.Piecewise([0.61], [0.3, 0.5]),
        drift=[-0.2, -0.2, 0.1, 0.1] * 500,
        lending_weights=[4, 1] * 1000,
        after_default=after,
        spillovers=[hf.SharedLoss(impact)],
    )
    limit, run = hf.mean_field_limit(system), hf.simulate(system, steps=300, paths=100, seed=1)
    plain = hf.mean_field_limit(system.replace(lending_weights=None)).systemic_risk
    # The slack is for the steps, and for the finite number of banks.
    assert_agrees(run.systemic_risk, limit.systemic_risk, cap=0.003, slack=0.001, unlike=plain)
    assert_agrees(run.mean_reserve[-1], limit.mean_reserve[-1], cap=0.003, slack=0.001)


def test_a_bank_with_a_large_weight_is_no_law_of_large_numbers():
    system = hf.BankSystem(1000, 0.5, 2.0, 0.5, lending_weights=[999] + [1] * 999)
    with pytest.warns(hf.HawkesfieldWarning, match=r"50.0% of the total lending weight.* 4.0 eq"):
        limit = hf.mean_field_limit(system)
    assert "leaves out the luck of the largest" in repr(limit)
    assert hf.study(system, {"run.paths": 20, "run.seed": 1}).summary["limit"] is None


def test_it_warns_when_the_banks_that_have_weight_leave():
    keys = {"lending_weights": [1, 0] * 500, "drift": [-3, 0] * 500, "after_default": "leaves"}
    with pytest.warns(hf.HawkesfieldWarning, match="rests on so few of the surviving banks"):
        hf.mean_field_limit(hf.BankSystem(1000, [0.4, 0.9] * 500, 1.0, 0.4, **keys))


def test_a_study_shows_the_limit_beside_a_run_on_uneven_steps():
    system = hf.BankSystem(500, 0.5, 0, hf.Piecewise([0.333], [0.3, 0.3]), drift=-0.2)
    summary = hf.study(system, {"run.paths": 20, "run.seed": 1}).summary
    assert summary["limit"]["systemic_risk"] == pytest.approx(crossing(0.5, 0.3, 0.2), abs=1e-5)


@pytest.mark.parametrize(("time", "unit"), UNITS)
@pytest.mark.parametrize("heights", [None, [0.5, 1.5]])
def test_fatal_shocks_from_an_initial_excitation(heights, time, unit):
    weights, decays = np.array(heights or [1.0]), np.array([2.0, 5.0] if heights else [2.0])
    decay = hf.ExponentialSum(weights, decays / time) if heights else 2 / time
    initial = np.array([0.0, 1.6])
    shocks = hf.MeanFieldHawkes(0.1 / time, 0.8 / time, decay, initial_excitation=initial / time)
    system = hf.BankSystem(2, unit, 0, 0.1 * unit / time**0.5, shocks=shocks, shock_size=-9 * unit)

    def change(_, state):
        intensity = 0.1 + state[1:].sum()
        return [intensity, *(0.8 * weights * intensity - decays * state[1:])]

    start = [0, *(initial.mean() * weights / weights.sum())]
    count, *parts = integrate.solve_ivp(change, (0, 1), start, rtol=1e-10, atol=1e-12).y[:, -1]
    own = (initial - initial.mean()) * (weights @ (-np.expm1(-decays) / decays)) / weights.sum()
    limit = hf.mean_field_limit(system, time)
    assert_allclose(limit.default_probability, -np.expm1(-count - own), atol=2e-5)
    assert limit.intensity[-1] * time == pytest.approx(0.1 + sum(parts))
    assert limit.mean_reserve[-1] / unit == pytest.approx(1 - 9 * count)


def test_fatal_shocks_that_defaults_excite():
    time, unit = TIME, UNIT
    baselines, sizes = np.array([0.05, 0.4]), np.array([0.3, 0.7])

    def change(_, state):
        """A survivor feels g. Each type's banks, fallen or not, feel on average `felt`."""
        alive, felt, (g, h, _) = np.split(state, [2, 4])
        falling, mean = alive * (baselines + g + h), baselines.mean() + felt.mean() + h
        jump = 3 * sizes @ falling
        return [*-falling, *(jump * alive - 2 * felt), jump - 2 * g, 0.5 * mean - 1.5 * h, mean]

    end = integrate.solve_ivp(change, (0, 1), [1, 1, 0, 0, 0, 0, 0], rtol=1e-10).y[:, -1]
    system = hf.BankSystem(
        2,
        unit,
        shocks=hf.MeanFieldHawkes(baselines / time, 0.5 / time, 1.5 / time),
        shock_size=-2 * unit,
        size=sizes,
        spillovers=[hf.DefaultExcitation(3 / time, 2 / time)],
    )
    limit = hf.mean_field_limit(system, time)
    assert_exact(limit, 1 - end[:2].mean(), 1e-4)
    assert_allclose(limit.default_probability, 1 - end[:2], atol=1e-4)
    assert limit.intensity[-1] * time == pytest.approx(change(1, end)[-1], abs=1e-4)
    assert limit.mean_reserve[-1] / unit == pytest.approx(1 - 2 * end[-1], abs=1e-4)


@pytest.mark.filterwarnings("ignore:these banks start in default")
@pytest.mark.parametrize("volatility", [0, 0.02])
def test_a_default_at_the_start_excites_a_drift(volatility):
    """The survivor falls by 1 - exp(-2 t) until it has lost 0.5."""
    panic = [hf.DefaultExcitation(4, 2)]
    system = hf.BankSystem(2, [0, 0.5], 0, volatility, shock_size=-1, spillovers=panic)
    limit = hf.mean_field_limit(system, jumps="drift")
    middle = limit.times[np.searchsorted(limit.systemic_risk_over_time, 0.75)]
    assert middle == pytest.approx(np.log(2) / 2, abs=0.01)
    assert limit.intensity[10] == pytest.approx(np.exp(-0.2), abs=1e-4)


@pytest.mark.parametrize(("time", "unit"), UNITS)
def test_frailty_gives_a_mixed_poisson_law(time, unit):
    frailty = hf.Frailty(0.6, 0.7, 0.55 * time, start=0.5, season=[0.0, -0.4])
    shocks = hf.Poisson(1.5 / time, frailty=frailty)
    system = hf.BankSystem(9, 0.5 * unit, shocks=shocks, shock_size=-0.2 * unit)
    limit = hf.mean_field_limit(system, time, **FEW | {"paths": 4000, "steps": 10})
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    weights, first = weights / weights.sum(), 0.35 + 0.6 * nodes[:, None]
    events = 1.5 * (0.55 * np.exp(first) + 0.45 * np.exp(0.7 * first + 0.6 * nodes - 0.4))
    risks = stats.poisson.sf(2, events)
    truth = weights @ risks @ weights
    assert_agrees(limit.systemic_risk, truth, cap=0.005, unlike=stats.poisson.sf(2, 1.5))
    squares = limit.default_fractions**2
    assert abs(squares.mean() - weights @ risks**2 @ weights) < 4 * squares.std() / 4000**0.5
    mean = unit * (0.5 - 0.2 * weights @ events @ weights)
    assert_agrees(limit.mean_reserve[-1], mean, cap=0.006 * unit, unlike=0.2 * unit)
    assert_agrees(limit.intensity[0], 1.5 * np.exp(0.53) / time, cap=0.03 / time, unlike=1.5 / time)


@pytest.mark.filterwarnings("ignore:the random limit's numerical error")
@pytest.mark.parametrize(("size", "jumps"), [(-0.2, "exact"), (0.2, "exact"), (-0.2, "drift")])
def test_a_steady_frailty_scales_the_whole_intensity(size, jumps):
    def system(scale, frailty):
        initial = {"initial_excitation": [0, scale], "frailty": frailty}
        shocks = hf.MeanFieldHawkes([0.3 * scale, 0.1 * scale], 0.6 * scale, 1.5, **initial)
        keys = {"shocks": shocks, "shock_size": size, "lending_weights": [1, 2], "drift": -0.1}
        return hf.BankSystem(2, [0.5, 0.8], [0.5, 2], 0.4, **keys)

    steady = hf.Frailty(0, 1, 0.37, start=np.log(2))
    found = hf.mean_field_limit(system(1, steady), jumps=jumps, paths=2, seed=1)
    exact = hf.mean_field_limit(system(2, None), jumps=jumps)
    assert abs(found.systemic_risk.value - exact.systemic_risk) < 3 * found.error < 1e-3
    assert_allclose(found.intensity.value, exact.intensity, rtol=1e-4)
    assert_allclose(found.mean_reserve.value, exact.mean_reserve, atol=1e-4)


def excited_banks(**keys):
    """Two thousand with marks, drift and weights, in days and in money."""
    decay = hf.ExponentialSum([0.7, 0.6], [1 / TIME, 4 / TIME])
    initial = np.tile([0.0, 0.0, 1.0, 1.0], 500) / TIME
    shocks = hf.MeanFieldHawkes(0.2 / TIME, 0.6 / TIME, decay, initial_excitation=initial, **keys)
    return hf.BankSystem(
        2000,
        np.tile([0.4, 0.9], 1000) * UNIT,
        1 / TIME,
        0.3 * UNIT / TIME**0.5,
        shocks=shocks,
        shock_size=-0.2 * UNIT,
        shock_marks=hf.Empirical([0.5, 1.5]),
        drift=0.1 * UNIT / TIME,
        lending_weights=[1, 2] * 1000,
        size=[4, 1] * 1000,
    )


@pytest.mark.parametrize("spillovers", [[], [hf.DefaultExcitation(6 / TIME, 2 / TIME)]])
def test_many_excited_banks_approach_it(spillovers):
    system = excited_banks().replace(spillovers=spillovers)
    limit, run = hf.mean_field_limit(system, TIME), hf.simulate(system, TIME, paths=150, seed=1)
    other = {"size": 1} if spillovers else {"shocks": system.shocks.replace(initial_excitation=0)}
    wrong = hf.mean_field_limit(system.replace(**other), TIME).systemic_risk
    # The slack is for the steps, and for the finite number of banks.
    assert_agrees(run.systemic_risk, limit.systemic_risk, cap=0.003, slack=0.001, unlike=wrong)
    assert_agrees(
        run.mean_reserve[-1], limit.mean_reserve[-1], cap=0.003 * UNIT, slack=0.001 * UNIT
    )


def test_many_frail_banks_approach_it():
    system = excited_banks(frailty=hf.Frailty(0.3, 0.8, 0.3 * TIME, start=0.4))
    limit = hf.mean_field_limit(system, TIME, **FEW)
    run = hf.simulate(system, TIME, steps=24, paths=600, seed=2)
    wrong = hf.mean_field_limit(excited_banks(), TIME).systemic_risk
    gap = run.systemic_risk.value - limit.systemic_risk.value
    stderr = np.hypot(run.systemic_risk.stderr, limit.systemic_risk.stderr)
    assert abs(gap) < 4 * stderr < min(0.05, abs(run.systemic_risk.value - wrong))


FRAIL = hf.Poisson(1.0, frailty=hf.Frailty(0.5, 0.5, 0.25))
UNCERTAIN = hf.MeanFieldHawkes(1, 1, 2, initial_excitation=1, initial_excitation_variance=1)


@pytest.mark.parametrize(
    ("method", "changes", "name"),
    [
        (hf.mean_field_limit, {"shocks": UNCERTAIN}, "initial_excitation_variance: each bank"),
        (hf.mean_field_limit, {"shocks": FRAIL, "spillovers": SLIGHT}, "frailty .* SharedLoss"),
        (
            hf.mean_field_limit,
            {"common_noise": 0.5, "spillovers": [hf.DefaultExcitation(1, 1)]},
            "DefaultExcitation",
        ),
        (hf.mean_field_limit, {"support": hf.Recapitalisation(0.1, 0.3, 1)}, "Recapitalisation"),
        (hf.fluctuations, {"shocks": FRAIL}, "Frailty: the spread"),
        (hf.fluctuations, {"lending_weights": [1, 2]}, "lending_weights"),
        (hf.fluctuations, {"spillovers": [hf.DefaultExcitation(1, 1)]}, "DefaultExcitation"),
    ],
)
def test_what_has_no_limit_is_refused_by_name(method, changes, name):
    with pytest.raises(hf.InputError, match=name):
        method(hf.BankSystem(2, 0.5, 0.5, 0.5, shock_size=-0.2, **changes))


def test_a_frailty_that_makes_shocks_explode_is_refused():
    shocks = hf.MeanFieldHawkes(1, 1, 2, frailty=hf.Frailty(3, 0.9, 0.25))
    with pytest.raises(hf.LimitError, match="lower the excitation or the frailty"):
        hf.mean_field_limit(hf.BankSystem(2, 0.5, shocks=shocks, shock_size=-0.2), **FEW)


def test_the_error_covers_default_excitation_that_fades_within_a_step():
    # Each shock is fatal, so the survivors are those of the noise times exp(-integral of h).
    def slopes(time, state):
        (total, level), reach = state, 0.5 / 0.3 / time**0.5
        rate = reach / time * stats.norm.pdf(reach) + (2 * stats.norm.cdf(reach) - 1) * level
        return [level, 2400 * np.exp(-total) * rate - 3000 * level]

    total = integrate.solve_ivp(slopes, (1e-3, 1), [0, 0], "LSODA", rtol=1e-8, atol=1e-14).y[0, -1]
    truth = 1 - (2 * stats.norm.cdf(0.5 / 0.3) - 1) * np.exp(-total)
    panic = hf.DefaultExcitation(2400, 3000)
    limit = hf.mean_field_limit(
        hf.BankSystem(1000, 0.5, 0, 0.3, shock_size=-10, spillovers=[panic])
    )
    assert abs(limit.systemic_risk - truth) < limit.error < 5e-4
