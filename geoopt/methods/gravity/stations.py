"""Where gravity was measured: along a profile or over a map, on level or uneven ground."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError
from geoopt.physics.rays.surface import Surface

REGIONALS = ("none", "constant", "linear")


class Stations:
    """``x``, and for a map ``y``, in m; ``elevation`` (m, up) is zero where none is given."""

    def __init__(self, x: ArrayLike, y: ArrayLike | None, elevation: ArrayLike | None) -> None:
        self.x = vector("x", x)
        self.positions = {"x": self.x}
        for name, values in (("y", y), ("elevation", elevation)):
            if values is not None:
                self.positions[name] = vector(name, values, size=len(self.x))
        self.y, self.elevation = (
            self.positions.get("y"),
            self.positions.get("elevation", 0 * self.x),
        )
        self.axes = [self.x] if self.y is None else [self.x, self.y]
        self.places = np.unique(np.transpose(self.axes), axis=0)
        if self.y is not None and np.linalg.matrix_rank(self.places - self.places[:1]) < 2:
            raise InputError(
                "The stations lie on one line; give the distance along it as x, and no y."
            )

    @property
    def length(self) -> float:
        return float(max(np.ptp(axis) for axis in self.axes))

    @cached_property
    def spacing(self) -> float:
        if self.y is None:
            return float(np.median(np.diff(self.places[:, 0])))
        return float(np.sqrt(np.ptp(self.places, axis=0).prod() / len(self.places)))

    @property
    def points(self) -> np.ndarray:
        """As points of a section, whose depth is minus the elevation."""
        return self.x - 1j * self.elevation

    def series(self) -> list[Indices]:
        """Runs of neighbours: the profile, or strips of the map."""
        if self.y is None:
            return [np.argsort(self.x, kind="stable")]
        strip = np.round((self.y - self.y.min()) / np.ptp(self.y) * (np.sqrt(len(self.places)) - 1))
        order = np.lexsort([self.x, strip])
        return np.split(order, 1 + np.flatnonzero(np.diff(strip[order])))

    def trends(self, regional: str) -> dict[str, Floats]:
        """The field of one unit of each term of a background."""
        tilts = [axis - (axis.min() + axis.max()) / 2 for axis in self.axes]
        terms = dict(
            zip(("regional", "gradient", "gradient_y"), [1 + 0 * self.x, *tilts], strict=False)
        )
        return dict(list(terms.items())[: (0, 1, 3)[REGIONALS.index(regional)]])

    def ground(self, x: Floats, y: Floats | None = None) -> Floats:
        """The elevation between the stations, and that of the nearest beyond them."""
        if not np.ptp(self.elevation):
            return np.full(np.shape(x), self.elevation[0])
        if y is None:
            return self.surface.at(x)
        within, nearest = (between(x, y) for between in self._terrain)
        return np.where(np.isnan(within), nearest, within)

    @cached_property
    def surface(self) -> Surface:
        return Surface.through(self.x, self.elevation)

    @cached_property
    def _terrain(self) -> list[Any]:
        from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

        kinds = LinearNDInterpolator, NearestNDInterpolator
        return [kind(np.transpose(self.axes), self.elevation) for kind in kinds]
