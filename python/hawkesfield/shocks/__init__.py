"""Shock processes, their moments, and their events."""
