"""Panels that the model does not describe: it still answers, and says what it cannot see."""

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf

# Every one is small enough for a warning. The tests read them from `notes`.
pytestmark = pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")


def sound_banks(banks, dates, noise, growth=0.0, freq="QE", seed=0):
    """Ratios near 15%, with heavy-tailed noise and no shocks."""
    random, days = np.random.default_rng(seed), pd.date_range("2010", periods=dates, freq=freq)
    ratios = random.normal(0.15, 0.02, banks) + noise * random.standard_t(3, (dates, banks))
    assets = np.outer((1 + growth) ** (np.asarray((days - days[0]).days) / 365.25), np.ones(banks))
    index = pd.MultiIndex.from_product([days, range(banks)], names=["date", "bank"])
    columns = {"equity": (ratios * assets).ravel(), "total_assets": assets.ravel()}
    return pd.DataFrame(columns, index).reset_index()


def has_note(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("seed", range(2))
def test_excitation_that_the_reports_do_not_show_cannot_explode(seed):
    fit = hf.fit_capital(sound_banks(20, 10, 0.01, freq="YE", seed=seed))
    assert not fit.shows["self_excitation"]
    failures = hf.forecast_failures(fit, 2, paths=400, seed=1).range()
    assert failures.expected.value < 2


@pytest.mark.parametrize("days", [45, 200, 700])
def test_closures_of_sound_banks_are_told(days):
    reports = sound_banks(40, 20, 0.002)
    last = reports["date"].unique()[8]
    reports = reports[(reports["bank"] >= 8) | (reports["date"] <= last)]
    closures = pd.DataFrame({"bank": range(8), "closed": last + pd.Timedelta(days=days)})
    fit = hf.fit_capital(reports, closures)
    assert has_note(fit, "8 of the 8 failures came with no sign")
    assert np.isfinite(hf.forecast_failures(fit, paths=200, seed=1).range().expected.value)


@pytest.mark.parametrize("growth", [0.04, 0.3])
def test_fast_growth_of_assets_is_told(growth):
    fit = hf.fit_capital(sound_banks(30, 12, 0.002, growth))
    assert has_note(fit, f"grew by {growth:.0%} a year") == (growth > 0.1)
    assert not has_note(fit, "no sign")
