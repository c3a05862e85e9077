"""Whatever stops a command, its folder holds one whole run, and finished work is kept."""

import builtins
import errno
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hawkesfield as hf
from hawkesfield.cli.app import app
from hawkesfield.report.legacy_folders import find_own_files
from hawkesfield.report.study import capital_study, market_study
from hawkesfield.storage.output_folder import OutputFolder
from hawkesfield.tables.bundled import bundled_tables

COMMANDS = {
    "events": "run dynamic-contagion --paths 5",
    "system": "run ten-banks --paths 50",
    "sweep": "run ten-banks --paths 50 --set sweep.volatility=[1,2]",
    "plant": "run pump-station --paths 50",
    "clear": "clear stress-test --networks 20",
    "market": "market fit.npz --paths 50",
    "forecast": "forecast reports.npz --paths 50",
    "fit events": "fit events events.csv",
    "fit mean-reserve": "fit mean-reserve panel.csv",
    "fit panel": "fit panel panel.csv",
    "reproduce": "reproduce dz",
}
_OF_A_RUN = ["--paths 0", "--seed -1", "--threads 0", "--checkpoint panel.csv/progress"]
_KEYS = [
    "run.steps=0",
    "run.horizon=-1",
    "run.max_memory=0",
    "run.max_events=0",
    "run.keep_paths=-1",
    "run.target_stderr=0",
    "run.tolerance=-1",
    "run.indicators=['lossses']",
    "run.no_such_key=1",
]
_SECTIONS = [
    "tail.steps=0",
    "tail.defaults=11",
    "limit.paths=0",
    "risk.level=2",
    "sensitivities.relative_step=2",
    "compare.volatility=-1",
    "sweep.volatility=[1,-1]",
    "volatility=-1",
]
_OF_A_MARKET = [
    "--horizon 0",
    "--horizon 1000000",
    "--fall 25",
    "--fall 0.1 --minimum-leverage 0.1",
    "--minimum-leverage 0.1",
    "--date 1990-01-01",
    "--market-cap missing.csv",
    "--market-cap panel.csv",
    "--balance-sheets synthetic-balance-sheets",
    "--backtest",
]
_OF_A_FORECAST = [
    *_OF_A_RUN[:3],
    "--horizon 0",
    "--horizon 0.3",
    "--date 1990-01-01",
    "--date 2030-01-01",
    "--date soon",
    "--minimum-leverage 2",
    "--minimum-leverage -0.1",
    "--failures missing.csv",
    "--set resolution.cost=20",
    "--set resolution.cots=0.2",
    "--set resolution=0.2",
    "--set resolution.bail_in_share=0.5",
    "--set resolution.depositor_preference=yes",
    "--set currency=5",
    "--backtest --horizon 5",
]
REFUSED_AT_ONCE = [
    *(f"run ten-banks {flags}" for flags in [*_OF_A_RUN, "--banks missing.csv"]),
    *(f"run ten-banks --set {key}" for key in _KEYS + _SECTIONS),
    "run ten-banks --set run.tolerance=0.1 --set run.target_stderr=0.1",
    "run pump-station --set optimise.objective=cots",
    "run missing.toml",
    "run fit.npz",
    *(f"run dynamic-contagion {flags}" for flags in _OF_A_RUN),
    *(f"clear stress-test {flags}".replace("--paths", "--networks") for flags in _OF_A_RUN),
    *(f"clear stress-test --networks 9 --set {key}" for key in _KEYS),
    "clear stress-test --recovery 2",
    *(f"market {at} {flags}" for at in ("prices.csv", "fit.npz") for flags in _OF_A_RUN),
    *(f"market {at} {flags}" for at in ("prices.csv", "fit.npz") for flags in _OF_A_MARKET),
    *(
        f"forecast {at} {flags}"
        for at in ("reports.csv", "reports.npz")
        for flags in _OF_A_FORECAST
    ),
    "forecast reports.npz --minimum-leverage 3%",
    "forecast fit.npz",
    "market reports.npz",
    *(f"fit events events.csv {flags}" for flags in ("--model x", "--fix x=1", "--unit x")),
    *(f"fit mean-reserve panel.csv --{flags}" for flags in ("baseline -1", "shock-size 0")),
    *(f"fit panel panel.csv {flags}" for flags in ("--default-level nan", "--values x")),
    "run spillovers --set tail.defaults=3",
    "reproduce xyz",
    "reproduce bpl --prices missing.csv",
]
# With the file that was finished by then.
REFUSED_LATER = {
    "run ten-banks --set run.max_memory=100": None,
    "run ten-banks --set run.max_events=1": None,
    "run ten-banks --set run.target_stderr.systemic_rsk=0.1": None,
    "run large-system --set banks=2 --set fluctuations={} --set reserves=[1,2]": "result.npz",
    "clear stress-test --networks 9 --set run.target_stderr.x=1": "clearing.csv",
    "fit mean-reserve panel.csv --shock-size 1": None,
}
LONG_WORK = [
    "hawkesfield.runs.tally.Tally.of_range",
    "hawkesfield.market.fit.estimate_laws",
    "hawkesfield.market.fitted.build_likelihood",
    "hawkesfield.capital.fit.estimate",
    "hawkesfield.network.stress.StressTest.clear",
    "hawkesfield.calibration.hawkes.find_maximum",
    "hawkesfield.calibration.mean_reserve._least_squares",
    "hawkesfield.calibration.panel._PanelEstimator",
]
EARLIER = {"summary.json": b"{}", "result.npz": b"earlier", "report.html": b"earlier", "a.csv": b""}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("inputs"), np.random.default_rng(1)
    prices = pd.read_csv(next(iter(bundled_tables().values())), index_col=0).iloc[:130, :2]
    prices.to_csv(folder / "prices.csv")
    with warnings.catch_warnings(action="ignore"):
        hf.fit_market(folder / "prices.csv", threads=1).save(folder / "fit.npz")
    reports = pd.read_csv(bundled_tables()["synthetic-reports"])
    reports.query("bank < 'B0030' and date < '2016'").to_csv(folder / "reports.csv", index=False)
    with warnings.catch_warnings(action="ignore"):
        hf.fit_capital(folder / "reports.csv", threads=1).save(folder / "reports.npz")
    times = pd.Series(random.exponential(size=40).cumsum(), name="time")
    times.to_csv(folder / "events.csv", index=False)
    reserves = pd.DataFrame(random.normal(-0.5, 1, (40, 4)).cumsum(axis=0), columns=list("abcd"))
    reserves.to_csv(folder / "panel.csv", index_label="time")
    return folder


@pytest.fixture
def out(inputs, tmp_path, monkeypatch):
    """Gives a new folder with an earlier run and a file of the user's."""
    monkeypatch.chdir(inputs)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "fsync", lambda _: None)
    monkeypatch.setattr(typer.main, "get_command", cache(typer.main.get_command))
    # Pictures are most of the time, and are drawn in memory.
    monkeypatch.setattr("hawkesfield.report.views.as_png", lambda _: b"picture")
    monkeypatch.setattr(hf.Study, "to_html", lambda _: "page")

    def with_earlier_run():
        shutil.rmtree(folder := tmp_path / "out", ignore_errors=True)
        with OutputFolder(folder, find_own_files) as output:
            for name, data in EARLIER.items():
                (output.draft / name).write_bytes(data)
            output.publish()
        (folder / "notes.txt").write_text("mine")
        return folder

    return with_earlier_run


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def kept_files(message):
    (places,) = re.findall("What was finished is kept in (.*)", message)
    return {path.name: path for at in places.split(" and in ") for path in Path(at).iterdir()}


@pytest.mark.parametrize("line", REFUSED_AT_ONCE)
def test_a_bad_option_costs_no_work_and_no_file(command, out, monkeypatch, line):
    for name in LONG_WORK:
        monkeypatch.setattr(name, lambda *_, name=name, **__: pytest.fail(f"{name} began"))
    before = held(folder := out())
    code, printed, message = command(*line.split(), "--out", folder)
    assert (code, "The files are in" in printed, "error: " in message) == (2, False, True)
    assert held(folder) == before
    assert len(list(folder.iterdir())) == len(before)


@pytest.mark.parametrize(("line", "finished"), REFUSED_LATER.items())
def test_a_later_refusal_leaves_the_earlier_run_and_keeps_its_own(command, out, line, finished):
    before = held(folder := out())
    code, printed, message = command(*line.split(), "--out", folder)
    assert (code, "The files are in" in printed) == (2, False)
    assert held(folder) == before
    assert finished is None or finished in kept_files(message)


@contextmanager
def failing_writes(first, error, is_lasting):
    """Counts all that changes the disk, and fails at number `first`, or from there on."""
    writes = []

    def watched(function, changes_disk=lambda *_, **__: True):
        def call(*arguments, **keywords):
            if changes_disk(*arguments, **keywords):
                writes.append(function)
                if len(writes) == first or (is_lasting and len(writes) > first):
                    raise error()
            return function(*arguments, **keywords)

        return call

    def is_for_writing(_, mode="r", *__, **___):
        return bool(set(mode) & set("wxa"))

    with pytest.MonkeyPatch.context() as patch:
        for name in ("mkdir", "rename", "replace", "fsync"):
            patch.setattr(os, name, watched(getattr(os, name)))
        patch.setattr(os, "open", watched(os.open, lambda _, flags, *__, **___: flags & os.O_RDWR))
        for module in (builtins, io):
            patch.setattr(module, "open", watched(module.open, is_for_writing))
        yield writes


def no_room():
    return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


FAILURES = {"once": (no_room, False), "full": (no_room, True), "Ctrl-C": (KeyboardInterrupt, False)}


@pytest.fixture
def check_failure(command, out, monkeypatch):
    """Gives a function that fails a command at a write, and tells whether it had so many."""
    studies, whole = {}, {}

    def replayed(function):
        # A study is computed once for all of its failures.
        def call(*arguments, on_finding, **keywords):
            if (name := list(whole)[-1]) not in studies:
                studies[name] = function(*arguments, **keywords)
            for finding in studies[name]._findings:
                on_finding(finding)
            return studies[name]

        return call

    for name in ("study", "reproduce"):
        monkeypatch.setattr(hf, name, replayed(getattr(hf, name)))
    monkeypatch.setattr("hawkesfield.report.study.market_study", replayed(market_study))
    monkeypatch.setattr("hawkesfield.report.study.capital_study", replayed(capital_study))

    def check(name, failure, write):
        whole[name] = whole.pop(name, None)
        line = [*COMMANDS[name].split(), "--out"]
        if whole[name] is None:
            # The first run also imports modules, and writes their bytecode.
            assert command(*line, out())[0] == 0
            folder = out()
            with failing_writes(0, None, is_lasting=False) as writes:
                assert command(*line, folder)[0] == 0
            whole[name] = held(folder), len(writes)
        new, count = whole[name]
        before = held(folder := out())
        with failing_writes(write % count + 1, *FAILURES[failure]):
            code, printed, message = command(*line, folder)
        assert code in (0, 130 if failure == "Ctrl-C" else 2)
        assert (code == 0) == ("The files are in" in printed)
        assert code != 2 or "No space left" in message
        if "until the next run mends" in message:
            assert failure == "full"
            assert "summary.json" not in held(folder)
            with OutputFolder(folder, find_own_files):
                assert held(folder) in (before, new)
            return count
        assert held(folder) == (new if code == 0 else before)
        if code == 2 and "result.npz" in new and printed and "no room" not in message:
            assert kept_files(message)["result.npz"].read_bytes() == new["result.npz"]
        assert "no room" not in message or failure == "full"
        return count

    return check


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_at_each_write_leaves_a_whole_run(check_failure, failure):
    count = check_failure("events", failure, 0)
    assert count > 40
    for write in range(1, count):
        check_failure("events", failure, write)


@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(failure=st.sampled_from(list(FAILURES)), write=st.integers(0, 10**6))
@pytest.mark.parametrize("name", list(COMMANDS)[1:])
def test_every_command_leaves_a_whole_run_wherever_it_fails(check_failure, name, failure, write):
    check_failure(name, failure, write)


def test_the_commands_are_all_that_take_a_folder():
    top = typer.main.get_command(app).commands
    every = top | {f"fit {name}": each for name, each in top["fit"].commands.items()}
    for name, each in every.items():
        if any(flag.name == "out" for flag in each.params):
            assert any(line.startswith(name) for line in COMMANDS.values())
            assert any(line.startswith(name) for line in REFUSED_AT_ONCE)


def test_an_unfinished_study_in_an_empty_folder_says_so(command, out, tmp_path):
    line = next(line for line, finished in REFUSED_LATER.items() if finished)
    code, _, message = command(*line.split(), "--out", tmp_path / "new")
    assert (code, "The study is unfinished" in message) == (2, True)
    assert "unfinished" in json.loads((tmp_path / "new/summary.json").read_text())["warnings"][-1]


SIGNALLED = """
import signal
from hawkesfield.cli.app import main
from hawkesfield.cli.output import Output

assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
finish, rescue = Output.finish, Output.rescue
Output.finish = lambda *given: (signal.raise_signal(signal.SIGTERM), finish(*given))
Output.rescue = lambda *given: (signal.raise_signal(signal.SIGTERM), rescue(*given))[1]
main()
"""


def test_sigterm_keeps_the_result_even_if_it_comes_twice(tmp_path, command):
    line = [sys.executable, "-c", SIGNALLED, "clear", "stress-test", "--out", tmp_path]
    line += ["--networks", "20", "--threads", "1"]
    stopped = subprocess.run(line, capture_output=True, text=True, check=False)
    assert stopped.returncode == 143
    (kept,) = tmp_path.glob("unfinished-*/result.npz")
    assert str(kept.parent) in stopped.stderr
    assert hf.load(kept).paths == 20
    assert command("info")[0] == 0
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
