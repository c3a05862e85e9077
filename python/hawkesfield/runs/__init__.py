"""Running paths: settings, limits, chunks and progress, the same for every model."""
