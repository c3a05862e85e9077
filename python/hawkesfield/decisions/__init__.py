"""Differences, derivatives and sweeps on common random numbers, for every model."""
