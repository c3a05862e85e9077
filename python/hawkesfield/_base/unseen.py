"""Earlier pickles name this module."""

from .rare_events import RareEventBound

Unseen = RareEventBound
