"""The ground surface along a line, as its shots and geophones trace it."""

from typing import NamedTuple, Self

import numpy as np

from geoopt.core.arrays import Floats, rms

#: Levelling is taken to be no better than this, in m.
_LEVELLING = 0.05
#: No ground is taken to fall more steeply than this from the last geophone to a shot beyond it.
_STEEPEST = 1.0


class Surface(NamedTuple):
    """``elevation`` (m, up) at rising ``x`` (m): straight between points, and level beyond."""

    x: Floats
    elevation: Floats

    @classmethod
    def through(cls, x: Floats, elevation: Floats) -> Self:
        """The surface through the highest of the points at each x."""
        order = np.lexsort([-elevation, x])
        places, first = np.unique(x[order], return_index=True)
        return cls(places, elevation[order][first])

    def steady(self) -> tuple[float, Floats]:
        """The slope of the best straight line, and each point's height above that."""
        along = self.x - self.x.mean()
        slope = float(along @ self.elevation / (along @ along or 1.0))
        return slope, self.elevation - self.elevation.mean() - slope * along

    def extended(self, by: float) -> "Surface":
        """With its ``steady`` slope carried on for so many metres beyond each end."""
        rise = by * self.steady()[0]
        x = np.concatenate([self.x[:1] - by, self.x, self.x[-1:] + by])
        return Surface(
            x,
            np.concatenate([self.elevation[:1] - rise, self.elevation, self.elevation[-1:] + rise]),
        )

    def at(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self.elevation)


def shot_depths(geophones: Surface, x: Floats, elevation: Floats) -> Floats:
    """How far (m) the shots at ``x`` and ``elevation`` lie below the ground; 0 if they are on it.

    A shot is buried if it is further below the ``geophones`` beside it than the ground's own
    roughness explains. Beyond the spread, shots are taken to be as deep as most within it.
    """
    depth = geophones.at(x) - elevation
    places, heights = geophones
    nearest = np.abs(x[:, None] - places).min(axis=1)
    slack = np.full(len(x), _LEVELLING)
    if len(places) > 2:
        gaps = np.diff(places)
        slack += 1.5 * rms(np.diff(np.diff(heights) / gaps)) * nearest
    buried = depth > slack
    within = (places[0] <= x) & (x <= places[-1])
    usual = float(np.median(np.where(buried, depth, 0.0)[within])) if within.any() else 0.0
    sunk = depth > _LEVELLING + _STEEPEST * nearest
    return np.where(within, depth * buried, usual or depth * sunk)
