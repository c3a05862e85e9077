import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf
import reference
from support import Measured, assert_agrees, figure_5_1_system, table_system, ten_banks


def counted(shares, paths):
    shares = np.array(shares)
    return Measured(shares, np.sqrt(shares * (1 - shares) / paths))


@pytest.mark.parametrize("row", reference.TABLE_ROWS, ids=lambda row: f"{row[0]}-{row[1]}")
def test_tables_5_1_and_5_2(row):
    system = table_system(row.reserves, row.baseline)
    result = hf.simulate(system, steps=100, paths=10_000, seed=1, monitoring="grid")
    grid = Measured(row.grid_sr, row.grid_stderr)
    assert_agrees(result.systemic_risk, grid, cap=4e-4, unlike=row.exact)
    assert_agrees(result.mean_reserve[-1], row.add, cap=4e-4)
    assert result.systemic_risk.value == pytest.approx(row.published_sr, abs=0.01)
    assert result.mean_reserve.value[-1] == pytest.approx(row.published_add, abs=0.003)


@pytest.mark.parametrize("row", reference.TABLE_ROWS[6:], ids=lambda row: str(row.reserves))
def test_3000_banks_are_near_the_exact_limit(row):
    system = table_system(row.reserves, row.baseline, banks=3000)
    risk = hf.simulate(system, steps=100, paths=1500, seed=1).systemic_risk
    assert risk.stderr < 3e-4
    assert abs(risk.value - row.exact) < 0.002 < abs(risk.value - row.grid_sr)


@pytest.mark.parametrize(("excitation", "reserves", "exact", "drift"), reference.FIGURE_5_1)
def test_figure_5_1(excitation, reserves, exact, drift):
    system = figure_5_1_system(reserves, excitation, banks=3000)
    risk = hf.simulate(system, steps=200, paths=300, seed=1).systemic_risk
    # The slack is for finitely many banks and steps.
    assert_agrees(risk, exact, cap=8e-4, slack=0.001, unlike=drift)


BOTH = {"lending_rate": 10, "common_noise": 0.2}
FIGURE_3_2_SYSTEMS = {
    "no lending": {},
    "lending": {"lending_rate": 10},
    "no lending, common noise": {"common_noise": 0.2},
    "lending, common noise": BOTH,
    "Poisson shocks": BOTH | {"shocks": hf.Poisson(1), "shock_size": -0.2},
    "Hawkes shocks": BOTH | {"shocks": hf.MeanFieldHawkes(1, 2, 0.2), "shock_size": -0.2},
}


@pytest.mark.parametrize("name", FIGURE_3_2_SYSTEMS)
def test_figure_3_2(name):
    system = ten_banks(**FIGURE_3_2_SYSTEMS[name])
    result = hf.simulate(system, steps=100, paths=200_000, seed=1, monitoring="grid")
    names = list(FIGURE_3_2_SYSTEMS)
    truth, other = (
        counted(reference.FIGURE_3_2[key], 400_000) for key in (name, names[names.index(name) - 2])
    )
    assert_agrees(result.default_counts, truth, cap=1.2e-3, slack=5e-5, unlike=other)


@pytest.mark.parametrize("rate", reference.FOUQUE_SUN)
def test_fouque_and_sun(rate):
    result = hf.simulate(ten_banks(lending_rate=rate), steps=2000, paths=40_000, seed=1)
    assert result.default_counts.value == pytest.approx(reference.FOUQUE_SUN[rate], abs=0.01)
    assert_agrees(result.systemic_event, 0.0268567, cap=1e-3, unlike=0.0268567 / 2)


@pytest.mark.parametrize("row", reference.FSS_GROUPS, ids=lambda row: f"{row[0]}-{row[1]}")
def test_groups_of_fang_sun_and_spiliopoulos(row):
    system = ten_banks(
        lending_rate=np.repeat([1, 10, 100], row.sizes),
        volatility=np.repeat(row.volatility, row.sizes),
    )
    counts = hf.simulate(system, steps=2000, paths=40_000, seed=1).default_counts
    assert counts.value == pytest.approx(row.counts, abs=0.012)
    assert_agrees(counts, counted(row.counts, 40_000), cap=2.6e-3, slack=5e-5)


def test_european_banks(data):
    banks = pd.read_csv(data / "eba_2016_banks.csv", index_col="name")
    system = hf.BankSystem(
        equity=banks.equity,
        total_assets=banks.total_assets,
        minimum_leverage=0.02,
        lending_rate=0.5,
        volatility=0.3,
        common_noise=0.4,
        shock_size=-0.3,
    )
    for excitation, risk, tail in ((1.0, 0.0694, 0.0274), (0.0, 0.0434, 0.0028)):
        shocked = system.replace(shocks=hf.MeanFieldHawkes(0.5, excitation, 1.2))
        result = hf.simulate(shocked, steps=100, paths=200_000, seed=1, monitoring="grid")
        assert_agrees(result.systemic_risk, Measured(risk, 1e-4), cap=1.2e-4)
        assert_agrees(result.at_least(10), counted(tail, 200_000), cap=4e-4)
