"""A legend between the title and the plot, where it covers no data."""

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .labels import drawable_labels, text_width

_SIZE = 9
_MOST_ROWS = 5
# In units of the font's size.
_LETTER, _HANDLE, _GAP, _ROW = 0.56, 2.6, 1.2, 1.45


def legend_label(label: object) -> str | None:
    """Matplotlib keeps a label that starts with an underscore out of the legend."""
    return None if label is None else " " * str(label).startswith("_") + str(label)


def legend(ax: Axes, most_columns: int | None = None) -> Axes:
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return ax
    stand_ins = [f"series {number}" for number in range(len(labels))]
    texts, lettering = drawable_labels(ax, labels, stand_ins, 64)
    columns = _column_count(texts, axes_size(ax)[0] / _SIZE)
    columns = min(columns, most_columns or columns)
    if len(texts) > (most := columns * _MOST_ROWS):
        handles = [*handles[: most - 1], Line2D([], [], linestyle="none")]
        texts = [*texts[: most - 1], f"and {len(texts) - most + 1:,} more"]
    box = ax.legend(
        handles,
        ["-"] * len(texts),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        frameon=False,
        fontsize=_SIZE,
        borderaxespad=0.2,
        borderpad=0.2,
        labelspacing=0.35,
        handlelength=_HANDLE,
        handletextpad=0.5,
        columnspacing=_GAP,
    )
    for artist, text in zip(box.get_texts(), texts, strict=True):
        artist.set(text=text, **lettering)
    rows = -(-len(texts) // columns)
    ax.set_title(ax.get_title(), pad=10 + rows * _ROW * _SIZE)
    return ax


def axes_size(ax: Axes) -> tuple[float, float]:
    """The Axes' width and height in points."""
    box, root = ax.bbox, ax.figure
    assert root
    return 72 * box.width / root.dpi, 72 * box.height / root.dpi


def _column_count(texts: list[str], most_width: float) -> int:
    """As few rows as fit. Matplotlib fills one column after another."""
    widths = [_LETTER * text_width(text) + _HANDLE + 0.5 + _GAP for text in texts]
    for rows in range(1, len(widths)):
        columns = [max(widths[at : at + rows]) for at in range(0, len(widths), rows)]
        if sum(columns) <= 1.12 * most_width:
            return len(columns)
    return 1
