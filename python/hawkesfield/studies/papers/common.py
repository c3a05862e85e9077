"""What the papers' studies share."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING, SupportsFloat

from ...reserves.system import BankSystem
from ...runs.simulate import simulate
from ..finding import CaptionedDrawing, Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PUBLISHED = tomllib.loads(files(__package__).joinpath("published.toml").read_text("utf-8"))
TEN_BANKS = BankSystem(10, reserves=0.0, volatility=1.0, default_level=-0.7)

run = partial(simulate, seed=1, progress=False, scheme="euler")


def curves(
    title: str,
    xlabel: str,
    ylabel: str,
    x: Sequence[float],
    lines: Mapping[str, Iterable[SupportsFloat]],
    *,
    are_shares: bool = False,
) -> Drawing:
    """Each line is a list of numbers, or of estimates that get their 95% intervals."""

    def draw(ax: "Axes") -> None:
        from ...plot import canvas, legends, scales, series

        canvas.prepare_axes(ax, title, xlabel, ylabel)
        for label, points in lines.items():
            errors = [1.96 * getattr(point, "stderr", 0) for point in points]
            series.draw_error_bars(ax, x, list(map(float, points)), errors, label)
        if all(isinstance(each, int) for each in x):
            scales.integer_ticks(ax.xaxis)
        if are_shares:
            scales.percent_ticks(ax.yaxis)
        legends.legend(ax)

    return CaptionedDrawing("curves", draw)
