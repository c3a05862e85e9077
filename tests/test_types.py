import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hawkesfield as hf

ROOT = Path(__file__).parent.parent
# Strict mypy reports an `ignore` that is not needed, so each of them stands for a refusal.
PROGRAM = """
from typing import assert_type
import hawkesfield as hf

system = hf.BankSystem(3, reserves=[1, 2, 3], shocks=hf.Poisson(1), shock_size=-1)
assert_type(hf.simulate(system, paths=10), hf.SystemResult)
assert_type(hf.simulate(system).mean_reserve[-1].value, float)
assert_type(hf.simulate(hf.CashNetwork(3)).loss_ratio, hf.Estimate[float])
assert_type(hf.compare(system, system, checkpoint="folder").a, hf.SystemResult)
assert_type(hf.sensitivities(system).base, hf.SystemResult)
assert_type(hf.study(system), hf.Study)
hf.simulate(system, paths="many")  # type: ignore[arg-type]
hf.simulate(system, monitoring="daily")  # type: ignore[arg-type]
hf.tail_probability(system, keep_paths=1)  # type: ignore[call-arg]
hf.simulate(system).loss_ratio  # type: ignore[attr-defined]
hf.BankSystem(3, shocks=0.5)  # type: ignore[arg-type]
"""


def test_a_type_checker_knows_the_results_and_refuses_bad_calls():
    pytest.importorskip("mypy")
    # As for an installed package, only the program's own errors count.
    flags = ["--config-file=", "--strict", "--follow-imports=silent"]
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "-c", PROGRAM, *flags],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | {"MYPYPATH": "python"},
    )
    assert checked.returncode == 0, checked.stdout


def test_few_values_are_left_untyped():
    sources = (ROOT / "python").rglob("*.py*")
    texts = [path.read_text("utf-8") for path in sources if path.suffix in (".py", ".pyi")]
    assert 0 < sum(len(re.findall(r"\bAny\b", text)) for text in texts) < 150


@pytest.mark.parametrize(
    ("function", "paths"),
    [(hf.simulate, None), (hf.compare, 10_000), (hf.tail_probability, 20_000)],
)
def test_help_spells_out_the_keywords_of_a_run(function, paths):
    parameters = inspect.signature(function).parameters
    assert parameters["paths"].default == paths
    assert parameters["monitoring"].default == "continuous"
    assert parameters["checkpoint"].kind is inspect.Parameter.KEYWORD_ONLY
