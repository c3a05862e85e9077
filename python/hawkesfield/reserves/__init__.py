"""Banks whose reserves move by lending, noise and shocks."""
