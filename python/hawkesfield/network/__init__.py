"""Interbank loans: clearing in one period, and through time."""
