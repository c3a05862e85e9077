"""Each kind of misreading, with the right value. All figures are synthetic."""

import bz2
import gzip
import lzma
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

import hawkesfield as hf
from hawkesfield.tables import sizes
from tables.forms import workbook

pytestmark = pytest.mark.filterwarnings("ignore::hawkesfield.HawkesfieldWarning")

HEADER = "name,equity,total_assets\n"
ROWS = "Ash,61,1270\nOak,43,910\n"
BANKS = {"equity": {"Ash": 61, "Oak": 43}, "total_assets": {"Ash": 1270, "Oak": 910}}
SHEET = [["name", "equity", "total_assets"], ["Ash", 61, 1270], ["Oak", 43, 910]]
OWED = {"A": {"A": 0, "B": 3}, "B": {"A": 5, "B": 0}}


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS + "Kokku,104,2180\n",
        HEADER + ",105,2181\n" + ROWS,
        HEADER + ROWS + "Average,52,1090\n",
        "Institut;Equity (Mio. €);TotalAssets [Mrd. EUR]\nAsh;61;1,27\nOak;43;0,91\n",
        "name,equity_eur_m,total.assets.bn\nAsh,61,1.27\nOak,43,0.91\n",
        ",EUR m,EUR bn\n" + HEADER + "Ash,61,1.27\nOak,43,0.91\n",
        "Bank,Equity,Total\n,,assets\n" + ROWS,
        "item,unit,Ash,Oak\nequity,EUR m,61,43\ntotal assets,EUR bn,1.27,0.91\n",
        "name equity total_assets\nAsh 61 1270\nOak 43 910\n",
        "name;equity;total_assets\nAsh;61,0;1.270\nOak;43,0;910\n",
        "name,equity,total_assets,size\nAsh,61,1270,large\nOak,43,910,small\n",
    ],
)
def test_banks(write, text):
    assert hf.read_banks(write("banks.csv", text)).to_dict() == BANKS


def test_subtotals_go_and_a_sum_by_chance_stays(write):
    groups = "Baltic,104,2180\n" + ROWS + "Alpine,94,2277\nElm,81,1900\nFir,13,377\n"
    found = hf.read_banks(write("banks.csv", HEADER + "Everyone,198,4457\n" + groups))
    assert list(found.index) == ["Ash", "Oak", "Elm", "Fir"]
    toy = write("toy.csv", HEADER + "A,10,100\nB,20,200\nC,30,300\n")
    with pytest.warns(hf.HawkesfieldWarning, match="'C' is the sum of the others, perhaps by"):
        assert len(hf.read_banks(toy)) == 3
    assert len(hf.read_banks(toy, totals=True)) == 2
    assert len(hf.read_banks(write("banks.csv", HEADER + groups), totals=False)) == 6


def test_shares_are_read_from_a_unit_or_a_sign_and_only_once(write, tmp_path):
    text = "name,Volatility (%),lending rate in bp,shock_size\nA,30,50,-4.1%\nB,25%,75,(2%)\n"
    assert hf.read_banks(write("banks.csv", text)).to_numpy().tolist() == [
        [0.3, 0.005, -0.041],
        [0.25, 0.0075, -0.02],
    ]
    book = openpyxl.Workbook()
    for row in (["name", "volatility (%)", "equity"], ["A", 0.3, 0.08]):
        book.active.append(row)
    for cell, expected in (("B2", None), ("C2", "percentage")):
        book.active[cell].number_format = "0.0%"
        book.save(tmp_path / "book.xlsx")
        if expected:
            with pytest.raises(hf.InputError, match=expected):
                hf.read_banks(tmp_path / "book.xlsx")
        else:
            assert hf.read_banks(tmp_path / "book.xlsx")["volatility"]["A"] == 0.3


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (hf.read_banks, "name,equity\nA,8%\n", "row 2, column 'equity' is a percentage"),
        (hf.read_banks, "name,equity (% of RWA)\nA,8\n", "percentage is not an amount"),
        (hf.read_banks, "name,equity (EUR m),total_assets (USD m)\nA,1,9\n", "one currency"),
        (hf.read_banks, "name,equity\nA,$8\nB,€9\n", "one currency"),
        (hf.read_banks, "name,equity (lots),total_assets (heaps)\nA,1,9\n", "no unit that is"),
        (hf.read_banks, "name;equity;x\nA;1.270;4.8\nB;2.900;4.7\n", "decimals or thousands"),
        (hf.read_banks, "name,equity\nA,1.271\nB,910\n", "decimals or thousands"),
        (hf.read_banks, "date,name,equity\n2008-03-31,A,1\n2008-06-30,A,2\n", "date='2008"),
        (hf.read_holdings, "name,bonds,loans\nA,40%,60%\n", "percentage"),
        (hf.read_liabilities, "from,to,amount\nA,B,5\n", "'from', 'to', 'amount'; say columns"),
        (hf.read_liabilities, "name,A,B\nA,0,n/a\nB,3,0\n", "row 2, column 'B' is 'n/a'"),
        (hf.read_events, "date,failed\n2011-03-14,2\n2011-03-15,0\n", "may count the events"),
        (hf.read_events, "time\n2011-03-14 09:00\n2011-03-14 10:00Z\n", "without a time zone"),
        (hf.read_events, "date\n200811\n200812\n", "dates='months'"),
        (hf.read_events, "1,5\n2,25\n3,75\n", "decimal=','"),
        (hf.read_series, "Date,Volume\n2011-03-14,910400\n", "needs a column 'value'"),
        (hf.read_series, "time,A,B\n1,2,\n2,3,4\n", "no value for 'B' at 1"),
        (
            hf.read_series,
            "date,O,H,L,K\n2011-03-14,41,42,40,41.5\n2011-03-15,41,41.6,40,40.2\n",
            "high",
        ),
    ],
)
def test_what_has_no_right_reading_is_refused(write, read, text, cause):
    with pytest.raises(hf.InputError, match=cause):
        read(write("table.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "0,5\n3,0\n",
        "0e0 5e0\n3e0 0e0\n",
        '"","V1","V2"\n"1",0,5\n"2",3,0\n',
        '"B" "A"\n"B" 0 3\n"A" 5 0\n',
        "A,0,5\nB,3,0\n",
        "creditor,A,B\ndebtor,,\nA,,5\nB,3,\n",
        "lender,A,B\nA,x,3\nB,5,x\n",
        "name,A,B,Summe\nA,0,5,5\nB,3,0,3\n",
    ],
)
def test_matrices(write, text):
    assert hf.read_liabilities(write("owed.csv", text), ["A", "B"]).to_dict() == OWED


def test_names_that_look_like_units_or_that_r_has_changed(write):
    text = '"","Bank.K","Bank.M"\n"Bank K",0,5\n"Bank M",3,0\n'
    assert hf.read_liabilities(write("owed.csv", text)).to_numpy().tolist() == [[0, 5], [3, 0]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("timestamp\n1300095000\n", "2011-03-14 09:30"),
        ("timestamp\n1300095000000000000\n", "2011-03-14 09:30"),
        ("Datum;Uhrzeit\n14.03.2011;09:30\n", "2011-03-14 09:30"),
        ("date,time,tz\n2011-03-14,11:30,+02:00\n", "2011-03-14 09:30"),
        ("yyyy,mm,dd,hour,minute\n2011,Mar,14,9,30\n", "2011-03-14 09:30"),
        (",closed\n7,14 mars 2011 9h30\n", "2011-03-14 09:30"),
        ("time\n2011-03-14 10:30 Europe/Berlin\n", "2011-03-14 09:30"),
        ("time\nMon Mar 14 04:30:00 EST 2011\n", "2011-03-14 09:30"),
        ("time\n3/14/2011 12:30 PM GMT+3\n", "2011-03-14 09:30"),
        ("time\n20110314T070000-0230\n", "2011-03-14 09:30"),
        ("time\n2011-03-14T09:30:00.123456789Z\n", "2011-03-14 09:30:00.123456"),
        ("date\n40616.25\n", "2011-03-14 06:00"),
        *((f"month\n{text}\n", "2008-10") for text in ("200810", "10.2008", "2008M10", "Oct-08")),
        ("date\n2008Q4\n", "2008-10"),
    ],
)
def test_times(write, text, expected):
    assert list(hf.read_events(write("events.csv", text))["time"]) == [pd.Timestamp(expected)]


def test_numbers_stay_numbers_when_the_caller_treats_them_so(write):
    path = write("events.csv", "time\n1300000000\n1300000060\n")
    for options in ({"dates": "numbers"}, {"start": 1.3e9}):
        assert list(hf.read_events(path, **options)["time"]) == [1300000000, 1300000060]


@pytest.mark.parametrize(
    "text",
    [
        "Fecha,Precio,Títulos\n2011-03-14,41.5,910400\n2011-03-15,40.25,652300\n",
        "Ticker,A,A\nPrice,Open,Close\nDate,,\n2011-03-14,1,41.5\n2011-03-15,2,40.25\n",
        "bank,2011-03-14,2011-03-15\nA,41.5,40.25\n",
        "2011-03-14,41.5\n2011-03-15,40.25\n2011-03-16,.\n",
    ],
)
def test_prices(write, text):
    assert hf.read_series(write("prices.csv", text)).to_numpy().tolist() == [[41.5], [40.25]]


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_sheets_are_never_guessed(tmp_path, kind):
    sheets = {"Old": [[*SHEET[0], "volatility"], ["Ash", 1, 9, 0.3]], "New": SHEET}
    assert hf.read_banks(workbook(tmp_path / "a", kind, sheets, ["Old"])).to_dict() == BANKS
    with pytest.raises(hf.InputError, match="sheet='Old' or sheet='New'"):
        hf.read_banks(workbook(tmp_path / "b", kind, sheets))
    assert hf.read_banks(f"{tmp_path / 'b'}#New").to_dict() == BANKS


@pytest.mark.parametrize(
    ("kind", "cell", "cause"),
    [("xlsx", "=2+3", "formula"), ("xls", "=2+3", "formula"), ("xlsx", "#REF!", "error #REF!")],
)
def test_a_cell_without_a_value_is_not_a_blank_for_zero(tmp_path, kind, cell, cause):
    sheets = {"Owed": [["name", "A", "B"], ["A", 0, cell], ["B", 3, 0]]}
    with pytest.raises(hf.InputError, match=f"row 2, column 'B' .*{cause}"):
        hf.read_liabilities(workbook(tmp_path / "book", kind, sheets))


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(hf.LimitError, match="stray"):
        hf.read_banks(tmp_path / "book.xlsx")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, None])
def test_limits_hold_after_unpacking(tmp_path, monkeypatch, pack):
    path, data = tmp_path / "banks", (HEADER + ROWS + "\n" * 5000).encode()
    if pack:
        path.write_bytes(pack(data))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("banks.csv", data)
    assert hf.read_banks(path).to_dict() == BANKS
    monkeypatch.setattr(sizes, "MAX_TABLE_BYTES", 4000)
    with pytest.raises(hf.LimitError, match="unpacks to more"):
        hf.read_banks(path)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(hf.InputError, match="not a readable"):
        hf.read_banks(path)


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    pd.DataFrame(BANKS).to_parquet(tmp_path / "banks.parquet")
    assert hf.read_banks(tmp_path / "banks.parquet").to_dict() == BANKS
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(hf.InputError, match=r"hawkesfield\[parquet\]"):
        hf.read_banks(tmp_path / "banks.parquet")


def test_typed_cells_and_levels_of_an_index():
    frame = pd.DataFrame({"area": "N", "name": ["A", "B"], "equity": [Decimal("1.250"), "2,5"]})
    assert hf.read_banks(frame.set_index(["area", "name"]))["equity"].tolist() == [1.25, 2.5]


def test_every_real_file(data):
    shapes = {
        "eba_2016_bonds": (hf.read_holdings, {}, (51, 8)),
        "fdic_failed_banks": (hf.read_events, {}, (569, 1)),
        "sp500_2008": (hf.read_series, {}, (253, 1)),
        "us20_prices": (hf.read_series, {}, (4689, 21)),
        "us20_market_cap": (hf.read_series, {}, (4689, 20)),
        "us20_balance_sheets": (hf.read_banks, {"date": "2007-06-30"}, (20, 2)),
    }
    for name, (read, options, shape) in shapes.items():
        assert read(data / f"{name}.csv", **options).shape == shape


def test_a_bare_matrix_with_one_loan_in_its_first_row_may_have_a_footnote(write):
    path = write("loans.csv", ";7;\n16;;110\n61;690;\n\nSource: synthetic\n")
    found = hf.read_liabilities(path, banks=[*"ABC"])
    assert found.to_numpy().tolist() == [[0, 7, 0], [16, 0, 110], [61, 690, 0]]
