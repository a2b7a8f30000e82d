"""Sections as legacy VTK files, for ParaView: upright planes in x and z, with z as height."""

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.physics.rays.grid import Grid

_VERSION = "# vtk DataFile Version 3.0"


def vtk_text(grid: Grid, model: pd.DataFrame) -> str:
    """A tomogram's cells, with a value for each of the ``model``'s other columns."""
    height = "minus the depth" if grid.surface is None else "the elevation"
    lines = [_VERSION, f"geoopt tomogram, format 1: m and m/s; z is {height}", "ASCII"]
    size = f"DIMENSIONS {grid.nx + 1} 1 {grid.nz + 1}"
    if grid.surface is None:
        lines += ["DATASET STRUCTURED_POINTS", size]
        lines += [f"ORIGIN {grid.left!r} 0 {-(grid.top + grid.height)!r}"]
        lines += [f"SPACING {grid.dx!r} 1 {grid.dz!r}"]
    else:
        x = grid.left + grid.dx * np.arange(grid.nx + 1)
        levels = grid.ground(x) - grid.depth(np.arange(grid.nz, -1.0, -1))[:, None]
        lines += ["DATASET STRUCTURED_GRID", size, *_points(x, levels)]
    lines.append(f"CELL_DATA {grid.size}")
    for name, values in model.drop(columns=["x", "z"]).dropna(axis=1).items():
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default"]
        rows = np.reshape(values.to_numpy(), (grid.nz, grid.nx))[::-1]
        lines += [" ".join(f"{value:.9g}" for value in row) for row in rows]
    return "\n".join(lines) + "\n"


def vtk_lines(x: Floats, levels: Floats) -> str:
    """One line for each row of elevations in ``levels``, numbered from 0 for the ground."""
    count = len(levels)
    lines = [_VERSION, "geoopt refractors, format 1: m; z is the elevation", "ASCII"]
    lines += ["DATASET POLYDATA", *_points(x, levels), f"LINES {count} {levels.size + count}"]
    lines += [
        " ".join(map(str, [len(x), *row])) for row in np.arange(levels.size).reshape(count, -1)
    ]
    lines += [f"CELL_DATA {count}", "SCALARS refractor int 1", "LOOKUP_TABLE default"]
    return "\n".join([*lines, *map(str, range(count))]) + "\n"


def _points(x: Floats, levels: Floats) -> list[str]:
    rows = (f"{at:.12g} 0 {z:.12g}" for row in levels for at, z in zip(x, row, strict=True))
    return [f"POINTS {levels.size} double", *rows]
