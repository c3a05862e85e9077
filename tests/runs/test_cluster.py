import json
import os
import signal
import warnings

import pytest

import hawkesfield as hf
from support import MONTE_CARLO

distributed = pytest.importorskip("distributed")


def with_doubts(function, **options):
    """So few paths may leave a tail in doubt, which a cluster must say too. Others are errors."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "do not trust this tail", hf.HawkesfieldWarning)
        return function(paths=1500, seed=1, **options), [str(each.message) for each in caught]


def test_a_cluster_gives_one_machines_bits(command, tmp_path):
    """One test, because starting the workers is most of the cost."""
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        # The workers are other processes, which pytest's filter does not reach.
        for category in hf.HawkesfieldWarning, RuntimeWarning:
            client.run(warnings.simplefilter, "error", category)

        for name in ("fire-sales", "cash-network", "pump-station", "stress-test"):
            scenario = hf.load_scenario(name, {"paths": 1500})
            assert scenario.run(client=client, checkpoint=tmp_path / name) == scenario.run()

        for name, function in MONTE_CARLO.items():
            before = len(client.get_task_stream())
            assert with_doubts(function, client=client) == with_doubts(function), name
            assert len(client.get_task_stream()) > before, name

        arguments = "run", "ten-banks", "--paths", 3000, "--json"
        spread = command(*arguments, "--scheduler", cluster.scheduler_address)[1]
        assert json.loads(spread)["contagion"] == json.loads(command(*arguments)[1])["contagion"]

        system, grid = hf.load_scenario("ten-banks").model, {"volatility": [0.5, 1, 2]}
        precise = {"seed": 1, "target_stderr": 0.004}
        assert hf.sweep(system, grid, client=client, **precise).equals(
            hf.sweep(system, grid, **precise)
        )

        client.run(lambda: setattr(hf._core, "STREAM_VERSION", hf._core.STREAM_VERSION + 1))
        with pytest.raises(hf.InputError, match="a worker has stream version"):
            hf.simulate(system, client=client)
        client.run(lambda: setattr(hf._core, "STREAM_VERSION", hf._core.STREAM_VERSION - 1))

        victims = list(client.run(os.getpid).values())[:1]

        def kill_a_worker(done, paths):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)

        found = hf.simulate(system, paths=100_000, seed=1, client=client, progress=kill_a_worker)
        assert not victims
        assert found == hf.simulate(system, paths=100_000, seed=1)
