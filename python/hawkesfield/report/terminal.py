"""Text for the terminal."""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

from ..studies.assumptions import Caveats, Notice
from ..studies.finding import Finding

WIDTH = 96


def printable(text: str) -> str:
    """Control characters in a user's text must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if _is_harmless(letter) else repr(letter)[1:-1] for letter in text)


def _is_harmless(letter: str) -> bool:
    """Wide spaces and joiners are a part of names in many scripts."""
    return letter.isprintable() or letter in "\u200c\u200d" or unicodedata.category(letter) == "Zs"


def _wrap(text: str, indent: str = "") -> str:
    # A figure stays on one line with its error.
    whole = printable(text).replace(" ± ", "\0±\0")
    lines = textwrap.fill(
        whole,
        WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


class Printer:
    def __init__(self, file: TextIO) -> None:
        self._file, self._is_blank = file, True

    def show(self, finding: Finding) -> None:
        if finding.title:
            print("" if self._is_blank else "\n", printable(finding.title), sep="", file=self._file)
            self._is_blank = False
        if finding.rows:
            _print_table(finding.headers, finding.rows, self._file)
        if finding.notes:
            lines = [*[""] * (not self._is_blank or bool(finding.rows)), *finding.notes]
            shown = map(_wrap if isinstance(finding, Notice | Caveats) else printable, lines)
            print(*shown, sep="\n", file=self._file)
            self._is_blank = False

    def print_answer(self, answer: Sequence[str]) -> None:
        """It comes last, where the eye lands."""
        if answer:
            lines = (_wrap(sentence, "- ") for sentence in answer)
            print("\nIn short", *lines, sep="\n", file=self._file)


def _print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], file: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(
            Text(printable(header)), justify="right" if position else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(file=file, force_jupyter=False)
    if not console.is_terminal:
        console.width = 160
    console.print()
    console.print(table)
