import pytest

from differential import METHODS, Check, run_case

# Tails take seconds a case, and tests/tails has a model for each of their routes.
CASES = [(method, at) for method in METHODS for at in range(3 if "tails" in method else 6)]
# A downtime that is rarer than the paths, and a step that would remove every default.
HARD_CASES = [("plants", 253), ("derivatives", 348)]


@pytest.mark.parametrize(("method", "number"), CASES + HARD_CASES)
def test_no_figure_is_far_off_without_a_warning(method, number):
    checks = run_case(method, number)
    assert checks
    assert [check for check in checks if not check.warned and not check.miss < 5] == []


def test_a_confident_wrong_answer_would_be_caught():
    check = Check("figure", 1.0, 0.01, (0.98, 1.02), 1.06, 0.0, False, "model")
    assert check.miss > 5
    assert not check.covers
    assert check._replace(truth=1.015).covers
    assert check._replace(stderr=0.0, interval=(1.0, 1.0), truth=1.000001).miss > 5
