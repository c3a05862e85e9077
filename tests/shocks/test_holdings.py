import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import hawkesfield as hf
from processes import HOLDINGS
from support import assert_agrees, mean_of

UNIT = HOLDINGS / np.linalg.norm(HOLDINGS, axis=1, keepdims=True)
OVERLAPS = {
    "price-impact": (HOLDINGS / HOLDINGS.sum(axis=1, keepdims=True))
    @ (HOLDINGS / HOLDINGS.sum(axis=0)).T,
    "cosine": UNIT @ UNIT.T,
}


@pytest.mark.parametrize("overlap", OVERLAPS)
def test_the_matrix_is_the_scaled_overlap_plus_a_self_term(overlap):
    process = hf.Hawkes.from_holdings(HOLDINGS, 1, 2.0, 0.8, self_share=0.25, overlap=overlap)
    scaled = OVERLAPS[overlap] / np.linalg.eigvals(OVERLAPS[overlap]).real.max()
    assert process.excitation.toarray() == pytest.approx(1.2 * scaled + 0.4 * np.eye(3))
    assert process.spectral_radius == pytest.approx(0.8)


def test_every_form_of_holdings_gives_one_process():
    wide = pd.DataFrame(HOLDINGS, index=["A", "B", "C"])
    long = (
        wide.rename_axis("name").reset_index().melt("name", var_name="asset", value_name="amount")
    )
    halves = pd.concat([long.assign(amount=long.amount / 2)] * 2)[::-1]
    expected = hf.Hawkes.from_holdings(HOLDINGS, 1, 2, 0.8).excitation.toarray()
    for holdings in (wide[::-1], halves, sparse.csc_array(HOLDINGS), 1e9 * HOLDINGS):
        process = hf.Hawkes.from_holdings(holdings, 1, 2, 0.8, banks=["A", "B", "C"])
        assert process.excitation.toarray() == pytest.approx(expected)
    system = hf.BankSystem(["C", "A", "B"], 1.0, shocks=process, shock_size=-1)
    assert system.shocks.excitation.toarray()[0, 1] == pytest.approx(expected[2, 0])


def test_a_bank_without_holdings_neither_excites_nor_is_excited():
    matrix = hf.Hawkes.from_holdings([[1, 0, 2], [0, 0, 0]], 1, 1, 0.5).excitation.toarray()
    assert matrix == pytest.approx(np.array([[0.5, 0], [0, 0]]))


def test_ten_thousand_banks_need_no_dense_matrix():
    random = np.random.default_rng(1)
    holdings = random.exponential(size=(10_000, 40)) * (random.random((10_000, 40)) < 0.3)
    tracemalloc.start()
    process = hf.Hawkes.from_holdings(holdings, 0.1, 1.2, 0.8, self_share=0.2)
    totals = hf.simulate_events(process, horizon=2, paths=200, seed=1).total_counts
    expected, stationary = process.mean_count(2).sum(), process.stationary_intensity()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e8 / 10
    assert_agrees(mean_of(totals), expected, cap=12, unlike=0.97 * expected)
    assert stationary[holdings.any(axis=1)] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("holdings", "decay", "message"),
    [
        (-HOLDINGS, 1, "holdings of bank 0 in column 0 must be zero or more"),
        (0 * HOLDINGS, 1, "some amount above zero"),
        (pd.DataFrame({"asset": ["x"], "amount": [1]}), 1, "columns name, asset and amount"),
        (pd.DataFrame({"name": ["A"], "asset": ["x"], "amount": [np.nan]}), 1, "in row 0"),
        (HOLDINGS, hf.PowerLaw(1, 1), "finite, positive integral"),
    ],
)
def test_bad_holdings_are_named(holdings, decay, message):
    with pytest.raises(hf.InputError, match=message):
        hf.Hawkes.from_holdings(holdings, 1, decay, 0.5)


def test_european_holdings(data):
    path = data / "eba_2016_holdings.csv"
    process = hf.Hawkes.from_holdings(pd.read_csv(path), 0.5, 1.2, 0.8, self_share=0.1)
    dense = hf.Hawkes(0.5, process.excitation.toarray(), 1.2)
    assert dense.spectral_radius == pytest.approx(0.8)
    events = hf.simulate_events(process, paths=20_000, seed=1)
    assert_agrees(events.mean_count, dense.mean_count(1), cap=0.01, unlike=0.5)
    shocks = {"kind": "hawkes-from-holdings", "holdings": str(path), "baseline": 0.5, "decay": 1.2}
    overrides = {f"shocks.{key}": value for key, value in shocks.items()}
    overrides |= {"system.banks": str(data / "eba_2016_banks.csv"), "shocks.branching_ratio": 0.8}
    system = hf.load_scenario("fire-sales", overrides).model
    calm = system.replace(shocks=process.without_contagion())
    risks = [hf.simulate(each, paths=5000, seed=1).systemic_risk for each in (system, calm)]
    assert risks[0].interval()[0] > risks[1].interval()[1]
