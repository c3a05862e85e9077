import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import hawkesfield as hf
from oracles.thinning import thinned
from processes import BASELINE, BY_PAIR, MATRIX, PROCESSES, processes
from support import assert_agrees, mean_of


def worst_p_value(events, process):
    """Of the Kolmogorov-Smirnov tests of each bank's time-rescaled gaps under `process`."""
    judged = type(events)(process, events.settings, events.totals)
    compensator, banks = judged.compensator(events.times(0)), events.banks(0)
    gaps = (
        np.diff(compensator[banks == bank, bank], prepend=0) for bank in range(events.bank_count)
    )
    return min(stats.kstest(each, "expon").pvalue for each in gaps)


@pytest.mark.parametrize("name", PROCESSES)
def test_rescaled_gaps_are_exponential_but_not_under_a_wrong_decay(name):
    events = hf.simulate_events(PROCESSES[name], horizon=30_000, seed=1)
    assert worst_p_value(events, PROCESSES[name]) > 2e-4
    assert worst_p_value(events, processes(faster=1.2)[name]) < 1e-8


@pytest.mark.parametrize("name", PROCESSES)
def test_counts_and_intensities_have_their_exact_means(name):
    process, wrong = PROCESSES[name], processes(faster=1.2)[name]
    events = hf.simulate_events(process, horizon=3, paths=100_000, seed=2)
    truth, unlike = (each.mean_count(3, events.bank_count) for each in (process, wrong))
    assert_agrees(events.mean_count, truth, cap=0.015, unlike=unlike)
    assert events.mean_count.value == pytest.approx(events.counts.mean(axis=0))
    intensities = mean_of([events.intensity([0, 1.5, 3], path) for path in range(1000)])
    expected = process.mean_intensity([0, 1.5, 3], events.bank_count)
    assert_agrees(intensities, expected, cap=0.06, slack=1e-12)


KERNELS = {
    "by pair": lambda ages, sources: MATRIX[:, sources] * np.exp(-BY_PAIR[:, sources] * ages),
    "power law": lambda ages, sources: MATRIX[:, sources] * (1 + ages / 0.4) ** -1.8,
    "mean field and self": lambda ages, sources: (
        (0.5 / 3 + 0.4 * np.eye(3))[:, sources] * np.exp(-1.2 * ages)
    ),
}


@pytest.mark.parametrize("name", KERNELS)
def test_the_definition_gives_the_same_intensity_and_counts(name):
    events = hf.simulate_events(PROCESSES[name], horizon=4, paths=50_000, seed=3)
    path = int(events.total_counts.argmax())
    times, banks = events.times(path), events.banks(path)
    plain = [
        BASELINE + KERNELS[name](time - times[:n], banks[:n]).sum(axis=1)
        for n, time in enumerate(times)
    ]
    assert events.intensity(times, path) == pytest.approx(np.array(plain), rel=1e-8)
    random = np.random.default_rng(1)
    counts = [
        np.bincount(thinned(BASELINE, KERNELS[name], 4, random)[1], minlength=3)
        for _ in range(3000)
    ]
    assert_agrees(mean_of(counts), events.mean_count, cap=0.08, unlike=4 * BASELINE)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_entry_i_j_is_what_j_does_to_i(form):
    process = hf.Hawkes([1.0, 0.0], form([[0.0, 0.0], [3.0, 0.0]]), decay=2.0)
    counts = hf.simulate_events(process, horizon=2, paths=50_000, seed=1).mean_count
    excited = 1.5 * (2 - (1 - np.exp(-4)) / 2)
    assert_agrees(counts, [2, excited], cap=0.011, unlike=[2, 0])
    assert process.mean_count(2) == pytest.approx([2, excited])


@pytest.mark.filterwarnings("ignore")
def test_counts_agree_with_tick():
    hawkes = pytest.importorskip("tick.hawkes")
    counts = []
    for seed in range(1, 2001):
        peer = hawkes.SimuHawkesExpKernels(
            MATRIX / BY_PAIR, BY_PAIR, BASELINE, end_time=10, seed=seed, verbose=False
        )
        peer.simulate()
        counts.append([len(times) for times in peer.timestamps])
    ours, transposed = (
        hf.simulate_events(hf.Hawkes(BASELINE, *matrices), 10, paths=50_000, seed=1).mean_count
        for matrices in ((MATRIX, BY_PAIR), (MATRIX.T, BY_PAIR.T))
    )
    assert_agrees(mean_of(counts), ours, cap=0.15, unlike=transposed)


@pytest.mark.filterwarnings("ignore:this build has no OpenMP")
@given(
    name=st.sampled_from(list(PROCESSES)),
    seed=st.integers(0, 2**64 - 1),
    paths=st.integers(1, 3000),
)
def test_events_are_ordered_and_are_the_shocks_of_a_system(name, seed, paths):
    process = PROCESSES[name]
    events = hf.simulate_events(process, 3, paths, seed, threads=3)
    assert events == hf.simulate_events(process, 3, paths, seed, threads=1, progress=lambda *_: 0)
    path = min(paths - 1, 20)
    assert (np.diff(events.times(path), prepend=0, append=3) > 0).all()
    system = hf.BankSystem(events.bank_count, 1.0, shocks=process, shock_size=-0.1)
    shocks = hf.simulate(system, 3, steps=2, paths=21, seed=seed, keep_paths=21).kept_paths.shocks(
        path
    )
    assert shocks.time.tolist() == events.times(path).tolist()
    assert shocks.bank.tolist() == events.banks(path).tolist()


@pytest.mark.parametrize("name", PROCESSES)
def test_events_pickle_and_save(name, tmp_path):
    events = hf.simulate_events(PROCESSES[name], horizon=5, paths=4, seed=1)
    events.save(tmp_path / "events.npz")
    for twin in (pickle.loads(pickle.dumps(events)), hf.load(tmp_path / "events.npz")):
        assert twin == events
        assert np.array_equal(twin.intensity(4.0, path=3), events.intensity(4.0, path=3))


def test_a_tidy_frame_names_the_banks():
    events = hf.simulate_events(hf.Poisson({"A": 0, "B": 3}), paths=5, seed=1, banks=["B", "A"])
    frame = events.to_frame()
    assert set(frame.bank) == {"B"}
    assert frame.time[frame.path == 4].tolist() == events.times(4, bank="B").tolist()
    assert events.counts.shape == (5, 2)


def test_a_process_without_events():
    events = hf.simulate_events(hf.Hawkes(0, MATRIX, 1), paths=3)
    assert events.counts.tolist() == [[0] * 3] * 3
    assert events.to_frame().empty
    assert not events.compensator([1.0]).any()


@pytest.mark.parametrize(
    ("process", "options", "message"),
    [
        (hf.Hawkes(1, 3, 1), {"horizon": 100}, "expected to have"),
        (hf.Hawkes(1, 9 * MATRIX, hf.PowerLaw(1, 0.5)), {"horizon": 1e4}, "expected to have"),
        (hf.Hawkes(1, 3 * sparse.eye_array(2000), 1), {"horizon": 1e6}, "expected to have"),
        (hf.DynamicContagion(1, 1, 0, 0, 5), {"horizon": 1e3}, "expected to have"),
        (hf.DynamicContagion(0, 1, 1e12, 1e-15, 0), {}, "expected to have"),
        (hf.DynamicContagion(9, 1, 0, 0, stats.pareto(0.1)), {"max_events": 10**5}, "passed max_"),
        (
            hf.Hawkes(0.01, 3, 1),
            {"horizon": 4, "paths": 500, "max_events": 99},
            "passed max_events",
        ),
        (hf.Poisson(1e6), {"paths": 10**6}, "GiB"),
    ],
)
def test_an_explosion_ends_in_a_clear_error(process, options, message):
    with pytest.raises(hf.LimitError, match=message):
        hf.simulate_events(process, seed=1, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hf.Poisson(-1), "rate must be zero or more"),
        (lambda: hf.Poisson([]), "rate is empty"),
        (lambda: hf.MeanFieldHawkes(1, 1, -1), "decay must be above zero"),
        (lambda: hf.MeanFieldHawkes(1, np.nan, 1), "excitation must be a finite number"),
        (lambda: hf.Hawkes(1, -MATRIX, 1), r"excitation \[0, 0\] must be zero or more"),
        (lambda: hf.Hawkes(1, sparse.csr_array([[0, 1], [-1, 0]]), 1), r"excitation \[1, 0\]"),
        (lambda: hf.Hawkes(1, MATRIX[:2], 1), r"shape \(2, 3\)"),
        (lambda: hf.Hawkes([1, 1], MATRIX, 1), "baseline has 2 values for 3 banks"),
        (lambda: hf.Hawkes([1, 1], 0.5, 1), "use hf.MeanFieldHawkes"),
        (lambda: hf.Hawkes(1, MATRIX, np.eye(3)), r"decay\[1, 0\] must be above zero"),
        (lambda: hf.Hawkes(1, [MATRIX, MATRIX], 1), "ExponentialSum of as many"),
        (lambda: hf.Piecewise([2, 1], [1, 1, 1]), "breaks must increase"),
        (lambda: hf.Piecewise([1], [1]), "rates needs 2 entries"),
        (lambda: hf.ExponentialSum([1], [1, 2]), "one weight for each decay"),
        (lambda: hf.PowerLaw(1, 0), "exponent must be from"),
        (lambda: hf.DynamicContagion(1, 1, 1, stats.norm(5), 0), "external_jump .* never be neg"),
        (
            lambda: hf.DynamicContagion(1, 1, 1, 0, hf.Empirical([1, -1])),
            "self_jump .* never be neg",
        ),
        (lambda: hf.simulate_events(PROCESSES["dense"], banks=2), "for 3 banks"),
        (lambda: hf.simulate_events(hf.Poisson(1)).times(1), "path must be from 0 to 0"),
        (lambda: hf.simulate_events(hf.Poisson(1)).intensity(2), "from 0 to the horizon"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(hf.InputError, match=message):
        make()
