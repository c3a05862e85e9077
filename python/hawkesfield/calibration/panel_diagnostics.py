"""Signs that a panel is not one of alike banks' reserves."""

import numpy as np

from .._base.checks import Floats
from .transition import Posterior


def looks_like_prices(lengths: Floats, panel: Floats) -> bool:
    """Whether moves in proportion to the level are clearly likelier than moves of one size."""
    levels = (panel[1:] + panel[:-1]) / 2
    moves = np.abs(np.diff(panel, axis=0)) / np.sqrt(lengths)[:, None]
    # A price that has stopped, as after a failure, says nothing.
    moved = moves > 0
    if panel.min() < 0 or not moved.any():
        return False
    moves, levels = moves[moved], levels[moved]
    # The gain for each move in Laplace's likelihood, which a few large moves do not sway.
    gain = np.log(moves.mean() / (moves / levels).mean()) - np.log(levels).mean()
    return bool(gain > max(0.01, 15 / moves.size))


def differ_in_volatility(lengths: Floats, posterior: Posterior) -> bool:
    """From the mean rank of each bank's moves, which shocks cannot sway."""
    sizes = (np.abs(posterior.moves) / np.sqrt(lengths)[:, None]).ravel()
    ranks = sizes.argsort().argsort().reshape(lengths.size, -1) / sizes.size
    # Chance gives a spread of 0.29 / sqrt(periods), and 5% in volatility gives 0.016.
    return bool(ranks.mean(axis=0).std() > 0.016 + 0.6 / np.sqrt(lengths.size))
