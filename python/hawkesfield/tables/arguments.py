"""How a file becomes a model's arguments. A model names these in its `file_readers`."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .._base.banks import Banks
from . import matrix_table
from .holdings_table import read_holdings
from .keyed_tables import read_amounts, read_markets
from .loss_table import read_losses
from .options import TableOptions
from .table_loader import open_table


class FileContents(NamedTuple):
    """The `arguments` may include "banks", if the file settles their names or their order."""

    arguments: Mapping[str, object]
    # The banks that the file names.
    names: Iterable[object] = ()


class FileReader(NamedTuple):
    """`read` gets the file, the key that named it, the banks so far and the options."""

    read: Callable[[Path, str, Banks | None, TableOptions], FileContents]
    # Whether a list in the file's place runs over the banks.
    is_by_bank: bool = True


def _matrix(
    ends: matrix_table.AxisNames, path: Path, key: str, banks: Banks | None, options: TableOptions
) -> FileContents:
    matrix, banks = matrix_table.read_matrix(path, key, banks, options, ends)
    return FileContents({key: matrix, "banks": banks}, banks if isinstance(banks, tuple) else ())


def _holdings(
    keeps_order: bool, path: Path, key: str, banks: Banks | None, options: TableOptions
) -> FileContents:
    known = banks if isinstance(banks, tuple) else ()
    held = read_holdings(path, options, known)
    arguments = {key: held, "banks": known} if keeps_order and known else {key: held}
    return FileContents(arguments, dict.fromkeys(held["name"] if "asset" in held else held.index))


def _amounts(path: Path, key: str, _: Banks | None, options: TableOptions) -> FileContents:
    amounts = read_amounts(path, key, options)
    return FileContents({key: amounts}, amounts)


def _losses(path: Path, key: str, banks: Banks | None, options: TableOptions) -> FileContents:
    known = banks if isinstance(banks, tuple) else ()
    periods = read_losses(path, options, known)
    return FileContents({key: periods, "banks": known} if known else {key: periods}, periods[0])


def _markets(path: Path, _: str, __: Banks | None, options: TableOptions) -> FileContents:
    table = read_markets(path, options)
    return FileContents({name: table[name] for name in table.columns})


def _paths(path: Path, key: str, _: Banks | None, options: TableOptions) -> FileContents:
    table, arguments = open_table(path, options, ["time"]), {}
    if times := table.find("time"):
        arguments["times"] = table.numbers(table.use(times, "time"))
    columns = [table.use(each, "path") for each in table.unused if each is not table.index()]
    return FileContents({**arguments, key: [table.numbers(column) for column in columns]})


LOANS_FILE = FileReader(partial(_matrix, matrix_table.LOANS))
INFLUENCES_FILE = FileReader(partial(_matrix, matrix_table.INFLUENCES))
HOLDINGS_FILE = FileReader(partial(_holdings, False))
# For holdings beside lists and columns, which go by position.
ORDERED_HOLDINGS_FILE = FileReader(partial(_holdings, True))
AMOUNTS_FILE = FileReader(_amounts)
LOSSES_FILE = FileReader(_losses)
MARKETS_FILE = FileReader(_markets, is_by_bank=False)
PATHS_FILE = FileReader(_paths, is_by_bank=False)
