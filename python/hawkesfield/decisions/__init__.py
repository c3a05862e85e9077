"""Differences and derivatives on common random numbers."""
