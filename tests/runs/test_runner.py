import os
import signal
import subprocess
import sys
import threading
import time
import types

import pytest

import hawkesfield as hf
from hawkesfield.runs import progress, runner
from support import run_python, table_system, ten_banks, uneven_system

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals or a terminal")
SYSTEM = "import hawkesfield as hf; system = hf.load_scenario('large-system').model\n"


@pytest.mark.filterwarnings("ignore:this build has no OpenMP")
@pytest.mark.parametrize("monitoring", ["grid", "continuous"])
@pytest.mark.parametrize(
    "system", [uneven_system(), table_system(banks=51), table_system(banks=999)]
)
def test_threads_chunks_and_instruction_sets_change_no_bit(system, monitoring, monkeypatch):
    def run(**options):
        return hf.simulate(
            system, steps=20, paths=3001, seed=9, monitoring=monitoring, keep_paths=70, **options
        )

    expected, chunks = run(threads=1), []
    monkeypatch.setattr(runner, "CHUNK_SECONDS", 0.0)
    for name in hf.build_info().instruction_sets:
        monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", name)
        assert hf.build_info().instruction_set == name
        assert run(threads=5) == expected
        assert run(threads=2, progress=lambda done, paths: chunks.append(done)) == expected
    assert len(set(chunks)) > 2
    assert chunks[-1] == 3001


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("HAWKESFIELD_INSTRUCTION_SET", "mmx")
    with pytest.raises(hf.InputError, match="portable"):
        hf.simulate(ten_banks(), paths=1)


def test_a_fresh_seed_is_recorded():
    first, second = (hf.simulate(ten_banks(), paths=50) for _ in range(2))
    assert first.seed != second.seed
    assert hf.simulate(ten_banks(), paths=50, seed=first.seed) == first


def test_steps_follow_the_largest_lending_rate():
    assert hf.simulate(ten_banks(), paths=1).times.size == 101
    fast = ten_banks(lending_rate=[100] + [1] * 9)
    assert hf.simulate(fast, horizon=2, paths=1).steps == 8000
    with pytest.warns(hf.HawkesfieldWarning, match="coarse.*steps=4000"):
        hf.simulate(fast, steps=100, paths=1, scheme="euler")
    with pytest.raises(hf.InputError, match=r"unstable.*steps=4000"):
        hf.simulate(fast, steps=50, paths=1, scheme="euler")


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"paths": 0}, "paths must be from 1"),
        ({}, {"paths": 1.5}, "paths must be a whole number"),
        ({}, {"horizon": float("nan")}, "horizon must be a finite number"),
        ({}, {"horizon": 0}, "horizon must be above zero"),
        ({}, {"seed": -1}, "seed must be from 0"),
        ({}, {"threads": 0}, "threads must be from 1"),
        ({}, {"monitoring": "continous"}, "did you mean 'continuous'"),
        ({}, {"progress": "yes"}, "progress must be"),
        ({}, {"path": 5}, "did you mean 'paths'"),
        ({}, {"paths": 10**6, "keep_paths": 10**6}, "GiB.*lower keep_paths"),
        ({}, {"max_events": 10}, "expected to have about 22 shocks"),
        ({"banks": 10**8}, {}, "max_memory"),
        ({"lending_rate": 1e9}, {}, "too high for horizon"),
        ({"shocks": hf.MeanFieldHawkes(1, 50, 1)}, {}, "expected to have about .* shocks"),
        ({"shocks": hf.MeanFieldHawkes(1, 1e6, 1)}, {}, "more than 1e100"),
        ({"banks": 2, "shocks": hf.Hawkes(1, [[0, 90], [9, 0]], 1)}, {}, "expected to have"),
    ],
)
def test_a_bad_run_is_refused_before_it_starts(changes, options, message):
    def never(done, paths):
        raise AssertionError

    with pytest.raises(hf.InputError, match=message):
        hf.simulate(table_system(**changes), **{"progress": never} | options)


def test_an_unlucky_path_stops_the_run_at_the_event_limit():
    with pytest.raises(hf.LimitError, match="a path passed max_events=30"):
        hf.simulate(table_system(), paths=1000, seed=1, max_events=30)


def test_other_python_threads_run_meanwhile():
    worker = threading.Thread(target=hf.simulate, args=[table_system()], kwargs={"paths": 40_000})
    worker.start()
    turns = 0
    while worker.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 20


@posix_only
@pytest.mark.parametrize(
    "size", ["system, paths=10**9", "system.replace(banks=10**6), steps=10**5"]
)
def test_ctrl_c_stops_a_run_of_days(size):
    # A shell's background jobs inherit an ignored SIGINT.
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += SYSTEM + f"print(flush=True); hf.simulate({size})"
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


@posix_only
def test_a_pool_forked_after_a_threaded_run_works():
    code = """
import multiprocessing
def run(seed): return hf.simulate(system, paths=200, seed=seed, threads=2)
before = run(1)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(run, [1, 2]).get(60) == [before, run(2)])
"""
    assert run_python(SYSTEM + code).stdout == "True\n"


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
def test_memory_does_not_grow_with_the_paths():
    code = """
import re
for paths in (10_000, 3_000_000):
    hf.simulate(system.replace(banks=10), steps=10, paths=paths)
    print(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
"""
    few, many = map(int, run_python(SYSTEM + code).stdout.split())
    assert many - few < 2000  # KiB, where one byte for each path would be 2,930


def test_importing_loads_no_heavy_library():
    code = "import sys, hawkesfield; print({'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert run_python(code).stdout == "set()\n"


def test_a_bar_appears_in_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    hf.simulate(ten_banks(), paths=5000)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    hf.simulate(ten_banks(), paths=5000)
    assert "5,000 of 5,000 paths" in capsys.readouterr().err


def test_a_bar_appears_in_a_notebook(monkeypatch):
    shown = []

    def display(bundle, raw, display_id=None):
        shown.append(bundle)
        return types.SimpleNamespace(update=display)

    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    hf.simulate(ten_banks(), paths=5000)
    assert '<progress value="5000" max="5000">' in shown[-2]["text/html"]
