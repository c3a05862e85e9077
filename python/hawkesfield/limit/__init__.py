"""The limit of many banks, by deterministic solvers."""
