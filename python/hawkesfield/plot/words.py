"""The figures and parameters of a model, in plain words."""

from matplotlib.axis import Axis

from .scales import amount_ticks, percent_ticks

_SHARES = {
    "systemic_risk": "expected share of banks that default",
    "systemic_event": "probability of a systemic event",
    "any_default": "probability of any default",
    "cascade_defaults": "share of banks that spillovers bring down",
    "loss_ratio": "loss ratio",
    "final_reliability": "probability of no failure",
}
_AMOUNTS = {
    "defaults": "expected number of defaults",
    "failed_size": "expected size of the banks that default",
}


def is_share(figure: str) -> bool:
    return figure in _SHARES


def figure_words(figure: str) -> str:
    return (_SHARES | _AMOUNTS).get(figure, figure.replace("_", " "))


def figure_ticks(axis: Axis, figure: str) -> None:
    (percent_ticks if is_share(figure) else amount_ticks)(axis)


def parameter_words(name: str) -> str:
    """What stands before the last dot may be a user's name for a component, and stays as it is."""
    owner, _, own = name.rpartition(".")
    return f"{owner}: " * bool(owner) + own.replace("_", " ")
