import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import hawkesfield as hf
from hawkesfield.studies import stress
from oracles.clearing import damage

recoveries = st.tuples(*[st.sampled_from([0, 0.5, 0.9, 1, 1])] * 2)
shares = st.sampled_from([0, 0.3, 1, 1])


@given(
    st.integers(0, 10**6), st.sampled_from([0.1, 1]), st.sampled_from([0, -2]), recoveries, shares
)
def test_damage_is_that_of_the_definition(seed, density, low, recovery, withheld):
    random, banks = np.random.default_rng(seed), 2 + seed % 17
    loans = random.exponential(size=(banks, banks)) * (random.random((banks, banks)) < density)
    np.fill_diagonal(loans, 0)
    assets, outside = random.uniform(low, 3, banks), random.uniform(0.1, 1, banks)
    table = hf.rank_by_damage(
        loans, assets, *recovery, outside_debts=outside, loss_given_default=withheld
    ).sort_index()
    losses, defaults = damage(loans, assets, recovery, outside, withheld)
    assert table["losses"].to_numpy() == pytest.approx(losses, abs=1e-10)
    assert table["defaults"].tolist() == defaults.tolist()


def test_a_loss_that_enters_a_nearly_closed_cycle():
    loans = [("A", "B", 1e-7), ("B", "C", 1), ("C", "B", 1)]
    outside = {"A": 0, "B": 2e-7, "C": 0}
    table = hf.rank_by_damage(loans, {"A": 1, "B": 1e-7, "C": 0}, outside_debts=outside)
    assert table.loc["A", "losses"] == pytest.approx(1, rel=1e-6)
    assert table["defaults"].to_dict() == {"A": 2, "B": 1, "C": 1}


def from_totals(seed, banks, hub=1, low=0, outside=1, recovery=(1, 1)):
    random = np.random.default_rng(seed)
    loans = random.exponential(size=(banks, banks)) * (1 - np.eye(banks))
    loans *= np.outer(*random.lognormal(size=(2, banks)) * (random.random((2, banks)) < 0.9))
    loans[0] *= hub
    loans[:, 0] *= hub
    lent, borrowed = loans.sum(axis=0), loans.sum(axis=1)
    debts = outside * borrowed * random.random(banks)
    return hf.StressTest(
        interbank_assets=lent,
        interbank_liabilities=borrowed,
        assets=(borrowed + debts - lent).clip(0) + lent * random.uniform(low - 0.1, 0.4, banks),
        outside_debts=debts,
        recovery_external=recovery[0],
        recovery_interbank=recovery[1],
    )


@given(
    st.builds(
        from_totals,
        st.integers(0, 10**6),
        st.integers(2, 40),
        st.sampled_from([1, 1, 30, 1e3, 1e9]),
        st.sampled_from([0.1, 0, -2]),
        st.sampled_from([0, 1]),
        recoveries,
    ),
    shares,
)
def test_the_ranking_from_totals_is_that_of_their_matrix(test, withheld):
    base, recovery = test.clear(), (test.recovery_external, test.recovery_interbank)
    options = {"loss_given_default": withheld, "size": 1 + base.owed}
    found = test.rank_by_damage(**options).sort_index()
    expected = hf.rank_by_damage(
        base.liabilities, base.assets, *recovery, outside_debts=test._outside, **options
    ).sort_index()
    assert found["defaults"].tolist() == expected["defaults"].tolist()
    assert found["debt_rank"].to_numpy() == pytest.approx(expected["debt_rank"], abs=1e-12)
    assert found["losses"].to_numpy() == pytest.approx(
        expected["losses"], abs=1e-11 * base.claims.sum()
    )


def test_neither_threads_nor_other_candidates_change_a_row():
    even = from_totals(1, 70, recovery=(0.9, 0.9))
    matrix = even.replace(liabilities=even.clear().liabilities)
    for test in (even, matrix):
        whole = test.rank_by_damage(threads=1)
        assert whole["defaults"].any()
        assert test.rank_by_damage(threads=2).equals(whole)
        assert test.rank_by_damage(candidates=[60, 3]).sort_index().equals(whole.loc[[3, 60]])
    with pytest.raises(hf.InputError, match="did you mean 'candidates'"):
        even.rank_by_damage(candidate=3)


def test_the_study_tries_every_bank_or_says_that_it_did_not(monkeypatch):
    monkeypatch.setattr(stress, "FEWEST_RANKED_BANKS", 5)
    monkeypatch.setattr(stress, "MOST_BANKS_TIMES_LOANS", 100)
    assert "Only the" not in str(hf.study(from_totals(1, 30)))
    for banks, is_cut in ((10, False), (13, True)):
        chain = hf.StressTest(liabilities=sparse.eye_array(banks, k=1), assets=1)
        assert ("Only the 8 largest borrowers" in str(hf.study(chain))) == is_cut
