"""Where a table's survey lies on the map, so that its coordinates can go out as they came in."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.io.tables.cells import CellTable
from geoopt.io.tables.columns import floats
from geoopt.io.tables.geometry import GRID
from geoopt.io.tables.headers import Column, recognised
from geoopt.io.tables.reading import Reading, missing_marks
from geoopt.io.units import SIZES

_OF = "(site|station|receiver|geophone|mid(point)?|cmp|r)?"
_ON_MAP = [
    Column("easting", "length", rf"{_OF}(easting|east|utme|utmx)|e"),
    Column("northing", "length", rf"{_OF}(northing|north|utmn|utmy)|n"),
]


def map_points(reading: Reading, table: CellTable) -> Floats | None:
    """Each row's easting and northing (m), as (2, rows) with NaN for a gap; or None."""
    found = {
        one.column.name: (at, one.unit) for at, one in recognised(table.headers, _ON_MAP).items()
    }
    if len(found) < 2:
        return None
    (east, unit), (north, _) = found["easting"], found["northing"]
    points = np.array(floats(reading, table, [table.columns[east], table.columns[north]]))
    points[[missing_marks(one) for one in points]] = np.nan
    size = SIZES["length"].get(reading.options.length_unit or unit or "m", 1.0)
    if size == SIZES["length"]["ft"]:
        reading.facts["map_unit"] = "ft"
    return points * size if np.isfinite(points).all(axis=0).any() else None


def note_place(reading: Reading, table: CellTable) -> None:
    """Keep the middle of the table's points as ``place``, and each row's for ``note_line``."""
    if (points := map_points(reading, table)) is not None:
        reading.facts["place"] = np.nanmedian(points, axis=1).tolist()
        reading.on_map = dict(zip(table.lines.tolist(), points.T, strict=True))


def note_area(reading: Reading) -> None:
    """Keep how a map's own ``x`` and ``y`` (m) lie on the grid, if they are known to."""
    own = np.column_stack([np.ones(len(reading)), reading["x"], reading["y"]])
    if reading.on_map:
        points = np.array([reading.on_map[line] for line in reading["line"]])
        known, middle = np.isfinite(points).all(axis=1), own.mean(axis=0) * [0, 1, 1]
        axes = np.linalg.lstsq((own - middle)[known], points[known])[0]
        axes[0] -= middle @ axes
        reading.facts["map_axes"] = axes.tolist()
    elif (np.abs(own[:, 1:]) > GRID).any():
        reading.facts["map_axes"] = [[0, 0], [1, 0], [0, 1]]


def note_line(reading: Reading, x: str) -> None:
    """Keep the map's points along the line whose distances (m) are now in the column ``x``."""
    if not reading.on_map:
        return
    points = np.c_[reading[x], [reading.on_map[line] for line in reading["line"]]]
    points = points[np.isfinite(points).all(axis=1)]
    points = points[np.unique(points[:, 0], return_index=True)[1]]
    if len(points) > 1 and np.ptp(points[:, 1:], axis=0).any():
        reading.facts["on_map"] = points.tolist()
        ends = np.array([[0, 1], [np.abs(points[:, 0]).max(), 1]]) @ np.polyfit(
            points[:, 0], points[:, 1:], 1
        )
        reading.facts.setdefault("line_ends", ends.ravel().tolist())
