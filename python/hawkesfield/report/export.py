"""Tables as CSV, and plots as PNG and SVG."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from importlib import import_module
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from .._base.lazy import pd
from ..studies.finding import Drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Matplotlib's settings, and the filters of warnings, are shared by all threads.
_drawing = threading.RLock()


def as_csv(table: "pd.DataFrame") -> bytes:
    """The index becomes the first column. Text that a spreadsheet would run gets an apostrophe."""

    def as_text(value: object) -> object:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    flat = table.reset_index().rename(columns=as_text)
    for name in flat.select_dtypes(exclude="number"):
        flat[name] = flat[name].astype(object).map(as_text)
    return flat.to_csv(index=False, lineterminator="\r\n").encode()


def as_png(draw: Drawing) -> bytes:
    with _default_style_figure((8, 5)) as figure:
        draw(figure.add_subplot())
        figure.savefig(file := BytesIO(), format="png", dpi=130)
    return file.getvalue()


def as_svg(draw: Drawing) -> bytes:
    """Its text stays text, and it is small enough for that to be legible on a phone."""
    is_round = getattr(draw, "kind", "") == "cascade"
    with _default_style_figure((6, 6 if is_round else 4.2)) as figure:
        from ..plot.labels import keep_svg_text

        with keep_svg_text():
            draw(figure.add_subplot())
            unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type"))
            figure.savefig(file := BytesIO(), format="svg", dpi=130, metadata=unsigned)
    return file.getvalue()


@contextmanager
def _default_style_figure(inches: tuple[float, float]) -> Iterator["Figure"]:
    """In Matplotlib's default style, since a user's may need LaTeX, fonts or a screen."""
    with _drawing:
        _load_matplotlib()
        from matplotlib import rc_context, rcParamsDefault
        from matplotlib.figure import Figure

        defaults: Any = {key: rcParamsDefault[key] for key in rcParamsDefault if key != "backend"}
        # With a salt, the names inside an SVG are the same each time.
        with rc_context(defaults | {"svg.hashsalt": "hawkesfield"}):
            yield Figure(figsize=inches, layout="constrained")


def _load_matplotlib() -> None:
    """Its import fails on a backend that is absent, and on some matplotlibrc files."""
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = import_module("matplotlib")
    except Exception:
        for name in [name for name in sys.modules if name.startswith("matplotlib.")]:
            del sys.modules[name]
        # A matplotlibrc in the working folder outranks every other.
        with TemporaryDirectory() as folder, chdir(folder):
            Path("matplotlibrc").touch()
            matplotlib = import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        # The user's own plots still get it.
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
