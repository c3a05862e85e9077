"""Tell the product's files from the user's in a folder without a manifest.

The names are those of the releases that wrote none, so a new table or plot needs no entry.
"""

import base64
import json
import struct
import zipfile
from contextlib import suppress
from pathlib import Path

from .._base.errors import InputError
from ..storage.archive import open_archive

WORKBOOK, AUTHOR = "tables.xlsx", "hawkesfield"
_TABLES = """availability backtest backtest_by_origin channels compare conditional_default
contributions cumulative_loss default_counts default_probability failures importance intensity
mean_count mean_reserve policies price_falls reliability sensitivities sequences sweep
systemic_risk_over_time events parameters ranking summary"""
_PLOTS = """backtest_counts calibration cascade channels channels_by_size cumulative_loss
default_fraction delta_covar events fit heat_map loss_parts losses marginal_shortfall scatter srisk
survival tail_dependence tornado trajectories"""
_PLOT_SIZE = struct.pack(">II", 1040, 650)
# The seconds by which copying a folder may part the times of its files.
_SLACK = 2


def find_own_files(folder: Path) -> list[Path]:
    """Each has both a name and the marks of the product, and stands beside its summary."""
    summary, report = folder / "summary.json", folder / "report.html"
    try:
        if json.loads(summary.read_bytes())["format"] != "hawkesfield-summary":
            return []
    except (OSError, ValueError, LookupError, TypeError):
        return []
    page = report.read_bytes() if report.is_file() else b""
    page = page if b"<p>hawkesfield " in page else b""
    # Tables were written after the summary and before the report.
    times = [path.stat().st_mtime for path in ([summary, report] if page else [summary])]

    def is_ours(path: Path) -> bool:
        if path.name in ("result.npz", "fit.npz"):
            with open_archive(path):
                return True
        if path.name == WORKBOOK:
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as facts:
                # A spreadsheet that saves it puts another name here.
                return f"<cp:lastModifiedBy>{AUTHOR}<".encode() in facts.read(2**16)
        if path.name == "scenario.toml":
            return _first_bytes(path).startswith(b"# Fitted ") and is_of_that_time(path)
        if path.suffix == ".png":
            start = _first_bytes(path)
            is_alike = start[16:24] == _PLOT_SIZE and b"Matplotlib" in start
            return is_alike and (path.stem in f"{_TABLES} {_PLOTS}".split() or is_shown(path))
        if path.suffix == ".csv":
            return path.stem in _TABLES.split() and is_table(path)
        return path == summary or (path == report and bool(page))

    def is_of_that_time(path: Path) -> bool:
        return min(times) - _SLACK <= path.stat().st_mtime <= max(times) + _SLACK

    def is_table(path: Path) -> bool:
        header, end, _ = _first_bytes(path).partition(b"\r\n")
        # Spreadsheets end their lines in the same way, so that alone proves nothing.
        has_marks = b"stderr" in header or is_of_that_time(path)
        return bool(end) and b"\n" not in header and has_marks

    def is_shown(path: Path) -> bool:
        tag = f'<img alt="{path.stem}" src="data:image/'.encode(errors="replace")
        same = b"png;base64," + base64.b64encode(path.read_bytes())
        return tag + same in page or (tag + b"svg" in page and is_of_that_time(path))

    found = []
    for path in folder.iterdir():
        with suppress(OSError, InputError, KeyError, zipfile.BadZipFile):
            if path.is_file() and not path.is_symlink() and is_ours(path):
                found.append(path)
    return found


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**16)
