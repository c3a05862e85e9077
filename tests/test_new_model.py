"""A model from outside the package, built by the steps in docs/development.md."""

import json
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import hawkesfield as hf
from hawkesfield import _core
from hawkesfield._base import checks
from hawkesfield._base.estimate import from_hits
from hawkesfield.reserves.engine import engine_settings
from hawkesfield.runs.build import instruction_set
from hawkesfield.runs.result import Result
from hawkesfield.runs.simulable import Simulable
from hawkesfield.scenarios import schema
from support import assert_agrees, interrupt


class FundResult(Result):
    figure_meanings: ClassVar = {"ruin": "The chance that the fund runs dry."}

    @property
    def ruin(self):
        return from_hits(self.totals["default_counts"][1], self.paths)

    def headline_figures(self):
        return {"ruin": self.ruin}

    def title(self):
        return f"A guarantee fund, {self.paths:,} paths"


class Fund(Simulable):
    """Capital that moves as a Brownian motion, on the job of a banking system."""

    paired_figures = probability_figures = ("ruin",)
    caveat = "Nobody ever tops the fund up."

    def __init__(self, capital, swing):
        self._set_fields(
            capital=checks.number(capital, "capital", checks.POSITIVE),
            swing=checks.number(swing, "swing", checks.NON_NEGATIVE),
        )

    def make_job(self, settings, resources):
        nothing = _core.MarkedShocks(), _core.Factor(), np.zeros(0)
        period = _core.Coefficients(1, 0.0, self.swing, np.zeros(0), np.zeros(0))
        model = _core.BankModel(1, self.capital, [period], [], 0.0, 0.0, *nothing, [], [], False)
        run = engine_settings(settings, _core.Noise.plain)
        return _core.ReserveJob(model, run, instruction_set())

    def figures_by_path(self, outcomes):
        return outcomes[None, ::3]

    def make_result(self, settings, totals):
        return FundResult(self, settings, totals)


FUND = Fund(1.0, 0.8)
RUN = {"paths": 40_000, "steps": 10, "seed": 1}


def ruin(capital, swing=0.8):
    return 2 * stats.norm.cdf(-capital / swing)


def test_it_simulates_and_is_stored(tmp_path):
    result = hf.simulate(FUND, **RUN)
    assert_agrees(result.ruin, ruin(1), cap=0.003, unlike=ruin(1) / 2)
    result.save(tmp_path / "fund.npz")
    assert hf.load(tmp_path / "fund.npz") == result


def test_it_is_compared_differentiated_and_swept():
    change = hf.compare(FUND.replace(capital=1.2), FUND, **RUN).ruin
    assert_agrees(change, ruin(1.2) - ruin(1), cap=0.002, unlike=0)
    slopes = hf.sensitivities(FUND, **RUN)
    assert list(slopes) == ["capital", "swing"]
    assert_agrees(slopes["capital"], -2 * stats.norm.pdf(1.25) / 0.8, cap=0.02, unlike=0)
    table = hf.sweep(FUND, {"capital": [0.5, 1.5]}, **RUN)
    assert (np.abs(table["ruin"] - ruin(table["capital"])) < 4 * table["ruin_stderr"]).all()


def test_it_resumes(tmp_path, eager):
    with pytest.raises(KeyboardInterrupt):
        hf.simulate(FUND, **RUN, checkpoint=tmp_path, progress=interrupt)
    assert 0 < hf.load(next(tmp_path.glob("checkpoint-*"))).paths < RUN["paths"]
    assert hf.simulate(FUND, **RUN, checkpoint=tmp_path) == hf.simulate(FUND, **RUN)


def test_it_is_studied(tmp_path):
    study = hf.study(FUND, {"compare.capital": 2, "sensitivities": {}}, **RUN)
    assert study.summary["ruin"]["value"] == hf.simulate(FUND, **RUN).ruin.value
    assert set(study.tables) == {"summary", "compare", "sensitivities"}
    study.write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "runs dry" in page
    assert "Nobody ever tops" in page


def test_its_section_makes_it_a_scenario(command, write, monkeypatch):
    monkeypatch.setitem(schema.MODELS, "fund", schema.ModelSection(Fund))
    path = write("fund.toml", "[fund]\ncapital = 3\nswing = 0.8\n[run]\nseed = 1")
    printed = command("run", path, "--set", "capital=1", "--json")[1]
    assert json.loads(printed)["ruin"]["value"] == hf.simulate(FUND, seed=1).ruin.value
    assert "did you mean 'swing'" in command("run", path, "--set", "fund.swings=1")[2]


def test_a_class_from_outside_cannot_take_the_place_of_ours_in_a_file(tmp_path):
    class BankSystem(hf.BankSystem):
        pass

    for kind in (BankSystem, hf.BankSystem):
        hf.simulate(kind(2, 1.0), paths=1).save(tmp_path / "run.npz")
        assert type(hf.load(tmp_path / "run.npz").model) is kind
