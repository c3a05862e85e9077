"""Turn a finding's figures into its sentences, by a template in the folder `templates`.

A template's text counts only inside a call of `sentence`, `note`, `meaning`, `title` or `heading`.
A line break is a space, and indentation is nothing. What it prints is never read as a template.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial
from numbers import Integral
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

from .._base.durations import duration_text
from .formatting import as_cell, format_count, format_percent, in_words, join_words
from .quantities import Quantity


class Sentence(NamedTuple):
    """Of the answer, which takes the sentence of the highest priority on each topic."""

    topic: str
    priority: int
    text: str


class _Prose(Extension):
    """It reflows the template's own text, and so leaves users' names as they are."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return "\n".join(line.strip() for line in source.splitlines())

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for line, kind, text in stream:
            yield Token(line, kind, text.replace("\n", " ") if kind == "data" else text)


def _format_figure(value: object) -> object:
    if isinstance(value, Quantity):
        return in_words(value)
    return f"{value:,}" if isinstance(value, Integral) else value


@cache
def _environment() -> Environment:
    # The result is plain text, which the page escapes like any other.
    environment = Environment(
        loader=PackageLoader(__package__),
        extensions=[_Prose],
        finalize=_format_figure,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"cell": as_cell, "digits": format, "percent": format_percent}
    environment.filters |= {
        "counted": format_count,
        "joined": join_words,
        "duration": duration_text,
    }
    return environment


class Wording:
    """A template's name, and the figures and other facts that it is given."""

    def __init__(self, template: str, /, **facts: object) -> None:
        self.template, self.facts = template, facts

    @property
    def parts(self) -> Mapping[str, list[str]]:
        """What the template gave to each of its calls but `sentence`."""
        return self._rendered[0]

    @property
    def sentences(self) -> list[Sentence]:
        return self._rendered[1]

    @cached_property
    def _rendered(self) -> tuple[Mapping[str, list[str]], list[Sentence]]:
        parts: dict[str, list[str]] = {key: [] for key in ("title", "heading", "note", "meaning")}
        sentences: list[Sentence] = []

        def add(key: str, text: str = "", caller: Callable[[], str] = str) -> str:
            parts[key].append(text or caller().removesuffix(" "))
            return ""

        def add_sentence(topic: str, priority: int, caller: Callable[[], str]) -> str:
            sentences.append(Sentence(topic, priority, caller().removesuffix(" ")))
            return ""

        calls = {key: partial(add, key) for key in parts}
        template = _environment().get_template(f"{self.template}.jinja")
        template.render(self.facts, sentence=add_sentence, **calls)
        return parts, sentences
