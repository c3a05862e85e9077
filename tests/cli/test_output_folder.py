import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import hawkesfield as hf
from hawkesfield.report.export import as_png
from hawkesfield.storage.output_folder import MANIFEST, OutputFolder

EVENTS = ("run", "dynamic-contagion", "--paths", 5)


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def publish(folder, **files):
    with OutputFolder(folder, lambda _: []) as output:
        for name, text in files.items():
            (output.draft / name).write_text(text)
        output.publish()


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_run_replaces_all_of_the_earlier_one(command, tmp_path, has_manifest):
    hf.study("ten-banks", {"risk.level": 0.8}, paths=200, seed=1).write(tmp_path)
    if not has_manifest:
        # Releases without a manifest wrote neither of these.
        for name in (MANIFEST, "contagion_split.csv"):
            (tmp_path / name).unlink()
    mine = {"notes.csv": b"a,b\r\n", "sweep.csv": b"a,b\r\n", "fit.png": b"", "fit.npz": b"x"}
    mine["copy.png"] = (tmp_path / "default_counts.png").read_bytes()
    for name, data in mine.items():
        (tmp_path / name).write_bytes(data)
        os.utime(tmp_path / name, (time.time() + 600,) * 2)
    assert command(*EVENTS, "--out", tmp_path)[0] == 0
    assert command(*EVENTS, "--out", tmp_path / "fresh")[0] == 0
    assert held(tmp_path).keys() == held(tmp_path / "fresh").keys() | mine.keys()
    assert held(tmp_path).items() >= mine.items()


def test_a_taken_name_costs_neither_the_file_nor_the_run(tmp_path):
    publish(tmp_path, a="old")
    (tmp_path / "b").write_text("mine")
    before = held(tmp_path)
    with pytest.raises(hf.InputError, match="name is taken"):
        publish(tmp_path, a="new", b="new")
    assert held(tmp_path) == before
    assert next(tmp_path.glob("run-*/b")).read_text() == "new"


def test_an_edited_file_stays(tmp_path):
    publish(tmp_path, a="old")
    (tmp_path / "a").write_text("edited")
    with pytest.warns(UserWarning, match="was edited"):
        publish(tmp_path, b="new")
    assert (tmp_path / "a").read_text() == "edited"


def test_the_input_of_a_command_stays(command, tmp_path):
    publish(tmp_path, **{"scenario.toml": command("examples", "dynamic-contagion")[1]})
    assert command("run", tmp_path / "scenario.toml", "--paths", 5, "--out", tmp_path)[0] == 0
    assert (tmp_path / "scenario.toml").exists()


def test_a_closed_pipe_leaves_the_earlier_run(command, tmp_path, monkeypatch):
    def closed(_, finding):
        if finding.rows:
            raise BrokenPipeError

    publish(tmp_path, **{"result.npz": "old"})
    before = held(tmp_path)
    monkeypatch.setattr("hawkesfield.report.terminal.Printer.show", closed)
    with pytest.raises(BrokenPipeError):
        command(*EVENTS, "--out", tmp_path)
    assert held(tmp_path) == before
    (kept,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert hf.load(kept / "result.npz").paths == 5


@pytest.mark.parametrize("failing", range(1, 9))
def test_a_failed_move_is_undone(tmp_path, monkeypatch, failing):
    publish(tmp_path, a="old", b="old")
    before, replace, calls = held(tmp_path), Path.replace, []

    def flaky(source, target):
        calls.append(source)
        if len(calls) == failing:
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(hf.InputError, match="No space"):
        publish(tmp_path, b="new", c="new")
    assert held(tmp_path) == before


WRITER = """
import os, sys, time
from pathlib import Path
from hawkesfield.storage.output_folder import OutputFolder

for line in sys.stdin:
    if child := os.fork():
        os.waitpid(child, 0)
        print("ended", flush=True)
        continue
    for run in range(500):
        names = ["summary.json", *"abcdef"[run % 3 :]]
        with OutputFolder(Path(sys.argv[1]), lambda _: []) as output:
            for name in names:
                (output.draft / name).write_text(f"{os.getpid()}-{run} {len(names)}")
            output.publish()
        if run == 0:
            print(os.getpid(), flush=True)
    time.sleep(60)
    os._exit(0)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_kills_at_random_moments_never_mix_runs(tmp_path):
    (tmp_path / "mine").write_text("mine")
    line, pauses = [sys.executable, "-c", WRITER, tmp_path], random.Random(1)
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as writer:
        for how in [signal.SIGKILL, signal.SIGTERM] * 12:
            print(file=writer.stdin, flush=True)
            child = int(writer.stdout.readline())
            time.sleep(pauses.uniform(0, 0.02))
            os.kill(child, how)
            assert writer.stdout.readline() == "ended\n"
            files = {name: data for name, data in held(tmp_path).items() if name[0] != "."}
            assert files.pop("mine") == b"mine"
            assert len(set(files.values())) <= 1
            assert files.keys() <= json.loads((tmp_path / MANIFEST).read_text())["files"].keys()
            if how == signal.SIGTERM or "summary.json" in files:
                assert len(files) == int(files["summary.json"].split()[1])
    publish(tmp_path, z="last")
    assert {path.name for path in tmp_path.iterdir()} == {MANIFEST, "mine", "z"}


@pytest.mark.parametrize(
    "settings", [b"text.usetex: True\nsavefig.bbox: tight\nfont.size: 900\n", b"# caf\xe9\n"]
)
def test_plots_ignore_the_users_matplotlib(tmp_path, settings):
    (tmp_path / "matplotlibrc").write_bytes(settings)
    code = "from hawkesfield.report.export import as_png\n"
    code += "open('odd.png', 'wb').write(as_png(lambda ax: ax.plot([1, 2])))"
    environment = os.environ | {"MPLBACKEND": "no-such-backend"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "odd.png").read_bytes() == as_png(lambda ax: ax.plot([1, 2]))


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
def test_a_result_gives_way_to_its_rerun(command, tmp_path):
    assert command(*EVENTS, "--out", tmp_path)[0] == 0
    assert command("run", tmp_path / "result.npz", "--paths", 3, "--out", tmp_path)[0] == 0
    assert hf.load(tmp_path / "result.npz").paths == 3


def test_a_table_that_only_the_scenario_names_is_an_input(command, tmp_path):
    table = "name,reserves\nA,1\nB,2\n"
    publish(out := tmp_path / "out", **{"default_probability.csv": table})
    scenario = command("examples", "ten-banks")[1].splitlines()
    lines = [at for at in scenario if not at.startswith(("banks ", "reserves "))]
    lines.insert(lines.index("[system]") + 1, 'banks = "out/default_probability.csv"')
    (tmp_path / "study.toml").write_text("\n".join(lines))
    code, _, message = command("run", tmp_path / "study.toml", "--paths", 5, "--out", out)
    assert (code, "is an input of this run" in message) == (2, True), message
    assert (out / "default_probability.csv").read_text() == table
