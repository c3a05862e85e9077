"""A study as an HTML page, a folder of files, JSON or terminal text."""
