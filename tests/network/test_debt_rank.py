import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hawkesfield as hf

CHAIN = [("A", "B", 5), ("B", "C", 10)]
EQUITY = {"A": 10, "B": 10, "C": 40}


@pytest.mark.parametrize("assets", [0.2, 0.1 + 0.2 - 0.1, -5])
@pytest.mark.parametrize("iterate", [False, True])
def test_a_lender_without_equity_has_none_to_lose(assets, iterate):
    loans, assets = [("A", "B", 0.1), ("B", "C", 0.3)], {"A": 1, "B": assets, "C": 0.3}
    with pytest.warns(hf.HawkesfieldWarning, match=r"no equity to lose \('B'\)"):
        assert hf.debt_rank(loans, assets, iterate=iterate) == pytest.approx([0, 0.75 / 2, 0])
    table = hf.rank_by_damage(loans, assets).sort_index()
    assert table["debt_rank"].tolist() == pytest.approx([0, 0.75 / 2, 0])


def test_the_study_says_where_debt_rank_stops():
    test = hf.StressTest(liabilities=CHAIN, assets={"A": 9, "B": 1, "C": 9})
    assert "DebtRank stops at lenders" in str(hf.study(test))


def test_equity_stands_in_for_the_balance_sheet():
    exact = [0.5 / 3 + 0.125 * 2 / 3, 0.25 * 2 / 3, 0]
    assert hf.debt_rank(CHAIN, equity=EQUITY) == pytest.approx(exact)
    assert hf.debt_rank(CHAIN, 1, equity=EQUITY) == pytest.approx(exact)
    assert hf.debt_rank(CHAIN, {"A": 15, "B": 15, "C": 30}) == pytest.approx(exact)


def test_distress_need_not_name_every_bank():
    whole = hf.debt_rank(CHAIN, EQUITY, [[0, 0.5, 0], [0, 1, 0]])
    assert hf.debt_rank(CHAIN, EQUITY, {"B": 0.5}) == whole[0] > 0
    assert hf.debt_rank(CHAIN, EQUITY, pd.Series({"B": 0.5})) == whole[0]
    assert hf.debt_rank(CHAIN, EQUITY, pd.DataFrame({"B": [0.5, 1]})).tolist() == whole.tolist()
    assert hf.debt_rank([[0, 5, 0], [0, 0, 10], [0, 0, 0]], [10, 10, 40], {1: 0.5}) == whole[0]


@given(st.integers(0, 10**6), st.integers(2, 9), st.sampled_from([0.3, 3, 30]))
def test_iteration_is_that_of_the_published_recursion(seed, count, cushion):
    random = np.random.default_rng(seed)
    loans = random.exponential(size=(count, count)) * (random.random((count, count)) < 0.5)
    np.fill_diagonal(loans, 0)
    equity, start = cushion * random.uniform(0.5, 2, count), 0.1 * (np.arange(count) == 0)
    before, levels = 0 * start, start
    while (levels - before).max() > 1e-15:
        before, levels = levels, np.minimum(levels + (levels - before) @ loans / equity, 1)
    once, found = (
        hf.debt_rank(loans, None, start, equity=equity, size=1, iterate=iterate)
        for iterate in (False, True)
    )
    assert found == pytest.approx(np.mean(levels - start), abs=1e-9)
    assert once <= found + 1e-12


def test_the_smallest_distress_grows_in_an_unstable_cycle():
    cycle, small = [("A", "B", 1), ("B", "A", 1)], {"A": 1e-30}
    assert hf.debt_rank(cycle, None, small, equity=0.99, iterate=True) == pytest.approx(1)
    with pytest.raises(hf.InputError, match="has not settled"):
        hf.debt_rank(cycle, None, small, equity=1, iterate=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "external assets, or its equity="),
        ({"equity": {"A": 1, "B": np.nan, "C": 1}}, "equity of bank 'B'"),
        ({"equity": 1, "distress": {"b": 1}}, "unknown bank 'b'; did you mean 'B'"),
        ({"equity": 1, "distress": {"B": 2}}, "distress of bank 'B'"),
        ({"equity": 1, "distress": {"B": "high"}}, "distress"),
        ({"equity": 1, "distress": {}}, "distress is empty"),
        ({"equity": 1, "iterate": "no"}, "iterate must be True or False"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(hf.InputError, match=message):
        hf.debt_rank(CHAIN, **arguments)
