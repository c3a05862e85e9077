"""A small file may stand for a huge table. It is refused before it is decoded."""

import zipfile

import numpy as np
import pytest
import xlsxwriter

import hawkesfield as hf
from hawkesfield.tables import sizes
from tables.forms import workbook

pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

ROWS, TEXT = 400, "x" * 10_000
NAMES = [f"Bank {at}" for at in range(ROWS)]
SIZE = ROWS * len(TEXT)


def parquet_with(note, **options):
    def write(path):
        table = pa.table({"name": NAMES, "equity": np.ones(ROWS), "note": note()})
        parquet.write_table(table, path, **{"store_schema": False, **options})

    return write


def xlsx(path, sheets=1):
    with xlsxwriter.Workbook(path) as book:
        for number in range(sheets):
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["note"] if number else ["note", "name", "equity"])
            for row, name in enumerate(NAMES, 1):
                text = TEXT[: len(TEXT) // sheets]
                sheet.write_row(row, 0, [text] if number else [text, name, 1])


def xls(path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Banks")
    for row, cells in enumerate([("name", "equity", "note"), *((at, 1, TEXT) for at in NAMES)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(str(path))


def ods_with(text):
    """A second sheet has one row that stands for many."""

    def write(path):
        pytest.importorskip("odf")
        rows = [["name", "equity"], *([name, 1] for name in NAMES)]
        plain = workbook(path.with_name("plain.ods"), "ods", {"Banks": rows})
        notes = (
            f'<table:table table:name="Notes"><table:table-row table:number-rows-repeated="{ROWS}">'
            f'<table:table-cell office:value-type="string"><text:p>{text}</text:p>'
            "</table:table-cell></table:table-row></table:table></office:spreadsheet>"
        )
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b"</office:spreadsheet>", notes.encode()))

    return write


def texts():
    return pa.array([TEXT] * ROWS)


DELTAS = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
PARQUET = {
    "dictionary": parquet_with(texts),
    "row groups": parquet_with(texts, row_group_size=100),
    "categories": parquet_with(lambda: texts().dictionary_encode(), store_schema=True),
    "large texts": parquet_with(lambda: texts().cast(pa.large_string()), store_schema=True),
    "deltas": parquet_with(texts, **DELTAS),
    "fixed width": parquet_with(lambda: pa.array([TEXT.encode()] * ROWS, pa.binary(len(TEXT)))),
    "one long list": parquet_with(lambda: [[TEXT] * ROWS] + [None] * (ROWS - 1)),
    "records": parquet_with(lambda: [{"number": 1, "text": TEXT}] * ROWS),
    "maps": parquet_with(
        lambda: pa.array([[("key", TEXT)]] * ROWS, pa.map_(pa.string(), pa.string()))
    ),
    "lists of numbers": parquet_with(lambda: [[0.0] * (len(TEXT) // 8)] * ROWS),
}
WORKBOOKS = {
    "xlsx": xlsx,
    "sheets that are too large together": lambda path: xlsx(path, sheets=4),
    "xls": xls,
    "ods": ods_with(TEXT),
    "ods with a run of spaces": ods_with(f'x<text:s text:c="{len(TEXT)}"/>x'),
}


@pytest.mark.parametrize("kind", PARQUET | WORKBOOKS)
def test_the_limit_is_on_the_decoded_size(kind, tmp_path, monkeypatch):
    (PARQUET | WORKBOOKS)[kind](path := tmp_path / "banks")
    assert path.stat().st_size < SIZE / 10
    monkeypatch.setattr(sizes, "MAX_TABLE_BYTES", int(1.05 * SIZE))
    assert list(hf.read_banks(path).index) == NAMES
    monkeypatch.setattr(sizes, "MAX_TABLE_BYTES", int(0.95 * SIZE))
    with pytest.raises(hf.LimitError, match="banks unpacks to more than the limit"):
        hf.read_banks(path)


@pytest.mark.parametrize("kind", [kind for kind in PARQUET if kind != "lists of numbers"])
def test_parquet_is_refused_before_it_is_decoded(kind, tmp_path, monkeypatch):
    PARQUET[kind](path := tmp_path / "banks")
    monkeypatch.setattr(sizes, "MAX_TABLE_BYTES", SIZE // 10)
    monkeypatch.setattr(parquet.ParquetFile, "read", None)
    with pytest.raises(hf.LimitError, match="unpacks to more"):
        hf.read_banks(path)


DIAGONALS = {
    "items by bank": (hf.read_banks, "name,item,value", "B{0},equity,1\nB{0},item {0},1"),
    "a panel": (hf.read_series, "time,bank,value", "{0},B{0},1"),
    "short rows": (
        hf.read_banks,
        "name,equity," + ",".join(map("c{}".format, range(300))),
        "B{0},1",
    ),
}


@pytest.mark.parametrize("kind", DIAGONALS)
def test_the_limit_is_on_the_cells_that_a_long_table_leaves_out(kind, write, monkeypatch):
    read, header, row = DIAGONALS[kind]
    path = write("long.csv", "\n".join([header, *map(row.format, range(300))]))
    monkeypatch.setattr(sizes, "MAX_TABLE_BYTES", 10**5)
    with pytest.raises(hf.LimitError, match=r"long\.csv spreads to 300 rows and 30. columns"):
        read(path)
