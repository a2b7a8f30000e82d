"""Values under a ground surface, drawn at true elevation."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.physics.rays.surface import Surface
from geoopt.report import theme

_LINE_HEIGHT = 380
_PIXELS_ACROSS, _PIXELS_DOWN = 320, 160


def under_surface(
    surface: Surface,
    bottom: float,
    at: Callable[[Floats, Floats], Floats],
    title: str,
    **style: Any,
) -> go.Figure:
    """The values ``at`` each x and depth, from the ground down to the depth ``bottom`` (m)."""
    x = np.linspace(surface.x[0], surface.x[-1], _PIXELS_ACROSS)
    top, floor = surface.elevation.max(), surface.elevation.min() - bottom
    levels = np.linspace(floor, top, _PIXELS_DOWN)
    depth = surface.at(x) - levels[:, None]
    values = np.where((depth >= 0) & (depth <= bottom), at(x, depth.clip(0)), np.nan)
    figure = theme.figure("Position (m)", "Elevation (m)", height=_LINE_HEIGHT)
    figure.add_heatmap(
        z=values.astype(np.float32),
        x=x,
        y=levels,
        hoverongaps=False,
        **heat_style("elevation", title) | style,
    )
    ground = {"mode": "lines", "line": {"color": theme.INK, "width": 1.5}, "showlegend": False}
    figure.add_scatter(x=surface.x, y=surface.elevation, name="Ground", **ground)
    edge, frame = 0.01 * np.ptp(x), {"showgrid": False, "zeroline": False}
    figure.update_xaxes(range=[x[0] - edge, x[-1] + edge], **frame)
    return figure.update_yaxes(range=[floor, top + 0.05 * (top - floor)], **frame)


def heat_style(vertical: str, title: str) -> dict[str, Any]:
    place = f"x %{{x:.4g}} m, {vertical} %{{y:.5g}} m"
    return {
        "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 14},
        "hovertemplate": f"{place}<br>{title}: %{{z:.4g}}<extra></extra>",
        "colorscale": theme.SEQUENTIAL,
    }
