"""What a forecast leaves out is said, and what it was given is kept."""

import warnings

import pandas as pd
import pytest

import hawkesfield as hf
from hawkesfield.capital.omissions import find_late_reports, omission_notes
from hawkesfield.capital.reading import read_report_panel
from hawkesfield.tables.bundled import bundled_tables

pytestmark = pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
RUN = {"paths": 200, "seed": 1, "threads": 1}
LAST = "2015-12-31"


@pytest.fixture(scope="module")
def reports():
    """Twenty synthetic banks with every report."""
    table = pd.read_csv(bundled_tables()["synthetic-reports"]).query("date <= @LAST")
    counts = table["bank"].value_counts().sort_index()
    return table[table["bank"].isin(counts.index[counts == 13][:20])]


@pytest.fixture(scope="module")
def banks(reports):
    return sorted(set(reports["bank"]))


@pytest.fixture(scope="module")
def fit(reports, banks):
    """Two banks have filed the last report, and one of them once had no equity."""
    table = reports[(reports["date"] < LAST) | reports["bank"].isin(banks[:2])].copy()
    table.loc[(table["bank"] == banks[0]) & (table["date"] == "2014-03-31"), "equity"] = 0
    with warnings.catch_warnings(action="ignore"):
        return hf.fit_capital(table, threads=1)


def warned_by(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    return result, " ".join(str(each.message) for each in caught)


def test_late_and_recovered_banks_are_named_everywhere(fit, banks):
    forecast, warned = warned_by(lambda: hf.forecast_failures(fit, **RUN))
    study = hf.study(fit, **RUN)
    answer = " ".join(study.answer)
    for text in (warned_by(fit.at)[1], warned, repr(forecast), " ".join(study.warnings), answer):
        assert "18 of the 19 banks of 2015-09-30" in text
        assert "--date 2015-09-30" in text
        assert f"'{banks[0]}' (0% on 2014-03-31); correct" in text
    assert study.answer[0].startswith("Warning: 18 of")
    assert "1 bank on 2015-12-31 (18 more have no report for it), over" in repr(study)
    assert fit.notes
    assert all(note in answer for note in fit.notes)
    assert repr(forecast).startswith("Forecast for 1 bank from")
    assert "no deposit is insured" in repr(forecast)
    own = hf.forecast_failures(fit, 1, {"resolution": hf.Resolution(cost=0.2)}, **RUN)
    assert "No resolution" not in repr(own)


def test_only_unexplained_gaps_count_as_late(reports, banks):
    def panel(gone, day, failures=None):
        kept = reports[(reports["date"] < day) | ~reports["bank"].isin(gone)]
        return read_report_panel(kept, failures)[0]

    assert omission_notes(panel(banks[:1], LAST), 0.02) == []
    closures = pd.DataFrame({"bank": banks[:9], "closed": "2015-11-01"})
    assert omission_notes(panel(banks[:9], LAST, closures), 0.02) == []
    assert find_late_reports(panel(banks[:9], "2015-09-30"), 0.02) == (9, 20, "2015-06-30", LAST)


def test_an_update_asks_for_the_closures_that_were_cut_off(reports, banks):
    table = reports[(reports["date"] < LAST) | (reports["bank"] != banks[0])]
    closures = pd.DataFrame({"bank": [banks[0], "other"], "closed": "2015-11-01"})
    past = hf.fit_capital(table, closures, until="2015-09-30", threads=1)
    assert past.readings[1]["rows"] == 2
    later = table[table["date"] == LAST]
    assert f"'{banks[0]}' end before" in warned_by(lambda: past.update(later, threads=1))[1]
    assert "merger" not in warned_by(lambda: past.update(later, closures, threads=1))[1]


def test_a_fit_is_not_replaced_by_a_shorter_one(command, reports, tmp_path):
    reports.to_csv(tmp_path / "reports.csv", index=False)
    flags = "--paths", 200, "--seed", 1, "--out", (out := tmp_path / "out")
    assert command("forecast", tmp_path / "reports.csv", *flags)[0] == 0
    code, _, message = command("forecast", out / "fit.npz", "--date", "2015-06-30", *flags)
    assert (code, "is an input of this run" in message) == (2, True)
    assert hf.load(out / "fit.npz").date == LAST
