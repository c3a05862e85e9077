"""What every subject shares: errors, checks, immutable models, random laws and estimates."""
