"""What a workbook knows of its cells beyond their values: formulas, errors and percent formats.

Calamine reads the values, but gives an empty cell for an error or for a formula without a value.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree
from zipfile import ZipFile

from .cells import UnreadableCell

UNCALCULATED = UnreadableCell(
    "is a formula without a calculated value; open the workbook in a spreadsheet program, "
    "recalculate it and save it"
)
_PREFIX = rb"(?:\w+:)?"
_CELL = re.compile(rb"<%sc\b([^>]*?)(?<!/)>(.*?)</%sc>" % (_PREFIX, _PREFIX), re.DOTALL)
_FILLED = re.compile(rb'<%sc\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>' % _PREFIX)
_FORMULA = re.compile(rb"<%sf[ >/]" % _PREFIX)
_SHARED = re.compile(rb"""\bt=["']s["'][^>]*(?<!/)>\s*<%sv>(\d+)""" % _PREFIX)
_VALUE = re.compile(rb"<%sv>([^<]+)" % _PREFIX)


@dataclass
class CellMetadata:
    """Of one sheet, by row and column from 0."""

    # Of the rectangle that a reader would have to hold.
    cells: int = 0
    # Of its texts. The file may hold one for many cells, but a reader copies it into each.
    letters: int = 0
    unreadable: dict[tuple[int, int], UnreadableCell] = field(default_factory=dict)
    percent: list[tuple[int, int]] = field(default_factory=list)


def _error(text: str) -> UnreadableCell:
    return UnreadableCell(f"is the spreadsheet error {text}; mend its formula")


def _is_percent(code: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", code)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def xlsx_metadata(archive: ZipFile, names: list[str]) -> Iterator[tuple[str, CellMetadata]]:
    lengths = _shared_lengths(archive)
    return ((name, _xlsx_sheet_metadata(archive, name, lengths)) for name in names)


def _shared_lengths(archive: ZipFile) -> dict[int, int]:
    """Of the texts that the cells refer to by number."""
    lengths: dict[int, int] = {}
    for part in (name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"):
        with archive.open(part) as texts:
            for _, element in ElementTree.iterparse(texts):
                if element.tag.rpartition("}")[2] == "si":
                    lengths[len(lengths)] = sum(map(len, element.itertext()))
                    element.clear()
    return lengths


def _xlsx_sheet_metadata(archive: ZipFile, name: str, lengths: dict[int, int]) -> CellMetadata:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link = next(
        _attributes(at)["id"] for at in book.iterfind(".//{*}sheet") if at.get("name") == name
    )
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    text = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    filled = _FILLED.findall(text) or [(b"A", b"1")]
    width = max(map(_column_number, {letters for letters, _ in filled})) + 1
    marks = CellMetadata(width * max(map(int, {row for _, row in filled})))
    marks.letters = sum(lengths.get(int(found[1]), 0) for found in _SHARED.finditer(text))
    styles = set(_percent_styles(archive))
    # Programs that cannot calculate store 0, and ask for a calculation on opening.
    is_stale = any(at.get("fullCalcOnLoad") in ("1", "true") for at in book.iterfind("{*}calcPr"))
    is_plain = not (styles or b't="e"' in text or _FORMULA.search(text))
    for head, content in () if is_plain else _CELL.findall(text):
        keys = dict(re.findall(rb'(\w+)="([^"]*)"', head))
        if not (place := re.fullmatch(rb"([A-Z]+)(\d+)", keys.get(b"r", b""))):
            continue
        at, value = (int(place[2]) - 1, _column_number(place[1])), _VALUE.search(content)
        lacks_value = (
            (is_stale and value[1] == b"0") if value else is_stale or keys.get(b"t") != b"str"
        )
        if keys.get(b"t") == b"e":
            marks.unreadable[at] = _error(value[1].decode() if value else "#N/A")
        elif lacks_value and _FORMULA.search(content):
            marks.unreadable[at] = UNCALCULATED
        elif int(keys.get(b"s", 0)) in styles:
            marks.percent.append(at)
    return marks


def _percent_styles(archive: ZipFile) -> Iterator[int]:
    if "xl/styles.xml" in archive.namelist():
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
        codes = {
            at.get("numFmtId"): at.get("formatCode", "") for at in styles.iterfind("*/{*}numFmt")
        }
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            if _is_percent(({"9": "%", "10": "%"} | codes).get(style.get("numFmtId", ""), "")):
                yield number


def ods_metadata(archive: ZipFile, most_cells: int) -> Iterator[tuple[str, CellMetadata]]:
    content = ElementTree.fromstring(archive.read("content.xml"))
    for table in content.iterfind(".//{*}spreadsheet/{*}table"):
        marks, width = CellMetadata(), 0
        for rows, columns, cell in _ods_cells(table):
            width = max(width, columns.stop)
            marks.cells = rows.stop * width
            if marks.cells > most_cells:
                break
            keys, text = _attributes(cell), "".join(cell.itertext()).strip()
            spaces = sum(int(_attributes(run).get("c", 1)) for run in cell.iterfind(".//{*}s"))
            letters = max(len(text) + spaces, len(keys.get("string-value", "")))
            marks.letters += letters * len(rows) * len(columns)
            places = product(rows, columns)
            if "formula" in keys and (text.startswith(("#", "Err:")) or "value-type" not in keys):
                marks.unreadable |= dict.fromkeys(places, _error(text) if text else UNCALCULATED)
            elif keys.get("value-type") == "percentage":
                marks.percent += places
        yield _attributes(table)["name"], marks


def _ods_cells(table: ElementTree.Element) -> Iterator[tuple[range, range, ElementTree.Element]]:
    """Those with content. One element may stand for many equal rows or columns."""
    rows = range(0)
    for row in table.iterfind(".//{*}table-row"):
        rows = range(rows.stop, rows.stop + int(_attributes(row).get("number-rows-repeated", 1)))
        columns = range(0)
        for cell in row:
            keys = _attributes(cell)
            columns = range(
                columns.stop, columns.stop + int(keys.get("number-columns-repeated", 1))
            )
            if keys.keys() & {"value-type", "formula"} or len(cell):
                yield rows, columns, cell


def xls_metadata(data: bytes) -> Iterator[tuple[str, CellMetadata]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    codes = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    for sheet in book.sheets():
        marks = CellMetadata(sheet.nrows * sheet.ncols)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                marks.letters += len(cell.value) if isinstance(cell.value, str) else 0
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.unreadable[row, column] = _error(
                        xlrd.error_text_from_code[int(cell.value)]
                    )
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    marks.unreadable[row, column] = UNCALCULATED
                elif _is_percent(codes[cell.xf_index or 0]):
                    marks.percent.append((row, column))
        yield sheet.name, marks
