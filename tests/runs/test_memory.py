"""A run under `max_memory` is refused, or else stays within it."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf


def peak_bytes(call):
    """Of what Python and NumPy allocate, and whether the call was refused."""
    tracemalloc.start()
    try:
        call()
    except hf.LimitError:
        return tracemalloc.get_traced_memory()[1], True
    else:
        return tracemalloc.get_traced_memory()[1], False
    finally:
        tracemalloc.stop()


def require_binding(run, refused, allowed):
    """`run` takes a limit. It must need more than the lower one, and keep to each."""
    run(allowed)  # Imports allocate too.
    (early, is_refused), (peak, is_wrongly_refused) = (
        peak_bytes(lambda limit=limit: run(limit)) for limit in (refused, allowed)
    )
    assert (is_refused, is_wrongly_refused) == (True, False)
    assert early < refused < peak < allowed


def flat_paths(prices, horizon, paths, seed):
    return np.zeros((paths, horizon, prices.shape[1]))


@pytest.mark.parametrize(("model", "allowed"), [("gaussian", 10), ("garch", 10), (flat_paths, 20)])
def test_a_backtest_keeps_to_its_memory(model, allowed):
    if model == "garch":
        pytest.importorskip("arch")
    moves = np.random.default_rng(1).normal(0, 0.01, (520, 3))
    prices = pd.DataFrame(
        np.exp(moves.cumsum(axis=0)), pd.bdate_range("2020", periods=520), [*"ABC"]
    )

    def run(limit):
        hf.backtest(prices, model, prices.index[-6], paths=40_000, horizon=4, max_memory=limit)

    require_binding(run, 2 * 10**6, allowed * 10**6)


def test_a_backtest_of_jumps_is_refused_before_it_fits():
    with pytest.raises(hf.LimitError, match="use fewer paths or banks, or raise max_memory"):
        hf.backtest("synthetic-prices", paths=10**6, max_memory=10**7)
