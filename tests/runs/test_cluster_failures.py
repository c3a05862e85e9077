"""Clusters that start late, lose a part or are set up wrongly. All of them run in this process."""

import logging
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

import hawkesfield as hf
from hawkesfield.runs import cluster as runs

distributed = pytest.importorskip("distributed")

LOCAL = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def simulate():
    return partial(hf.simulate, hf.load_scenario("ten-banks").model, paths=6000, seed=1)


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(runs, "LOOK_EVERY", 0.02)
    monkeypatch.setattr(runs, "SAY_AFTER", 0.1)
    # One batch for each task, so that a run has many.
    monkeypatch.setattr(runs, "TASK_SECONDS", 1e-9)
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, **LOCAL
    ) as started:
        yield started


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as connected:
        yield connected


def once(action):
    actions = [action]
    return lambda done, paths: done and actions and actions.pop()()


def test_an_adaptive_cluster_starts_from_no_workers(cluster, client, simulate):
    cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
    assert simulate(client=client) == simulate()


def test_a_run_says_that_it_has_no_worker_and_goes_on_with_the_next(cluster, client, simulate):
    said = []

    def send_a_worker(record):
        said.append(record.getMessage())
        cluster.scale(1)

    def lose_the_worker():
        said.clear()
        cluster.scale(0)
        while client.nthreads():
            time.sleep(0.01)

    def listen(record):
        return "worker" in record.getMessage() and send_a_worker(record)

    logging.getLogger("hawkesfield").addFilter(listen)
    try:
        assert simulate(client=client, progress=once(lose_the_worker)) == simulate()
    finally:
        logging.getLogger("hawkesfield").removeFilter(listen)
    assert said == [f"waiting for a worker: the scheduler at {cluster.scheduler_address} has none"]


def test_a_lost_scheduler_leaves_a_checkpoint_that_resumes(
    cluster, client, simulate, tmp_path, monkeypatch
):
    monkeypatch.setattr("hawkesfield.runs.checkpoints.SAVE_SECONDS", 0)
    cluster.scale(1)
    with pytest.raises(hf.InputError, match=r"the scheduler at tcp.*resume from the checkpoint"):
        simulate(client=client, checkpoint=tmp_path, progress=once(cluster.close))
    assert 0 < hf.load(next(tmp_path.glob("checkpoint-*.npz"))).paths < 6000
    assert simulate(checkpoint=tmp_path) == simulate()
    client.close()
    with pytest.raises(hf.InputError, match="not connected to a scheduler"):
        simulate(client=client)


def test_a_task_unpickles_without_the_package_and_says_what_is_missing():
    code = "import sys, pickle; sys.modules['hawkesfield'] = None; "
    code += "print(pickle.load(sys.stdin.buffer)())"
    task = distributed.protocol.pickle.dumps(runs._task_function())
    done = subprocess.run([sys.executable, "-c", code], input=task, capture_output=True, check=True)
    assert b"cannot import this release of hawkesfield" in done.stdout


def test_the_command_says_that_it_waits_for_its_scheduler(monkeypatch, caplog):
    monkeypatch.setattr(runs, "SAY_AFTER", 0)
    brief = {"distributed.comm.timeouts.connect": "500ms"}
    with socket.socket() as unheard, pytest.importorskip("dask").config.set(brief):
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(hf.InputError, match="cannot reach"), runs.connect_client(address):
            pass
    assert f"waiting for a scheduler at {address}" in caplog.text
