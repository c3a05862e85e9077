"""Tables as CSV, and plots as PNG."""

from io import BytesIO

from .._base.lazy import pd
from ..studies.finding import Drawing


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
    from matplotlib.figure import Figure

    figure, file = Figure(figsize=(8, 5), layout="constrained"), BytesIO()
    draw(figure.add_subplot())
    figure.savefig(file, format="png", dpi=130)
    return file.getvalue()
