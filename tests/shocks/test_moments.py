import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, sparse

import hawkesfield as hf
from oracles import volterra
from processes import BASELINE, BY_PAIR, LINEAR, MATRIX, PROCESSES, processes
from support import assert_agrees, mean_of, table_system

KERNELS = {
    "by pair": lambda age: MATRIX * np.exp(-BY_PAIR * age),
    "by row": lambda age: MATRIX * np.exp(-np.array([[1.2], [5.0], [0.9]]) * age),
    "sum of matrices": lambda age: (
        0.8 * MATRIX * np.exp(-4 * age) + 0.2 * MATRIX.T * np.exp(-age / 2)
    ),
    "power law": lambda age: MATRIX * (1 + age / 0.4) ** -1.8,
    "mean field and self": lambda age: (0.5 / 3 + 0.4 * np.eye(3)) * np.exp(-1.2 * age),
}


@pytest.mark.parametrize("name", KERNELS)
def test_a_second_order_volterra_solver_converges_to_the_mean_intensity(name):
    ours = PROCESSES[name].mean_intensity(3)
    coarse, fine = (volterra.mean_intensity(BASELINE, KERNELS[name], 3, n)[-1] for n in (300, 600))
    assert (coarse - ours) / (fine - ours) == pytest.approx(4, abs=0.01)
    assert (4 * fine - coarse) / 3 == pytest.approx(ours, rel=1e-7)


def test_the_limit_solves_the_volterra_equation_of_a_power_law():
    system = table_system(shocks=hf.MeanFieldHawkes(0.3, 4.0, hf.PowerLaw(0.1, 0.7)))
    coarse, fine = (
        volterra.mean_intensity([0.3], lambda age: [[4 * (1 + age / 0.1) ** -0.7]], 1, n)[
            :: n // 100, 0
        ]
        for n in (500, 1000)
    )
    assert hf.mean_field_limit(system).intensity == pytest.approx((4 * fine - coarse) / 3, rel=1e-7)


@given(scale=st.floats(1e-4, 1e3), exponent=st.floats(0.01, 100), horizon=st.floats(1e-2, 1e5))
def test_a_power_law_lies_on_its_expansion_and_under_its_envelope(scale, exponent, horizon):
    shape, ages = hf.PowerLaw(scale, exponent), np.append(0, np.geomspace(1e-9, 1, 200)) * horizon
    expansion, envelope = (
        np.exp(-np.outer(ages, decays)) @ weights
        for weights, decays in (shape.as_exponentials(horizon), shape.exponential_envelope(horizon))
    )
    assert expansion == pytest.approx(shape(ages), abs=1e-8)
    assert envelope[0] == pytest.approx(1, abs=1e-14)
    assert (envelope >= shape(ages) * (1 - 1e-13)).all()


@pytest.mark.parametrize("name", LINEAR)
def test_count_covariance_agrees_with_simulation(name):
    counts = hf.simulate_events(PROCESSES[name], horizon=3, paths=200_000, seed=4).counts
    centred = counts - counts.mean(axis=0)
    truth, unlike = (each[name].count_covariance(3) for each in (PROCESSES, processes(1.2)))
    assert_agrees(
        mean_of(centred[:, :, None] * centred[:, None, :]), truth, cap=0.08, unlike=unlike
    )


@pytest.mark.parametrize("name", [name for name in LINEAR if "power" not in name])
def test_stationary_values_are_the_long_run(name):
    process = PROCESSES[name]
    assert process.stationary_intensity() == pytest.approx(process.mean_intensity(1000), rel=1e-7)
    growth = (process.count_covariance(1000) - process.count_covariance(600)) / 400
    assert process.stationary_covariance() == pytest.approx(growth, rel=1e-5, abs=1e-9)


def test_one_process_has_its_closed_forms():
    process = hf.MeanFieldHawkes(0.5, 1.5, hf.PowerLaw(0.4, 1.8))
    assert process.spectral_radius == pytest.approx(
        1.5 * integrate.quad(process.decay, 0, np.inf)[0]
    )
    assert process.stationary_intensity() == pytest.approx(0.5 / 0.25)
    assert process.stationary_covariance().item() == pytest.approx(0.5 / 0.25**3)


@pytest.mark.parametrize(
    "process",
    [
        hf.MeanFieldHawkes(1, 1.2, 1.2),
        hf.Hawkes(1, MATRIX, 1),
        hf.Hawkes(1, 0.1, hf.PowerLaw(1, 1)),
        hf.DynamicContagion(1, 1, 0, 0, 1),
    ],
)
def test_stationary_values_are_refused_where_there_are_none(process):
    with pytest.raises(hf.InputError, match="no stationary state"):
        process.stationary_intensity()
    assert np.all(process.mean_count(2) > 2)


def test_means_past_an_explosion_are_refused():
    for process in (hf.MeanFieldHawkes(1, 9, 1), hf.Hawkes(1, MATRIX, 0.1)):
        with pytest.raises(hf.LimitError, match="explodes before time 1000"):
            process.mean_count([1, 1000])


@pytest.mark.parametrize("shape", ["random", "ring", "chain"])
def test_large_sparse_matrices(shape):
    size, random = 600, np.random.default_rng(1)
    weights, banks = random.uniform(0.4, 0.6, size), np.arange(size)
    matrix = sparse.csr_array((weights, (banks, (banks + 1) % size)))
    radius = np.exp(np.log(weights).mean())
    if shape == "chain":
        matrix, radius = sparse.triu(matrix), 0
    elif shape == "random":
        matrix = sparse.csr_array((random.random((size, size)) < 0.004) * weights / 2)
        radius = np.abs(np.linalg.eigvals(matrix.toarray())).max()
    process = hf.Hawkes(weights, matrix, 1.0)
    assert process.spectral_radius == pytest.approx(radius, rel=1e-8)
    stationary = np.linalg.solve(np.eye(size) - matrix.toarray(), weights)
    assert process.stationary_intensity() == pytest.approx(stationary, rel=1e-8)
    assert process.mean_intensity(80) == pytest.approx(stationary, rel=1e-7)
