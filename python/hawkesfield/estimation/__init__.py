"""Maximum likelihood for any model: the optimiser, and the covariance at its maximum."""
