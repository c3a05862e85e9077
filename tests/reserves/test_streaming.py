"""`iterate_paths` gives the paths of `simulate`, in constant memory."""

import signal
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hawkesfield as hf

FIELDS = ["default_times", "final_reserves", "reserves", "shocks"]
SHOCKS = {"shocks": hf.MeanFieldHawkes(0.5, 1.0, 2.0), "shock_size": -0.2}


def plain(banks=10):
    return hf.BankSystem(banks, 0.5, 0.5, 0.5, **SHOCKS)


def with_everything(banks):
    """Synthetic: each bank has lent to the next."""
    ring = np.roll(np.eye(banks), 1, axis=1)
    return hf.BankSystem(
        equity=np.linspace(2.5, 5, banks),
        total_assets=100,
        minimum_leverage=0.02,
        lending_rate=0.5,
        volatility=hf.Piecewise([0.37], [0.3, 0.7]),
        drift=-0.1,
        common_noise=0.3,
        factor=hf.BrownianFactor(volatility=0.2),
        **SHOCKS,
        shock_marks=stats.expon(),
        lending_weights=ring,
        after_default="leaves",
        spillovers=[hf.SharedLoss(0.3), hf.CounterpartyLoss(ring, 0.5)],
        support=hf.Recapitalisation(0.1, 0.3, 2.0),
    )


def joined(system, **run):
    batches = list(hf.iterate_paths(system, record=FIELDS, **run))
    return {name: np.concatenate([getattr(each, name) for each in batches]) for name in FIELDS}


SYSTEMS = {
    **{f"{banks} banks": plain(banks) for banks in (1, 10, 45, 161, 333)},
    "graph": with_everything(7),
    "ratio scale": hf.BankSystem(
        equity=np.linspace(2.5, 8, 45),
        total_assets=100,
        minimum_leverage=0.02,
        reserve_scale="ratio",
        lending_rate=0.5,
        volatility=0.02,
        shocks=hf.MeanFieldHawkes(
            0.5, 1, 2, initial_excitation=0.3, frailty=hf.Frailty(0.2, 0.8, 0.3)
        ),
        shock_size=-0.01,
        spillovers=[hf.DefaultExcitation(2.0, 2.0)],
        stress=hf.StressPath([np.full(45, 0.5)]),
    ),
    "weighted mean": with_everything(45).replace(lending_weights=np.arange(45)),
}


@pytest.mark.filterwarnings("ignore:.*bias")
@pytest.mark.parametrize("monitoring", ["continuous", "grid"])
@pytest.mark.parametrize("scheme", ["euler", "exponential"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_the_paths_are_those_of_simulate(name, scheme, monitoring):
    system = SYSTEMS[name]
    run = {"steps": 12, "paths": 53, "seed": 3, "scheme": scheme, "monitoring": monitoring}
    result = hf.simulate(system, **run, keep_paths=53, indicators=FIELDS[:2])
    found, kept = joined(system, **run, batch_paths=19), result.kept_paths
    times = found["default_times"]
    assert np.array_equal(found["reserves"], kept.reserves)
    assert np.array_equal(found["final_reserves"], result.final_reserves)
    assert np.array_equal(times != np.inf, kept.defaulted)
    assert 0 < kept.defaulted.mean() < 1
    assert [(times == time).sum() for time in result.times] == list(result.totals["new_defaults"])
    is_below = kept.reserves <= 0
    first_seen = np.where(is_below.any(axis=1), result.times[is_below.argmax(axis=1)], np.inf)
    assert np.all(times <= first_seen)
    assert np.array_equal(times, first_seen) == (monitoring == "grid")
    shocks = pd.concat({path: kept.shocks(path) for path in range(53)}, names=["path"])
    assert np.array_equal(pd.DataFrame(found["shocks"]), shocks.reset_index("path"))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from([3, 50, 200]), st.integers(1, 400), st.integers(1, 2))
def test_the_batches_and_threads_change_no_number(banks, size, threads):
    run = {"steps": 5, "paths": 300, "seed": 1}
    threads = threads if hf._core.has_openmp() else 1
    whole = joined(plain(banks), **run, threads=1)
    for name, values in joined(plain(banks), **run, batch_paths=size, threads=threads).items():
        assert np.array_equal(values, whole[name])


@pytest.mark.filterwarnings("ignore:.*bias")
@pytest.mark.parametrize(
    ("system", "run"),
    [
        (plain().replace(spillovers=[hf.SharedLoss(2.0)]), {"paths": 3000, "scheme": "euler"}),
        (plain().replace(lending_rate=4.0), {"paths": 100}),
        (plain(), {"tolerance": 0.01}),
    ],
)
def test_steps_and_paths_are_planned_as_for_simulate(system, run):
    result = hf.simulate(system, seed=1, indicators=["final_reserves"], **run)
    (batch,) = hf.iterate_paths(system, seed=1, **run)
    assert np.array_equal(batch.times, result.times)
    assert np.array_equal(batch.final_reserves, result.final_reserves)


@pytest.mark.parametrize("monitoring", ["continuous", "grid"])
def test_a_default_is_dated_at_the_end_of_its_step(monitoring):
    system = hf.BankSystem(reserves={"gone": -0.1, "falls": 0.6, "stands": 3.0}, drift=-1.0)
    with pytest.warns(hf.HawkesfieldWarning, match="start in default"):
        batches = hf.iterate_paths(system, 2.0, steps=8, paths=2, monitoring=monitoring)
    (batch,) = batches
    assert batch.default_times.tolist() == [[0, 0.75, np.inf]] * 2
    assert batch.banks == ("gone", "falls", "stands")


def test_a_batch_describes_itself():
    first, last = hf.iterate_paths(plain(), paths=30, batch_paths=20, record="final_reserves")
    assert (first.first_path, len(first), last.first_path, len(last)) == (0, 20, 20, 10)
    assert repr(last) == "<paths 20 to 29 of 10 banks, with final_reserves>"
    (again,) = hf.iterate_paths(plain(), paths=30, seed=last.seed)
    assert np.array_equal(again.final_reserves[20:], last.final_reserves)
    with pytest.raises(hf.InputError, match=r"record=\['final_reserves', 'shocks'\]"):
        _ = last.shocks


def test_a_system_without_shocks_has_an_empty_table():
    (batch,) = hf.iterate_paths(hf.BankSystem(3, 1.0), paths=5, record=["shocks"])
    assert batch.shocks.shape == (0,)
    assert batch.shocks.dtype.names == ("path", "time", "bank", "size")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"system": hf.Poisson(1.0)}, "system must be an hf.BankSystem"),
        ({"record": ["default_time"]}, "did you mean 'default_times'"),
        ({"record": None}, "a field of record cannot be None"),
        ({"record": []}, "record is empty"),
        ({"batch_paths": 0}, "batch_paths must be from 1"),
        ({"horizon": -1}, "horizon must be above zero"),
        ({"checkpoint": "folder"}, "no parameter 'checkpoint'"),
        ({"max_events": 2}, "above max_events"),
        ({"max_events": 2, "record": ["shocks"]}, "above max_events"),
        ({"paths": 10**9, "batch_paths": 10**8}, "lower batch_paths"),
        ({"paths": 10**9, "batch_paths": 10**8, "record": ["shocks"]}, "lower batch_paths"),
        # The two batches fit, but not with the engine beside them.
        ({"batch_paths": 1000, "max_memory": 330_000, "threads": 1}, "fewer banks, steps"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(given, message):
    with pytest.raises(hf.InputError, match=message):
        hf.iterate_paths(**{"system": plain()} | given)


def test_a_view_that_is_kept_is_never_overwritten():
    run = {"steps": 5, "paths": 100, "seed": 1}
    views = [
        batch.final_reserves[0, 2:].T if batch.first_path % 30 == 0 else None
        for batch in hf.iterate_paths(plain(), **run, batch_paths=10)
    ]
    assert np.array_equal(views[::3], joined(plain(), **run)["final_reserves"][::30, 2:])


def test_dropped_batches_lend_their_memory_to_the_next():
    batches = hf.iterate_paths(plain(), steps=5, paths=1000, batch_paths=100)
    assert len({batch.final_reserves.ctypes.data for batch in batches}) == 2


def peak_bytes(paths, **run):
    tracemalloc.start()
    try:
        for _ in hf.iterate_paths(plain(), steps=5, paths=paths, seed=1, record=FIELDS, **run):
            pass
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_paths():
    peak_bytes(1)  # Imports allocate too.
    few, many = (peak_bytes(paths, batch_paths=2000) for paths in (6000, 200_000))
    assert 2 * 2000 * 640 < few <= 1.05 * many
    assert many < 1.05 * few


def test_the_default_batch_keeps_to_max_memory():
    assert peak_bytes(50_000, max_memory=10**6) < 10**6 < peak_bytes(50_000) < 2 * 16 * 2**20


def test_progress_follows_the_loop_and_stops_with_it(capsys):
    calls = []
    run = {"steps": 5, "paths": 10**12, "batch_paths": 50}
    batches = hf.iterate_paths(plain(), **run, progress=lambda *call: calls.append(call))
    assert calls == []
    for batch in batches:
        if batch.first_path:
            break
    assert calls == [(50, 10**12), (100, 10**12)]
    for _ in hf.iterate_paths(plain(), **run, progress=True):
        break
    # Outside a terminal, a bar is written as it closes.
    assert "50 of 1,000,000,000,000 paths" in " ".join(capsys.readouterr().err.split())


def test_ctrl_c_ends_a_long_batch():
    system = hf.BankSystem(100, 1.0, volatility=0.5)
    batches = hf.iterate_paths(system, steps=200_000, paths=10**5, progress=False)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            next(batches)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert list(batches) == []
