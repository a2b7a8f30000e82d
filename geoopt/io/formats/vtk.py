"""The tomogram as a legacy VTK file, for ParaView."""

import numpy as np
import pandas as pd

from geoopt.physics.rays.grid import Grid


def vtk_text(grid: Grid, model: pd.DataFrame) -> str:
    """An upright plane of cells in x and z, with z as height so that ParaView shows it upright."""
    lines = [
        "# vtk DataFile Version 3.0",
        "geoopt tomogram, format 1: m and m/s; z is minus the depth",
        "ASCII",
        "DATASET STRUCTURED_POINTS",
        f"DIMENSIONS {grid.nx + 1} 1 {grid.nz + 1}",
        f"ORIGIN {grid.left!r} 0 {-(grid.top + grid.height)!r}",
        f"SPACING {grid.dx!r} 1 {grid.dz!r}",
        f"CELL_DATA {grid.size}",
    ]
    for name, values in model.drop(columns=["x", "z"]).dropna(axis=1).items():
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default"]
        rows = np.reshape(values.to_numpy(), (grid.nz, grid.nx))[::-1]
        lines += [" ".join(f"{value:.9g}" for value in row) for row in rows]
    return "\n".join(lines) + "\n"
