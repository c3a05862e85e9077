import itertools

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf

SHOCKS = hf.MeanFieldHawkes(0.5, 1.5, 2.0)
LOANS = hf.CounterpartyLoss(np.roll(np.eye(4), 1, axis=1), 0.6)
SYSTEM = hf.BankSystem(
    4,
    equity=[3, 4, 5, 3.5],
    total_assets=[100, 120, 130, 90],
    minimum_leverage=0.02,
    volatility=0.3,
    shocks=SHOCKS,
    shock_size=-0.2,
    spillovers=[LOANS, hf.SharedLoss(0.3)],
)
RUN = {"paths": 3000, "steps": 10, "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore:.*step:hawkesfield.HawkesfieldWarning")


def test_each_share_is_the_mean_addition_over_all_orders():
    named = dict(zip(["counterparty loss", "shared loss"], SYSTEM.spillovers, strict=True))

    def risk(players):
        shocks = SHOCKS if "excitation" in players else hf.Poisson(0.5)
        chosen = [each for name, each in named.items() if name in players]
        return hf.simulate(
            SYSTEM.replace(shocks=shocks, spillovers=chosen), **RUN
        ).systemic_risk.value

    shares = pd.Series(0.0, ["excitation", *named])
    for order in itertools.permutations(shares.index):
        shares[list(order)] += np.diff([risk(order[:count]) for count in range(4)]) / 6
    table = hf.by_channel(SYSTEM, method="shapley", **RUN)["systemic_risk"]
    np.testing.assert_allclose(table[shares.index], shares, atol=1e-12)
    assert table.sum() == pytest.approx(risk(shares.index))
    sequential = hf.by_channel(SYSTEM, **RUN)["systemic_risk"]
    assert abs(sequential["excitation"] - shares["excitation"]) > 1e-3


def test_the_order_of_the_list_changes_nothing():
    first, second = (
        hf.by_channel(SYSTEM.replace(spillovers=each), method="shapley", **RUN)
        for each in (SYSTEM.spillovers, SYSTEM.spillovers[::-1])
    )
    pd.testing.assert_frame_equal(first, second.loc[first.index], atol=1e-12)


def test_extra_shocks_and_bunching_for_one_fatal_shock():
    """The first shock comes at the baseline rate, so excitation's two effects cancel."""
    system = hf.BankSystem(1, 0.5, 0, 0, shocks=SHOCKS, shock_size=-1.0)
    table = hf.study(system, paths=50_000, seed=1).tables["contagion_split"]
    extra = np.exp(-0.5) - np.exp(-2 - 3 * np.expm1(-0.5))
    errors = table["systemic_risk_stderr"]
    assert np.all(np.abs(table["systemic_risk"] - [extra, -extra]) < 4 * errors)
    assert errors.max() < extra / 40


def test_a_report_has_one_figure_for_excitation():
    study = hf.study(SYSTEM, **RUN)
    assert list(study.findings[0].headers) == ["", "Hawkes shocks"]
    split = study.tables["contagion_split"]["systemic_risk"]
    assert split["excitation"] == pytest.approx(split["extra shocks"] + split["bunching"])
    assert split["excitation"] == study.tables["channels"]["systemic_risk"]["excitation"]
    assert split["total"] == pytest.approx(study.summary["systemic_risk"]["value"])
