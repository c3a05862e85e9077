"""What the papers' studies share."""

from collections.abc import Callable, Mapping
from typing import Any

from ...reserves.system import BankSystem
from ...runs.simulate import simulate

NO_NUMBERS = "The paper prints no numbers for this."
TEN_BANKS = BankSystem(10, reserves=0.0, volatility=1.0, default_level=-0.7)


def run(model: Any, paths: int, **settings: Any) -> Any:
    return simulate(model, paths=paths, seed=1, progress=False, **settings)


def curves(title: str, xlabel: str, x: Any, lines: Mapping[str, Any]) -> Callable[[Any], object]:
    """Each line is a list of numbers, or of estimates that get their 95% intervals."""

    def draw(ax: Any) -> None:
        from ...plot.canvas import axes, legend

        axes(ax, title, xlabel, "")
        for label, points in lines.items():
            errors = [1.96 * getattr(point, "stderr", 0) for point in points]
            ax.errorbar(x, list(map(float, points)), errors, marker=".", label=label)
        legend(ax)

    return draw
