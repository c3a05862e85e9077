import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hawkesfield as hf
from support import table_system, uneven_system


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"volatility": -0.1}, "volatility must be zero or more"),
        ({"volatility": [0.1, np.nan, 0.1]}, "volatility of bank 'B' must be a finite number"),
        ({"volatility": np.ma.masked_equal([1, 2, 3], 3)}, "volatility of bank 'C'"),
        ({"volatility": None}, "volatility must be a number"),
        ({"volatility": "0.3"}, "volatility must be a number"),
        ({"reserves": np.inf}, "reserves must be a finite number"),
        ({"reserves": 1e200}, "at most 1e\\+15"),
        ({"reserves": [1, 2]}, "reserves has 2 values for 3 banks"),
        ({"reserves": [1, [2], 3]}, "reserves must hold only numbers"),
        ({"reserves": None}, "reserves is missing"),
        ({"reserves": {"A": 1, "B": 1, "D": 1}}, "no value for 'C', but has 'D'"),
        ({"reserves": pd.Series(1.0, list("ABCD"))}, "unknown banks 'D'"),
        ({"lending_rate": -1}, "lending_rate must be zero or more"),
        ({"common_noise": 1.1}, "common_noise must be between"),
        ({"volatilty": 1}, "did you mean 'volatility'"),
        ({"banks": 0}, "banks must be from 1"),
        ({"banks": 2.5}, "whole number"),
        ({"banks": "ABC"}, "count or a list of names"),
        ({"banks": {"A", "B", "C"}}, "count or a list of names"),
        ({"banks": ["A", "B", "A"]}, "repeats 'A'"),
        ({"shocks": 0.5}, "shocks must be a shock process"),
        ({"shocks": hf.Poisson([1, 2])}, "process is for 2 banks"),
        ({"shock_size": None, "shock_marks": None}, "need a shock_size"),
        ({"shock_marks": stats.expon}, "frozen scipy.stats"),
        ({"shock_marks": stats.gamma(-1)}, "does not allow"),
        ({"shock_marks": stats.norm([0, 1])}, "must be one number"),
        ({"equity": 1.0}, "also needs total_assets and minimum_leverage"),
        ({"total_assets": [1, -1, 1]}, "total_assets of bank 'B' must be above zero"),
        ({"minimum_leverage": 3}, "write 0.03 for 3%"),
        ({"size": 0}, "size is zero"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(hf.InputError, match=message):
        uneven_system(**changes)


def test_labelled_values_are_matched_by_name():
    matrix = pd.DataFrame([[0.0, 1.0], [2.0, 3.0]], index=["B", "A"], columns=["A", "B"])
    shocks = hf.Hawkes(pd.Series({"A": 5.0, "B": 6.0}), matrix, pd.Series({"A": 7.0, "B": 8.0}))
    system = hf.BankSystem(["A", "B"], pd.Series({"B": 2, "A": 1}), shocks=shocks, shock_size=-1)
    assert system.reserves.tolist() == [1, 2]
    assert system.shocks.excitation.tolist() == [[2, 3], [0, 1]]
    assert (system.shocks.baseline.tolist(), system.shocks.decay.tolist()) == ([5, 6], [7, 8])


def test_new_names_take_their_values_along():
    system = uneven_system(banks=["C", "A"])
    assert system.reserves.tolist() == [0.2, 0.6]
    assert system.shocks.excitation.tolist() == [[0.3, 0], [1.5, 0.2]]


def test_balance_sheets_give_reserves_and_sizes():
    system = hf.BankSystem(equity={"A": 6, "B": 4}, total_assets=[100, 50], minimum_leverage=0.02)
    assert system.reserves == pytest.approx(np.log([3, 4]), rel=1e-14)
    assert (system.banks, system.size.tolist()) == (("A", "B"), [100, 50])
    assert system.replace(minimum_leverage=0.04).reserves == pytest.approx(np.log([1.5, 2]))
    assert system.replace(reserves=1.0).size.tolist() == [100, 50]
    with pytest.raises(hf.InputError, match="not both"):
        system.replace(reserves=1.0, equity=2.0)


def test_a_model_never_changes():
    given = np.array([1.0, 2.0, 3.0])
    system = uneven_system(reserves=given)
    given[0] = 9
    assert system.reserves[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        system.reserves[0] = 9
    with pytest.raises(AttributeError, match="replace"):
        system.volatility = 1


@pytest.mark.parametrize("system", [uneven_system(), table_system(shock_marks=stats.gamma(2))])
def test_models_and_results_pickle(system):
    result = hf.simulate(system, paths=20, seed=1, keep_paths=2)
    for twin in (pickle.loads(pickle.dumps(system)), copy.deepcopy(system)):
        assert (twin, hash(twin)) == (system, hash(system))
        assert hf.simulate(twin, paths=20, seed=1, keep_paths=2) == result
    assert pickle.loads(pickle.dumps(result)) == result
    assert system != system.replace(common_noise=0.1)
    assert result != hf.simulate(system, paths=20, seed=2, keep_paths=2)
