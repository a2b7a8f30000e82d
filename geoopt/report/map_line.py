"""Where a survey lies on the map, so that the coordinates that came in can go out again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats

#: The columns that hold a distance along the line, and what their coordinates' names begin with.
_ALONG = {"x": "", "x0": "", "centre_x": "", "receiver": "", "rx": "", "shot": "shot_"}
_ALONG |= {"sx": "source_"}


@dataclass
class MapLine:
    """Rising distances ``x`` (m) and their ``points``, as easting + i northing in m.

    A survey in one place has one point. Over an area, its y axis points ``across``.
    """

    x: Floats
    points: np.ndarray
    across: complex = 1j

    @classmethod
    def of(cls, facts: Mapping[str, Any]) -> Self | None:
        """From the first that ``facts`` has of: ``map_axes``, the point of x = y = 0 and the steps
        for a metre of each; ``on_map``, rows of x, easting and northing; ``line_ends``; ``place``.
        """
        if axes := facts.get("map_axes"):
            origin, along, across = np.array(axes) @ [1, 1j]
            return cls(np.array([0.0, 1.0]), np.array([origin, origin + along]), across)
        if rows := facts.get("on_map"):
            return cls(np.array(rows)[:, 0], np.array(rows)[:, 1:] @ [1, 1j])
        if (ends := facts.get("line_ends")) and list(ends) != [0, 0, 1, 0]:
            points = np.reshape(ends, (2, 2)) @ [1, 1j]
            if length := abs(points[1] - points[0]):
                return cls(np.array([0, length]), points, 1j * (points[1] - points[0]) / length)
        return cls(np.zeros(1), np.array([complex(*facts["place"])])) if "place" in facts else None

    @property
    def is_line(self) -> bool:
        return len(self.x) > 1

    @property
    def middle(self) -> complex:
        return complex(self.at(self.x[[0, -1]].mean()))

    def at(self, x: Any, y: Any = 0.0) -> Any:
        """Beyond its ends, the line keeps its overall direction."""
        x = np.asarray(x, float)
        heading = (self.points[-1] - self.points[0]) / (np.ptp(self.x) or 1.0)
        beyond = x - x.clip(self.x[0], self.x[-1])
        return np.interp(x, self.x, self.points) + heading * beyond + self.across * np.asarray(y)

    def added_to(self, table: pd.DataFrame, middle: complex | None = None) -> pd.DataFrame:
        """``table`` with an easting and a northing last. Rows with no position get ``middle``."""
        found: dict[str, Any] = {}
        for name, prefix in _ALONG.items():
            if self.is_line and name in table and table[name].notna().any():
                across = table.get(name.replace("x", "y"), 0.0) if name in ("x", "x0") else 0.0
                found.setdefault(prefix, self.at(table[name], across))
        columns = {
            prefix + name: np.round(part(points), 4)
            for prefix, points in (found or {"": middle or self.middle}).items()
            for name, part in (("easting", np.real), ("northing", np.imag))
        }
        return table if table.empty else table.assign(**columns)


def stations_in(fit: pd.DataFrame) -> tuple[Floats, Floats]:
    """The x and y (m) of each place at which the data were measured or made."""
    places = [
        fit[name].to_numpy(float) + 1j * np.asarray(fit.get("y", 0.0), float)
        for name in _ALONG
        if name in fit
    ]
    known = np.unique(np.concatenate([[], *places]))
    known = known[np.isfinite(known)]
    return known.real, known.imag
