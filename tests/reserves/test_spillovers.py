"""Reference figures come from an independent simulation, with their standard errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import hawkesfield as hf
from hawkesfield import _core
from oracles.cascades import cascade, leaving
from support import Measured, assert_agrees, interrupt, mean_of

GRID = {"steps": 50, "monitoring": "grid", "seed": 1}
WAYS = [
    {"monitoring": at, "scheme": way}
    for at in ("grid", "continuous")
    for way in ("euler", "exponential")
]
quiet = pytest.mark.filterwarnings("ignore:these banks start in default")
seeds = st.integers(0, 2**32)


def network(seed, count=12, density=0.5, strength=1.0, **changes):
    """Synthetic, with all three channels."""
    random = np.random.default_rng(seed)
    sizes = random.uniform(100, 1000, count)
    owed = random.exponential(8, (count, count)) * (random.random((count, count)) < density)
    owed *= (1 - np.eye(count)) * min(1, 4 / (density * count))
    holdings = random.exponential(10, (count, 4)) * (random.random((count, 4)) < density)
    channels = [
        hf.CounterpartyLoss(owed, 0.4 * strength),
        hf.FireSales(holdings, [50, 20, 5, 1e-3], [0.02, 0.03, 0.01, 0.05], strength),
        hf.SharedLoss(0.3 * strength),
    ]
    equity = 0.02 * sizes * np.exp(random.uniform(-0.15, 1.2, count))
    keys = {"equity": equity, "total_assets": sizes, "minimum_leverage": 0.02}
    return hf.BankSystem(**keys, **{"spillovers": channels, **changes})


def lively(seed=3, **changes):
    shocks = hf.MeanFieldHawkes(0.5, 1, 2)
    keys = {"lending_rate": 1, "volatility": 0.3, "common_noise": 0.4, "shock_size": -0.2}
    system = network(seed, **{"strength": 0.4, "shocks": shocks, **keys, **changes})
    return system.replace(equity=system.equity * 1.2)


@quiet
@given(
    seeds,
    st.sampled_from([2, 12, 70, 700]),
    st.sampled_from([0.05, 0.6]),
    st.sampled_from(WAYS),
    st.booleans(),
)
def test_every_cascade_is_that_of_a_plain_loop(seed, count, density, way, shares):
    system = network(seed, count, density, shocks=hf.Poisson(0.5), shock_size=-0.2)
    system = system.replace(spillovers=system.spillovers[: 2 + shares])
    result = hf.simulate(system, steps=5, paths=1, keep_paths=1, seed=seed, **way)
    path, (loans, sales, *_) = result.kept_paths, system.spillovers
    x, sold, felled = system.reserves.copy(), np.zeros(4), 0
    dead, passed = np.zeros((2, count), dtype=bool)
    times, banks = result.totals["kept_shock_times"], result.totals["kept_shock_banks"]
    for step in range(6):
        x -= 0.2 * np.bincount(banks[np.ceil(times * 5) == step], minlength=count)
        dead |= x <= 0
        felled += cascade(
            *(x, dead, passed, sold),
            shared=0.3 * shares,
            claims=0.4 * loans.liabilities.toarray(),
            sales=(sales.holdings.toarray(), sales.daily_volatility / sales.daily_volume**0.5),
            floors=0.02 * system.total_assets,
        )
        assert_allclose(path.reserves[0, step], x, atol=1e-8)
        assert result.mean_reserve.value[step] == pytest.approx(x.mean(), abs=1e-8)
    assert_array_equal(result.default_probability.value, dead)
    assert result.cascade_defaults.value == pytest.approx(felled / count)


@pytest.mark.parametrize(
    ("impact", "after", "risk", "all_default"),
    [
        (0.0, "leaves", (0.176275, 0.000293), (0, 0)),
        (0.8, "stays", (0.540064, 0.000926), (0.30434, 0.001029)),
        (0.8, "leaves", (0.500664, 0.000906), (0.25506, 0.000975)),
    ],
)
def test_a_shared_loss(impact, after, risk, all_default):
    keys = {"common_noise": 0.3, "shocks": hf.MeanFieldHawkes(0.3, 1, 1.2), "shock_size": -0.2}
    system = hf.BankSystem(
        20, 0.5, 1, 0.4, after_default=after, spillovers=[hf.SharedLoss(impact)], **keys
    )
    result = hf.simulate(system, paths=100_000, **GRID)
    assert_agrees(result.systemic_risk, Measured(*risk), cap=0.0014, unlike=0.192065)
    assert_agrees(result.at_least(20), Measured(*all_default), cap=0.0015)


@pytest.mark.parametrize(
    ("loss", "impact", "after", "risk", "ten"),
    [
        (0.6, 0, "stays", (0.012619, 0.000148), (0.00433, 0.000208)),
        (0, 5, "stays", (0.009362, 3.7e-05), (0, 0)),
        (0.6, 5, "stays", (0.01557, 0.000218), (0.00746, 0.000272)),
        (0.6, 5, "leaves", (0.014912, 0.000205), (0.0067, 0.000258)),
    ],
)
def test_the_eba_banks(data, loss, impact, after, risk, ten):
    banks = hf.read_banks(data / "eba_2016_banks.csv")
    owed = np.outer(banks.total_assets / banks.total_assets.sum(), banks.interbank_assets)
    channels = [
        hf.CounterpartyLoss(owed * (1 - np.eye(51)), loss),
        hf.FireSales(data / "eba_2016_bonds.csv", data / "bond_markets_2015.csv", impact=impact),
    ]
    system = hf.BankSystem(
        **banks[["equity", "total_assets"]],
        **{"minimum_leverage": 0.02, "lending_rate": 0.5, "volatility": 0.2, "common_noise": 0.4},
        **{"shocks": hf.MeanFieldHawkes(0.5, 1, 1.2), "shock_size": -0.15},
        after_default=after,
        spillovers=channels,
    )
    result = hf.simulate(system, paths=150_000, **GRID)
    assert_agrees(
        result.systemic_risk, Measured(*risk), cap=2e-4, unlike=0.009259 if loss else None
    )
    assert_agrees(result.at_least(10), Measured(*ten), cap=3e-4)


def test_banks_that_leave_under_the_exponential_scheme():
    start, rate = [0.2, 0.3, 0.5, 0.9], np.array([3.0, 1.0, 2.0, 0.5])
    truth = mean_of(leaving(start, rate, 0.6, steps=200, paths=30_000, seed=1))
    system = hf.BankSystem(4, start, rate, 0.6)
    stays, leaves = (
        hf.simulate(
            system.replace(after_default=at), steps=100, paths=100_000, seed=1
        ).systemic_risk
        for at in ("stays", "leaves")
    )
    assert_agrees(leaves, truth, cap=0.0012, unlike=stays)


def test_until_a_default_leaving_changes_nothing():
    system = lively(spillovers=[], default_level=-50, lending_rate=np.linspace(0, 4, 12))
    stays, leaves = (
        hf.simulate(system.replace(after_default=at), steps=8, paths=20, keep_paths=20, seed=1)
        for at in ("stays", "leaves")
    )
    assert_allclose(leaves.kept_paths.reserves, stays.kept_paths.reserves, atol=1e-12)


@pytest.mark.parametrize("way", WAYS)
def test_a_zero_channel_changes_no_figure(way):
    run = {"paths": 500, "seed": 1, **way}
    zero, none = lively(strength=0), lively(spillovers=[])
    first, second = (hf.simulate(each, **run) for each in (zero, none))
    assert first.summary().equals(second.summary())
    assert first.cascade_defaults.value == 0
    assert hf.systemic_risk(zero, **run) == hf.systemic_risk(none, **run)


@quiet
@given(seeds, st.floats(0, 1), st.floats(0, 1))
def test_a_larger_loss_never_saves_a_bank(seed, first, second):
    def fallen(strength):
        at_once = network(seed, strength=strength)
        noisy = at_once.replace(volatility=0.4, spillovers=[hf.SharedLoss(strength)])
        runs = (
            hf.simulate(at, steps=10, paths=16, keep_paths=16, seed=seed) for at in (at_once, noisy)
        )
        return np.array([each.kept_paths.defaulted for each in runs])

    assert (fallen(min(first, second)) <= fallen(max(first, second))).all()


@quiet
@given(seeds, st.permutations(range(12)), st.sampled_from([1e-6, 1, 1e9]))
def test_neither_the_order_of_banks_nor_the_unit_matters(seed, order, unit):
    system, names = network(seed), np.array(list("ABCDEFGHIJKL"))
    loans, sales, shared = system.spillovers
    owed = pd.DataFrame(loans.liabilities.toarray() * unit, names, names)
    listed = owed.stack().rename_axis(["debtor", "creditor"]).reset_index(name="amount")
    holdings = pd.DataFrame(sales.holdings.toarray() * unit, names, list("wxyz"))
    markets = {
        "daily_volume": sales.daily_volume * unit,
        "daily_volatility": sales.daily_volatility,
    }
    other = hf.BankSystem(
        names[order],
        **{
            key: pd.Series(getattr(system, key) * unit, names) for key in ("equity", "total_assets")
        },
        minimum_leverage=0.02,
        spillovers=[
            hf.FireSales(holdings[::-1], pd.DataFrame(markets, list("wxyz"))[::-1]),
            shared,
            hf.CounterpartyLoss(listed[listed.amount > 0], 0.4),
        ],
    )
    first, second = (hf.simulate(at, steps=1, paths=1, keep_paths=1) for at in (system, other))
    assert_allclose(
        second.kept_paths.reserves[0], first.kept_paths.reserves[0][:, order], atol=1e-8
    )


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.filterwarnings("ignore:steps=.* leaves a bias")
def test_the_bits_are_the_same_everywhere(way, monkeypatch, tmp_path, eager):
    system = lively(after_default="leaves", count=23)
    run = {"steps": 20, "paths": 3003, "seed": 1, "indicators": ["default_times"], **way}
    first = hf.simulate(system, threads=1, **run)
    assert 0 < first.cascade_defaults.value < first.systemic_risk.value
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(system, checkpoint=tmp_path, progress=interrupt, **run)
    assert hf.simulate(pickle.loads(pickle.dumps(system)), checkpoint=tmp_path, **run) == first
    first.save(tmp_path / "run.npz")
    assert hf.load(tmp_path / "run.npz") == first
    for name in _core.instruction_sets():
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        assert hf.simulate(system, threads=3, **run) == first


def two_banks(loss=0.5):
    """The second has no noise, and fails with the first if the loss is at least 0.5."""
    channel = hf.CounterpartyLoss([("A", "B", 4.0)], loss)
    keys = {"equity": [2 * np.e**0.5, 3.9], "total_assets": [100, 100], "minimum_leverage": 0.02}
    return hf.BankSystem(["A", "B"], volatility=[0.5, 0], spillovers=[channel], **keys)


def test_decisions_with_a_closed_form():
    system, first = two_banks(), 2 * stats.norm.cdf(-1)
    run = {"paths": 40_000, "seed": 1}
    assert_agrees(hf.systemic_risk(system, **run), first, cap=0.003, unlike=first / 2)
    assert_agrees(hf.simulate(system, tolerance=0.003, seed=1).systemic_risk, first, cap=0.003)
    assert_agrees(hf.compare(system, two_banks(0.4), **run).systemic_risk, first / 2, cap=0.002)
    swept = hf.sweep(system, {"counterparty_loss.loss_given_default": [0.4, 0.5]}, **run)
    assert swept["systemic_risk"][1] == 2 * swept["systemic_risk"][0]
    assert_agrees(hf.tail_probability(system, defaults=1, seed=1), first, cap=0.004)
    table = hf.by_channel(system, **run)
    assert list(table.index) == ["own noise", "counterparty loss"]
    assert_agrees(Measured(table.failed_size, table.failed_size_stderr), 100 * first, cap=0.3)
    ranked = hf.rank_by_failure(system, **run)
    assert list(ranked.index) == ["A", "B"]
    assert_agrees(
        Measured(ranked.further_defaults, ranked.further_defaults_stderr), [1 - first, 0], cap=0.003
    )


def test_the_derivative_by_a_shared_loss():
    """The first bank starts in default, so the other starts half the impact lower."""
    system = hf.BankSystem(2, [0, 1.0], volatility=[0, 1.0], spillovers=[hf.SharedLoss(0.6)])
    with pytest.warns(hf.HawkesfieldWarning, match="start in default"):
        found = hf.sensitivities(system, 1, ["shared_loss.impact"], paths=100_000, steps=4, seed=1)
    assert_agrees(found["shared_loss.impact"], stats.norm.pdf(0.7) / 2, cap=0.01, unlike=0)


def test_the_channels_sum_to_the_systems_figures(ax):
    system, run = lively(), {"paths": 2000, "seed": 1, "steps": 20}
    system = system.replace(spillovers=[*system.spillovers, hf.SharedLoss(0)])
    table, result = hf.by_channel(system, **run), hf.simulate(system, **run)
    assert list(table.index)[:4] == ["own noise", "shocks", "excitation", "counterparty loss"]
    assert table.systemic_risk.sum() == pytest.approx(result.systemic_risk.value)
    assert table.failed_size.sum() == pytest.approx(result.default_probability.value @ system.size)
    assert not table.loc["shared loss 2"].any()
    paired = hf.compare(
        system.replace(spillovers=system.spillovers[:1]), system.replace(spillovers=[]), **run
    )
    assert table.systemic_risk_stderr["counterparty loss"] == pytest.approx(
        paired.systemic_risk.stderr, 1e-3
    )
    assert len(hf.plot.waterfall(table, ax).patches) == len(table) + 1


def test_totals_give_the_network_of_greatest_entropy():
    system, lent = lively(), np.linspace(10, 40, 12)
    matrix = hf.max_entropy_network(
        lent, system.total_assets * lent.sum() / system.total_assets.sum()
    )
    given = [
        hf.CounterpartyLoss(interbank_assets=lent, loss_given_default=0.5),
        hf.CounterpartyLoss(sparse.csr_array(matrix.liabilities), 0.5),
    ]
    assumed, stated = (system.replace(spillovers=[each]) for each in given)
    assert "greatest entropy" in assumed.assumptions[0]
    assert not any("greatest entropy" in each for each in stated.assumptions)
    assert abs(hf.compare(assumed, stated, paths=500, seed=1).final_mean_reserve.value) < 1e-9


HELD = pd.DataFrame({"name": ["A", "B"], "asset": ["x", "y"], "amount": [5.0, 3.0]})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: hf.FireSales(HELD.assign(amount=[5, -3]), 1, 0.1),
            r"row 1 \('B', 'y'\) must be zero",
        ),
        (lambda: hf.FireSales(HELD, {"x": 1, "y": 0}, 0.1), "of the asset 'y' must be above zero"),
        (lambda: hf.FireSales(HELD, {"x": 1}, 0.1), "no value for the asset 'y'"),
        (
            lambda: two_banks().replace(spillovers=[hf.FireSales(HELD.replace("B", "C"), 1, 0.1)]),
            "unknown bank 'C'",
        ),
        (
            lambda: hf.BankSystem(["A", "B"], 1.0, spillovers=two_banks().spillovers),
            "needs balance sheets",
        ),
        (lambda: hf.CounterpartyLoss([("A", "B", 1)], 60), "write 0.6 for 60%"),
        (lambda: hf.tail_probability(two_banks(), defaults=2), "does not know which defaults"),
        (
            lambda: hf.mean_field_limit(two_banks()),
            "only SharedLoss and DefaultExcitation have a limit",
        ),
        (lambda: hf.large_deviations(two_banks()), "does not allow for CounterpartyLoss"),
        (lambda: hf.fluctuations(hf.BankSystem(5, 1, 1, 1, after_default="leaves")), "leaves"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(hf.InputError, match=message):
        make()
