"""The papers' tables and figures, recomputed. Only the printed numbers come from the papers."""

import dataclasses
from collections.abc import Iterator

from ..._base import checks
from ..._base.files import PathLike
from ..finding import Finding, Says, Topic
from ..words import counted
from . import bpl, fss, others

# Nearly all that the papers print are shares, from a thousand paths or so.
CLOSE = 0.02
_AUTHORS = {
    "bpl": "Borovykh, Pascucci and La Rovere",
    "bl": "Borovykh and La Rovere",
    "dz": "Dassios and Zhao",
    "fs": "Fouque and Sun",
    "fss": "Fang, Sun and Spiliopoulos",
}


def paper_findings(paper: str, prices: PathLike | None) -> Iterator[Finding]:
    studies = {
        "bpl": lambda: bpl.parts(prices),
        "bl": others.clearing_parts,
        "dz": others.contagion_parts,
        "fs": others.lending_parts,
        "fss": fss.parts,
    }
    wanted = checks.choice(str(paper).lower(), "the paper", ["all", *studies])
    parts = []
    for name in studies if wanted == "all" else [wanted]:
        for part in studies[name]():
            parts.append(part)
            yield _with_figures(part)
    yield Finding(_says=_answer(_AUTHORS.get(wanted, "five papers"), parts))


def _gaps(part: Finding) -> list[float]:
    """A cell that compares has the published figure, a bar, and then ours."""
    pairs = (cell.split(" | ") for row in part.rows for cell in row if " | " in cell)
    return [abs(float(theirs) - float(ours.split()[0])) for theirs, ours in pairs]


def _answer(source: str, parts: list[Finding]) -> Says:
    tables, pictures = sum(bool(at.rows) for at in parts), sum(len(at.plots) for at in parts)
    gaps = [(gap, part.title) for part in parts for gap in _gaps(part)]
    says: dict[Topic, str] = {
        "title": f"The results of {source}, computed again",
        "chance": f"This study recomputes {counted(tables, 'table')} and "
        f"{counted(pictures, 'picture')} from the published parameters.",
        "cost": "The source prints pictures and no numbers, so compare them by eye.",
        "contagion": "The notes below the tables say where we depart from the source, and why.",
    }
    if gaps:
        close, (widest, title) = sum(gap <= CLOSE for gap, _ in gaps), max(gaps)
        says["cost"] = (
            f"Of the {len(gaps):,} printed figures, {close:,} are within {CLOSE} of ours."
        )
        says["banks"] = f"The widest gap is {widest:.2g}, in {title}."
    return says


def _with_figures(part: Finding) -> Finding:
    rows = [dict(zip(part.headers, row, strict=True)) for row in part.rows]
    return dataclasses.replace(
        part, figures=lambda: {part.title: {"rows": rows, "notes": part.notes}}
    )
