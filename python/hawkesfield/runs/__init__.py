"""Running paths: options, chunks, progress, checkpoints and clusters, for every model."""
