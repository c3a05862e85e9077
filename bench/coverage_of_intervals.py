"""How often each method's 95% interval holds an independent answer, over random models."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from timing import print_machine, print_table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from differential import METHODS, Check, run_case


def row(figure: str, checks: list[Check]) -> list[object]:
    trusted = [check for check in checks if not check.warned]
    covered = f"{np.mean([check.covers for check in trusted]):.1%}" if trusted else ""
    worst = max((check.miss for check in trusted), default=0)
    return [figure, f"{len(checks):,}", len(checks) - len(trusted), covered, f"{worst:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--cases", type=int, default=300, help="for each method")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    given = parser.parse_args()
    print_machine()
    by_figure = defaultdict(list)
    for method in given.methods:
        for number in range(given.first, given.first + given.cases):
            for check in run_case(method, number):
                by_figure[check.figure].append(check)
                if not check.warned and not check.miss < 4:
                    print(f"{method} {number} misses by {check.miss:.1f}: {check}", flush=True)
    headers = ["figure", "checks", "warned or refused", "the others cover", "worst miss"]
    print_table(headers, [row(*pair) for pair in by_figure.items()])
    print(f"\n{given.cases * len(given.methods):,} cases. Misses are in standard errors.")


if __name__ == "__main__":
    main()
