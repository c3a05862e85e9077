"""Far tails: large deviations and importance sampling."""
