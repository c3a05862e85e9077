import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import hawkesfield as hf
from oracles.clearing import default_rounds, iterated, linear_programme

FIRST = [[0, 20, 10], [5, 0, 24], [10, 0, 0]]
SECOND = [[0, 30, 0], [5, 0, 20], [10, 0, 0]]
THIRD = [[0, 0.1, 0.7], [2, 0, 10.5], [0, 8.4, 0]]


# The examples of NetworkValuation (three) and FinNetValu (two), and arXiv 2602.16387, Example 2.
@pytest.mark.parametrize(
    ("liabilities", "assets", "recovery", "payments"),
    [
        (FIRST, [10, 10, 10], (1, 1), [24.545455, 26.363636, 10]),
        (SECOND, [10, 5, 5], (1, 1), [25, 25, 10]),
        (SECOND, [10, 5, 5], (0.4, 1), [18, 20, 10]),
        (THIRD, [1, 1, 1], (1, 1), [0.8, 9.5, 8.4]),
        (THIRD, [0, 0, 0.1], (1, 1), [0.8, 5.625, 5.525]),
        ([[0, 2], [2, 0]], [1, 1], (0.5, 0.5), [2, 2]),
    ],
)
def test_published_examples(liabilities, assets, recovery, payments):
    assert hf.clear(liabilities, assets, *recovery).payments == pytest.approx(payments, abs=1e-6)


def network(seed, banks, density, low=0.0):
    random = np.random.default_rng(seed)
    liabilities = random.exponential(size=(banks, banks)) * (
        random.random((banks, banks)) < density
    )
    np.fill_diagonal(liabilities, 0)
    outside = random.exponential(size=banks) * (random.random(banks) < 0.3)
    return liabilities, random.uniform(low, 1, banks), outside


@pytest.mark.parametrize(("banks", "density"), [(5, 0.6), (30, 1), (90, 0.3), (200, 0.02)])
def test_payments_are_those_of_a_linear_programme(banks, density):
    for seed in range(8):
        liabilities, assets, outside = network(seed, banks, density)
        found = hf.clear(liabilities, assets, outside_debts=outside)
        assert found.payments == pytest.approx(
            linear_programme(liabilities, assets, outside), abs=1e-9, rel=0
        )
    assert found.defaulted.any()


networks = st.builds(
    network,
    st.integers(0, 10**6),
    st.integers(2, 40),
    st.sampled_from([0.04, 0.15, 1]),
    st.sampled_from([0, -0.3, -3]),
)
recoveries = st.tuples(*[st.sampled_from([0, 0.5, 0.9, 1, 1])] * 2)


@given(networks, recoveries)
def test_limited_liability_pro_rata_and_the_greatest_fixed_point(case, recovery):
    liabilities, assets, outside = case
    found = hf.clear(liabilities, assets, *recovery, outside_debts=outside)
    assert found.payments == pytest.approx(
        iterated(liabilities, assets, recovery, outside)[0], abs=1e-9
    )
    paid = found.payments / np.maximum(found.owed, 1e-300)
    assert found.receipts == pytest.approx(paid @ liabilities, abs=1e-11)
    assert (found.payments <= assets.clip(0) + found.receipts + 1e-11).all()
    assert ((found.equity < 0) == found.defaulted).all()


@given(networks, recoveries, st.sampled_from([1e-9, 7.3, 1e14]))
def test_more_assets_other_units_and_another_order(case, recovery, unit):
    liabilities, assets, outside = case
    random = np.random.default_rng(0)
    batch = [assets, assets + random.exponential(0.3, assets.size)]
    found = hf.clear(liabilities, batch, *recovery, outside_debts=outside)
    assert (found.payments[1] >= found.payments[0] - 1e-11).all()
    order = random.permutation(assets.size)
    other = hf.clear(
        unit * liabilities[order][:, order],
        unit * assets[order],
        *recovery,
        outside_debts=unit * outside[order],
    )
    assert other.payments / unit == pytest.approx(found.payments[0, order], abs=1e-10)
    assert other.default_round.tolist() == found.default_round[0, order].tolist()


def stressed(seed, banks, interbank, scenarios):
    """A dense network that leaks, as real ones do. A few banks are left with negative assets."""
    random = np.random.default_rng(seed)
    liabilities = network(seed, banks, 0.8)[0]
    claims, debts = liabilities.sum(axis=0), liabilities.sum(axis=1)
    total = (np.maximum(claims, debts) + 0.1) / interbank
    losses = 0.08 * random.random((scenarios, 1)) + 0.03 * random.normal(size=(scenarios, banks))
    losses += 2 * (random.random(losses.shape) < 0.005)
    return liabilities, total * (1 - losses) - claims, 0.95 * total - debts


interbank_shares = st.sampled_from([0.1, 0.5, 0.9])


@given(st.integers(0, 10**6), st.integers(2, 140), interbank_shares, recoveries)
def test_a_batch_has_the_payments_and_rounds_of_the_definition(seed, banks, interbank, recovery):
    liabilities, batch, outside = stressed(seed, banks, interbank, 4)
    found = hf.clear(liabilities, batch, *recovery, outside_debts=outside)
    for row, assets in enumerate(batch):
        payments, receipts = iterated(liabilities, assets, recovery, outside)
        assert found.payments[row] == pytest.approx(payments, abs=1e-13 * found.owed.max())
        assert found.receipts[row] == pytest.approx(receipts, abs=1e-13 * found.owed.max())
        rounds = default_rounds(liabilities, assets, recovery, outside)
        assert found.default_round[row].tolist() == rounds.tolist()


@pytest.mark.parametrize("margin", [-1e-9, 1e-9])
def test_a_round_is_decided_by_the_last_digits_of_the_round_before(margin):
    liabilities, (assets,), outside = stressed(3, 60, 0.5, 1)
    first = hf.clear(liabilities, assets, outside_debts=outside).default_round == 1
    alone = hf.clear(liabilities, assets + 1e3 * ~first, outside_debts=outside)
    close, weak = np.flatnonzero(~first)[:2]
    assets[[close, weak]] = (alone.owed - alone.receipts)[[close, weak]] + [margin, -0.01]
    rounds = hf.clear(liabilities, assets, outside_debts=outside).default_round
    assert rounds[[close, weak]].tolist() == [2 if margin < 0 else 3, 2]


@pytest.mark.parametrize("banks", [3, 37, 131])
@pytest.mark.parametrize("interbank", [0.3, 0.9])
def test_a_scenario_has_the_same_bits_in_any_batch_on_any_cpu(monkeypatch, banks, interbank):
    liabilities, batch, outside = stressed(1, banks, interbank, 200)
    found = hf.clear(liabilities, batch, 0.99, outside_debts=outside, threads=1)
    for name in hf.build_info().instruction_sets:
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        for rows in (slice(None, None, -1), 117):
            other = hf.clear(liabilities, batch[rows], 0.99, outside_debts=outside)
            for field in ("payments", "receipts", "default_round"):
                assert np.array_equal(getattr(other, field), getattr(found, field)[rows])


def test_rounds_do_not_depend_on_the_way_when_a_defaulter_can_pay_in_full():
    loans = np.zeros((200, 200))
    loans[:30, :30] = 1e-3 * (1 - np.eye(30))
    loans[[0, 1, 2], [1, 2, 3]] = 10, 5, 5
    assets = np.append([0, -8, 1], np.ones(197))
    dense, padded = (hf.clear(loans[:n, :n], assets[:n], 0.5).default_round for n in (30, 200))
    assert dense[:3].all()
    assert dense.tolist() == padded[:30].tolist()


def test_a_long_cascade_in_a_dense_network():
    banks = 60
    liabilities = np.eye(banks, k=1) + 1e-5 * (1 - np.eye(banks))
    assets = np.append(0.25, np.full(banks - 1, 1e-3))
    found = hf.clear(liabilities, assets)
    assert found.default_round.tolist() == [*range(1, banks), 0]
    assert found.payments == pytest.approx(iterated(liabilities, assets)[0], abs=1e-13)


def test_a_large_batch_keeps_its_own_assets():
    given = np.random.default_rng(1).uniform(0, 20, (3, 100_000)).T
    for assets in (given, given.copy()):
        found, before = hf.clear(FIRST, assets), assets.copy()
        assets += 1
        assert np.array_equal(found.assets, before)
        assert np.array_equal(found.payments[-1], hf.clear(FIRST, before[-1]).payments)
        assert not found.assets.flags.writeable


def ring(banks, amounts=1.0):
    ends = np.arange(banks), (np.arange(banks) + 1) % banks
    return sparse.csr_array((np.ones(banks) * amounts, ends))


def test_a_long_chain_falls_one_bank_in_each_round():
    banks = 200_000
    found = hf.clear(sparse.eye_array(banks, k=1), np.append(0.25, np.zeros(banks - 1)))
    assert (found.payments[:-1] == 0.25).all()
    assert np.array_equal(found.default_round, [*range(1, banks), 0])


@pytest.mark.parametrize("banks", [2, 7, 50_000])
def test_a_nearly_closed_cycle(banks):
    first = np.eye(1, banks)[0]
    found = hf.clear(ring(banks), 3e-10 * first, outside_debts=1e-9 * first)
    assert found.payments[1:] == pytest.approx(np.full(banks - 1, 0.3), rel=1e-9)


def test_a_large_well_mixed_and_nearly_closed_network():
    random, banks = np.random.default_rng(1), 1500
    loans = sum(ring(banks)[order][:, order] for order in map(random.permutation, [banks] * 8))
    found = hf.clear(loans, 4e-7, outside_debts=1e-6)
    assert found.payments == pytest.approx(0.4 * found.owed, rel=1e-7)


@pytest.mark.parametrize("banks", [3, 40, 3000])
def test_a_closed_cycle_without_assets_pays_its_smallest_debt(banks):
    debts = np.random.default_rng(banks).uniform(0.1, 1, banks)
    found = hf.clear(ring(banks, debts), 0.0)
    assert found.payments == pytest.approx(np.full(banks, debts.min()), rel=1e-12)
    assert found.defaulted.sum() == banks - 1


def test_a_closed_cycle_with_a_hole_drains():
    assert hf.clear(ring(3), [0.2, -0.2 - 1e-9, 0]).payments == pytest.approx([0.2, 0, 0])


def test_ties_are_solvent_and_a_bank_without_debts_can_default():
    liabilities = np.zeros((4, 4))
    liabilities[0, 1:3] = 0.1, 0.2
    found = hf.clear(liabilities, [0.3, 0, -0.2, -1], 0.5, 0.5)
    assert found.default_round.tolist() == [0, 0, 0, 1]
    assert found.equity.tolist() == pytest.approx([0, 0.1, 0, -1])


def test_every_form_of_input_gives_the_same(monkeypatch):
    names, assets = ["A", "NA", "C"], pd.Series({"C": 5, "A": 10, "NA": 5})
    loans = [("A", "NA", 10), ("A", "NA", 20), ("NA", "A", 5), ("NA", "C", 20), ("C", "A", 10)]
    table = pd.DataFrame(SECOND, names, names)
    for form in (
        table[names[::-1]],
        loans,
        pd.DataFrame(loans, columns=["Debtor", "Creditor", "Amount"]),
    ):
        found = hf.clear(form, assets).summary()
        assert found["payments"].to_dict() == {"A": 25, "NA": 25, "C": 10}
    batch = hf.clear(table, pd.DataFrame([assets, 10 * assets]))
    assert batch.summary()["defaulted"].tolist() == [1, 0]
    assert hf.clear(sparse.coo_matrix(SECOND), [10, 5, 5]).payments.tolist() == [25, 25, 10]


def test_threads_and_instruction_sets_change_no_bit(monkeypatch):
    liabilities = network(1, 37, 1)[0]
    assets = np.random.default_rng(1).uniform(0, 3, (300, 37))
    found = hf.clear(liabilities, assets, 0.9, 0.9, threads=1).payments
    for name in hf.build_info().instruction_sets:
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        assert np.array_equal(hf.clear(liabilities, assets, 0.9, 0.9).payments, found)


@pytest.mark.parametrize(
    ("liabilities", "assets", "message"),
    [
        ([("A", "B", -1)], {"A": 1, "B": 1}, "amount that A owes B must be zero or more"),
        ([("A", "A", 1)], {"A": 1}, "liabilities of 'A' to itself"),
        ([("A", "Bee", 1)], {"A": 1, "Bees": 1}, "unknown bank 'Bee'; did you mean 'Bees'"),
        ([("A", "B", 1)], [1, 2], "no order of banks"),
        (pd.DataFrame([[0, -1], [1, 0]], ["A", "B"], ["A", "B"]), 1, r"\['A', 'B'\] must be zero"),
        (pd.DataFrame([[0, 1], [1, 0]], ["A", "B"], ["A", "X"]), 1, "no value for 'B'"),
        (FIRST, [[1, 1, 1], [1, np.nan, 1]], "bank 1 in scenario 1"),
        (FIRST, np.array([[1, 1, 1], [1, 1, np.nan]]), "bank 2 in scenario 1 must be a finite"),
        (FIRST, np.append(np.ones(8999), -1e31).reshape(-1, 3), "bank 2 in scenario 2999"),
        (FIRST, np.ones((0, 3)), "needs a row of 3 banks"),
        (FIRST, [1, 1], "2 values for 3 banks"),
        ([[0, 1]], 1, "shape"),
        (None, 1, "square matrix or a list of loans"),
    ],
)
def test_bad_input_is_refused_by_name(liabilities, assets, message):
    with pytest.raises(hf.InputError, match=message):
        hf.clear(liabilities, assets)


@pytest.mark.filterwarnings("ignore:DebtRank stops at")
def test_debt_rank_is_that_of_a_plain_loop():
    liabilities, assets, _ = network(3, 12, 0.3)
    equity = 4 * assets + 3 + liabilities.sum(axis=0) - liabilities.sum(axis=1)
    impact = np.where(equity > liabilities, liabilities / equity, liabilities > 0) * (equity > 0)
    values = liabilities.sum(axis=0) / liabilities.sum()

    def plain(start):
        levels, spent = start.copy(), np.zeros(12, dtype=bool)
        while (active := (levels > 0) & ~spent).any():
            levels, spent = np.minimum(levels + (levels * active) @ impact, 1), spent | active
        return values @ (levels - start)

    assert hf.debt_rank(liabilities, 4 * assets + 3) == pytest.approx(list(map(plain, np.eye(12))))
    assert hf.debt_rank(liabilities, 4 * assets + 3, assets / 5) == pytest.approx(plain(assets / 5))


def test_damage_is_that_of_clearing_with_the_bank_ruined():
    liabilities, assets, outside = network(2, 15, 0.3)
    options = {"recovery_external": 0.8, "outside_debts": outside}
    table = hf.rank_by_damage(liabilities, 4 * assets, **options)
    base = hf.clear(liabilities, 4 * assets, **options)
    ruined = hf.clear(liabilities, 4 * assets - 1e3 * np.eye(15), **options)
    others = ~np.eye(15, dtype=bool)
    losses = ((ruined.losses - base.losses) * others).sum(axis=1)
    assert table["losses"].tolist() == pytest.approx(sorted(losses, reverse=True))
    defaults = (ruined.defaulted & ~base.defaulted & others).sum(axis=1)
    assert table["defaults"].sort_index().tolist() == defaults.tolist()
