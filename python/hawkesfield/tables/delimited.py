"""Text as rows of cells."""

import csv
import io
import re
from itertools import islice

from .._base.errors import InputError
from .cells import Row, Sheet, is_value
from .headers import main_header
from .names import ColumnNames
from .options import TableOptions
from .text import decode_text

_DELIMITERS = {";": "semicolons", ",": "commas", "\t": "tabs", "|": "bars", " ": "spaces"}


def text_sheet(path: str, data: bytes, options: TableOptions, names: ColumnNames) -> Sheet:
    text, encoding, is_guess = decode_text(path, data, options.encoding)
    # The fence around a table that was copied from Markdown.
    text = re.sub(r"(?m)^```\w*$", "", text) if text.lstrip().startswith("```") else text
    delimiters = "".join(_DELIMITERS)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiters, text = declared[1], text[declared.end() - 1 :]
    trials = {each: _trial_rows(path, text[: 2**22], each) for each in delimiters}
    delimiter = max(trials, key=lambda each: _score(trials[each], each, options, names))
    rows, lines = _split(path, text, delimiter, None)
    format = f"{encoding} text"
    if any(len(row) > 1 for row in rows[:100]):
        format += f" with {_DELIMITERS.get(delimiter, repr(delimiter))}"
    if delimiter == "," and len(delimiters) > 1 and _could_be_one_column(rows, options):
        raise InputError(
            f"{path} has rows such as {','.join(rows[0])!r} and no header, so the comma could part "
            f"columns or decimals; add a header, or {options.advice('decimal', '.', ',')}"
        )
    return Sheet(rows, lines, format, delimiter=delimiter, is_encoding_guessed=is_guess)


def _could_be_one_column(rows: list[Row], options: TableOptions) -> bool:
    pairs = (len(row) <= 2 and all(cell.isdigit() for cell in row) for row in rows[:100])
    return options.decimal is None and len(rows) > 2 and all(pairs)


def _split(path: str, text: str, delimiter: str, most: int | None) -> tuple[list[Row], list[int]]:
    # A StringIO would hold four bytes for each letter.
    data = io.BytesIO(text.encode("utf-8", "surrogatepass"))
    source = io.TextIOWrapper(data, "utf-8", "surrogatepass", newline="\n")
    reader = csv.reader(
        map(str.strip, source) if delimiter == " " else source,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    rows: list[Row] = []
    lines = []
    try:
        for row in islice(reader, most):
            # The garbage collector soon stops looking at a tuple of texts, but never at a list.
            if any(cells := tuple(map(str.strip, row))):
                rows.append(cells)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}; check its quotes") from None
    return rows, lines


def _trial_rows(path: str, text: str, delimiter: str) -> list[Row]:
    try:
        return _split(path, text, delimiter, 100)[0]
    except InputError:
        return []


def _score(
    rows: list[Row], delimiter: str, options: TableOptions, names: ColumnNames
) -> tuple[int, bool, float, int]:
    """How much like a table these rows look."""
    if not rows:
        return -1, False, 0, 0
    top = main_header(rows, names)
    header, body = rows[top], rows[top + 1 :] or rows
    # R leaves out the name of its column of row names.
    shares = (sum(len(row) == len(header) + more for row in body) / len(body) for more in (0, 1))
    even = max(islice(shares, 1 + (len(header) > 1)))
    is_split = len(header) > 1
    if delimiter == " ":
        # Spaces also stand within names, dates and numbers.
        is_whole = all(is_value(" ".join(row)) for row in body) and len(header) != len(body[0])
        is_clock = is_value(header[0]) and any(":" in cell for cell in header)
        has_others = any(re.search(r"[;|\t]|,(?!\d)|,.*,", cell) for cell in body[-1])
        if even < 1 or is_whole or is_clock or has_others or not any(map(is_value, body[-1])):
            return -1, False, 0, 0
    if delimiter == options.decimal and all(map(is_value, header)):
        is_split = False
    matches = len(set(filter(None, map(names.key_of, header[:1000]))))
    width = len(header) if is_split and delimiter != " " else -top
    return matches, is_split and even > 0.5, even, width if delimiter != "," else min(width, 2)
