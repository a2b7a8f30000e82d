"""A value for each cell as a picture, between holes or under a ground surface."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.models.tomogram.stored import grid_of
from geoopt.physics.rays.grid import Grid
from geoopt.report import theme
from geoopt.report.under_surface import heat_style, under_surface

HEIGHT = 520


def section(inversion: Inversion, values: Any, title: str, **style: Any) -> go.Figure:
    """Between holes, at true aspect. Under a surface, at true elevation and where rays pass."""
    grid = grid_of(inversion)
    if grid.surface is not None:
        covered = (inversion.model["coverage"].to_numpy() > 0).reshape(grid.nz, grid.nx)
        cells = np.where(covered, np.reshape(np.asarray(values), covered.shape), np.nan)
        bottom = grid.depth(1.0 + np.flatnonzero(covered.any(axis=1)).max())

        def at(x: Floats, z: Floats) -> Floats:
            column = np.clip((x - grid.left) // grid.dx, 0, grid.nx - 1).astype(int)
            row = np.clip(grid.rows(z), 0, grid.nz - 1).astype(int)
            return np.where(z < grid.height, cells[row, column], np.nan)

        return under_surface(grid.surface, float(bottom), at, title, **style)
    figure = theme.figure("x (m)", "Depth (m)", height=HEIGHT)
    figure.add_heatmap(**level_cells(grid, values), **heat_style("depth", title) | style)
    edge = 0.02 * min(grid.width, grid.height)
    frame = {"constrain": "domain", "showgrid": False, "zeroline": False}
    figure.update_xaxes(range=[grid.left - edge, grid.left + grid.width + edge], **frame)
    depths = [grid.top + grid.height + edge, grid.top - edge]
    return figure.update_yaxes(range=depths, scaleanchor="x", **frame)


def level_cells(grid: Grid, values: Any) -> dict[str, Any]:
    cells = np.asarray(values, dtype=np.float32).reshape(grid.nz, grid.nx)
    return {"z": cells, "x0": grid.x[0], "dx": grid.dx, "y0": grid.z[0], "dy": grid.dz}


def drawn_lines(lines: Floats, *, upward: bool, **style: Any) -> go.Scatter:
    """``lines`` (lines, points, 2) of x and z as one trace, ``upward`` on an axis of elevation."""
    x, z = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    y = -z if upward else z
    return go.Scatter(x=x.round(3), y=y.round(3), mode="lines", hoverinfo="skip", **style)


def rays(inversion: Inversion, *, shown: bool) -> go.Scatter:
    return drawn_lines(
        inversion.arrays["rays"],
        upward="surface" in inversion.arrays,
        name="Rays",
        line={"color": theme.faded(theme.INK, 0.3 if shown else 0.45), "width": 0.7},
        visible=shown or "legendonly",
    )
