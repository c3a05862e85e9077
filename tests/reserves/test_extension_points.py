"""A channel and a term from outside the package: they act, or are refused by name."""

import numpy as np
import pytest

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield._base.record import Record
from hawkesfield.reserves.terms import Term

RUN = {"paths": 2000, "steps": 20, "seed": 1, "monitoring": "grid"}
BANKS = hf.BankSystem(20, 1.0, 0.5, 0.7, shocks=hf.Poisson(1.0), shock_size=-0.1)


class Panic(hf.Spillover, Record):
    """A shared loss of the square of its `fright`."""

    fright: float
    section_name = "panic"
    needs_balance_sheets = False

    @classmethod
    def to_engine(cls, channels, units, sizes):
        return _core.SharedLoss(sum(each.fright**2 for each in channels), units.size)


class Tax(Term, Record):
    rate: float

    def to_engine(self, system, settings):
        raise hf.InputError(f"asked for a tax of {self.rate} over {settings.steps} steps")


class TaxedBanks(hf.BankSystem):
    def __init__(self, *values, tax=None, **named):
        super().__init__(*values, **named)
        self.arguments["tax"] = tax


METHODS = {
    "the mean-field limit": hf.mean_field_limit,
    "fluctuations": hf.fluctuations,
    "large_deviations": hf.large_deviations,
    "importance sampling": hf.tail_probability,
}


def test_a_new_channel_acts_and_has_parameters():
    system = BANKS.replace(spillovers=[Panic(2.0)])
    found = hf.simulate(system, **RUN).default_counts
    assert found == hf.simulate(BANKS.replace(spillovers=[hf.SharedLoss(4)]), **RUN).default_counts
    assert found != hf.simulate(BANKS, **RUN).default_counts
    assert "panic" in hf.by_channel(system, **RUN).index
    assert hf.sweep(system, {"panic.fright": [0.0, 1.0]}, **RUN)["systemic_risk"].diff()[1] > 0


def test_a_channel_that_says_nothing_to_the_engine_is_refused():
    class Mute(hf.Spillover):
        section_name = "mute"

    with pytest.raises(hf.InputError, match="Mute would change nothing"):
        BANKS.replace(spillovers=[Mute()])


def test_a_new_term_reaches_the_engine():
    with pytest.raises(hf.InputError, match=r"a tax of 0\.1 over 20 steps"):
        hf.simulate(TaxedBanks(5, 1.0, tax=Tax(0.1)), **RUN)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("Panic", hf.BankSystem(5, 1.0, volatility=0.5, spillovers=[Panic(1.0)])),
        ("Tax", TaxedBanks(5, 1.0, volatility=0.5, tax=Tax(0.1))),
        ("tax", TaxedBanks(5, 1.0, volatility=0.5, tax=np.full(5, 0.1))),
    ],
)
def test_each_method_refuses_what_it_does_not_list(method, name, system):
    with pytest.raises(hf.InputError, match=f"does not allow for {name};"):
        method(system)


def test_control_variates_are_left_out_for_a_channel_that_they_do_not_list():
    def risks(system):
        return [hf.systemic_risk(system, methods=each, **RUN) for each in (["controls"], [])]

    controlled, plain = risks(BANKS.replace(spillovers=[Panic(0.5)]))
    assert controlled == plain
    controlled, plain = risks(BANKS.replace(spillovers=[hf.SharedLoss(0.25)]))
    assert controlled.stderr < plain.stderr


def test_a_subclass_that_changes_nothing_counts_as_its_base():
    class Quiet(hf.Poisson):
        pass

    limits = [hf.mean_field_limit(BANKS.replace(shocks=kind(1.0))) for kind in (Quiet, hf.Poisson)]
    assert limits[0].systemic_risk == limits[1].systemic_risk
