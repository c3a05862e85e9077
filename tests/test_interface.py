"""What a release let its users write, they can still write."""

import math
import sys
from importlib import import_module

import numpy as np
import pytest
import typer

import hawkesfield as hf
import interface
from hawkesfield.cli.app import app
from hawkesfield.runs.settings import Settings
from interface import RELEASES, broken_promises

LIBRARY = """
from typing import TypedDict, Unpack

__all__ = ["Loan", "price"]

class Market(TypedDict, total=False):
    spread: float

def price(loan, horizon=1, *, paths=10, **market: Unpack[Market]): ...

class Contract:
    def _set(self, **fields): ...
    def value(self, date): ...

class Loan(Contract):
    def __init__(self, amount, rate=0):
        self.amount = amount
        self._set(coupon=rate)
    @property
    def duration(self): ...
    def __len__(self): ...
"""


@pytest.fixture(scope="module")
def current():
    return interface.current_lines()


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*.txt")), ids=lambda path: path.stem)
def test_a_release_is_still_served(release, current):
    assert list(broken_promises(release.read_text().splitlines(), current)) == []


def test_a_name_that_leaves_the_package_is_noticed(monkeypatch):
    monkeypatch.setattr(hf.plot, "__all__", [name for name in hf.plot.__all__ if name != "qq"])
    released = [line for path in RELEASES.glob("*.txt") for line in path.read_text().splitlines()]
    assert "hf.plot.qq is gone" in broken_promises(released, interface.current_lines())


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"Loan", "price"', '"Loan"', ["lib.price is gone", "lib.price can no longer be called"]),
        ("paths=10", "draws=10", ["lib.price lost paths"]),
        ("spread:", "margin:", ["lib.price lost spread"]),
        ("paths=10", "paths=10, seed", ["lib.price requires seed"]),
        ("horizon=1", "horizon", ["lib.price requires horizon"]),
        ("horizon=1", "steps=1, horizon=1", ["lib.price moved horizon"]),
        ("horizon=1, *", "*, horizon=1", ["lib.price moved horizon"]),
        ("loan, ", "loan, /, ", ["lib.price takes loan by name no more"]),
        (
            "rate=0",
            "rate=0, /",
            [f"lib.Loan takes {x} by name no more" for x in ("amount", "rate")],
        ),
        ("self, date", "self", ["lib.Loan.value lost date"]),
        (
            "Loan(Contract)",
            "Loan",
            ["lib.Loan.value can no longer be called", "lib.Loan.coupon is gone"],
        ),
        ("self.amount", "self._amount", ["lib.Loan.amount is gone"]),
        ("coupon=", "interest=", ["lib.Loan.coupon is gone"]),
        ("    @property\n", "", ["lib.Loan.duration became a method"]),
        ("__len__", "_size", ["lib.Loan.__len__ is gone"]),
        ("horizon=1", "horizon=1, steps=5", []),
        ("*, paths=10", "paths=10", []),
        ("self, date", "self, date=0", []),
        ("Contract", "_Base", []),
        ("_set", "_set_fields", []),
    ],
)
def test_a_change_to_a_library_is_judged(old, new, expected, tmp_path, monkeypatch):
    (tmp_path / "before.py").write_text(LIBRARY)
    (tmp_path / "after.py").write_text(LIBRARY.replace(old, new))
    monkeypatch.syspath_prepend(tmp_path)
    try:
        lines = [list(interface.module_lines("lib", import_module(x))) for x in ("before", "after")]
    finally:
        del sys.modules["before"], sys.modules["after"]
    assert list(broken_promises(*lines)) == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"opts": ["--draws"]}, ["hawkesfield run lost --paths VALUE"]),
        ({"is_flag": True}, ["hawkesfield run lost --paths VALUE"]),
        ({"required": True}, ["hawkesfield run requires --paths VALUE"]),
        ({"opts": ["--draws", "--paths"]}, []),
    ],
)
def test_a_change_to_a_flag_is_judged(change, expected):
    before, after = (typer.main.get_command(app) for _ in range(2))
    vars(next(each for each in after.commands["run"].params if each.name == "paths")).update(change)
    lines = [list(interface.command_lines("hawkesfield", each)) for each in (before, after)]
    assert list(broken_promises(*lines)) == expected


def test_a_record_holds_what_is_new_and_is_never_replaced(tmp_path):
    interface.record("1", ["hf.f(a)"], tmp_path)
    interface.record("2", ["hf.f(a)", "hf.g()"], tmp_path)
    assert (tmp_path / "2.txt").read_text() == "hf.g()\n"
    with pytest.raises(FileExistsError):
        interface.record("1", [], tmp_path)


@pytest.mark.parametrize("by_position", range(4))
def test_sensitivities_are_made_from_steps_and_derivatives(by_position):
    base = hf.simulate(hf.BankSystem(3, reserves=0.5, volatility=0.4), paths=20, seed=1)
    values = np.arange(20.0).reshape(2, 10)
    derivatives = hf.Estimate(values, values / 100, 20)
    given = {
        "base": base,
        "steps": {"reserves": 0.1, "volatility": 0.2},
        "derivatives": derivatives,
    }
    slopes = call_with(hf.Sensitivities, given, by_position)
    assert slopes["volatility"] == hf.Estimate(10.0, 0.1, 20)
    row = slopes.summary().loc["volatility"]
    assert row[["step", "stderr", "effect"]].tolist() == pytest.approx([0.2, 0.1, 10 * 0.04])
    assert slopes.notes == ()


@pytest.mark.parametrize("by_position", range(5))
def test_a_tail_estimate_is_made_from_weights_and_their_unit(by_position):
    weights = np.repeat([0.0, 1.0, 2.0], [400, 300, 300])
    powers = np.array([(weights**power).sum() for power in (1, 2, 4)])
    given = {
        "totals": {"weight_powers": powers, "hits": np.array([600])},
        "log_unit": math.log(1e-6),
        "settings": Settings(1.0, 10, 1000, 7),
        "defaults": 3,
    }
    rare = call_with(hf.TailEstimate, given, by_position)
    assert rare.value == pytest.approx(0.9e-6)
    assert rare.stderr == pytest.approx(1e-6 * weights.std(ddof=1) / 1000**0.5)
    assert (rare.hits, rare.defaults, rare.seed, rare.trusted) == (600, 3, 7, True)


def call_with(function, given, by_position):
    items = list(given.items())
    return function(*dict(items[:by_position]).values(), **dict(items[by_position:]))
