"""One table in the many forms in which people have it."""

import csv
import datetime
import gzip
import io
import zipfile
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd
from hypothesis import strategies as st

SWAPPED = str.maketrans(",.", ".,")
NUMBERS = {
    "plain": "{:.2f}".format,
    "short": lambda value: f"{value:.2f}".rstrip("0").rstrip("."),
    "grouped": "{:,.2f}".format,
    "whole": lambda value: f"{value:,.2f}".removesuffix(".00"),
    "continental": lambda value: f"{value:,.2f}".translate(SWAPPED),
    "continental whole": lambda value: f"{value:,.2f}".removesuffix(".00").translate(SWAPPED),
    "french": lambda value: f"{value:,.2f}".replace(",", "\u202f").replace(".", ","),
    "swiss": lambda value: f"{value:,.2f}".replace(",", "'"),
    "dollars": "${:,.2f}".format,
    "scientific": "{:.12e}".format,
}
DATES = [
    *("%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%A, %B %d, %Y", "%Y年%m月%d日"),
    *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 02:00 GMT+2", "%d %b %Y 12:00 AM", "unix", "unix ms"),
]
HEADERS = [str, str.upper, lambda name: name.replace("_", " ").title()]
CONTAINERS = ["text"] * 6 + ["gzip", "zip", "xlsx", "xlsx", "xls", "ods", "parquet", "polars"]


class Form(NamedTuple):
    container: str
    delimiter: str
    encoding: str
    number: str
    date: str
    header: int
    title: bool
    footnote: bool
    index: bool


forms = st.builds(
    Form,
    st.sampled_from(CONTAINERS),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(list(NUMBERS)),
    st.sampled_from(DATES),
    st.integers(0, len(HEADERS) - 1),
    *[st.booleans()] * 3,
)


def _text(cell, form):
    if isinstance(cell, datetime.date):
        seconds = (cell - datetime.date(1970, 1, 1)).days * 86400
        return {"unix": f"{seconds}", "unix ms": f"{seconds}000"}.get(
            form.date, cell.strftime(form.date)
        )
    return NUMBERS[form.number](cell) if isinstance(cell, float) else str(cell)


def saved(rows, form, folder, header_rows=1):
    """Amounts are floats. Returns a path or a table."""
    path = folder / "table.dat"
    if form.container in ("parquet", "polars") and header_rows == 1 and all(rows[0]):
        columns = {}
        for name, *cells in zip(*rows, strict=True):
            is_typed = len(set(map(type, cells))) == 1
            columns[str(name)] = cells if is_typed else [_text(cell, form) for cell in cells]
        if form.container == "polars":
            import polars

            return polars.DataFrame(columns)
        pd.DataFrame(columns).to_parquet(path)
        return path
    if form.index and header_rows == 1 and rows[0][0]:
        rows = [[at - 1 if at else "", *row] for at, row in enumerate(rows)]
    rows = (
        [["Quarterly report"], []] * form.title + rows + [[], ["Source: synthetic"]] * form.footnote
    )
    if form.container in ("xlsx", "xls", "ods"):
        return workbook(path, form.container, {"Notes": [["Read me"]], "Figures": rows})
    out = io.StringIO()
    csv.writer(out, delimiter=form.delimiter).writerows(
        [_text(at, form) for at in row] for row in rows
    )
    data = out.getvalue().encode(form.encoding)
    if form.container == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("figures/table.csv", data)
    else:
        path.write_bytes(gzip.compress(data) if form.container == "gzip" else data)
    return path


def workbook(path, kind, sheets, hidden=()):
    if kind == "xls":
        import xlwt

        book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            sheet.visibility = int(name in hidden)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    style = [day] * isinstance(cell, datetime.date)
                    if cell != "":
                        is_formula = str(cell).startswith("=")
                        sheet.write(
                            row, column, xlwt.Formula(cell[1:]) if is_formula else cell, *style
                        )
        book.save(str(path))
        return path
    with (
        path.open("wb") as file,
        pd.ExcelWriter(file, "odf" if kind == "ods" else "openpyxl") as book,
    ):
        for name, rows in sheets.items():
            cells = pd.DataFrame(list(zip_longest(*rows)), dtype=object).T
            cells.to_excel(book, sheet_name=name, header=False, index=False)
        for name in hidden:
            book.sheets[name].sheet_state = "hidden"
        if kind == "ods":
            _mend_values(book.book)
    return path


def _mend_values(document):
    """Before 2.2, pandas writes texts under the attribute that is meant for numbers."""
    from odf.table import TableCell

    for cell in document.getElementsByType(TableCell):
        kind, value = cell.getAttribute("valuetype"), cell.getAttribute("value")
        if kind in ("string", "boolean") and value is not None:
            cell.removeAttribute("value")
            cell.setAttribute(f"{kind}value", value)
