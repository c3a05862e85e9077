"""Every benchmark in turn, and then every target. It takes about half an hour."""

import importlib
from concurrent.futures import ProcessPoolExecutor

from targets import Score, print_scores
from timing import print_machine

NAMES = (
    "main_job workloads spillovers terms money capital market scaling accuracy events clearing "
    "cash_network fits reliability files cluster convergence"
)


def run(name: str) -> list[Score]:
    print(f"\n## {name}\n", flush=True)
    return importlib.import_module(name).main()


def main() -> None:
    # A process each, so that no peer's threads or memory disturb the next benchmark.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        scores = [score for name in NAMES.split() for score in pool.submit(run, name).result()]
    print("\n## Targets\n")
    print_machine()
    print_scores(scores)


if __name__ == "__main__":
    main()
