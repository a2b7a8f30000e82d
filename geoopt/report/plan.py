"""A plan of where the surveys lie."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, thinned
from geoopt.report import theme
from geoopt.report.blocks import Chart
from geoopt.report.map_line import MapLine

_STATIONS_SHOWN = 600
_PLACE = "easting %{x:.1f}, northing %{y:.1f}<extra></extra>"


class Layout(NamedTuple):
    """A survey's ``line``, the ``x`` and ``y`` (m) of its stations, and its boreholes."""

    line: MapLine
    x: Floats
    y: Floats
    holes: Sequence[Mapping[str, Any]]

    @property
    def points(self) -> np.ndarray:
        is_spread = self.line.is_line and len(self.x)
        return self.line.at(self.x, self.y) if is_spread else np.array([self.line.middle])

    @property
    def middle(self) -> complex:
        return complex(self.points.mean())

    def placed_holes(self) -> list[tuple[Mapping[str, Any], complex]]:
        """Each at its own coordinates, or else at its x on the line."""
        found = []
        for hole in self.holes:
            if hole.get("place"):
                found.append((hole, complex(*hole["place"])))
            elif self.line.is_line and hole["x"] is not None and np.isfinite(hole["x"]):
                found.append((hole, complex(self.line.at(hole["x"]))))
        return found


def plan_chart(layouts: Mapping[str, Layout]) -> list[Chart]:
    made = theme.figure("Easting (m)", "Northing (m)", height=440, showlegend=False)
    holes: dict[tuple[str, complex], complex] = {}
    shared = {"textposition": "top center", "cliponaxis": False}
    for name, layout in layouts.items():
        shown, label = thinned(len(layout.points), _STATIONS_SHOWN), theme.plain(name)
        points, text, hover = layout.points[shown], [label] + [""] * (len(shown) - 1), label
        is_line = len(shown) > 1 and not layout.y.any()
        if is_line:
            text[0], text[-1] = f"{label} x = {layout.x[0]:.4g} m", f"x = {layout.x[-1]:.4g} m"
            hover += " x = %{customdata:.4g} m"
        made.add_scatter(
            x=points.real,
            y=points.imag,
            customdata=layout.x[shown] if is_line else None,
            text=text,
            name=label,
            mode="lines+" * is_line + "markers+text",
            marker={"color": theme.BLUE, "size": 4 if len(shown) > 1 else 9},
            hovertemplate=f"{hover}<br>{_PLACE}",
            **shared,
        )
        holes |= {(hole["name"], point): point for hole, point in layout.placed_holes()}
    if holes:
        made.add_scatter(
            x=np.real([*holes.values()]),
            y=np.imag([*holes.values()]),
            text=[theme.plain(name) for name, _ in holes],
            name="Boreholes",
            mode="markers+text",
            marker={"color": theme.RED, "size": 10, "symbol": "circle-cross-open"},
            hovertemplate=f"%{{text}}<br>{_PLACE}",
            **shared | {"textposition": "bottom center"},
        )
    grid = {"tickformat": ".0f", "zeroline": False}
    made.update_xaxes(grid).update_yaxes(grid, scaleanchor="x")
    return [Chart("Plan", made, "At true scale, with grid north up.", wide=True)] * bool(made.data)
