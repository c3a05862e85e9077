"""Initial excitation and frailty."""

import pickle

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield.reliability import Component, Plant
from oracles.excited_defaults import frailty_nodes
from support import assert_agrees, mean_of

FRAILTY = hf.Frailty(0.5, 0.7, period=0.4, start=-0.6, season=[0.5, -0.2])
MATRIX = np.array([[0.3, 0.0, 0.9], [0.8, 0.2, 0.0], [0.0, 0.5, 0.4]])
INITIAL = {"initial_excitation": [2.0, 0.0, 0.5], "initial_excitation_variance": [3.0, 0.0, 0.1]}
STRESS = hf.Piecewise([0.3, 0.8], [[0.2, 1.0, 0.1], 2.0, 0.0])
SUM = hf.ExponentialSum([1.5, 0.3], [6.0, 0.4])
PROCESSES = {
    "mean field": hf.MeanFieldHawkes(STRESS, 0.7, 1.5, 0.6, **INITIAL),
    "critical": hf.MeanFieldHawkes(0.0, 0.0, 1.2, 1.2, **INITIAL),
    "sum": hf.MeanFieldHawkes(0.3, 0.5, SUM, 0.4, **INITIAL),
    "power law": hf.MeanFieldHawkes(0.3, 0.5, hf.PowerLaw(0.2, 0.8), 0.9, **INITIAL),
    "by row": hf.Hawkes(STRESS, MATRIX, [0.5, 2.0, 7.0], **INITIAL),
    "stack": hf.Hawkes(0.3, [MATRIX, MATRIX.T], SUM, **INITIAL),
    "holdings": hf.Hawkes.from_holdings(
        [[1, 2], [0, 3], [4, 1]], 0.3, 2.0, 0.6, self_share=0.3, **INITIAL
    ),
}
EVERYTHING = PROCESSES["mean field"].replace(frailty=FRAILTY)


def shares_of(counts, most):
    return mean_of(counts[:, None] == np.arange(most))


@pytest.mark.parametrize(
    ("mean", "variance", "decay"), [(2, 3, 1.5), (0.05, 4, 1e-9), (3e6, 1e11, 1e6), (1, 1e-20, 1)]
)
def test_a_gamma_initial_excitation_gives_a_negative_binomial_count(mean, variance, decay):
    process = hf.MeanFieldHawkes(
        0, 0, decay, initial_excitation=mean, initial_excitation_variance=variance
    )
    found = shares_of(hf.simulate_events(process, 1.0, 50_000, seed=1).total_counts, 4)
    area, shape = -np.expm1(-decay) / decay, min(mean**2 / variance, 1e8)
    truth = stats.nbinom.pmf(np.arange(4), shape, shape / (shape + mean * area))
    assert_agrees(
        found, truth, cap=0.003, unlike=stats.geom.pmf(np.arange(1, 5), 1 / (1 + mean * area))
    )


@pytest.mark.parametrize("frailty", [FRAILTY, hf.Frailty(1.2, -1, 0.45, 1.0)])
def test_a_frailty_gives_a_mixed_poisson_count(frailty):
    process = hf.Poisson(hf.Piecewise([0.5], [0.4, 1.5]), frailty=frailty, banks=2)
    found = shares_of(hf.simulate_events(process, 1.0, 50_000, seed=2).total_counts, 6)
    edges = np.minimum(frailty.period * np.arange(4), 1)
    factors, weights = frailty_nodes(frailty, 3, 40)
    means = 2 * factors @ np.diff(0.4 * edges + 1.1 * (edges - 0.5).clip(0))
    truth = weights @ stats.poisson.pmf(np.arange(6), means[:, None])
    assert_agrees(found, truth, cap=0.003, unlike=stats.poisson.pmf(np.arange(6), weights @ means))
    assert process.mean_count(1.0).sum() == pytest.approx(weights @ means, rel=1e-8)
    assert process.without_clustering().until(1.0).mean_count(1.0).sum() == pytest.approx(
        weights @ means, rel=1e-6
    )


@pytest.mark.parametrize("process", PROCESSES.values(), ids=PROCESSES)
def test_initial_excitation_has_the_moments_of_its_equations(process):
    counts = hf.simulate_events(process, 1.2, 40_000, seed=3).counts
    means, fixed = process.mean_count(1.2), process.replace(initial_excitation_variance=None)
    plain = fixed.replace(initial_excitation=None)
    assert_agrees(mean_of(counts), means, cap=0.04, unlike=plain.mean_count(1.2))
    products = mean_of((counts - means)[:, :, None] * (counts - means)[:, None])
    assert_agrees(
        products, process.count_covariance(1.2), cap=1, unlike=fixed.count_covariance(1.2)
    )
    start = process.mean_intensity(0.0) - plain.mean_intensity(0.0)
    assert start == pytest.approx(INITIAL["initial_excitation"], abs=1e-8)


BY_PAIR = hf.Hawkes(STRESS, MATRIX, [[1, 2, 1.5], [9, 1.2, 1], [3, 3, 0.3]])


@pytest.mark.parametrize("process", [*PROCESSES.values(), BY_PAIR], ids=[*PROCESSES, "by pair"])
def test_a_frailty_without_volatility_has_exact_means(process):
    seasonal = process.replace(frailty=FRAILTY.replace(volatility=0, start=1.0, period=0.25))
    found = mean_of(hf.simulate_events(seasonal, 0.9, 15_000, seed=4).counts)
    assert_agrees(found, seasonal.mean_count(0.9), cap=0.1, unlike=process.mean_count(0.9))


def test_a_constant_factor_scales_all_rates():
    doubled = hf.Frailty(0, 1, 0.3, start=np.log(2))
    process = hf.MeanFieldHawkes(0.4, 0.3, 2.0, 0.5, initial_excitation=[1, 3], frailty=doubled)
    same = hf.MeanFieldHawkes(0.8, 0.6, 2.0, 1.0, initial_excitation=[2, 6])
    for moment in ("mean_count", "mean_intensity"):
        found, truth = (getattr(each, moment)([0, 0.3, 1]) for each in (process, same))
        assert found == pytest.approx(truth, rel=1e-8)


def test_the_compensator_knows_the_hidden_draws_of_its_path():
    # Weak excitation, or the rare explosions would leave no variance to test.
    events = hf.simulate_events(
        EVERYTHING.replace(excitation=0.1, self_excitation=0.1), 1.2, 1500, seed=5
    )
    compensators = np.array([events.compensator(1.2, path) for path in range(1500)])
    # N - Lambda is a martingale, whose variance is the mean of Lambda.
    gaps = events.counts - compensators
    assert_agrees(mean_of(gaps), 0, cap=0.1)
    assert_agrees(mean_of(gaps**2 - compensators), 0, cap=0.5, unlike=events.counts.var(axis=0))
    times = np.linspace(0, 1.2, 24_001)
    integral = events.intensity(times, 7)[1:].sum(axis=0) * times[1]
    assert integral == pytest.approx(compensators[7], rel=2e-3)


def test_initial_excitation_only_adds_shocks_and_zero_adds_none():
    process = PROCESSES["mean field"]
    plain = process.replace(initial_excitation=None, initial_excitation_variance=None)
    more, fewer, same = (
        hf.simulate_events(each, 1.0, 50, seed=6).to_frame()["time"]
        for each in (process, plain, plain.replace(initial_excitation=0.0))
    )
    assert set(fewer) < set(more)
    assert same.equals(fewer)


def test_the_yardsticks_keep_what_is_not_contagion():
    for process in (EVERYTHING, PROCESSES["by row"], PROCESSES["stack"], PROCESSES["holdings"]):
        calm = process.without_contagion()
        assert not calm.has_excitation
        assert (calm.frailty, calm.without_contagion()) == (process.frailty, calm)
        assert calm.initial_excitation_variance.tolist() == INITIAL["initial_excitation_variance"]
    calm = EVERYTHING.without_contagion()
    whole, part = (hf.simulate_events(at, 1.0, 20_000, seed=7) for at in (EVERYTHING, calm))
    assert set(part.to_frame()["time"]) < set(whole.to_frame()["time"])
    assert_agrees(part.mean_count, calm.mean_count(1.0), cap=0.03, unlike=whole.mean_count)
    assert BY_PAIR.replace(frailty=FRAILTY).without_contagion() == hf.Poisson(
        STRESS, frailty=FRAILTY
    )
    matched = EVERYTHING.without_clustering().mean_count(1.0)
    factors, weights = frailty_nodes(FRAILTY, 3)
    at_mean = hf.Frailty(0, 0, FRAILTY.period, season=np.log(weights @ factors))
    assert matched == pytest.approx(EVERYTHING.replace(frailty=at_mean).mean_count(1.0))
    assert (matched < whole.mean_count.value).all()


def test_derivatives_by_the_hidden_parameters_are_paired():
    frailty = hf.Frailty(0.5, 0.6, 1.0, 0.3)
    shocks = hf.MeanFieldHawkes(
        0.3, 0, 1.0, initial_excitation=0.5, initial_excitation_variance=0.2, frailty=frailty
    )

    def risk(process):
        factors, weights = frailty_nodes(process.frailty, 1)
        scale = process.initial_excitation_variance / process.initial_excitation
        calm = (1 + scale * factors * (1 - np.exp(-1))) ** (-process.initial_excitation / scale)
        return 1 - weights @ (np.exp(-0.3 * factors) * calm)[:, 0]

    system = hf.BankSystem(20, 1.0, shocks=shocks, shock_size=-2)
    own = ["initial_excitation", "initial_excitation_variance", "frailty.volatility"]
    names = [f"shocks.{name}" for name in (*own, "frailty.persistence", "frailty.start")]
    found = hf.sensitivities(system, 1.0, names, paths=4000, steps=1, seed=8)
    for name in names:
        rise = system.named_parameters().with_rise(name, 1e-5).shocks
        slope = (risk(rise) - risk(shocks)) / 1e-5
        assert_agrees(found[name], slope, cap=0.015, slack=0.001)


def test_the_control_variates_allow_for_initial_excitation():
    shocks = hf.MeanFieldHawkes(0.1, 0, 2.0, 1.0, initial_excitation=1.0)
    system = hf.BankSystem(10, 1.0, shocks=shocks, shock_size=-2)
    run = {"paths": 5000, "steps": 1, "seed": 9}
    truth = 1 - np.exp(-0.1 - (1 - np.exp(-2)) / 2)
    found = hf.systemic_risk(system, methods=["controls"], **run)
    assert_agrees(found, truth, cap=0.85 * hf.simulate(system, **run).systemic_risk.stderr)
    frail = system.replace(shocks=shocks.replace(frailty=FRAILTY))
    found = hf.systemic_risk(frail, methods=["controls"], **run)
    assert found.value == pytest.approx(hf.simulate(frail, **run).systemic_risk.value)


def test_other_models_take_them():
    frailty = hf.Frailty(1.0, 0, 1.0)
    factors, weights = frailty_nodes(frailty, 1, 60)
    shocks = hf.MeanFieldHawkes(0.2, 0, 1e-9, initial_excitation=0.6, frailty=frailty)
    truth = 1 - weights @ np.exp(-0.8 * factors[:, 0])
    network = hf.CashNetwork(1, 1, hf.MeanFieldLending(0), 0, shocks=shocks, shock_size=-2)
    found = hf.simulate(network, paths=20_000, steps=4, seed=10).systemic_risk
    assert_agrees(found, truth, cap=0.004, unlike=1 - np.exp(-0.8 * np.exp(0.5)))
    pump = Component("pump", stats.expon(scale=1e12), repair_time=1e6, shock_probability=1.0)
    found = hf.simulate(Plant([pump], shocks=shocks), paths=20_000, seed=10).failures
    assert_agrees(found, truth, cap=0.004)


def test_they_are_stored_read_from_scenarios_and_reported(tmp_path):
    assert pickle.loads(pickle.dumps(EVERYTHING)) == EVERYTHING
    events = hf.simulate_events(EVERYTHING, paths=2, seed=11)
    events.save(tmp_path / "events.npz")
    assert (hf.load(tmp_path / "events.npz").intensity(0.5, 1) == events.intensity(0.5, 1)).all()
    (tmp_path / "banks.csv").write_text(
        "name,reserves,initial_excitation,initial_excitation_variance\nA,1,2,3\nB,0.7,0.5,0\n"
    )
    (tmp_path / "frail.toml").write_text(
        '[tables.columns]\ninitial_excitation = "initial_excitation"\n'
        'initial_excitation_variance = "initial_excitation_variance"\n'
        '[system]\nbanks = "banks.csv"\nshock_size = -0.4\n[run]\npaths = 2000\nseed = 1\n'
        '[shocks]\nkind = "mean-field-hawkes"\nbaseline = 0.5\nexcitation = 0.5\ndecay = 2\n'
        "frailty = { volatility = 0.3, persistence = 0.8, period = 0.25, season = [0, 0.2] }\n"
    )
    shocks = hf.load_scenario(tmp_path / "frail.toml").model.replace(banks=["B", "A"]).shocks
    assert shocks.frailty == hf.Frailty(0.3, 0.8, 0.25, season=[0, 0.2])
    assert shocks.initial_excitation_variance.tolist() == [0, 3]
    assert "this split is an approximation" in " ".join(
        str(hf.study(tmp_path / "frail.toml")).split()
    )
    assert hf.study(shocks, {"run.paths": 100}).summary["expected_events"] is None


def _with(**changes):
    return lambda: hf.MeanFieldHawkes(0.5, 1, 2).replace(**changes)


def _events(**changes):
    return lambda: hf.simulate_events(_with(**changes)(), 1, 200, seed=1, max_events=2000)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hf.Frailty(-1, 0.5, 1), "volatility must be from 0 to 10"),
        (lambda: hf.Frailty(1, 1.5, 1), "persistence must be between"),
        (lambda: hf.Frailty(1, 0.5, 0), "period must be above zero"),
        (lambda: hf.Frailty(1, 0.5, 1, np.nan), "start must be a finite"),
        (lambda: hf.Frailty(1, 0.5, 1, season=[]), "season must be a flat list"),
        (_with(frailty=0.3), "frailty must be an hf.Frailty"),
        (_with(initial_excitation={"A": 1, "B": -1}), "initial_excitation of bank 'B'"),
        (_with(initial_excitation_variance=1), "so initial_excitation must be too"),
        (_with(initial_excitation=1, decay=hf.ExponentialSum([0], [1])), "weights are all zero"),
        (lambda: BY_PAIR.replace(initial_excitation=1), "decay for each pair"),
        (lambda: EVERYTHING.mean_count(1), "Frailty have no exact mean"),
        (lambda: EVERYTHING.mean_intensity(1), "Frailty have no exact mean"),
        (lambda: EVERYTHING.count_covariance(1), "does not allow for Frailty"),
        (EVERYTHING.stationary_intensity, "does not allow for Frailty"),
        (_events(frailty=hf.Frailty(1, 0, 1e-9)), "lengthen its period"),
        (_events(frailty=hf.Frailty(10, 1, 0.01, 50)), "max_events"),
        (_events(frailty=hf.Frailty(1.3, 0, 1)), "passed max_events.*frailty's volatility"),
        (_events(initial_excitation=1e15), "expected to have"),
        (_events(initial_excitation=500, initial_excitation_variance=1e7), "passed max_events"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(call, words):
    with pytest.raises(hf.InputError, match=words):
        call()
