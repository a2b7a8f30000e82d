"""What was found in a borehole."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Borehole:
    """Depths are below the ground, in m, and NaN stands for what is not known.

    ``x`` is along the survey's line, and ``aside`` is the distance from it. ``sigma`` is the error
    of the depth to rock.
    """

    name: str
    x: float = math.nan
    aside: float = 0.0
    rock_depth: float = math.nan
    end_depth: float = math.nan
    water_depth: float = math.nan
    sigma: float = math.nan
    #: False where nobody has said what rock is, so that a hole without any proves nothing.
    looked_for_rock: bool = True
    #: Top, base and description, from the top down.
    strata: list[tuple[float, float, str]] = field(default_factory=list)
    #: For "vs" and "vp": top, base and velocity (m/s).
    logs: dict[str, list[tuple[float, float, float]]] = field(default_factory=dict)
    #: The easting and the northing, where they were given.
    place: tuple[float, float] | None = None
