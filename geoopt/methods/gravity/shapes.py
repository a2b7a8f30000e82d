"""Bodies by the name of their shape."""

from geoopt.core.arrays import Floats
from geoopt.methods.gravity.basin import Basin
from geoopt.methods.gravity.bodies import Body, Compact
from geoopt.methods.gravity.long_bodies import Fault, Sheet, Trapezoid
from geoopt.methods.gravity.stations import Stations

LONG = {"fault": Fault, "sheet": Sheet, "trapezoid": Trapezoid, "basin": Basin}


def body_of(shape: str, stations: Stations, gravity: Floats, contrast: float | None) -> Body:
    return LONG.get(shape, Compact)(shape, stations, gravity, contrast)
