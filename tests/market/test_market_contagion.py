import numpy as np
import pytest

import hawkesfield as hf
from support import assert_agrees


@pytest.fixture(scope="module")
def fit():
    return hf.fit_market("synthetic-prices")


def test_independent_jumps_keep_the_everyday_volatility(fit):
    market = fit.at(fall=0.02)
    day = hf.compare(market, market.without_clustering(), 1, paths=40_000, seed=1)
    assert_agrees(day.b.systemic_risk, day.a.systemic_risk.value, cap=2e-3, unlike=0.0)


def test_independent_jumps_thin_the_far_tail(fit):
    market = fit.at(fall=0.4)
    month = hf.compare(market, market.without_clustering(), 42, paths=10_000, seed=1)
    assert month.systemic_risk.value > 4 * month.systemic_risk.stderr


@pytest.mark.filterwarnings("ignore:synthetic-prices is made up")
def test_contagion_is_claimed_with_the_error_of_the_parameters(fit):
    study = hf.study(fit, paths=4000, seed=1)
    assert study.summary["excitation_p_value"] < 0.01
    assert "come in spells" in study.answer[-1]
    assert "If it is excitation" in study.answer[-1]
    table = study.tables["contagion_split"]
    assert np.all(table["parameter_stderr"] > table["simulation_stderr"])
    both = np.hypot(table["parameter_stderr"], table["simulation_stderr"])
    np.testing.assert_allclose(table["stderr"], both)
    assert "default probability" not in study.to_html().lower()
