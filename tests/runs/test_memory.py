"""A run under `max_memory` is refused, or else stays within it."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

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


def test_what_matrices_take_is_counted_before_they_are_built():
    """The engine's copies count too, so another process reads the peaks from Linux."""
    if not os.access("/proc/self/clear_refs", os.W_OK):
        pytest.skip("needs Linux's record of peak memory")
    # Otherwise the allocator keeps freed blocks, and hides what the next call takes.
    plain = {"MALLOC_MMAP_THRESHOLD_": "65536", "NUMPY_MADVISE_HUGEPAGE": "0"}
    script = Path(__file__).with_name("matrix_peaks.py")
    done = subprocess.run(
        [sys.executable, script], env=os.environ | plain, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    peaks = [line.split(";") for line in done.stdout.splitlines()]
    assert len(peaks) > 10
    for name, *figures in peaks:
        limit, refused, allowed = map(float, figures)
        assert refused < limit / 4, name
        # At this size the allocator's own pages are up to a tenth.
        assert limit / 3 < allowed < 1.1 * limit, name


def test_a_few_banks_of_many_need_no_full_matrix():
    names, assets = [f"B{at}" for at in range(800)], np.linspace(100, 900, 800)
    loans = hf.CounterpartyLoss(interbank_assets=assets / 30, loss_given_default=0.6)
    system = hf.BankSystem(
        names, equity=assets / 20, total_assets=assets, minimum_leverage=0.02, spillovers=[loans]
    )
    whole = hf.max_entropy_network(assets / 30, assets / 30, banks=names).liabilities
    few = ["B700", "B3", "B41"]
    part = system.replace(banks=few).spillovers[0].liabilities.toarray()
    assert part == pytest.approx(whole.loc[few, few].to_numpy(), rel=1e-12)
    assert peak_bytes(lambda: system.replace().replace(banks=few))[0] < whole.size


def test_a_few_banks_keep_their_loans_with_a_bank_that_is_in_every_loan():
    totals = {"interbank_assets": [1, 7, 2], "interbank_liabilities": [3, 3, 4]}
    loans = hf.CounterpartyLoss(loss_given_default=0.6, **totals)
    system = hf.BankSystem(
        [*"ABC"], equity=5, total_assets=100, minimum_leverage=0.02, spillovers=[loans]
    )
    for few, expected in ("CB", [[0, 4], [2, 0]]), ("AC", [[0, 0], [0, 0]]):
        part = system.replace(banks=[*few]).spillovers[0].liabilities.toarray()
        assert part == pytest.approx(np.array(expected))


@pytest.mark.parametrize("run", [hf.study, hf.Scenario.run])
def test_a_stress_test_is_cleared_within_its_scenarios_memory(run):
    test = hf.StressTest(300, total_assets=100, equity=5, interbank_assets=10)
    with pytest.raises(hf.LimitError, match="use fewer banks or loans, or raise max_memory"):
        run(hf.Scenario(test, {"max_memory": 10**6}))
