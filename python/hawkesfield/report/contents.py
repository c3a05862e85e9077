"""A study's findings, put in the order in which a reader needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, get_args

from .._base.model import Model
from ..studies.assumptions import Notice
from ..studies.finding import ByBank, Drawing, Finding, Topic
from ..studies.readings import Readings

UNTITLED = "A study by hawkesfield"


class Repetition(NamedTuple):
    """How to get the same figures again: a sentence, and what to save or type."""

    words: str
    code: str = ""


@dataclass
class Section:
    heading: str
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class Contents:
    findings: Sequence[Finding]
    model: Model | None
    warnings: Sequence[str]
    repetition: Callable[[], Repetition] | None = None

    def _speakers(self) -> dict[Topic, Finding]:
        last = {topic: each for each in self.findings for topic in each._says}
        return {topic: last[topic] for topic in get_args(Topic) if topic in last}

    @property
    def title(self) -> str:
        if speaker := self._speakers().get("title"):
            return speaker._says["title"]
        return next((each.title for each in self.findings if each.title), UNTITLED)

    @property
    def answer(self) -> list[str]:
        return [each._says[topic] for topic, each in self._speakers().items() if topic != "title"]

    @property
    def notices(self) -> list[str]:
        return [note for each in self.findings if isinstance(each, Notice) for note in each.notes]

    @property
    def readings(self) -> list[str]:
        return [note for each in self.findings if isinstance(each, Readings) for note in each.notes]

    @property
    def tabled(self) -> list[Finding]:
        """Those that hold figures."""
        return [each for each in self.findings if not isinstance(each, Readings | Notice)]

    @property
    def answer_warnings(self) -> list[str]:
        """All but those of findings on which the answer does not draw."""
        speakers = self._speakers().values()
        silent = (each for each in self.tabled if not any(each is at for at in speakers))
        elsewhere = {warning for each in silent for warning in each._warnings}
        return [warning for warning in self.warnings if warning not in elsewhere]

    @property
    def drawings(self) -> dict[str, Drawing]:
        return {name: draw for each in self.findings for name, draw in each.plots.items()}

    def by_bank(self) -> ByBank | None:
        parts = [each._by_bank() for each in self.findings if each._by_bank]
        columns = [column for part in parts for column in part.columns]
        return parts[0]._replace(columns=columns) if parts else None

    def sections(self) -> list[Section]:
        """A finding without a heading goes on from the one before."""
        sections: list[Section] = []
        for each in (each for each in self.tabled if not each._by_bank):
            if heading := each._heading or each.title:
                sections.append(Section(heading))
            if sections:
                sections[-1].findings.append(each)
        return sections
