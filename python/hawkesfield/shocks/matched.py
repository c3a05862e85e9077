"""Earlier pickles name this module."""

from .poisson import MatchedPoisson as MatchedPoisson
