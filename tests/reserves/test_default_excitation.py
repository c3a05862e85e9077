from functools import cache

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from oracles.excited_defaults import birth_chain, defaults_and_shocks
from support import assert_agrees, mean_of

COMBINED = hf.BankSystem(
    reserves=[0.35, 0.55, 0.95],
    size=[5.0, 1.0, 2.0],
    shocks=hf.Hawkes(
        hf.Piecewise([0.55], [[1.0, 0.2, 0.1], 0.3]),
        [[0.3, 0.0, 0.6], [0.8, 0.2, 0.0], [0.0, 0.5, 0.4]],
        [2.0, 1.0, 4.0],
        initial_excitation=[2.0, 0.1, 0.5],
        initial_excitation_variance=[3.0, 0.2, 0.1],
        frailty=hf.Frailty(0.4, 0.7, period=0.4, start=-0.3, season=[0.5, -0.2]),
    ),
    shock_size=[-0.4, -0.3, -0.5],
    shock_marks=hf.Empirical([-2.0, 1.0, 1.0, 2.0]),
    spillovers=[hf.DefaultExcitation(8.0, 3.0)],
    # It only makes the steps uneven.
    drift=hf.Piecewise([0.1], [0.0, 1e-12]),
)
# These tests take the steps as part of the model.
pytestmark = pytest.mark.filterwarnings("ignore:.*steps:hawkesfield.HawkesfieldWarning")


def fatal_system(count, baseline, excitation):
    channel = hf.DefaultExcitation(excitation, 1e-9)
    return hf.BankSystem(
        count, 1.0, shocks=hf.Poisson(baseline), shock_size=-2, spillovers=[channel]
    )


def kept_counts(result):
    kept, count = result.kept_paths, result.model.bank_count
    return np.array(
        [np.bincount(kept.shock_columns(at)[1], minlength=count) for at in range(len(kept))]
    )


@pytest.mark.parametrize("scheme", ["exponential", "euler"])
@pytest.mark.parametrize(("count", "baseline", "excitation"), [(5, 0.3, 4), (60, 0.005, 40)])
def test_fatal_shocks_make_a_birth_chain(scheme, count, baseline, excitation):
    system = fatal_system(count, baseline, excitation)
    result = hf.simulate(system, steps=6, paths=8000, seed=1, scheme=scheme)
    law, finer = (birth_chain(count, baseline, excitation, 1.0, steps) for steps in (6, None))
    for least in (count // 2 + 1, count):
        assert_agrees(result.at_least(least), law[least:].sum(), cap=0.006)
    shares = np.arange(count + 1) / count
    assert_agrees(result.systemic_risk, law @ shares, cap=0.006, unlike=finer @ shares)


@cache
def oracle_paths(times, is_continuous):
    random = np.random.default_rng(2)
    paths = (defaults_and_shocks(COMBINED, times, is_continuous, random) for _ in range(2500))
    return [mean_of(each) for each in zip(*paths, strict=True)]


@pytest.mark.parametrize(
    ("scheme", "monitoring"),
    [("exponential", "continuous"), ("exponential", "grid"), ("euler", "continuous")],
)
def test_all_three_together_agree_with_the_plain_oracle(scheme, monitoring):
    run = {"steps": 4, "paths": 5000, "seed": 3, "scheme": scheme, "monitoring": monitoring}
    result = hf.simulate(COMBINED, keep_paths=5000, **run)
    assert np.ptp(np.diff(result.times)) > 0.1
    is_continuous = (scheme, monitoring) == ("exponential", "continuous")
    defaults, counts = oracle_paths(tuple(result.times), is_continuous)
    unlike = hf.simulate(COMBINED.replace(size=1.0), keep_paths=5000, **run)
    assert_agrees(result.default_probability, defaults, cap=0.008)
    assert_agrees(
        mean_of(kept_counts(result)), counts, cap=0.08, unlike=mean_of(kept_counts(unlike))
    )


OWN = hf.MeanFieldHawkes(0, 0, 2.0, 1.5)


@pytest.mark.parametrize(
    ("shocks", "jump"),
    [
        (None, 0),
        (OWN, 1.5),
        (OWN.without_clustering(), 0),
        (hf.DynamicContagion(0, 2.0, 0, 0, stats.expon(scale=1.5)), 1.5),
    ],
)
def test_a_default_at_time_zero_is_an_initial_excitation_of_the_survivors(shocks, jump):
    channels = [hf.DefaultExcitation(3.0, 2.0), hf.DefaultExcitation(1.0, 2.0)]
    system = hf.BankSystem(
        reserves=[0, 1e3], size=[3, 1], shocks=shocks, shock_size=[-1, -2], spillovers=channels
    )
    with pytest.warns(hf.HawkesfieldWarning, match="start in default"):
        result = hf.simulate(system, steps=3, paths=20_000, seed=4, keep_paths=50)
    count = 3 * np.expm1(jump - 2) / (jump - 2)
    assert_agrees(result.mean_reserve[-1], 500 - count, cap=0.03, unlike=500 - 0.9 * count)
    for path in range(50):
        times, banks, sizes = result.kept_paths.shock_columns(path)
        assert (np.diff(times) >= 0).all()
        assert (banks == 1).all()
        assert result.kept_paths.reserves[path, -1, 1] == pytest.approx(1e3 + sizes.sum())


@pytest.mark.parametrize("count", [3, 50, 400])
def test_bits_depend_neither_on_threads_nor_on_other_paths(count):
    shocks = hf.MeanFieldHawkes(
        0.5,
        0.3,
        2.0,
        0.5,
        initial_excitation=1,
        initial_excitation_variance=2,
        frailty=COMBINED.shocks.frailty,
    )
    system = hf.BankSystem(
        count,
        0.6,
        1.0,
        hf.Piecewise([0.3], [0.5, 0.2]),
        shocks=shocks,
        shock_marks=stats.norm(-0.2, 0.2),
        spillovers=[hf.DefaultExcitation(5, 2), hf.SharedLoss(0.2)],
        lending_weights=np.arange(1.0, count + 1),
        support=hf.Recapitalisation(0.1, 0.3, 1.0),
        after_default="leaves",
    )
    first, second, short = (
        hf.simulate(system, steps=7, paths=paths, seed=5, keep_paths=3, threads=threads)
        for paths, threads in ((40, 1), (40, 2), (3, 1))
    )
    assert first.systemic_risk == second.systemic_risk
    assert (first.kept_paths.reserves == short.kept_paths.reserves).all()


def test_it_takes_its_part_in_the_splits():
    system, run = fatal_system(5, 0.3, 4), {"steps": 6, "paths": 8000, "seed": 6}
    whole, base = (birth_chain(5, 0.3, at, 1.0, 6) @ np.arange(6) / 5 for at in (4, 0))
    for method in ("sequential", "shapley"):
        row = hf.by_channel(system, method=method, **run).loc["default excitation"]
        assert abs(row["systemic_risk"] - (whole - base)) < 4 * row["systemic_risk_stderr"] < 0.02
    assert_agrees(hf.systemic_risk(system, **run), whole, cap=0.005, unlike=base)
    text = " ".join(str(hf.study(COMBINED, {"run.paths": 500, "run.steps": 8})).split())
    assert "through default excitation" in text
    assert "Bunching is not told apart, because the extra shocks that default excitation" in text
    assert "That leaves out default excitation" in text


def test_bad_values_are_refused_by_name():
    with pytest.raises(hf.InputError, match="excitation must be zero or more"):
        hf.DefaultExcitation(-1, 1)
    with pytest.raises(hf.InputError, match="decay must be above zero"):
        hf.DefaultExcitation(1, 0)
    with pytest.raises(hf.InputError, match="need a shock_size"):
        hf.BankSystem(3, 1.0, spillovers=[hf.DefaultExcitation(1, 1)])
    with pytest.raises(hf.LimitError, match="lower the default excitation"):
        hf.simulate(fatal_system(5, 0.3, 1e15), seed=1, max_memory=10**9)
    with pytest.raises(hf.LimitError, match="passed max_events"):
        hf.simulate(fatal_system(5, 0.3, 1e15), seed=1, max_events=1000)
