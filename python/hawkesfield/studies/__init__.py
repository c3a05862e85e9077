"""What is computed for a model, a fit or a paper: findings, tables and plots, as data."""

# Each adds the study of one kind of model to the one that suits any.
from . import cash, events, market, plant, stress, system  # noqa: F401
