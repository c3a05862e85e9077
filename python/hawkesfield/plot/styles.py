"""Each series on an Axes gets its own dashes, marker and hatch, so that it reads in grey."""

from typing import NamedTuple, TypedDict
from weakref import WeakSet

from matplotlib.artist import Artist
from matplotlib.axes import Axes

Dashes = str | tuple[float, tuple[float, ...]]


class Line(TypedDict, total=False):
    color: str
    linestyle: Dashes
    linewidth: float
    marker: str
    markersize: float
    markevery: float
    zorder: float


# For what a result is held against, such as a diagonal. No series has these dots.
REFERENCE: Line = {"color": "black", "linestyle": (0, (1, 2.5)), "linewidth": 1.1}

_DASHES: tuple[Dashes, ...] = "-", (0, (4, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1)), (0, (9, 2))
_MARKERS = "os^DvPX"
_HATCHES = "", "///", "...", "xxx", "\\\\\\", "---"
_series: WeakSet[Artist] = WeakSet()


class Style(NamedTuple):
    """The look of the series with this number, from 0."""

    number: int

    @property
    def colour(self) -> str:
        return f"C{self.number % 10}"

    @property
    def marker(self) -> str:
        return _MARKERS[self.number % len(_MARKERS)]

    @property
    def hatch(self) -> str:
        return _HATCHES[self.number % len(_HATCHES)]

    @property
    def dashes(self) -> Dashes:
        return _DASHES[self.number % len(_DASHES)]

    @property
    def curve(self) -> Line:
        """Once the dashes are used up, a few markers tell the curves apart."""
        if self.number < len(_DASHES):
            return {"color": self.colour, "linestyle": self.dashes}
        return self.points | {"markevery": 0.12}

    @property
    def points(self) -> Line:
        return {
            "color": self.colour,
            "linestyle": self.dashes,
            "marker": self.marker,
            "markersize": 4.5,
        }


def next_style(ax: Axes) -> Style:
    return Style(sum(artist in _series for artist in ax.get_children()))


def register_series(artist: Artist) -> None:
    """The next series on this artist's Axes gets another style."""
    _series.add(artist)
