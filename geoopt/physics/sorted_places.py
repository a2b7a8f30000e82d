"""A look-up among rising positions, which compiles in a fraction of the time of numpy's."""

from geoopt.core.arrays import Floats
from geoopt.runtime.compiled import compiled


@compiled
def count_below(places: Floats, position: float) -> int:
    low, high = 0, len(places)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[middle] < position else (low, middle)
    return low
