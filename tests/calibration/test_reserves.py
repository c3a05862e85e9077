import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from support import Measured, assert_agrees


@pytest.mark.parametrize(
    ("excitation", "decay", "size"), [(1, 3, -0.2), (2, 2, 0.3), (3, 1.5, -0.2)]
)
def test_a_limits_mean_reserve_gives_back_its_parameters(excitation, decay, size):
    shocks = hf.MeanFieldHawkes(0.5, excitation, decay)
    limit = hf.mean_field_limit(hf.BankSystem(5, 9, shocks=shocks, shock_size=size), 2, "drift")
    many = limit.mean_reserve[:, None] + [-1, 1]
    fit = hf.fit_mean_reserve(limit.times[::-1], many[::-1], shock_size=size)
    assert [fit.start, fit.baseline, fit.excitation, fit.decay] == pytest.approx(
        [9, 0.5, excitation, decay], rel=1e-5
    )
    assert fit.predict(limit.times) == pytest.approx(limit.mean_reserve)
    assert not fit.on_boundary
    assert fit.poisson_rmse > 1000 * fit.rmse


def test_a_line_is_on_the_boundary_and_shows_only_a_product():
    fit = hf.fit_mean_reserve(range(9), 5 - 0.1 * np.arange(9))
    assert (fit.on_boundary, fit.shock_size, fit.drift) == (True, None, pytest.approx(-0.1))
    with pytest.raises(hf.InputError, match="only shock_size times baseline"):
        fit.system(10)
    with pytest.raises(hf.InputError, match="shock_size must be below zero"):
        hf.fit_mean_reserve(fit.times, fit.values, shock_size=1)


def test_the_sp500_in_2008(data):
    prices = hf.read_series(data / "sp500_2008.csv", start="2008-07-14", end="2008-10-21")
    fit = hf.fit_mean_reserve(prices.index, prices, unit="row")
    assert len(prices) == 71
    assert np.sqrt(np.mean((fit.predict(prices.index) - prices["Close"]) ** 2)) <= 39.3
    assert fit.poisson_rmse == pytest.approx(72.8427, abs=1e-4)
    assert fit.on_boundary


SYSTEM = hf.BankSystem(
    30, 5, 0.8, 0.3, common_noise=0.5, shocks=hf.MeanFieldHawkes(0.3, 1.0, 1.6), shock_size=-0.3
)


def panel(system=SYSTEM, horizon=60, steps=6000):
    kept = hf.simulate(system, horizon, steps=steps, paths=1, seed=1, keep_paths=1).kept_paths
    return kept.times, kept.reserves[0]


def test_a_panel_gives_back_its_system():
    fit = hf.fit_system(*panel())
    truths_and_caps = {
        "lending_rate": (0.8, 0.03),
        "volatility": (0.3, 0.002),
        "common_noise": (0.5, 0.01),
        "shock_size": (-0.3, 0.002),
        "baseline": (0.3, 0.15),
        "excitation": (1.0, 0.5),
        "decay": (1.6, 0.9),
    }
    for name, (truth, cap) in truths_and_caps.items():
        assert_agrees(
            Measured(fit.parameters[name], fit.stderr[name]), truth, cap=cap, unlike=4 * truth
        )
    assert isinstance(fit.system.shocks, hf.MeanFieldHawkes)
    assert fit.system.volatility == fit.parameters["volatility"]
    assert not fit.notes


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "taken as Poisson"),
        ({"shock_marks": stats.uniform(1, 2)}, "differ in size"),
        ({"lending_rate": 0}, "lending rate from zero"),
        ({"shocks": None}, "shows no shocks"),
    ],
)
def test_it_says_what_a_panel_cannot_show(changes, note):
    system = SYSTEM.replace(banks=10, shocks=hf.Poisson(0.5)).replace(**changes)
    assert note in repr(hf.fit_system(*panel(system, 5, 500)))


def test_banks_that_are_not_alike_warn():
    system = hf.BankSystem(10, 5, 0.8, np.linspace(0.1, 0.5, 10))
    with pytest.warns(hf.HawkesfieldWarning) as caught:
        hf.fit_system(*panel(system, 3, 300))
    assert any("differ in volatility" in str(each.message) for each in caught)


def test_two_banks_are_too_few():
    with pytest.raises(hf.InputError, match="3 banks in its columns"):
        hf.fit_system(range(20), np.ones((20, 2)))


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
@pytest.mark.parametrize("kind", ["events", "mean-reserve", "panel"])
def test_the_command_draws_the_fit_and_writes_a_scenario(kind, command, tmp_path):
    times, reserves = panel(SYSTEM.replace(banks=5, shock_marks=stats.uniform(1, 2)), 8, 500)
    table = pd.DataFrame(reserves, pd.Index(times, name="When"), ["NA", "=1", "C", "D", "E"])
    fit = hf.fit_system(times, table)
    expected = fit.system
    if kind == "events":
        periods, banks = np.nonzero(fit.shocked)
        table = pd.DataFrame({"bank": table.columns[banks]}, table.index[periods])
        expected = hf.fit_hawkes(table.reset_index(names="time")).process
    elif kind == "mean-reserve":
        expected = hf.fit_mean_reserve(times, table, baseline=2).system(100)
    table.to_csv(tmp_path / "data.csv")
    options = ["--column", "time=When", "--json", "--out", tmp_path]
    options += ["--baseline", 2] if kind == "mean-reserve" else []
    assert json.loads(command("fit", kind, tmp_path / "data.csv", *options)[1])["parameters"]
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert hf.load_scenario(tmp_path / "scenario.toml").model == expected
    assert command("run", tmp_path / "scenario.toml", "--paths", 5)[0] == 0
