"""The hawkesfield command."""
