"""A study's findings, put in the order in which a reader needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from .._base.model import Model
from ..studies.assumptions import Caveats, Notice
from ..studies.finding import ByBank, Drawing, Finding, Opening
from ..studies.readings import Readings

UNTITLED = "A study by hawkesfield"
# The answer has a sentence on each, after the title. Any other topics follow, by their names.
_IN_MONEY = ("equity", "creditors", "shortfall", "stress")
_FORECAST = ("failure_count", "coverage")
TOPICS = ("title", *_FORECAST, *_IN_MONEY, "chance", "cost", "banks", "contagion")


class Repetition(NamedTuple):
    """How to get the same figures again: a sentence, and what to save or type."""

    words: str
    code: str = ""


@dataclass
class Section:
    heading: str
    findings: list[Finding] = field(default_factory=list)

    @property
    def is_opening(self) -> bool:
        return isinstance(self.findings[0], Opening)


@dataclass(frozen=True)
class Contents:
    findings: Sequence[Finding]
    model: Model | None
    warnings: Sequence[str]
    repetition: Callable[[], Repetition] | None = None

    def _winners(self) -> dict[str, tuple[str, Finding]]:
        """By topic, the sentence of the highest priority and its finding. The text settles ties."""
        offers = [(at, each) for each in self.findings for at in each.summary_sentences]
        best = {at.topic: (at.text, each) for at, each in sorted(offers, key=itemgetter(0))}
        return {topic: best[topic] for topic in (*TOPICS, *best) if topic in best}

    @property
    def title(self) -> str:
        if winner := self._winners().get("title"):
            return winner[0]
        return next((each.title for each in self.findings if each.title), UNTITLED)

    @property
    def answer(self) -> list[str]:
        return [text for topic, (text, _) in self._winners().items() if topic != "title"]

    @property
    def notices(self) -> list[str]:
        return [note for each in self.findings if isinstance(each, Notice) for note in each.notes]

    @property
    def caveats(self) -> list[str]:
        return [note for each in self.findings if isinstance(each, Caveats) for note in each.notes]

    @property
    def readings(self) -> list[str]:
        return [note for each in self.findings if isinstance(each, Readings) for note in each.notes]

    @property
    def with_figures(self) -> list[Finding]:
        """Those that hold figures."""
        return [each for each in self.findings if not isinstance(each, Readings | Notice)]

    @property
    def answer_warnings(self) -> list[str]:
        """All but those of findings on which the answer does not draw."""
        speakers = [finding for _, finding in self._winners().values()]
        silent = (each for each in self.with_figures if not any(each is at for at in speakers))
        elsewhere = {warning for each in silent for warning in each.warnings}
        return [warning for warning in self.warnings if warning not in elsewhere]

    @property
    def drawings(self) -> dict[str, Drawing]:
        return {name: draw for each in self.findings for name, draw in each.plots.items()}

    def by_bank(self) -> ByBank | None:
        parts = [each.by_bank() for each in self.findings if each.by_bank]
        columns = [column for part in parts for column in part.columns]
        sort_by = next((part.sort_by for part in parts if part.sort_by), None)
        return parts[0]._replace(columns=columns, sort_by=sort_by) if parts else None

    def sections(self) -> list[Section]:
        """A finding without a heading goes on from the one before."""
        sections: list[Section] = []
        for each in (each for each in self.with_figures if not each.by_bank):
            if heading := each.heading or each.title:
                sections.append(Section(heading))
            if sections:
                sections[-1].findings.append(each)
        return sections
