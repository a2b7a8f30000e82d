"""Compiled look-ups in a bilinear velocity field.

Positions are in m from the grid's corner, with z down. A field is the velocity at the cell
centres, (nz, nx), with its edge repeated once on every side.
"""

from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.physics.rays.grid import Grid
from geoopt.runtime.compiled import compiled

_GROUND_POINTS_PER_CELL = 8
#: Routes run along cell centres, where the slope jumps, and stations stand on nodes. This share
#: puts them on one side. Rounding would choose differently on each processor.
TIE_BREAK = 1e-9


class Frame(NamedTuple):
    """What places a point among the cells.

    ``across`` and ``down`` are cells a metre, the second at the top; ``thickening`` is how the
    rows grow. ``ground`` is the surface's z at even steps, or None for a rectangle, which is then
    compiled apart.
    """

    across: float
    down: float
    thickening: float
    ground: Floats | None


def frame_of(grid: Grid) -> Frame:
    first, gain = grid.grading
    x = grid.left + np.linspace(0, grid.width, _GROUND_POINTS_PER_CELL * grid.nx + 1)
    ground = None if grid.surface is None else -grid.ground(x)
    return Frame(1 / grid.dx, 1 / first, 4 * gain / first**2, ground)


@compiled(forceinline=True, fastmath=True)
def _ground_at(ground: Floats, across: float, x: float) -> tuple[float, float]:
    """The surface's z and its slope."""
    steps = across * _GROUND_POINTS_PER_CELL
    place = min(max(x * steps + TIE_BREAK, 0.0), len(ground) - 1.000001)
    point = np.uint32(place)
    fall = ground[np.uint32(point + 1)] - ground[point]
    return ground[point] + (place - point) * fall, fall * steps


@compiled(forceinline=True, fastmath=True)
def underground(ground: Floats | None, across: float, x: float, z: float) -> float:
    """``z``, or the surface's if that point is in the air."""
    if ground is None:
        return z
    return max(z, _ground_at(ground, across, x)[0])


@compiled(forceinline=True, fastmath=True)
def rows_at(ground: Floats | None, frame: Frame, x: float, z: float) -> tuple[float, float, float]:
    """How many rows down a point is; the rows a metre there; and the slope of the rows."""
    if ground is None:
        return z * frame.down, frame.down, 0.0
    top, slope = _ground_at(ground, frame.across, x)
    thicker = np.sqrt(1 + frame.thickening * max(z - top, 0.0))
    shared = frame.down / (thicker * (1 + thicker))
    return 2 * (z - top) * thicker * shared, (1 + thicker) * shared, slope


@compiled(forceinline=True, fastmath=True)
def locate(field: Floats, columns: float, rows: float) -> tuple[int, int, float, float]:
    """The row and column of the field value above and left of a point, and the shares beyond."""
    across = min(max(columns + (0.5 + TIE_BREAK), 0.0), field.shape[1] - 1.000001)
    down = min(max(rows + (0.5 + TIE_BREAK), 0.0), field.shape[0] - 1.000001)
    row, column = np.uint32(down), np.uint32(across)  # unsigned, to skip the test for negatives
    return row, column, down - row, across - column  # type: ignore[return-value]


@compiled(forceinline=True, fastmath=True)
def sample(field: Floats, frame: Frame, x: float, z: float) -> tuple[float, float, float]:
    """The velocity at a point, and its derivatives along x and z."""
    rows, rate, tilt = rows_at(frame.ground, frame, x, z)
    row, column, down, across = locate(field, x * frame.across, rows)
    below, right = np.uint32(row + 1), np.uint32(column + 1)
    upper_slope = field[row, right] - field[row, column]
    lower_slope = field[below, right] - field[below, column]
    upper = field[row, column] + across * upper_slope
    rise = field[below, column] + across * lower_slope - upper
    slope = upper_slope + down * (lower_slope - upper_slope)
    return upper + down * rise, slope * frame.across - tilt * rise * rate, rise * rate


@compiled(forceinline=True, fastmath=True)
def mean_slowness(one: float, other: float) -> float:
    """Along a step over which the velocity changes steadily from ``one`` to the ``other``."""
    inverse = 1 / (one + other)
    change = ((other - one) * inverse) ** 2
    return 2 * inverse * (1 + change * (1 / 3 + change / 5))


@compiled(forceinline=True, fastmath=True)
def slowness_rate(one: float, other: float) -> float:
    """The fall in ``mean_slowness`` for each m/s of ``one``."""
    inverse = 1 / (one + other)
    change = (other - one) * inverse
    uneven = 2 * inverse * change * (2 / 3 + change**2 * 4 / 5) * (1 + change)
    return inverse * (mean_slowness(one, other) + uneven)
