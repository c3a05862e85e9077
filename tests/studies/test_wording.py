import random
from collections import Counter
from dataclasses import replace

import pytest
from jinja2 import ChoiceLoader, DictLoader

import hawkesfield as hf
from hawkesfield.studies import wording
from hawkesfield.studies.quantities import Money
from support import uneven_system

# In each but the last, two findings speak on one topic.
STUDIES = {
    "failures": (uneven_system(spillovers=[hf.SharedLoss(1.0)]), {}),
    "tail": (hf.BankSystem(10, 2.0, 0, 0.5), {"tail": {}, "run.steps": 10, "run.paths": 40_000}),
    "networks": ("stress-test", {}),
    "plant": ("pump-station", {}),
}
LOSSES = """
{% call sentence("chance", priority=30) %}
  Creditors lose
  {{ loss }} on {{ loss.label }}.
{% endcall %}
{% call sentence("terms", priority=0) %}Deposits run off.{% endcall %}
"""


def findings_of(source, overrides):
    found = []
    hf.study(source, {"run.paths": 3000} | overrides, seed=1, on_finding=found.append)
    return found


@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
@pytest.mark.parametrize("name", STUDIES)
def test_the_order_of_the_findings_decides_nothing(name):
    findings, shuffler = findings_of(*STUDIES[name]), random.Random(1)
    offers = Counter(at[:2] for each in findings for at in each.summary_sentences)
    assert set(offers.values()) == {1}
    assert (len(offers) > len({topic for topic, _ in offers})) == (name != "plant")
    orders = [findings, findings[::-1], *(shuffler.sample(findings, len(findings)) for _ in "1234")]
    studies = [hf.Study(order, None, []) for order in orders]
    assert len({(each._contents.title, each.answer) for each in studies}) == 1


def test_a_new_finding_replaces_and_adds_sentences_and_keeps_names_as_text(monkeypatch):
    environment = wording._environment()
    loader = ChoiceLoader([DictLoader({"losses.jinja": LOSSES}), environment.loader])
    monkeypatch.setattr(environment, "loader", loader)
    name = "{{ 1 + 1 }}  <b>\n&"
    loss = Money("EUR m", 6, "EUR").amount(1234.0, 56.0, name)
    new = hf.Finding(["", ""], cells=[["loss", loss]], wording=wording.Wording("losses", loss=loss))
    findings = findings_of("ten-banks", {})
    before, after = (hf.Study(each, None, []) for each in (findings, [new, *findings]))
    opening = f"Creditors lose EUR 1.23 ± 0.06 billion on {name}."
    assert after.answer == (opening, *before.answer[1:], "Deposits run off.")
    assert new.rows == [["loss", "1,234 ± 56"]]
    assert "{{ 1 + 1 }}  &lt;b&gt;" in hf.Study([new], None, []).to_html()


def test_text_that_a_user_gives_a_finding_is_kept():
    first = hf.study("ten-banks", paths=100, seed=1).findings[0]
    changed = replace(first, rows=[["a", "b"]], notes=["Mine."])
    assert (changed.rows, changed.notes, changed.title) == ([["a", "b"]], ["Mine."], first.title)
    assert (hf.Finding().rows, hf.Finding().notes, hf.Finding().title) == ((), (), "")
