"""A model of all banks, fitted to their reports of equity and total assets."""
