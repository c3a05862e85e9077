"""Versioned archives, written whole or not at all. It knows no subject."""
