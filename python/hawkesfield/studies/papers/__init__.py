"""The papers' tables and figures, recomputed. Only the printed numbers come from the papers."""

import dataclasses
from collections.abc import Iterator

from ..._base import checks
from ..._base.files import PathLike
from ..finding import Finding
from . import bpl, fss, others


def paper_findings(paper: str, prices: PathLike | None) -> Iterator[Finding]:
    studies = {
        "bpl": lambda: bpl.parts(prices),
        "bl": others.clearing_parts,
        "dz": others.contagion_parts,
        "fs": others.lending_parts,
        "fss": fss.parts,
    }
    wanted = checks.choice(str(paper).lower(), "the paper", ["all", *studies])
    for name in studies if wanted == "all" else [wanted]:
        yield from map(_with_figures, studies[name]())


def _with_figures(part: Finding) -> Finding:
    rows = [dict(zip(part.headers, row, strict=True)) for row in part.rows]
    return dataclasses.replace(
        part, figures=lambda: {part.title: {"rows": rows, "notes": part.notes}}
    )
