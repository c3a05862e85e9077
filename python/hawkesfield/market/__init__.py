"""Real banks, from their share prices: the fit, its forecasts, and their backtest."""
