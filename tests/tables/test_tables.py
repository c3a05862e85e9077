import csv
import datetime
import io
import os

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hawkesfield as hf

DAYS = [datetime.date(2008, 9, 15), datetime.date(2008, 10, 3)]
# Synthetic.
TABLES = {
    hf.read_banks: [
        ["name", "total_assets", "equity"],
        ["NA", 1234567.5, 0.045],
        ["Société, S.A.", 200, 7],
    ],
    hf.read_holdings: [
        ["name", "asset", "amount"],
        ["NA", "NA", 1234567.5],
        ["Société", "x", 0.045],
    ],
    hf.read_liabilities: [
        ["debtor", "creditor", "amount"],
        ["NA", "Société", 1234567.5],
        ["Société", "NA", 0.045],
    ],
    hf.read_events: [["date", "bank"], [DAYS[0], "NA"], [DAYS[1], "Société"]],
    hf.read_series: [["date", "value"], [DAYS[0], -1234567.5], [DAYS[1], 0.045]],
}
kinds = pytest.mark.parametrize("read", TABLES, ids=lambda read: read.__name__)


def text_of(
    rows, delimiter=",", end="\n", number=str, date="%Y-%m-%d", header=str, above=(), extra=False
):
    def spelled(cell):
        if isinstance(cell, datetime.date):
            return cell.strftime(date)
        return cell if isinstance(cell, str) else number(cell)

    rows = [list(map(header, rows[0])), *(list(map(spelled, row)) for row in rows[1:])]
    if extra:
        rows = [["", *row, "remark" if row is rows[0] else "n/a", ""] for row in rows]
    if above:
        rows = [*above, *rows[:2], [""] * len(rows[0]), *rows[2:], []]
    out = io.StringIO(newline="")
    csv.writer(out, delimiter=delimiter, lineterminator=end).writerows(rows)
    return out.getvalue()


def continental(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FORMS = [
    *({"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
    *({"end": end} for end in ("\r\n", "\r")),
    {"delimiter": "\t"},
    {"delimiter": ";", "number": lambda value: str(value).replace(".", ",")},
    {"delimiter": ";", "number": continental},
    {"number": continental},
    {"number": "{:,}".format},
    {"number": lambda value: continental(value).replace(".", "\u202f")},
    {"number": lambda value: f"{value:,}".replace(",", "'")},
    {"number": lambda value: f"(${-value:,})" if value < 0 else f"€{value}"},
    {"header": lambda name: f" {name.upper().replace('_', ' ')} "},
    {"above": [["Report, final; 2008"], ["Date:", "today"], []]},
    {"above": [["Report", "", ""]], "delimiter": ";", "extra": True},
    *(
        {"date": form}
        for form in ("%m/%d/%Y", "%d/%m/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d")
    ),
    {"date": "%Y/%m/%d 02:00+02:00"},
]


@kinds
def test_ordinary_files_read_like_a_clean_one(read, write, tmp_path):
    rows = TABLES[read]
    clean = read(write("clean.csv", text_of(rows)))
    assert set(
        clean.reset_index().map(lambda cell: getattr(cell, "date", lambda: cell)()).to_numpy().flat
    ) >= {*rows[1], *rows[2]}
    for form in map(dict, FORMS):
        encoding = form.pop("encoding", "utf-8")
        assert read(write("other.csv", text_of(rows, **form), encoding)).equals(clean), form
    assert read(pd.DataFrame(rows[1:], columns=rows[0])).equals(clean)
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Figures")
    for row in [["Report"], [], *rows]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read(tmp_path / "book.xlsx").equals(clean)
    renamed = write("mine.csv", text_of(rows, header=lambda name: f"my {name}"))
    assert read(renamed, columns={name: f"My {name}" for name in rows[0]}).equals(clean)


@kinds
@pytest.mark.parametrize(("cell", "problem"), [("", "is empty"), ("n/a", "is 'n/a', not a")])
def test_a_bad_cell_is_reported_with_its_row_and_column(read, write, cell, problem):
    rows = [list(row) for row in TABLES[read]]
    column = 0 if read is hf.read_events else -1
    rows[2][column] = cell
    if read is hf.read_series:
        # There a gap is a holiday.
        rows[2][column], problem = "1 lot", "is '1 lot', not a"
    with pytest.raises(hf.InputError, match=f"row 4, column '{rows[0][column]}' {problem}"):
        read(write("bad.csv", text_of(rows, above=[]).replace("\n", "\n\n", 1)))


@pytest.mark.parametrize(
    ("text", "message", "option", "first"),
    [
        (
            "date,value\n03/04/2008,1\n",
            "dates='day-first'",
            {"dates": "day-first"},
            ("2008-04-03", 1),
        ),
        ('time,value\n1,"1,234"\n', "decimal='.'", {"decimal": "."}, ("1", 1234)),
        ("time;value\n1;1.234\n", "decimal=','", {"decimal": ","}, ("1", 1234)),
        ("when,value\n1,2\n", "columns={'time'", {"columns": {"time": "when"}}, ("1", 2)),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(write, text, message, option, first):
    with pytest.raises(hf.InputError, match=message):
        hf.read_series(write("series.csv", text))
    series = hf.read_series(write("series.csv", text), **option)["value"]
    assert str(series.index[0]).startswith(first[0])
    assert series.iloc[0] == first[1]


def test_another_code_page_is_not_misread(write):
    path = write("banks.csv", "name,equity\n" + "Жилищный" + ",1\n", "cp1251")
    with pytest.raises(hf.InputError, match="encoding='cp1251'"):
        hf.read_banks(path)
    assert hf.read_banks(path, encoding="cp1251").index[0] == "Жилищный"


@pytest.mark.parametrize("dates", ["13/01/2008\n01/13/2008", "2008-02-30", "15 September"])
def test_impossible_dates_are_refused(write, dates):
    with pytest.raises(hf.InputError, match="not a date"):
        hf.read_events(write("events.csv", f"date\n{dates}\n"))


def test_a_square_table_a_long_panel_and_a_lone_column(write):
    square = hf.read_liabilities(write("square.csv", "Loans\n;NA;B\nNA;-;1,5\nB;2;\n"))
    assert square.to_dict("index") == {"NA": {"NA": 0, "B": 1.5}, "B": {"NA": 2, "B": 0}}
    panel = "time,bank,reserves\n2,A,1\n1,A,2\n1,NA,3\n"
    assert hf.read_series(write("panel.csv", panel + "2,NA,4")).to_numpy().tolist() == [
        [2, 3],
        [1, 4],
    ]
    with pytest.raises(hf.InputError, match="no value for 'NA' at 2"):
        hf.read_series(write("panel.csv", panel))
    assert hf.read_events(write("times.csv", "time\n1,5\n2\n"))["time"].tolist() == [1.5, 2]


def test_a_scenario_takes_the_same_options(write):
    write("banks.csv", "Institut;CET1\nA;1.234\n")
    scenario = '[system]\nbanks = "banks.csv"\n[tables]\n'
    scenario += 'columns = { name = "Institut", reserves = "CET1" }\n'
    with pytest.raises(hf.InputError, match=r"tables\.decimal = ','"):
        hf.load_scenario(write("run.toml", scenario))
    assert hf.load_scenario(write("run.toml", scenario + 'decimal = ","')).model.reserves == [1234]


def test_a_huge_file_is_refused_unread(write):
    path = write("huge.csv", "name\n")
    os.truncate(path, 2**30)
    with pytest.raises(hf.LimitError, match="512 MiB"):
        hf.read_banks(path)


@given(st.text('name,equity;\t\n"0123456789.-%é ', max_size=60), st.sampled_from(list(TABLES)))
@pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")
def test_any_text_is_read_or_refused(tmp_path_factory, text, read):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(",".join(TABLES[read][0]) * (len(text) % 2) + "\n" + text, encoding="utf-8")
    try:
        table = read(path)
    except hf.InputError:
        return
    assert not table.isna().any(axis=None)


def test_real_tables_are_read_as_they_are(data):
    holdings = data / "eba_2016_holdings.csv"
    pd.testing.assert_frame_equal(hf.read_holdings(holdings), pd.read_csv(holdings))
    assert hf.read_banks(data / "eba_2016_banks.csv").shape == (51, 3)
