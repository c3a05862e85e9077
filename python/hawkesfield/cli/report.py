"""One self-contained HTML page from the parts of a study."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

from .. import _core
from .._base.estimate import Estimate
from .._base.model import Model, _brief
from ..io.files import replacing
from .parts import Part
from .terminal import printable

_STYLE = """body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto;
  padding: 0 1rem; color: #222; overflow-wrap: anywhere }
table { border-collapse: collapse; margin: 1rem 0 } img { width: 29rem; max-width: 100% }
th, td { padding: .3rem .8rem .3rem 0; border-bottom: 1px solid #ddd; text-align: left }
td:nth-child(2), td:nth-child(3) { min-width: 9.5rem }
h1 { font-size: 1.4rem } h2 { font-size: 1.2rem; margin-top: 2rem } p { color: #555 }"""
_MEANINGS = {
    "systemic_risk": "The share of the banks that is expected to default.",
    "systemic_event": "The chance that the banks' mean reserve falls to their mean default level.",
    "any_default": "The chance that at least one bank defaults.",
    "final_mean_reserve": "The banks' expected mean reserve at the horizon.",
    "final_distance_to_default": "The same, less their mean default level.",
    "defaults": "The number of banks that is expected to default.",
    "contagious_defaults": "Those of them that default only because others do.",
    "loss_ratio": "The expected share of all interbank debts that is not repaid.",
    "loss": "The expected amount of interbank debts that is not repaid.",
    "loss_quantile_95": "One network in twenty has a greater loss than this.",
    "unplaced": "The debts that found no lender, and were booked outside the system.",
    "assistance_cost": "What the rescues are expected to cost.",
    "final_concentration": "How far lending ends up with a few borrowers; 1 means a single one.",
    "final_reliability": "The chance that the plant never fails up to the horizon.",
    "final_availability": "The chance that the plant works at the horizon.",
    "time_to_failure": "The mean time to the first failure, counting the horizon if there is none.",
    "failures": "The expected number of the plant's failures.",
    "downtime": "The expected time in which the plant is stopped.",
    "cost": "The expected cost of repairs, maintenance and downtime.",
    "events": "The expected number of events.",
    "any_event": "The chance of at least one event.",
}
_CAVEATS = {
    "BankSystem": "Lending pulls each bank towards the mean reserve, and a defaulted bank keeps "
    "lending and borrowing. Reserves move in steps, whose bias is not in the intervals.",
    "CashNetwork": "Loans last one period, and a defaulted bank leaves.",
    "StressTest": "All debts fall due at once, and rank equally.",
    "Plant": "Components age whenever they work, and repairs never wait for each other.",
}


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(printable(str(text)))}</{name}>"


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(_tag("th", header) for header in headers)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _headline(figures: dict[str, Estimate[float]]) -> str:
    rows = (
        (
            name.replace("_", " "),
            figure,
            "{:.4g} to {:.4g}".format(*figure.interval()),
            _MEANINGS.get(name, ""),
        )
        for name, figure in figures.items()
    )
    return _table(["figure", "estimate", "95% interval", "what it means"], rows)


def _parameters(model: Model, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in model._arguments.items():
        if isinstance(value, Model):
            yield prefix + key, type(value).__name__
            yield from _parameters(value, f"{prefix}{key}.")
        elif getattr(value, "size", 0) > 6 and hasattr(value, "min"):
            yield prefix + key, f"{value.size:,} values from {value.min():.4g} to {value.max():.4g}"
        elif value is not None:
            yield prefix + key, _brief(value)[:2000]


def write_report(out: Path, parts: list[Part], model: Any, warned: list[str]) -> None:
    """The parts' pictures must be in `out` already."""
    title = next((part.title for part in parts if part.title), "hawkesfield")
    body = [_tag("h1", title), *(_tag("p", f"Warning: {warning}") for warning in warned)]
    for part in parts:
        body += [_tag("h2", part.title)] if part.title not in ("", title) else []
        body += [_headline(part.headline)] if part.headline else []
        body += [_table(part.headers, part.rows)] if part.rows else []
        body += [_tag("p", note) for note in part.notes]
        for name in part.plots:
            data = base64.b64encode((out / f"{name}.png").read_bytes()).decode()
            body.append(f'<img alt="{escape(name)}" src="data:image/png;base64,{data}">')
    if model is not None:
        caveat = (
            f"{_CAVEATS.get(type(model).__name__, '')} The figures are as good as these values."
        )
        body += [
            _tag("h2", "Assumptions"),
            _tag("p", caveat),
            _table(["parameter", "value"], _parameters(model)),
        ]
    body.append(_tag("p", f"hawkesfield {_core.VERSION}, stream version {_core.STREAM_VERSION}"))
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += _tag("title", title)
    page = "\n".join(
        ['<!doctype html><html lang="en">', head, f"<style>{_STYLE}</style>", *body, "</html>"]
    )
    with replacing(out / "report.html") as file:
        file.write(page.encode())
