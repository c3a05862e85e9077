"""Panels of reports. Every table here is synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkesfield as hf
from hawkesfield._base.errors import muted_warnings
from hawkesfield.capital.reading import read_report_panel
from hawkesfield.storage.codec import decode, encode

NAN = np.nan
DATES = ["2007-12-31", "2008-03-31", "2008-06-30", "2008-09-30", "2008-12-31"]
BANKS = ["East", "North", "South", "West"]
# East skips a report, North sinks to 2%, South is closed, and West enters late.
EQUITY = np.array(
    [[10, 8, 6, NAN], [11, 5, 5, NAN], [NAN, 2, 4, NAN], [12, 3, NAN, 20], [13, 4, NAN, 21]]
)
ASSETS = np.where(np.isnan(EQUITY), NAN, [170.0, 100.0, 91.0, 230.0])
FAILURES = pd.DataFrame({"Bank": ["South"], "Closing Date": ["2008-11-14"]})


def wide(values):
    return pd.DataFrame(values, pd.Index(DATES, name="date"), pd.Index(BANKS, name="bank"))


def long():
    figures = {"equity": wide(EQUITY).unstack(), "total_assets": wide(ASSETS).unstack()}
    return pd.DataFrame(figures).dropna().reset_index()


def with_row(*row):
    return pd.concat([long(), pd.DataFrame([row], columns=long().columns)], ignore_index=True)


def read(reports, failures=None, **options):
    return read_report_panel(reports, failures, options)[0]


def by_item():
    return long().melt(["bank", "date"], var_name="item")


def two_headers():
    return long().pivot(index="date", columns="bank")


def dates_in_headers():
    table = long().pivot(index="bank", columns="date")
    return table.set_axis([f"{item} {date}" for item, date in table], axis=1)


def test_a_long_table_becomes_the_grid():
    panel, readings = read_report_panel(long().sample(frac=1, random_state=1), FAILURES)
    assert panel.banks == panel.labels == tuple(BANKS)
    assert (panel.dates.astype(str).tolist(), panel.periods_per_year) == (DATES, 4)
    np.testing.assert_array_equal(panel.equity, EQUITY)
    np.testing.assert_array_equal(panel.total_assets, ASSETS)
    assert panel.closed.astype(str).tolist() == ["NaT", "NaT", "2008-11-14", "NaT"]
    assert readings[1]["columns"] == {"Bank": "bank", "Closing Date": "time"}
    assert panel.failure_periods(0.02).tolist() == [-1, 2, 4, -1]
    assert panel.failure_periods(0.019).tolist() == [-1, -1, 4, -1]
    arrays = {}
    assert decode(encode(panel, arrays, "panel"), arrays) == panel
    assert pickle.loads(pickle.dumps(panel)) == panel
    with pytest.raises(ValueError, match="read-only"):
        panel.equity[0, 0] = 1


LAYOUTS = {
    "indexed": lambda: long().set_index(["bank", "date"]),
    "by item": by_item,
    "two headers": two_headers,
    "banks first": lambda: two_headers().swaplevel(axis=1),
    "joined headers": lambda: two_headers().set_axis(list(map("_".join, two_headers())), axis=1),
    "bank before figure": lambda: two_headers().set_axis(
        [f"{bank} {item.replace('_', ' ')}" for item, bank in two_headers()], axis=1
    ),
    "dates across": lambda: by_item().pivot(index=["bank", "item"], columns="date", values="value"),
    "banks across": lambda: by_item().pivot(index=["date", "item"], columns="bank", values="value"),
    "dates in headers": dates_in_headers,
    "dates below figures": lambda: long().pivot(index="bank", columns="date"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_one_panel(layout, tmp_path):
    table = LAYOUTS[layout]()
    table.to_csv(tmp_path / "reports.csv")
    assert read(table) == read(tmp_path / "reports.csv") == read(long())


def test_each_figure_may_have_its_own_table():
    assert read({"equity": wide(EQUITY), "total_assets": wide(ASSETS).T}) == read(long())
    with pytest.raises(hf.InputError, match="one for each of 'equity'"):
        read({"equity": wide(EQUITY)})
    with pytest.raises(hf.InputError, match="which rows hold equity"):
        read(wide(EQUITY).T)


@pytest.mark.parametrize(
    "labels",
    [
        ["Q4 2007", "Q1 2008", "Q2 2008", "Q3 2008", "Q4 2008"],
        ["2007Q4", "2008Q1", "2008Q2", "2008Q3", "2008Q4"],
        ["2007-12", "2008-03", "2008-06", "2008-09", "2008-12"],
        ["Dec 2007", "Mar 2008", "Jun 2008", "Sep 2008", "Dec 2008"],
        [20071231, 20080331, 20080630, 20080930, 20081231],
        ["2007-12-28", "2008-04-02", "2008-06-27", "2008-10-01", "2009-01-03"],
    ],
)
def test_labels_and_days_that_are_a_little_off_give_the_periods_end(labels):
    table = long().assign(date=long()["date"].map(dict(zip(DATES, labels, strict=True))))
    assert read(table) == read(long())


def test_a_year_and_a_quarter_in_columns_of_their_own():
    dates = pd.to_datetime(long()["date"]).dt
    table = long().drop(columns="date").assign(year=dates.year, quarter=dates.quarter)
    assert read(table) == read(long())


def test_first_days_start_their_periods():
    starts = pd.to_datetime(long()["date"]).dt.to_period("Q").dt.start_time
    with pytest.warns(hf.HawkesfieldWarning, match="2007-10-01 is taken for .* ends on 2007-12-31"):
        assert read(long().assign(date=starts)) == read(long())


@pytest.mark.parametrize(
    ("labels", "per_year", "last"),
    [
        ([2006, 2007, 2008], 1, "2008-12-31"),
        (["FY2006", "FY2007", "FY2008"], 1, "2008-12-31"),
        (["2006-03-31", "2007-03-31", "2008-03-31"], 1, "2008-03-31"),
        (["H2 2007", "H1 2008", "H2 2008"], 2, "2008-12-31"),
        (["2007-12", "2008-01", "2008-02"], 12, "2008-02-29"),
    ],
)
def test_other_frequencies(labels, per_year, last):
    panel = read(pd.DataFrame({"period": labels, "bank": "A", "equity": 7, "total_assets": 90}))
    assert (panel.periods_per_year, str(panel.dates[-1]), panel.dates.size) == (per_year, last, 3)


def test_another_fiscal_year_is_never_known_early():
    table = long()
    table.loc[table["bank"] == "West", "date"] = ["2008-07-31", "2008-10-31"]
    assert read(table) == read(long())


def test_ids_rank_above_names_and_match_the_failures():
    ids = {"East": 9, "North": 10, "South": 200, "West": 31}
    table = long().rename(columns={"bank": "Bank Name"}).assign(cert=long()["bank"].map(ids))
    failures = pd.DataFrame(
        {
            "Fund": [9, 10],
            "Cert": ["0200", "777"],
            "Closing Date": ["14-Nov-08", "3-Jan-09"],
            "Updated Date": ["1-Jan-20", "1-Jan-20"],
        }
    )
    panel, readings = read_report_panel(table, failures)
    assert panel.banks == ("9", "10", "31", "200")
    assert panel.labels == ("East", "North", "West", "South")
    assert panel.closed.astype(str).tolist() == ["NaT", "NaT", "NaT", "2008-11-14"]
    assert readings[1]["left_out"] == ["1 of the failures, which match no bank of the reports"]
    with pytest.raises(hf.InputError, match="holds a bank of the reports"):
        read(long(), failures)
    # The fund's numbers must not stand in for ids that match nothing.
    with pytest.raises(hf.InputError, match="holds a bank of the reports"):
        read(table, failures.assign(Cert=[776, 777]))


def test_ids_match_as_a_spreadsheet_writes_them():
    table = long().replace("South", "2,301")
    assert read(table, FAILURES.assign(Bank=2301)).failure_periods(0).tolist() == [4, -1, -1, -1]


def test_an_acquirer_is_not_taken_for_the_failed_bank():
    failures = pd.DataFrame({"buyer": ["East"], "sold": ["South"], "day": ["2008-11-14"]})
    with pytest.raises(hf.InputError, match="both 'buyer' and 'sold'"):
        read(long(), failures)
    assert read(long(), failures, columns={"failed_bank": "sold"}) == read(long(), FAILURES)


def test_closures_beside_the_reports():
    def closed(*days):
        return read(long(), pd.DataFrame({"bank": "South", "date": days}))

    assert closed("2008-09-30").failure_periods(0)[2] == 3
    assert closed("2009-02-02").failure_periods(0)[2] == -1
    assert closed("2009-02-02", "2008-11-14") == read(long(), FAILURES)
    with pytest.warns(hf.HawkesfieldWarning, match="1 of the reports.* closure of 'South'"):
        assert np.isnan(closed("2008-05-02").equity[2, 2])
    with pytest.warns(hf.HawkesfieldWarning, match="before the first report of 'South'"):
        assert closed("1991-05-02") == read(long())


def test_zeros_are_no_reports():
    table = with_row("South", "2008-12-31", 0, 0)
    assert read(table, FAILURES) == read(long(), FAILURES)
    with pytest.warns(hf.HawkesfieldWarning, match="'South' end in zeros"):
        assert read(table) == read(long())
    assert read(with_row("South", "2008-09-30", 0, 91)).failure_periods(0.02)[2] == 3


def test_rows_that_repeat_or_are_half_empty_or_totals():
    panel, (reading,) = read_report_panel(with_row("East", "2007-12-31", 10, 170))
    assert (panel, reading["left_out"]) == (
        read(long()),
        ["1 of the reports, which repeat another"],
    )
    assert read(with_row("East", "2007-11-30", 9, 160)) == panel
    with pytest.warns(hf.HawkesfieldWarning, match="lack equity or total_assets"):
        assert read(with_row("East", "2008-06-30", NAN, 170)) == panel
    with pytest.warns(hf.HawkesfieldWarning, match="the total 'Total'"):
        assert read(with_row("Total", "2007-12-31", 24, 361)) == panel
    with pytest.warns(hf.HawkesfieldWarning, match="'Sum'"):
        assert read(with_row("", "Sum", 124, 1813)) == panel


def in_thousands(is_chosen):
    table = long()
    table.loc[is_chosen, ["equity", "total_assets"]] *= 1000
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_row("East", "2007-12-31", 9, 170), r"row 15, .* 9 for 'East' .* row 1, .* has 10"),
        (with_row("East", "2009-03-31", 9, -170), "row 15, column 'total_assets'"),
        (with_row("East", "soon 1", 9, 170), "row 15, column 'date'"),
        (with_row("East", "2009-03-31", "much", 170), "row 15, column 'equity'"),
        (long().drop(columns="equity"), "needs a column 'equity'"),
        (long().assign(equity=1000 * long()["equity"]), "swapped, .* one unit"),
        (in_thousands(long()["date"] > "2008-01"), r"factor of about 1e\+03 on 2008-03-31"),
        (long().assign(date=pd.date_range("2008-01-10", periods=14)), "less than a month apart"),
    ],
)
def test_flaws_are_named(table, message):
    with pytest.raises(hf.InputError, match=message):
        read(table)


def test_units():
    with pytest.warns(hf.HawkesfieldWarning, match="'West' on 2008-12-31; if that is a change"):
        read(in_thousands(long()["equity"] == 21))
    table = long().assign(equity=long()["equity"] / 1000)
    headers = {"equity": "Equity (EUR bn)", "total_assets": "Total assets (EUR m)"}
    np.testing.assert_allclose(read(table.rename(columns=headers)).equity, EQUITY)


def test_a_grid_that_is_too_large_is_refused():
    dates = ["1000-01-31", "1000-02-28", "9000-01-31"]
    table = pd.DataFrame({"bank": np.arange(600).repeat(3), "date": dates * 600})
    with pytest.raises(hf.LimitError, match="600 banks"):
        read(table.assign(equity=7, total_assets=90))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(190, 800))
def test_until_is_what_a_file_cut_there_gives(seed, days):
    random = np.random.default_rng(seed)
    dates = (np.datetime64("2008-04") + 3 * np.arange(8)).astype("datetime64[D]") - 1
    table = pd.DataFrame({"bank": np.arange(12).repeat(8), "date": np.tile(dates, 12)})
    table = table.assign(equity=random.uniform(1, 9, 96), total_assets=random.uniform(80, 99, 96))
    table["name"] = random.choice(["a", "b", "c"], 96)
    table = table[(random.random(96) < 0.6) | (table["bank"] < 5)].sample(frac=1, random_state=1)
    closures = dates[0] + np.append(100, random.integers(-50, 900, 5))
    failures = pd.DataFrame({"bank": [0, 4, 8, 9, 10, 11], "date": closures})
    day = dates[0] + days
    with muted_warnings():
        whole = read(table, failures)
        cut = read(table[table["date"] <= day], failures[failures["date"] <= day])
        assert whole.until(str(day)) == cut
        assert cut.extended(whole) == whole


def test_until_takes_labels_and_refuses_what_is_no_date():
    panel = read(long(), FAILURES)
    assert panel.until("Q3 2008") == panel.until(pd.Timestamp("2008-10-20"))
    assert panel.until("2008-06-30").banks == ("East", "North", "South")
    for date, message in (("2007-01-05", "no reports by"), (3.5, "date must"), ("x", "date must")):
        with pytest.raises(hf.InputError, match=message):
            panel.until(date)


def test_later_reports_extend_a_panel():
    whole, table = read(long(), FAILURES), long()
    earlier, last = whole.until("2008-09-30"), table[table["date"] == DATES[-1]]
    assert earlier.extended(read(last)) == read(table)
    # The closed bank is in none of the new reports.
    assert read_report_panel(last, FAILURES, earlier=earlier)[0] == whole
    assert read_report_panel(None, FAILURES, earlier=read(table))[0] == whole
    table.loc[[0, 1], "equity"] = 7.5
    with pytest.warns(hf.HawkesfieldWarning, match="restates 2 of the earlier reports"):
        assert earlier.extended(read(table, FAILURES)) == read(table, FAILURES)
    with pytest.raises(hf.InputError, match="do not continue"):
        earlier.extended(read(last.assign(date="2008-11-30")))
