"""What Dask and checkpoints add to a run of about 30 seconds, and the driver's memory."""

import resource
import tempfile
import time
from functools import partial

from distributed import Client

import hawkesfield as hf
from targets import Score, print_scores
from timing import Race, print_machine, print_table

SECONDS = 30


def main() -> list[Score]:
    print_machine()
    run = partial(
        hf.simulate, hf.load_scenario("large-system").model, seed=1, threads=2, progress=False
    )
    run(paths=20_000)
    started = time.perf_counter()
    run(paths=20_000)
    paths = int(20_000 * SECONDS / (time.perf_counter() - started))

    def saved() -> hf.SystemResult:
        with tempfile.TemporaryDirectory() as folder:
            return run(paths=paths, checkpoint=folder, client=client)

    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        run(paths=1000, client=client)
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        race = Race({"threads": partial(run, paths=paths), "Dask": saved}, rounds=3, warm=False)
        growth = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    if race.answers["Dask"] != race.answers["threads"]:
        raise SystemExit("the cluster gives other numbers")
    row = [f"{race.seconds('threads'):.1f}", f"{growth:.0f}"]
    print_table(["seconds on two threads", "driver's growth, MiB"], [row])
    ratio = race.ratio("Dask", "threads")
    return [Score("Dask with checkpoints", "time over two threads", ratio, at_most=1.1)]


if __name__ == "__main__":
    print_scores(main())
