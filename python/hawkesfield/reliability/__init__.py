"""Engineering reliability: components that fail, age, and are repaired and maintained."""

from .components import Component, Maintenance
from .optimise import Optimum, optimise_maintenance
from .plant import Plant
from .result import PlantResult
from .structure import Block, cut_sets, k_out_of_n, parallel, series

__all__ = [
    "Block",
    "Component",
    "Maintenance",
    "Optimum",
    "Plant",
    "PlantResult",
    "cut_sets",
    "k_out_of_n",
    "optimise_maintenance",
    "parallel",
    "series",
]
