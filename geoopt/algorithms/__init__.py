"""The papers' algorithms as pymoo algorithms, and any algorithm by name."""

from geoopt.algorithms.cuckoo import CuckooSearch
from geoopt.algorithms.engine.population import PopulationAlgorithm
from geoopt.algorithms.jellyfish import JellyfishSearch
from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.algorithms.mrfo import MRFO
from geoopt.algorithms.neighbourhood import Neighbourhood
from geoopt.algorithms.pollination import FPA, MFPA
from geoopt.algorithms.running.registry import get_algorithm
from geoopt.algorithms.sequential import Sequential

__all__ = [
    "FPA",
    "MFPA",
    "MRFO",
    "CuckooSearch",
    "JellyfishSearch",
    "LevenbergMarquardt",
    "Neighbourhood",
    "PopulationAlgorithm",
    "Sequential",
    "get_algorithm",
]
