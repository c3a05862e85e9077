import json

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from oracles.clearing import mean_field_loans, next_cash, rewired
from support import Measured, assert_agrees, mean_of


def paper_network(rate, excitation):
    shocks = hf.MeanFieldHawkes(1, excitation, 0.1)
    lending = hf.MeanFieldLending(rate)
    return hf.CashNetwork(10, 1, lending, 0.2, 0.2, shocks=shocks, shock_marks=stats.norm())


# The setting of Figure 4.1 in Borovykh and La Rovere, by an implementation outside this project.
@pytest.mark.parametrize(
    ("rate", "excitation", "defaults", "loss_ratio"),
    [
        (0, 0, (1.59195, 0.005794), (0, 0)),
        (0, 1, (2.355075, 0.00719), (0, 0)),
        (1, 0, (1.6119, 0.005889), (0.002324, 1.3e-05)),
        (1, 1, (2.40855, 0.007419), (0.003892, 1.8e-05)),
        (10, 0, (1.701525, 0.006382), (0.00139, 8e-06)),
        (10, 1, (2.6243, 0.008401), (0.002185, 1.1e-05)),
        (100, 0, (5.385875, 0.020673), (0.004178, 5.5e-05)),
        (100, 1, (7.10885, 0.018202), (0.005355, 5.8e-05)),
    ],
)
def test_reference_values(rate, excitation, defaults, loss_ratio):
    result = hf.simulate(paper_network(rate, excitation), paths=40_000, seed=1)
    assert_agrees(result.defaults, Measured(*defaults), cap=0.025, unlike=1.05 * defaults[0])
    published = Measured(*loss_ratio)
    if rate < 100:
        assert_agrees(result.loss_ratio, published, cap=7e-5, unlike=0.005)
        return
    # These two figures stop clearing at the first round without a new default, when payments
    # are still falling. The plain version measures what that leaves out.
    network = paper_network(rate, excitation)
    rich = hf.simulate(network.replace(cash=1e3, lending=None), paths=1500, seed=2, keep_paths=1500)
    exact, hasty = (plain_loss_ratios(network, rich, hasty) for hasty in (False, True))
    gap = mean_of(exact - hasty)
    mended = Measured(published.value + gap.value, np.hypot(published.stderr, gap.stderr))
    assert_agrees(result.loss_ratio, mended, cap=7e-5, unlike=published)


def plain_loss_ratios(network, rich, hasty):
    cash, lost, owed = np.ones((rich.paths, 10)), 0, 0
    alive = cash > 0
    for income in np.diff(rich.kept_cash.data, axis=1).transpose(1, 0, 2):
        loans = mean_field_loans(network.lending.rate, cash)
        cash, shortfall, due = next_cash(network, cash, alive, loans, income, hasty)
        alive, lost, owed = alive & (cash >= 0), lost + shortfall, owed + due
    return lost / owed


MATRIX = np.random.default_rng(1).exponential(0.2, (19, 19)) * (1 - np.eye(19))


@pytest.mark.parametrize("loan_rate", [0.03, np.linspace(0, 0.04, 19)])
@pytest.mark.parametrize("lending", [hf.MeanFieldLending(8), hf.FixedLending(MATRIX)])
def test_every_path_is_that_of_the_plain_matrix_version(lending, loan_rate):
    settings = {"steps": 12, "paths": 21, "seed": 1, "keep_paths": 21}
    rich = hf.CashNetwork(19, 100.0, volatility=0.7, shocks=hf.Poisson(1), shock_size=-0.5)
    incomes = np.diff(hf.simulate(rich, **settings).kept_cash.data, axis=1)
    cash = np.linspace(0.3, 2, 19)
    network = rich.replace(
        cash=cash, lending=lending, default_cost=0.3, interest_rate=0.01, loan_rate=loan_rate
    )
    result = hf.simulate(network, **settings)
    cash, alive, lost, owed = np.tile(cash, (21, 1)), np.ones((21, 19), dtype=bool), 0, 0
    for period in range(12):
        loans = MATRIX if isinstance(lending, hf.FixedLending) else mean_field_loans(8, cash)
        cash, shortfall, due = next_cash(network, cash, alive, loans, incomes[:, period])
        alive, lost, owed = alive & (cash >= 0), lost + shortfall, owed + due
        kept = result.kept_cash[:, period + 1]
        assert np.array_equal(~kept.mask, alive)
        assert kept.compressed() == pytest.approx(cash[alive], abs=1e-8)
        assert result.cumulative_loss.value[period + 1] == pytest.approx(lost.mean())
    assert result.loss_ratio.value == pytest.approx(np.mean(lost / owed))
    assert 2 < result.defaults.value < 18


def test_rewiring_agrees_with_the_plain_version():
    lending = hf.FitnessLending(2, 20, 0.6, 0.015, 0.005)
    network = hf.CashNetwork(8, np.linspace(0.4, 1.2, 8), lending, 0.5, 0.3, loan_rate=0.05)
    defaults, ratio, concentration = map(
        mean_of, rewired(network, 15, 6000, np.random.default_rng(1))
    )
    result, blind, idle = (
        hf.simulate(network.replace(lending=rule), steps=15, paths=20_000, seed=1)
        for rule in (lending, lending.replace(selectivity=0), lending.replace(rate=0))
    )
    assert_agrees(result.defaults, defaults, cap=0.01)
    assert_agrees(result.loss_ratio, ratio, cap=2e-4, unlike=idle.loss_ratio)
    assert_agrees(
        result.concentration[-1], concentration, cap=0.002, unlike=blind.concentration[-1]
    )


def test_each_policy_rescues_its_own_bank():
    # The first three each lack 1, and the budget covers one of them.
    loans = [
        ("Big", "A", 2),
        ("Hub", "A", 1),
        ("Hub", "B", 1),
        ("Key", "Weak", 9),
        ("Weak", "B", 9),
    ]
    cash = {"Big": 0, "Hub": 0, "Key": 0, "Weak": 0, "A": 50, "B": 50}
    network = hf.CashNetwork(
        cash=cash,
        lending=hf.FixedLending(loans),
        default_cost=0.5,
        loan_rate=[0.5, 0.5, 1 / 9, 0, 0, 0],
        size=[9, 1, 1, 0, 0, 0],
    )
    survivors = {"largest": ["Big"], "most-connected": ["Hub"], "most-damaging": ["Key", "Weak"]}
    for policy, names in survivors.items():
        helped = network.replace(assistance=hf.Assistance(1.5, policy))
        result = hf.simulate(helped, steps=1, paths=2)
        assert [bank for bank in cash if not result.default_probability[bank].value] == [
            *names,
            "A",
            "B",
        ]
        assert result.assistance_cost.value == pytest.approx(1)


def test_policies_are_compared_on_common_numbers():
    network, settings = paper_network(10, 1), {"paths": 2000, "seed": 1}
    table, plain = hf.compare_policies(network, 1e6, **settings), hf.simulate(network, **settings)
    assert table["defaults_avoided"].tolist() == pytest.approx([plain.defaults.value] * 3)
    small = hf.compare_policies(network, 0.1, "largest", **settings).iloc[0]
    assert 0 < small.cost <= 0.1
    assert small.defaults_avoided_stderr < plain.defaults.stderr / 2


@pytest.mark.parametrize("banks", [1, 2, 33, 100])
def test_threads_and_instruction_sets_change_no_bit(banks, monkeypatch):
    network = paper_network(20, 1).replace(banks=banks, assistance=hf.Assistance(1))
    found = hf.simulate(network, steps=20, paths=150, seed=1, threads=1)
    for name in hf.build_info().instruction_sets:
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        assert hf.simulate(network, steps=20, paths=150, seed=1) == found


@pytest.mark.parametrize("banks", [3, 45, 300])
@pytest.mark.parametrize("has_one_rate", [True, False])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"volatility": 3, "default_cost": 1},
        {"interest_rate": 0.02, "lending": hf.MeanFieldLending(300)},
        # Three shocks take all the cash, up to rounding, and a fourth is a default.
        {"cash": 0.3, "volatility": 0, "shock_size": -0.1, "shock_marks": None},
    ],
)
def test_paths_clear_together_as_they_do_alone(banks, has_one_rate, changes):
    rates = 0 if has_one_rate else np.linspace(-0.001, 0.001, banks)
    network = paper_network(10, 1).replace(banks=banks).replace(loan_rate=rates, **changes)
    # A path with a budget clears alone, and this one is too small to rescue anybody.
    together, alone = (
        hf.simulate(network.replace(assistance=aid), steps=25, paths=37, seed=1, keep_paths=37)
        for aid in (None, hf.Assistance(1e-25))
    )
    assert together.defaults.value > 0
    assert np.array_equal(together.kept_cash.filled(-1), alone.kept_cash.filled(-1))
    assert np.array_equal(together.default_counts, alone.default_counts)
    for name in ("default_probability", "cumulative_loss", "loss_ratio"):
        assert np.array_equal(getattr(together, name).value, getattr(alone, name).value)


def test_bad_input():
    with pytest.raises(hf.InputError, match="raise the network's loan_rate"):
        hf.CashNetwork(3, lending=hf.FitnessLending(1, 1, 0.3, 0.01))
    with pytest.raises(hf.InputError, match="unknown banks 'X'"):
        hf.CashNetwork(["A", "B"], lending=hf.FixedLending([("A", "X", 1)]))
    for aid in (None, hf.Assistance(1)):
        with pytest.raises(hf.LimitError, match="interest rates are for one period"):
            hf.simulate(hf.CashNetwork(3, interest_rate=5, assistance=aid), paths=1)


def test_the_scenario_and_its_files(command, tmp_path):
    found = json.loads(
        command("run", "cash-network", "--paths", 200, "--out", tmp_path, "--json")[1]
    )
    result = hf.load(tmp_path / "result.npz")
    assert result == hf.load_scenario("cash-network").run(paths=200)
    assert found["loss_ratio"]["value"] == result.loss_ratio.value
    assert found["policies"]["most-damaging"]["cost"] == pytest.approx(result.assistance_cost.value)
    assert (tmp_path / "cumulative_loss.png").exists()
