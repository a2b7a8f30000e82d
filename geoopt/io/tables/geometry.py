"""Map coordinates as distances along a line."""

import re

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.io.tables.reading import Reading

_ON_MAP = re.compile(r"east|north|utm", re.IGNORECASE)
_ALONG = re.compile(r"dist|chain|along|offset|mesafe|uzak|abstand|entfern|فاصله", re.IGNORECASE)
#: No line reaches this far (m) from its own zero, and national grids lie further from theirs.
GRID = 1e5


def is_on_map(header: str) -> bool:
    """Whether a header names an easting or a northing, as opposed to a survey's own axis."""
    return _ON_MAP.search(header) is not None


def drop_unpaired(reading: Reading, x: str, y: str) -> None:
    """Forget the column ``y`` where it is a map coordinate and ``x`` a distance along the line."""
    if not (x in reading.headings and y in reading.headings):
        return
    first, second = (reading.headings[name].text for name in (x, y))
    is_x_grid, is_y_grid = ((np.abs(reading[name]) > GRID).mean() > 0.5 for name in (x, y))
    is_x_on_map, is_y_on_map = is_on_map(first) or is_x_grid, is_on_map(second) or is_y_grid
    if _ALONG.search(first) or (is_y_on_map and not is_x_on_map):
        del reading.values[y], reading.headings[y]
        reading.assume(
            f"{first!r} was read as the distance along the line, so {second!r} was not used. If "
            "both are map coordinates, name them easting and northing."
        )


def along_line(x: Floats, y: Floats) -> tuple[Floats, float]:
    """Distances along the points' best line, and the farthest any is off it.

    The line runs eastward, or northward where that is its main direction.
    """
    points = np.unique(x + 1j * y)
    centre = points.mean()
    angle = 0.5 * np.angle(np.sum((points - centre) ** 2))
    turned = (x + 1j * y - centre) / np.exp(1j * (angle + np.pi * (angle < -np.pi / 4)))
    return np.round(turned.real - turned.real.min(), 6), float(np.abs(turned.imag).max())


def projection_note(x: Floats, y: Floats, along: Floats) -> str:
    first, last = (f"({x[i]:.10g}, {y[i]:.10g})" for i in (along.argmin(), along.argmax()))
    return (
        "x and y were read as map coordinates, and turned into distances along the line from "
        f"{first} towards {last}."
    )


def note_projection(reading: Reading, x: Floats, y: Floats, along: Floats) -> None:
    """Say how the points became distances, and keep the line's ends for placing boreholes."""
    reading.assume(projection_note(x, y, along))
    ends = np.array([[0, 1], [along.max(), 1]]) @ np.polyfit(along, np.transpose([x, y]), 1)
    if "ft" in (reading.options.length_unit, *(one.unit for one in reading.headings.values())):
        reading.facts["map_unit"] = "ft"
    reading.facts["line_ends"] = ends.ravel().tolist()
