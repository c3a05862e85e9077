"""A study as HTML that needs no other file."""

import base64
import re
import tomllib
from functools import cache
from html import escape
from importlib.resources import files
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .. import _core
from ..studies.answers import are_alike
from ..studies.assumptions import assumptions, is_all_example
from ..studies.finding import Drawing
from .bank_table import listing_of
from .contents import Contents
from .export import as_svg
from .terminal import printable

CAPTIONS = tomllib.loads((files(__package__) / "templates" / "captions.toml").read_text("utf-8"))
# The rows that a table shows until the reader asks for all.
FIRST_BANKS, FIRST_PARAMETERS = 25, 100
# A longer scenario starts folded.
MOST_OPEN_LINES = 60


class EmbeddedPlot(NamedTuple):
    name: str
    caption: str
    source: Markup


def _escape_controls(value: object) -> object:
    return printable(value) if type(value) is str else value


def _mark_up_commands(text: str) -> Markup:
    """Our own sentences put commands in backticks."""
    return Markup(re.sub(r"`(hawkesfield [^`<&]*)`", r"<code>\1</code>", escape(printable(text))))


@cache
def _environment() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=_escape_controls,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["with_code"] = _mark_up_commands
    templates.filters["extract"] = lambda key, mapping: mapping[key]
    templates.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    return templates


def _embed_plot(name: str, draw: Drawing) -> EmbeddedPlot:
    """As SVG, so that the browser's fonts draw names in any script."""
    source = Markup(f"data:image/svg+xml;base64,{base64.b64encode(as_svg(draw)).decode()}")
    return EmbeddedPlot(name, CAPTIONS.get(getattr(draw, "kind", ""), ""), source)


def article(contents: Contents) -> str:
    model, table = contents.model, contents.by_bank()
    figures = {name: _embed_plot(name, draw) for name, draw in contents.drawings.items()}
    leading = [figures.pop(name) for each in contents.findings for name in each.leading_plots]
    template = _environment().get_template("report.html.jinja")
    return template.render(
        contents=contents,
        is_example=model is not None and is_all_example(model),
        leading=leading,
        figures=figures,
        banks=table,
        listing_of=listing_of,
        are_alike=bool(
            model and table and table.noun == "bank" and are_alike(model, len(table.names))
        ),
        assumptions=assumptions(model) if model else [],
        caveat=getattr(model, "caveat", ""),
        repetition=contents.repetition and contents.repetition(),
        first_banks=FIRST_BANKS,
        first_parameters=FIRST_PARAMETERS,
        most_open_lines=MOST_OPEN_LINES,
        version=_core.VERSION,
        stream_version=_core.STREAM_VERSION,
    )


def page(title: str, body: str) -> str:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(printable(title))}</title>"
    return f'<!doctype html><html lang="en">\n{head}\n<body style="margin: 0">\n{body}\n</html>'
