"""GeoJSON (RFC 7946), which is always in longitude and latitude on WGS 84."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from geoopt.core.errors import InputError
from geoopt.io.writing import json_text

#: Points as easting + i northing in m: one, or a line of them. Then what is known there.
Feature = tuple[Any, Mapping[str, Any]]
_FOOT = 0.3048
#: Grids are used this many degrees beyond their stated edges.
_MARGIN = 3.0


class Grid:
    """A map grid, by any name that PROJ knows."""

    def __init__(self, name: str) -> None:
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        try:
            self.crs = CRS.from_user_input(name)
            self._to_degrees = Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(
                f"--crs {name} names no known grid; give one such as EPSG:27700."
            ) from None
        if not self.crs.is_projected:
            raise InputError(
                f"--crs {name} is {self.crs.name}, which has no eastings and northings; name the "
                "map grid that the coordinates are in."
            )

    def degrees(self, points: Any, was_in_feet: bool = False) -> np.ndarray:
        """(any, 2). Feet that were read as international ones may have been US survey feet."""
        size = self.crs.axis_info[0].unit_conversion_factor
        points = np.ravel(points) / (_FOOT if was_in_feet and abs(size - _FOOT) < 1e-4 else size)
        east, north = np.array(
            self._to_degrees.transform(points.real.tolist(), points.imag.tolist())
        )
        is_inside = np.isfinite(east + north)
        if area := self.crs.area_of_use:
            width = (area.east - area.west) % 360 or 360
            is_inside &= (np.nan_to_num(east) - area.west + _MARGIN) % 360 < width + 2 * _MARGIN
            is_inside &= (area.south - _MARGIN < north) & (north < area.north + _MARGIN)
        if not is_inside.all():
            point = points[is_inside.argmin()]
            raise InputError(
                f"The point ({point.real:.0f}, {point.imag:.0f}) lies outside {self.crs.name}; "
                "check --crs, the unit of the coordinates, and that the easting comes first."
            )
        return np.column_stack([east, north]).round(8)


def geojson_text(features: Iterable[Feature], grid: Grid, was_in_feet: bool = False) -> str:
    listed = []
    for points, properties in features:
        places = grid.degrees(points, was_in_feet)
        kind, places = ("LineString", places) if len(places) > 1 else ("Point", places[0])
        geometry = {"type": kind, "coordinates": places}
        listed.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return json_text({"type": "FeatureCollection", "features": listed})
