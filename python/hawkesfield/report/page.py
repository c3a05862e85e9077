"""A study as HTML that needs no other file."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from .. import _core
from .._base.model import Model, _brief
from ..runs.result import AnyResult
from ..runs.simulable import Simulable
from ..studies.finding import Finding
from .terminal import printable

# Each rule is confined to the report, because a notebook shows it among other things.
_STYLE = """& { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto;
  padding: 0 1rem; color: #222; background: #fff; overflow-wrap: anywhere }
& table { border-collapse: collapse; margin: 1rem 0 } & img { width: 29rem; max-width: 100% }
& th, & td { padding: .3rem .8rem .3rem 0; border-bottom: 1px solid #ddd; text-align: left }
& td:nth-child(2), & td:nth-child(3) { min-width: 9.5rem } & p { color: #555 }
& h1 { font-size: 1.4rem } & h2 { font-size: 1.2rem; margin-top: 2rem }""".replace(
    "&", ".hawkesfield"
)


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(printable(str(text)))}</{name}>"


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(_tag("th", header) for header in headers)]
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _headline(result: AnyResult) -> str:
    rows = (
        (
            name.replace("_", " "),
            figure,
            "{:.4g} to {:.4g}".format(*figure.interval()),
            result._meanings.get(name, ""),
        )
        for name, figure in result._headline().items()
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


def _title(findings: Sequence[Finding]) -> str:
    return next((finding.title for finding in findings if finding.title), "hawkesfield")


def article(
    findings: Sequence[Finding],
    pictures: Mapping[str, bytes],
    model: Simulable[object] | None,
    warned: Iterable[str],
) -> str:
    title = _title(findings)
    body = [_tag("h1", title), *(_tag("p", f"Warning: {warning}") for warning in warned)]
    for finding in findings:
        body += [_tag("h2", finding.title)] if finding.title not in ("", title) else []
        body += [_headline(finding.result)] if finding.result else []
        body += [_table(finding.headers, finding.rows)] if finding.rows else []
        body += [_tag("p", note) for note in finding.notes]
        for name in finding.plots:
            data = base64.b64encode(pictures[name]).decode()
            body.append(f'<img alt="{escape(name)}" src="data:image/png;base64,{data}">')
    if model is not None:
        body += [
            _tag("h2", "Assumptions"),
            _tag("p", f"{model._caveat} The figures are as good as these values."),
            _table(["parameter", "value"], _parameters(model)),
        ]
    body.append(_tag("p", f"hawkesfield {_core.VERSION}, stream version {_core.STREAM_VERSION}"))
    return "\n".join([f'<style>{_STYLE}</style><div class="hawkesfield">', *body, "</div>"])


def page(findings: Sequence[Finding], body: str) -> str:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    title = _tag("title", _title(findings))
    return f'<!doctype html><html lang="en">\n{head}{title}\n{body}\n</html>'
