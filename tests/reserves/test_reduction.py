import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from support import assert_agrees, figure_5_1_system, table_system, uneven_system


@pytest.mark.parametrize("method", ["antithetic", "controls", "conditional"])
def test_each_method_keeps_the_closed_form_and_lowers_the_error(method):
    system, options = hf.BankSystem(10, 0.5, 0, 0.5, common_noise=0.3), {"steps": 2, "seed": 1}
    found, plain = (hf.systemic_risk(system, methods=each, **options) for each in (method, ()))
    assert_agrees(found, 2 * stats.norm.cdf(-1), cap=0.002, unlike=stats.norm.cdf(-1))
    assert found.stderr < (0.7 if method == "antithetic" else 0.95) * plain.stderr
    assert plain.value == pytest.approx(hf.simulate(system, **options).systemic_risk.value)


@pytest.mark.parametrize("system", [figure_5_1_system(0.5, banks=10), uneven_system()])
def test_the_errors_are_right_under_shocks(system):
    truth = hf.simulate(system, steps=20, paths=400_000, seed=1000).systemic_risk
    assert_agrees(
        hf.systemic_risk(system, steps=20, paths=80_000, seed=1),
        truth,
        cap=8e-4,
        unlike=truth.value + 0.01,
    )
    runs = [hf.systemic_risk(system, steps=20, paths=400, seed=seed) for seed in range(150)]
    # The spread of 150 values is known to 6%.
    assert np.mean([run.stderr for run in runs]) / np.std(
        [run.value for run in runs]
    ) == pytest.approx(1, abs=0.2)


def test_threads_change_no_bit():
    one, two = (hf.systemic_risk(table_system(), paths=200, seed=1, threads=n) for n in (1, None))
    assert one == two
