"""Made-up parts reach a scenario through their signatures and declarations alone."""

from typing import ClassVar

import numpy as np
import pytest

import hawkesfield as hf
from hawkesfield._base import checks
from hawkesfield._base.checks import PerBankLike
from hawkesfield._base.files import PathLike
from hawkesfield._base.matrices import MatrixLike
from hawkesfield._base.model import Model, Stored, is_sparse
from hawkesfield.runs.simulable import Simulable
from hawkesfield.scenarios import schema
from hawkesfield.scenarios.writing import fitted_scenario, repeating_scenario
from hawkesfield.shocks.baseline import Piecewise
from hawkesfield.tables.arguments import LOANS_FILE


class Season(Model):
    scenario_kind = "season"

    def __init__(self, swing: float, period: float = 1.0):
        self._set_fields(swing=float(swing), period=float(period))


class Insurance(Model):
    scenario_kind = "insurance"
    bank_columns: ClassVar = {"insured": checks.AMOUNT}
    column_arguments: ClassVar = {"insured": "cover"}

    def __init__(
        self, cover: PerBankLike, season: "Season | None" = None, terms: PathLike | None = None
    ):
        self._set_fields(cover=np.array(cover, float), season=season, terms=terms and str(terms))


class Rumour(hf.Spillover):
    section_name = "rumour"
    needs_balance_sheets = False
    file_readers: ClassVar = {"links": LOANS_FILE}

    def __init__(self, reach: float, links: MatrixLike | None = None):
        links = links.toarray() if is_sparse(links) else links
        self._set_fields(
            reach=float(reach), links=None if links is None else np.array(links, float)
        )

    @classmethod
    def to_engine(cls, channels, units, sizes):
        return hf.SharedLoss.to_engine(
            [hf.SharedLoss(each.reach) for each in channels], units, sizes
        )


class Club(Simulable):
    bank_columns: ClassVar = {"fee": checks.ANY}

    def __init__(
        self, banks, fee: "PerBankLike | Piecewise" = 0.0, support: Insurance | None = None
    ):
        fee = fee if isinstance(fee, hf.Piecewise) else np.array(fee, float)
        self._set_fields(banks=tuple(banks), fee=fee, support=support)


# Other tests must not see their sections and columns.
MADE_UP = {at.stored_as: at for at in (Season, Insurance, Rumour, Club)}
for name in MADE_UP:
    del Stored.stored_classes[name]

CLUB = """
[club]
banks = "banks.csv"
fee = 9
[support]
cover = 9
season = { swing = 0.5 }
"""


@pytest.fixture
def load(write, monkeypatch):
    monkeypatch.setitem(schema.MODELS, "club", schema.ModelSection(Club))
    for name, kind in MADE_UP.items():
        monkeypatch.setitem(Stored.stored_classes, name, kind)
    write("study/banks.csv", "name,fee,insured,reserves\nAsh,1,30,1\nOak,2,40,2\n")
    return lambda text, overrides=None: hf.load_scenario(write("study/run.toml", text), overrides)


def test_a_new_spillover_is_read_changed_and_written(load, write):
    write("study/links.csv", "debtor,creditor,amount\nOak,Ash,7\n")
    text = '[system]\nbanks = "banks.csv"\n[rumour]\nreach = 1\nlinks = "links.csv"'
    scenario = load(text, {"reach": 2})
    assert scenario.model == hf.BankSystem(
        ["Ash", "Oak"], [1, 2], spillovers=[Rumour(2, [[0, 0], [7, 0]])]
    )
    written = repeating_scenario(scenario, {})
    assert ".csv" not in written
    assert load(written).model == scenario.model
    with pytest.raises(hf.InputError, match=r"rumour\.links is given for the scenario's own banks"):
        load(written, {"banks": write("other.csv", "name,reserves\nElm,1\nFir,1\n")})


@pytest.mark.parametrize(
    ("overrides", "fee", "support"),
    [
        ({}, [1, 2], Insurance([30, 40], Season(0.5))),
        ({"fee": 3, "cover": 4}, 3, Insurance(4, Season(0.5))),
        ({"support.season.period": 2}, [1, 2], Insurance([30, 40], Season(0.5, 2))),
        (
            {"fee.breaks": [0.5], "fee.rates": [1, 2]},
            hf.Piecewise([0.5], [1, 2]),
            Insurance([30, 40], Season(0.5)),
        ),
    ],
)
def test_new_arguments_and_parts_are_read_changed_and_written(load, overrides, fee, support):
    model = load(CLUB, overrides).model
    assert model == Club(["Ash", "Oak"], fee, support)
    assert load(fitted_scenario(model, 1.0, "Made up.")).model == model


def test_a_variant_outranks_an_override_and_paths_start_where_they_were_given(load, tmp_path):
    text = CLUB + 'terms = "a.txt"\n[compare]\nfee = 5\nsupport.terms = "c.txt"'
    assert load(text).model.support.terms == str(tmp_path / "study" / "a.txt")
    scenario = load(text, {"fee": 3, "terms": "b.txt"})
    changed = scenario.analyses["compare"]["changed"]
    assert (scenario.model.fee, scenario.model.support.terms) == (3, "b.txt")
    assert (changed.fee, changed.support.terms) == (5, str(tmp_path / "study" / "c.txt"))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"support.covers": 1}, "did you mean 'cover'"),
        ({"support.season.swings": 1}, r"\[support.season\] has no key 'swings'; did you mean"),
        ({"support.season": {}}, r"\[support.season\] needs swing: a number"),
        ({"club.cover": 1}, r"it belongs in \[support\]"),
        ({"club.kind": "poisson"}, r"it belongs in \[shocks\]"),
        ({"cover": "all"}, "support.cover must be a number, a list with one for each bank, or"),
        ({"fee.breaks": [1]}, "club.fee has the keys breaks, but needs breaks and rates"),
    ],
)
def test_their_errors_name_the_key(load, overrides, message):
    with pytest.raises(hf.InputError, match=message):
        load(CLUB, overrides)
