import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import hawkesfield as hf
from hawkesfield.storage.archive import open_archive
from support import MONTE_CARLO, interrupt

MODELS = {
    name: hf.load_scenario(name).model for name in ("ten-banks", "cash-network", "pump-station")
}
SYSTEM = MODELS["ten-banks"]


def saved(folder):
    (path,) = Path(folder).glob("checkpoint-*.npz")
    return path


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_model_resumes_to_the_same_bits_even_without_a_seed(model, tmp_path, eager):
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(model, paths=20_000, threads=1, checkpoint=tmp_path, progress=interrupt)
    so_far, seen = hf.load(saved(tmp_path)), []
    assert so_far == hf.simulate(model, paths=so_far.paths, seed=so_far.seed)
    result = hf.simulate(
        model, paths=20_000, checkpoint=tmp_path, progress=lambda done, _: seen.append(done)
    )
    assert seen[0] > so_far.paths
    assert result == hf.simulate(model, paths=20_000, seed=so_far.seed)


@pytest.mark.parametrize("function", MONTE_CARLO.values(), ids=MONTE_CARLO)
def test_every_function_resumes_to_the_same_bits(function, tmp_path, eager):
    run, seen = {"paths": 20_000, "seed": 1}, []
    with pytest.raises(KeyboardInterrupt):
        function(**run, threads=1, checkpoint=tmp_path, progress=interrupt)
    so_far = hf.load(saved(tmp_path)).paths
    resumed = function(**run, checkpoint=tmp_path, progress=lambda done, _: seen.append(done))
    assert 1000 < so_far < seen[0]
    assert resumed == function(**run)


@pytest.mark.filterwarnings("ignore:steps=100 leaves a bias")
def test_a_run_with_spillovers_goes_on_with_the_steps_that_it_began_with(tmp_path):
    system = hf.BankSystem(100, 0.5, 0, 0.5, spillovers=[hf.SharedLoss(0.8)])
    assert hf.simulate(system, paths=16, seed=1).steps > 100
    begun = hf.simulate(system, steps=100, paths=16, seed=1, checkpoint=tmp_path)
    assert hf.simulate(system, paths=16, seed=1, checkpoint=tmp_path) == begun


def test_a_stored_study_that_kept_a_trajectory_resumes(tmp_path):
    stored = Path(__file__).parent.parent / "stored" / "checkpoint-1-study.npz"
    with np.load(stored) as archive:
        header = json.loads(archive["header"].item())
    shutil.copy(stored, tmp_path / f"checkpoint-{header['digest'][:16]}.npz")
    seen, run = [], {"paths": 4000, "threads": 1}
    resumed = hf.study(
        "ten-banks", **run, checkpoint=tmp_path, progress=lambda n, _: seen.append(n)
    )
    assert seen[0] == 2 * header["done"]
    assert resumed.summary == hf.study("ten-banks", **run).summary


def save_as_version_2(compute, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(hf._core, "STREAM_VERSION", 2)
        compute(checkpoint=folder)
    with np.load(saved(folder)) as archive:
        arrays = {name: archive[name] for name in archive if name != "counts.differing"}
    np.savez(saved(folder), **arrays)


@pytest.mark.parametrize("volatility", [1.0, 1.0002, 1.3])
def test_a_finished_comparison_of_version_2_is_no_surer_than_a_fresh_one(
    volatility, tmp_path, monkeypatch
):
    compare = partial(hf.compare, SYSTEM, SYSTEM.replace(volatility=volatility), paths=2000, seed=1)
    save_as_version_2(compare, tmp_path, monkeypatch)
    resumed = compare(checkpoint=tmp_path, progress=interrupt)
    for name, fresh in compare().differences.items():
        assert resumed.differences[name].value == fresh.value
        one_path = 1 / fresh.paths
        assert 0 < fresh.stderr <= resumed.differences[name].stderr <= max(fresh.stderr, one_path)


@pytest.mark.parametrize(
    "model",
    [MODELS["pump-station"], SYSTEM.replace(volatility=0), hf.CashNetwork(3)],
    ids=["plant", "system without noise", "network without noise"],
)
def test_version_2_is_not_resumed_where_its_numbers_differ(model, tmp_path, monkeypatch):
    simulate = partial(hf.simulate, model, paths=100, seed=1)
    save_as_version_2(simulate, tmp_path, monkeypatch)
    with pytest.warns(hf.HawkesfieldWarning, match="starts from the beginning"):
        simulate(checkpoint=tmp_path)


def test_the_command_survives_real_kills(command, tmp_path):
    arguments = ["run", "ten-banks", "--paths", "400000", "--json"]
    line = [
        sys.executable,
        "-c",
        # A fast machine would finish before its first save was due.
        "import runpy; from hawkesfield.runs import checkpoints; checkpoints.SAVE_SECONDS = 0\n"
        "runpy.run_module('hawkesfield', run_name='__main__')",
        *arguments,
        "--threads",
        "1",
        "--checkpoint",
        tmp_path,
    ]

    def saved_paths():
        """On a busy machine the study may have gone on to its next run."""
        done = 0
        for path in tmp_path.glob("checkpoint-*.npz"):
            with open_archive(path) as (header, _):
                done += header["done"]
        return done

    done = 0
    for stop in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT):
        with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                time.sleep(0.02)
                if saved_paths() > done:
                    break
            if stop == signal.SIGKILL:
                # Or it could finish meanwhile.
                process.send_signal(signal.SIGSTOP)
                assert "another run is using" in command(*arguments, "--checkpoint", tmp_path)[2]
            process.send_signal(stop)
        done = saved_paths()
        assert done < 400_000 or stop != signal.SIGKILL
    assert json.loads(command(*arguments, "--checkpoint", tmp_path)[1]) == json.loads(
        command(*arguments)[1]
    )


@pytest.mark.parametrize("change", ["model", "seed", "stream"])
def test_another_runs_checkpoint_is_left_alone(change, tmp_path, monkeypatch):
    first = hf.simulate(SYSTEM, paths=500, seed=1, checkpoint=tmp_path)
    path, model, seed = (
        saved(tmp_path),
        SYSTEM.replace(volatility=1 + (change == "model")),
        1 + (change == "seed"),
    )
    before = path.read_bytes()
    monkeypatch.setattr(hf._core, "STREAM_VERSION", first.stream_version + (change == "stream"))
    with pytest.warns(hf.HawkesfieldWarning, match="left as they are"):
        second = hf.simulate(model, paths=500, seed=seed, checkpoint=tmp_path)
    assert second == hf.simulate(model, paths=500, seed=seed)
    assert (path.read_bytes(), hf.load(path)) == (before, first)


def test_a_full_disk_and_damage_lose_nothing(tmp_path, eager, monkeypatch):
    options = {"paths": 20_000, "seed": 1, "threads": 1, "checkpoint": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(SYSTEM, progress=interrupt, **options)
    before = saved(tmp_path).read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(hf.InputError, match="No space left"):
        hf.simulate(SYSTEM, **options)
    assert saved(tmp_path).read_bytes() == before
    damaged = before[:300] + b"x" + before[301:]
    saved(tmp_path).write_bytes(damaged)
    with pytest.raises(hf.InputError, match=r"damaged.*move it away"):
        hf.simulate(SYSTEM, **options)
    assert saved(tmp_path).read_bytes() == damaged


def test_format_1_of_checkpoints_still_opens():
    stored = hf.load(Path(__file__).parent.parent / "stored" / "checkpoint-1.npz")
    again = hf.simulate(stored.model, steps=stored.steps, paths=64, seed=stored.seed)
    assert again == stored or again.stream_version > stored.stream_version
