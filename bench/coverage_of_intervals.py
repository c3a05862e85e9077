"""How often each method's 95% interval holds an independent answer, over random models."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from timing import print_machine, print_table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from differential import METHODS, Check, module_of, run_case

HEADERS = ["checks", "warned or refused", "the others cover", "worst miss"]


def row(checks: list[Check]) -> list[str]:
    trusted = [check for check in checks if not check.warned]
    covered = f"{np.mean([check.covers for check in trusted]):.1%}" if trusted else ""
    worst = np.max([check.miss for check in trusted], initial=0)
    return [f"{len(checks):,}", f"{1 - len(trusted) / len(checks):.1%}", covered, f"{worst:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--cases", type=int, help="for each method, in place of its own CASES")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    given = parser.parse_args()
    print_machine()
    cases = {method: given.cases or module_of(method).CASES for method in given.methods}
    by_figure, by_method = defaultdict(list), defaultdict(list)
    for method, count in cases.items():
        for number in range(given.first, given.first + count):
            for check in run_case(method, number):
                by_figure[check.figure].append(check)
                by_method[method].append(check)
                if not check.warned and not check.miss < 4:
                    print(f"{method} {number} misses by {check.miss:.1f}: {check}", flush=True)
    print_table(["figure", *HEADERS], [[name, *row(each)] for name, each in by_figure.items()])
    rows = [[method, cases[method], *row(each)] for method, each in by_method.items()]
    print_table(["method", "cases", *HEADERS], rows)
    print(f"\n{sum(cases.values()):,} cases. Misses are in standard errors.")


if __name__ == "__main__":
    main()
