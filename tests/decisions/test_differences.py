import numpy as np
import pytest
from scipy import sparse

import hawkesfield as hf
from support import assert_agrees, figure_5_1_system, table_system, ten_banks, uneven_system


def test_a_comparison_holds_the_two_plain_results_and_a_smaller_error():
    hawkes, poisson = table_system(banks=50), table_system(banks=50, shocks=hf.Poisson(0.05))
    found = hf.compare(hawkes, poisson, paths=20_000, seed=1)
    assert found.a == hf.simulate(hawkes, paths=20_000, seed=1)
    assert found.b == hf.simulate(poisson, paths=20_000, seed=1)
    assert found.systemic_risk.value == pytest.approx(
        found.a.systemic_risk.value - found.b.systemic_risk.value
    )
    assert found.systemic_risk.stderr < found.a.systemic_risk.stderr / 3
    exact = np.subtract(*(hf.mean_field_limit(each).mean_reserve[-1] for each in (hawkes, poisson)))
    assert_agrees(found.final_mean_reserve, exact, cap=1e-4, unlike=0.0)


def test_paired_errors_match_the_spread_between_seeds():
    a, b = ten_banks(lending_rate=1), ten_banks(lending_rate=1, volatility=1.1)
    runs = [hf.compare(a, b, steps=10, paths=500, seed=seed).systemic_risk for seed in range(200)]
    assert np.mean([run.stderr for run in runs]) / np.std(
        [run.value for run in runs]
    ) == pytest.approx(1, abs=0.2)


def test_a_system_does_not_differ_from_itself():
    found = hf.compare(uneven_system(), uneven_system(), paths=100)
    assert (found.summary()["difference"] == 0).all()
    assert found.a.seed == found.b.seed


def test_derivatives_are_those_of_the_limit():
    system = figure_5_1_system(0.75, banks=1000)
    found = hf.sensitivities(system, paths=500, seed=1)
    assert len(found) == 7
    for name, derivative in found.items():
        owner, _, key = name.rpartition(".")

        def risk(by, owner=owner, key=key):
            model = system.shocks if owner else system
            changed = model.replace(**{key: getattr(model, key) + by})
            return hf.mean_field_limit(
                system.replace(shocks=changed) if owner else changed
            ).systemic_risk

        exact = (risk(0.01) - risk(-0.01)) / 0.02
        assert_agrees(derivative, exact, cap=0.04, slack=0.02 * abs(exact), unlike=-exact)


@pytest.mark.parametrize(
    "shocks",
    [
        hf.Hawkes(hf.Piecewise([0.5], [0.5, 1]), sparse.eye_array(3), hf.PowerLaw(1, 2)),
        hf.Hawkes.from_holdings(np.eye(3) + 1, baseline=1, decay=2, branching_ratio=0.5),
        hf.DynamicContagion(1, 2, 0.5, 0.3, 0.4),
    ],
)
def test_every_kind_of_parameter_can_move(shocks):
    system = uneven_system(shocks=shocks, factor=hf.CIRFactor(1, 0.5, 0.3), common_noise=1)
    found = hf.sensitivities(system, steps=40, paths=3000, seed=1, relative_step=0.2)
    assert {"factor.rate", "common_noise", "shocks.baseline"} <= set(found)
    assert found.derivative("reserves", "final_mean_reserve").value == pytest.approx(1, abs=1e-4)
    assert found["shocks.baseline"].interval()[0] > 0
    assert np.isfinite(found.summary().to_numpy()).all()


def test_an_unknown_parameter_gets_a_suggestion():
    with pytest.raises(hf.InputError, match=r"did you mean 'shocks\.excitation'"):
        hf.sensitivities(table_system(), parameters=["excitation"])
