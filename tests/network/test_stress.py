import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hawkesfield as hf
from support import assert_agrees, mean_of


@given(st.integers(0, 10**6), st.integers(2, 12), st.sampled_from([1, 5, 1e3, 1e7]))
def test_the_matrix_has_its_totals_and_is_a_product_off_the_diagonal(seed, banks, hub):
    random = np.random.default_rng(seed)
    true = random.exponential(size=(banks, banks)) * (1 - np.eye(banks))
    true[0] *= hub
    true[:, 0] *= hub if seed % 3 else 0
    found = hf.max_entropy_network(true.sum(axis=0), true.sum(axis=1)).liabilities
    for axis in (0, 1):
        assert found.sum(axis=axis) == pytest.approx(true.sum(axis=axis), abs=1e-7 * true.sum())
    assert not found.diagonal().any()
    if banks > 3:
        assert found[0, 2] * found[1, 3] == pytest.approx(found[0, 3] * found[1, 2])


def test_it_is_where_proportional_fitting_ends():
    lent, borrowed, fitted = np.array([5.0, 1, 2, 0]), np.array([1.0, 3, 2, 2]), 1 - np.eye(4)
    for _ in range(2000):
        fitted *= (borrowed / fitted.sum(axis=1))[:, None]
        fitted *= lent / np.maximum(fitted.sum(axis=0), 1e-300)
    assert hf.max_entropy_network(lent, borrowed).liabilities == pytest.approx(fitted)


@pytest.mark.parametrize(
    ("borrowed", "message", "claims"),
    [
        ([2, 3, 4], r"differ by 1 \(10", [0.6, 0.2, 0.2]),
        ([7, 2, 1], "'A' lends 6, which is 3", [3, 0, 0]),
    ],
)
def test_totals_that_cannot_be_matched(borrowed, message, claims):
    lent = {"A": 6, "B": 2, "C": 2}
    with pytest.raises(hf.InputError, match=message):
        hf.max_entropy_network(lent, borrowed)
    matrix, debts, outside = hf.max_entropy_network(lent, borrowed, unmatched="outside")
    assert outside == pytest.approx(claims)
    assert matrix.sum(axis=1).to_numpy() + debts == pytest.approx(borrowed)


TEST = hf.load_scenario("stress-test").model


def test_each_random_network_keeps_the_map_and_the_totals_and_is_cleared():
    chances = np.ones((6, 6))
    chances[0, 1] = 0
    result = hf.simulate(TEST.replace(link_probability=chances), paths=30, seed=1, keep_paths=30)
    for path in range(30):
        loans = result.network(path).toarray()
        claims, debts = (
            TEST.interbank_claims - loans.sum(axis=0),
            TEST.interbank_debts - loans.sum(axis=1),
        )
        assert loans[0, 1] == 0
        assert min(claims.min(), debts.min()) > -1e-9
        assert (np.outer(debts, claims) * chances * (1 - np.eye(6))).max() < 1e-9
        outside = TEST._outside + debts
        cleared = hf.clear(loans, TEST._external + claims, 0.9, 0.9, outside_debts=outside)
        assert result.losses[path] == pytest.approx(cleared.losses.sum())


def test_links_follow_their_probabilities():
    chances = [[0, 0.03, 0.01], [0, 0, 0], [0, 0, 0]]
    totals = {"interbank_assets": [0, 1, 1], "interbank_liabilities": [1, 1, 0]}
    test = hf.StressTest(assets=0.0, link_probability=chances, **totals)
    result = hf.simulate(test, paths=1500, seed=1, keep_paths=1500)
    shares = mean_of([result.network(path)[0, 1] for path in range(1500)])
    assert_agrees(shares, 0.75, cap=0.01, unlike=0.5)
    assert result.unplaced.value == pytest.approx(1)


def test_a_balance_sheet_that_cannot_hold_its_loans_is_named():
    with pytest.raises(hf.InputError, match="'Larch' has interbank assets of 90, above its total"):
        TEST.replace(interbank_assets=[40, 60, 45, 15, 25, 90])


def test_from_the_eba_table_to_a_ranking(command, data, tmp_path):
    path = data / "eba_2016_banks.csv"
    code, out, _ = command("clear", path, "--asset-loss", 0.04, "--out", tmp_path)
    banks, found = pd.read_csv(path), json.loads((tmp_path / "summary.json").read_text())
    first = 0.04 * (banks.total_assets - banks.interbank_assets) > banks.equity
    assert code == 0
    assert "in proportion to total assets" in out
    assert [stage == 1 for stage in found["default_round"]] == first.tolist()
    assert found["ranking"][0]["bank"] == banks.name[banks.total_assets.idxmax()]
    assert len(pd.read_csv(tmp_path / "ranking.csv")) == 51


def test_the_command_takes_a_list_of_loans(command, write, tmp_path):
    banks = write("banks.csv", "name,assets\n$x^$,10\nB,5\nC,5\n")
    loans = "debtor,creditor,amount\n$x^$,B,30\nB,$x^$,5\nB,C,20\nC,$x^$,4\nC,$x^$,6\n"
    options = "--liabilities", write("loans.csv", loans), "--networks", 20, "--json"
    found = json.loads(command("clear", banks, *options, "--out", tmp_path)[1])
    assert found["payments"] == [25, 25, 10]
    assert found["random_networks"]["loss"]["value"] == hf.load(tmp_path / "result.npz").loss.value
    assert (tmp_path / "cascade.png").exists()
    assert "no [clearing] section" in command("clear", "ten-banks")[2]
