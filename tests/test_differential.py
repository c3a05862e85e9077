import pytest

from differential import METHODS, Check, run_case

# A downtime that is rarer than the paths, and a step that would remove every default.
HARD_CASES = [("plants", 253), ("derivatives", 348)]
# Fits warn the most, on about a third of their figures, and a few cases may have twice that.
LEAST_UNWARNED = 1 / 3


def assert_honest_and_useful(checks):
    unwarned = [check for check in checks if not check.warned]
    assert [check for check in unwarned if not check.miss < 5] == []
    assert len(unwarned) >= LEAST_UNWARNED * len(checks) > 0


@pytest.mark.parametrize("method", METHODS)
def test_most_figures_come_without_a_warning_and_none_of_those_is_far_off(method):
    # Tails take seconds a case, and tests/tails has a model for each of their routes.
    numbers = range(3 if "tails" in method else 6)
    assert_honest_and_useful([check for at in numbers for check in run_case(method, at)])


@pytest.mark.parametrize(("method", "number"), HARD_CASES)
def test_a_hard_case_is_right_or_warns(method, number):
    checks = run_case(method, number)
    assert checks
    assert [check for check in checks if not check.warned and not check.miss < 5] == []


def test_a_method_that_mostly_warns_would_be_caught():
    right = Check("figure", 1.0, 0.01, (0.98, 1.02), 1.0, 0.0, False, "model")
    warned = right._replace(truth=2.0, warned=True)
    assert_honest_and_useful([right, right, warned])
    for checks in ([right, *[warned] * 3], [right, warned._replace(warned=False)], []):
        with pytest.raises(AssertionError):
            assert_honest_and_useful(checks)


def test_a_confident_wrong_answer_would_be_caught():
    check = Check("figure", 1.0, 0.01, (0.98, 1.02), 1.06, 0.0, False, "model")
    assert check.miss > 5
    assert not check.covers
    assert check._replace(truth=1.015).covers
    assert check._replace(stderr=0.0, interval=(1.0, 1.0), truth=1.000001).miss > 5
