"""A plan of where the surveys lie."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoopt.report import theme
from geoopt.report.blocks import Chart


def plan_chart(sources: Mapping[str, Mapping[str, Any]]) -> list[Chart]:
    """Of those surveys, by name, whose ``sources`` have a ``place`` or a line ``on_map``."""
    made = theme.figure("Easting (m)", "Northing (m)", height=440, showlegend=False)
    for name, source in sources.items():
        label = theme.plain(name)
        style = {
            "name": label,
            "marker": {"color": theme.BLUE, "size": 9},
            "textposition": "top center",
            "cliponaxis": False,
        }
        place = "%{x:.1f} E, %{y:.1f} N<extra></extra>"
        if "on_map" in source:
            x, east, north = np.transpose(source["on_map"])
            text = [f"{label} x = {x[0]:g} m".strip(), *[""] * (len(x) - 2), f"x = {x[-1]:g} m"]
            style["marker"] = {"color": theme.BLUE, "size": 4}
            made.add_scatter(
                x=east,
                y=north,
                customdata=x,
                text=text,
                mode="lines+markers+text",
                hovertemplate=f"{label} x = %{{customdata:g}} m<br>{place}",
                **style,
            )
        elif "place" in source:
            east, north = np.array(source["place"])[:, None]
            made.add_scatter(
                x=east,
                y=north,
                text=[label],
                mode="markers+text",
                hovertemplate=f"{label}<br>{place}",
                **style,
            )
    made.update_xaxes(tickformat=".0f", zeroline=False).update_yaxes(
        tickformat=".0f", zeroline=False, scaleanchor="x"
    )
    return [Chart("Plan", made, "At true scale, with grid north up.", wide=True)] * bool(made.data)
