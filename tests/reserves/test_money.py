"""Losses in money, on the ratio scale."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield.reserves.loss_distribution import MEASURES
from oracles import money as oracle
from support import assert_agrees, interrupt

WAYS = [
    {"scheme": scheme, "monitoring": monitoring}
    for scheme, monitoring in itertools.product(["euler", "exponential"], ["grid", "continuous"])
]
each_way = pytest.mark.parametrize("way", WAYS, ids=lambda way: "-".join(way.values()))
quick = settings(max_examples=20, derandomize=True, deadline=None)
seeds = st.integers(0, 2**32)


def banks(equity, total_assets, **more):
    return hf.BankSystem(
        equity=equity,
        total_assets=total_assets,
        minimum_leverage=0.02,
        reserve_scale="ratio",
        **more,
    )


def lively(seed=0, count=6, unit=1.0, preference=False, **more):
    random = np.random.default_rng(seed)
    assets = unit * 100 * random.lognormal(0, 1, count)
    loans = np.outer(assets, assets) / assets.sum() * 0.15 * (1 - np.eye(count))
    plan = hf.Resolution(random.uniform(0, 0.4, count), 0.03 * assets, 0.5 * assets, preference)
    stress = hf.StressPath(
        random.uniform(-0.002, 0.012, (2, count)) * assets,
        0.5,
        {"bonds": 0.1},
        np.outer(assets, [0.05, 0.2]),
        assets=["bonds", "loans"],
    )
    arguments = {
        "lending_rate": random.uniform(0, 1, count),
        "shocks": hf.MeanFieldHawkes(1.0, 0.5, 1.0),
        "shock_size": -0.015,
        "shock_marks": stats.expon(loc=-0.3),
        "spillovers": [hf.CounterpartyLoss(loans, "resolution")],
        "resolution": plan,
        "stress": stress,
        "target_leverage": 0.05,
    }
    return banks(assets * random.uniform(0.04, 0.07, count), assets, **arguments | more)


def means(system, **run):
    result = hf.simulate(system, **{"paths": 1, "seed": 1} | run)
    return {
        name: result.loss(name).mean.value for name in MEASURES if name in system.paired_figures
    }


@given(seeds, st.booleans())
@quick
def test_lending_changes_no_total(seed, changes):
    random = np.random.default_rng(seed)
    assets, rates = 10 ** random.uniform(0, 6, 7), random.uniform(0, 2, (2, 7))
    system = banks(
        assets * random.uniform(0.03, 0.3, 7),
        assets,
        lending_rate=hf.Piecewise([0.4], rates) if changes else rates[0],
    )
    assert abs(means(system, scheme="euler")["equity_loss"]) < 1e-13 * assets.sum()
    assert abs(means(system)["equity_loss"]) < 2e-6 * assets.sum()
    assert abs(means(system.replace(lending_rate=1.5))["equity_loss"]) < 1e-13 * assets.sum()
    assert not system.assumptions


def test_the_output_says_where_lending_does_not_conserve_equity():
    system = banks([5, 30], [100, 200], lending_rate=1.0)
    assert "logarithmic scale" in system.replace(reserve_scale="logarithmic").assumptions[0]
    assert not system.replace(reserve_scale="logarithmic", lending_rate=0).assumptions
    for weights, conserves in [
        ([1, 1], False),
        ([2, 4], True),
        ([[0, 1], [1, 0]], False),
        ([[0, 1], [1, 1]], True),
    ]:
        changed = system.replace(lending_weights=weights)
        assert (abs(means(changed)["equity_loss"]) < 1e-5) == conserves == (not changed.assumptions)


@each_way
def test_a_stress_path_without_noise_costs_its_sum(way):
    losses = pd.DataFrame({"B": [2.0, -1.0, 3.0], "A": [1.0, 0.5, 0.25]})
    holdings = pd.DataFrame({"name": ["B", "A"], "asset": ["IT", "DE"], "amount": [10.0, 30.0]})
    stress = hf.StressPath(losses, 0.7, {"IT": 0.2}, holdings)
    system = banks({"A": 9, "B": 30}, [100, 300], stress=stress)
    loss = hf.simulate(system, 3.0, paths=100, seed=1, **way).loss("equity_loss")
    for figure in (loss.mean, loss.value_at_risk(0.5), loss.expected_shortfall(0.5)):
        assert figure.value == pytest.approx(7.75, rel=1e-10)
    assert loss.mean.stderr == 0
    np.testing.assert_allclose(loss.contributions(0.5).value, [1.75, 6], rtol=1e-6)
    assert loss.exceedance([7.74, 7.75, 7.76]).value.tolist() == [1, 0, 0]
    assert means(system, horizon=1.05, **way)["equity_loss"] == pytest.approx(2 + 3 - 0.25)


@each_way
@pytest.mark.parametrize(("time", "money"), [(1, 1), (365, 1e9), (0.01, 1e-6)])
def test_fatal_poisson_shocks(way, time, money):
    """A bank fails at its first shock with the equity 5 - 10, so its hole is 20 + 5."""
    plan = hf.Resolution(0.2, 5 * money, 45 * money)
    system = banks(5 * money, 100 * money, banks=8, resolution=plan).replace(
        shocks=hf.Poisson(0.1 / time), shock_size=-0.1
    )
    result = hf.simulate(system, time, steps=200, paths=40_000, seed=1, **way)
    chance = -np.expm1(-0.1)
    failures = stats.binom(8, chance)
    each = {"creditor_loss": 25, "bail_in_loss": 5, "fund_loss": 10, "uninsured_loss": 10}
    for name, amount in (each | {"equity_loss": 10, "failed_assets": 100}).items():
        unit = amount * money
        truth = 8 * chance * unit
        assert_agrees(result.loss(name).mean, truth, cap=0.005 * unit, unlike=0.8 * unit)
    loss, unit = result.loss("creditor_loss"), 25 * money
    assert loss.value_at_risk(0.99).value == pytest.approx(3 * unit)
    tail = 3 + failures.expect(lambda count: np.maximum(count - 3, 0)) / 0.01
    assert_agrees(loss.expected_shortfall(0.99), tail * unit, cap=0.05 * unit, unlike=3 * unit)
    assert_agrees(loss.contributions(0.99), tail * unit / 8, cap=0.04 * unit, unlike=chance * unit)
    amounts = np.array([0, 1.5, 2.5])
    assert_agrees(loss.exceedance(amounts * unit), failures.sf(amounts), cap=0.003, unlike=0.1)


@each_way
def test_noise_fells_a_bank_at_its_minimum(way):
    system = banks([4, 9], [100, 200], volatility=0.03, resolution=hf.Resolution(0.1))
    result = hf.simulate(system, steps=4, paths=2000, seed=1, **way)
    holes = result.default_probability.value @ [8, 16]
    assert result.loss("creditor_loss").mean.value == pytest.approx(holes)


@pytest.mark.parametrize(("scheme", "steps"), [("exponential", 1), ("euler", 500)])
def test_a_shock_after_noise_has_felled_a_bank_deepens_no_hole(scheme, steps):
    """Reserves are a martingale but for the shocks, so each first shock costs its size."""
    system = banks(4, 100, banks=20, volatility=0.02, shocks=hf.Poisson(1.0), shock_size=-0.25)
    times = (np.arange(10_000) + 0.5) / 10_000
    struck = np.mean(np.exp(-times) * (2 * stats.norm.cdf(1 / np.sqrt(times)) - 1))
    with_noise = hf.simulate(system, steps=steps, paths=8000, seed=1, scheme=scheme)
    loss = with_noise.loss("equity_loss").mean
    assert_agrees(loss, 500 * struck, cap=0.75, unlike=-500 * np.expm1(-1))


def test_a_random_cost_is_drawn_for_each_failure():
    law = stats.beta(2, 6)
    system = banks(3, 100, banks=2, drift=-1.0, resolution=hf.Resolution(law))
    system = system.replace(
        minimum_leverage=1e-9, resolution=hf.Resolution(stats.beta(2, 6, 0, 0.9))
    )
    loss = hf.simulate(system, paths=20_000, seed=1).loss("creditor_loss")
    assert_agrees(loss.mean, 180 * law.mean(), cap=0.15, unlike=40)
    grid = law.ppf((np.arange(2000) + 0.5) / 2000)
    assert_agrees(
        loss.exceedance(70), law.sf(70 / 90 - grid).mean(), cap=0.003, unlike=law.sf(70 / 180)
    )


@pytest.mark.parametrize("preference", [False, True])
def test_every_measure_agrees_with_plain_code(preference):
    system = lively(preference=preference)
    result = hf.simulate(system, steps=10, paths=500, keep_paths=500, seed=1, monitoring="grid")
    loans = system.spillovers[0].liabilities.toarray()
    plain = [oracle.measures(system, result.kept_paths.shocks(at), 10, loans) for at in range(500)]
    assert result.cascade_defaults.value > 0.02
    for name in MEASURES:
        parts, loss = np.array([each[name] for each in plain]), result.loss(name)
        totals = parts.sum(axis=1)
        assert loss.mean.value == pytest.approx(totals.mean(), rel=1e-9)
        assert loss.mean.sample_stderr == pytest.approx(totals.std(ddof=1) / 500**0.5, rel=1e-6)
        worst = np.argsort(totals)[450:]
        assert loss.value_at_risk(0.9).value == pytest.approx(np.sort(totals)[449], rel=2e-3)
        shortfall, found = loss.expected_shortfall(0.9), loss.contributions(0.9)
        assert shortfall.value == pytest.approx(totals[worst].mean(), rel=2e-4)
        assert found.value.sum() == pytest.approx(shortfall.value, rel=1e-9)
        assert (np.abs(found.value - parts[worst].mean(axis=0)) <= found.stderr).all()


@pytest.mark.parametrize("drift", [0.0, -0.2])
def test_normal_losses_have_their_quantiles_and_contributions_within_their_errors(drift):
    """With the drift, the whole distribution lies within a few of the bins by bank."""
    assets, sigma = np.array([100.0, 300, 50, 50]), np.array([0.01, 0.002, 0.02, 0.0])
    system = banks(0.6 * assets, assets, volatility=sigma, drift=drift)
    spread, quantile = np.linalg.norm(assets * sigma), stats.norm.ppf(0.95)
    parts = (assets * sigma) ** 2 / spread * stats.norm.pdf(quantile) / 0.05 - drift * assets
    truths = np.array([spread * quantile - 500 * drift, parts.sum(), *parts[:3]])
    misses = []
    for seed in range(100):
        loss = hf.simulate(system, steps=1, paths=4000, seed=seed).loss("equity_loss")
        shares = loss.contributions(0.95)
        found = [
            loss.value_at_risk(0.95),
            loss.expected_shortfall(0.95),
            *(shares[at] for at in range(3)),
        ]
        misses.append(
            [(each.value - truth) / each.stderr for each, truth in zip(found, truths, strict=True)]
        )
        assert abs(shares.value[3] - parts[3]) < 0.002
    assert np.abs(np.mean(misses, axis=0)).max() < 0.4
    assert 0.5 < np.std(misses, axis=0).min() < np.std(misses, axis=0).max() < 1.3


@given(seeds, st.booleans(), st.sampled_from([1e-9, 1e3, 1e12]))
@quick
def test_the_classes_add_up_in_any_unit_of_money(seed, preference, unit):
    run = {"steps": 10, "paths": 40, "monitoring": "grid"}
    found, scaled = (
        means(lively(seed, unit=each, preference=preference, volatility=0.01), **run)
        for each in (1.0, unit)
    )
    classes = found["bail_in_loss"] + found["fund_loss"] + found["uninsured_loss"]
    assert classes == pytest.approx(found["creditor_loss"], rel=1e-9)
    assert {name: each / unit for name, each in scaled.items()} == pytest.approx(found, rel=1e-8)


@given(seeds)
@quick
def test_the_order_of_the_banks_changes_nothing(seed):
    system = lively(seed, shocks=None, drift=-0.022, banks=list("ABCDEF"))
    order = tuple(np.random.default_rng(seed).permutation(system.banks).tolist())
    found = [means(each, monitoring="grid") for each in (system, system.replace(banks=order))]
    assert found[0] == pytest.approx(found[1], rel=1e-9, abs=1e-9)


@given(seeds, st.floats(0, 5))
@quick
def test_without_lending_more_capital_fails_no_more_assets(seed, extra):
    system = lively(seed, lending_rate=0.0, volatility=0.01, spillovers=[hf.SharedLoss(0.02)])
    stronger = system.replace(equity=system.equity * (1 + extra * (np.arange(6) == seed % 6) / 5))
    run = {"steps": 10, "paths": 100, "monitoring": "grid"}
    assert means(stronger, **run)["failed_assets"] <= means(system, **run)["failed_assets"] + 1e-9


@pytest.mark.parametrize(("preference", "lost"), [(False, 20 * 13 / 90), (True, 20 * 13 / 40)])
def test_a_loss_on_a_loan_is_counted_once(preference, lost):
    """A fails with an equity of 2, so 18 - 5 falls on senior debts of 90, of which 50 insured."""
    system = banks(
        {"A": 5, "B": 50},
        [100, 200],
        drift=[-0.1, 0],
        resolution=hf.Resolution(0.2, 5, 50, preference),
        spillovers=[hf.CounterpartyLoss([("A", "B", 20)], "resolution")],
    )
    found = means(system, monitoring="grid")
    assert (found["creditor_loss"], found["equity_loss"]) == pytest.approx((18, 3 + lost))


def test_a_fire_sale_acts_on_what_the_price_falls_have_left():
    holdings = pd.DataFrame({"IT": [10.0, 40.0]}, ["A", "B"])
    system = banks(
        {"A": 8, "B": 90},
        [100, 200],
        drift=[-0.1, 0],
        stress=hf.StressPath(price_falls={"IT": 0.25}, holdings=holdings),
        spillovers=[hf.FireSales(holdings, daily_volume=1e-6, daily_volatility=1.0)],
    )
    assert means(system, monitoring="grid")["equity_loss"] == pytest.approx(6 + 40)


def test_the_fund_and_the_capital_ratio_are_in_money():
    fund = hf.Recapitalisation(0.01, 0.02, budget=100)
    system = banks([2.5, 20], [100, 300], support=fund, stress=hf.StressPath([0, 4], period=2))
    result = hf.simulate(system, steps=40, paths=50, seed=1, monitoring="grid")
    assert result.support_cost.value == pytest.approx(1.5)
    np.testing.assert_allclose(result.capital_ratio_times, np.linspace(0, 1, 21))
    np.testing.assert_allclose(result.capital_ratio().value, np.linspace(24, 22, 21) / 400)


def test_the_fan_of_the_capital_ratio():
    result = hf.simulate(banks(50, 100, banks=4, volatility=0.02), steps=7, seed=1)
    spread = 0.01 * np.sqrt(result.capital_ratio_times[1:])
    low = result.capital_ratio(0.1)[1:]
    assert_agrees(low, 0.5 + stats.norm.ppf(0.1) * spread, cap=0.0006, unlike=0.5)


@pytest.mark.parametrize("count", [5, 330])
def test_the_tallies_merge_exactly(count, monkeypatch, tmp_path, eager):
    system = lively(count=count, volatility=0.005)
    system = system.replace(resolution=system.resolution.replace(cost=stats.uniform(0, 0.3)))
    run = {"steps": 10, "paths": 2100, "seed": 1, "monitoring": "grid"}
    first = hf.simulate(system, threads=1, **run)
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(system, checkpoint=tmp_path, progress=interrupt, **run)
    assert hf.simulate(system, checkpoint=tmp_path, **run) == first
    first.save(tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz").loss("fund_loss").mean == first.loss("fund_loss").mean
    for name in _core.instruction_sets():
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        assert hf.simulate(system, threads=3, **run) == first


def test_comparisons_and_derivatives_are_in_money_too():
    system = banks(5, 100, banks=4, shocks=hf.Poisson(0.3), shock_size=-0.1)
    system = system.replace(resolution=hf.Resolution(0.2))
    run, chance = {"steps": 1, "paths": 20_000, "seed": 1}, -np.expm1(-0.3)
    gap = hf.compare(system.replace(equity=6), system, **run).creditor_loss
    assert_agrees(gap, -4 * chance, cap=0.01, unlike=0)
    slopes = hf.sensitivities(system, parameters=["resolution.cost", "reserves"], **run)
    assert_agrees(
        slopes.derivative("resolution.cost", "creditor_loss"), 400 * chance, cap=1, unlike=0
    )
    logarithmic = system.replace(reserve_scale="logarithmic", resolution=None)
    assert "creditor_loss" not in hf.compare(system, logarithmic, **run).differences


def test_the_bias_of_the_steps_in_a_loss_is_measured():
    """Euler's shocks of one step act together, and so deepen the hole."""
    system = banks(5, 100, banks=4, shocks=hf.Poisson(3.0), shock_size=-0.1)
    system = system.replace(spillovers=[hf.SharedLoss(1e-6)])
    result = hf.simulate(system, steps=8, paths=20_000, seed=1, scheme="euler")
    with pytest.warns(hf.HawkesfieldWarning, match="creditor_loss may be too high"):
        assert result.loss("creditor_loss").mean.value > 1.2 * 20 * -np.expm1(-3)


def test_what_cannot_be_known_warns():
    system = banks(5, 100, banks=2, shocks=hf.Poisson(1e-6), shock_size=-0.1)
    loss = hf.simulate(system, steps=1, paths=1000, seed=1).loss("creditor_loss")
    assert loss.mean.value == 0 < 2e-6 * 5 < loss.mean.interval()[1]
    for figure in (loss.value_at_risk, loss.expected_shortfall, loss.contributions):
        with pytest.warns(hf.HawkesfieldWarning, match="fewer than 20 of the 1,000 paths"):
            figure(0.999)
    huge = hf.simulate(system.replace(shocks=hf.Poisson(1.0), shock_size=-3), paths=10, seed=1)
    with pytest.warns(hf.HawkesfieldWarning, match="hole exceeds all its debts"):
        huge.loss("fund_loss")


def test_memory_does_not_grow_with_the_paths():
    system = banks(5, 100, banks=10_000, volatility=0.01, target_leverage=0.04)
    run = {"steps": 1, "paths": 10**7, "threads": 2, "progress": interrupt}
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(system, max_memory=2**29, **run)
    with pytest.raises(hf.LimitError, match="max_memory"):
        hf.simulate(system, max_memory=2**26, **run)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: {"resolution": hf.Resolution(0.2, 10, [50, 86])},
            "bank 'B' has equity 5 . bail_in_debt 10 . insured_deposits 86, above",
        ),
        (
            lambda: {"spillovers": [hf.CounterpartyLoss([("A", "B", 96)], "resolution")]},
            "bank 'A' .* debts to other banks 96",
        ),
        (lambda: {"resolution": hf.Resolution(20)}, "write 0.2 for 20%"),
        (lambda: {"resolution": hf.Resolution(stats.norm(0.2, 0.1))}, "between 0 and 1"),
        (lambda: {"stress": hf.StressPath({"A": 1, "Z": 1})}, "the stress path .*'B'"),
        (lambda: {"stress": hf.StressPath([1, 2, 3])}, "is for 3 banks"),
        (lambda: {"stress": hf.StressPath(price_falls={"IT": 0.2})}, "needs holdings"),
        (
            lambda: {"stress": hf.StressPath(None, 1, {"IU": 0.2}, [[1], [1]], assets=["IT"])},
            "'IU'",
        ),
        (lambda: {"stress": hf.StressPath(None, 1, [20], [[1], [1]])}, "write 0.2 for a fall"),
        (
            lambda: {"reserve_scale": "logarithmic", "target_leverage": 0.04},
            "target_leverage counts money",
        ),
        (lambda: {"currency": 5}, "currency must be a text"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(hf.InputError, match=message):
        banks({"A": 5, "B": 5}, 100).replace(**make())


def test_losses_need_the_ratio_scale_and_a_shortfall_a_target():
    system = banks(5, 100, banks=2)
    with pytest.raises(hf.InputError, match="give the system a target_leverage"):
        hf.simulate(system, paths=1).loss("capital_shortfall")
    with pytest.raises(hf.InputError, match='reserve_scale="ratio"'):
        hf.simulate(system.replace(reserve_scale="logarithmic"), paths=1).loss("equity_loss")
