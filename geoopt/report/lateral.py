"""The figures of soundings along a line, whatever their physics."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import Floats, thinned
from geoopt.core.results import Inversion
from geoopt.physics.rays.surface import Surface
from geoopt.report import theme
from geoopt.report.blocks import Chart
from geoopt.report.boreholes import on_section
from geoopt.report.ground_section import GroundSection, add_interface
from geoopt.report.under_surface import under_surface

_STATIONS_SHOWN = 150


def stations_of(inversion: Inversion) -> pd.DataFrame:
    """For stations.csv. JSON has null for NaN, so a column may come back as objects."""
    table = pd.DataFrame(inversion.details["stations"])
    return table.astype({name: float for name in table if table[name].isna().all()})


def ground_section(inversion: Inversion) -> GroundSection:
    section, stations = (
        GroundSection.of_cells(inversion.model, inversion.details["section"]["column"]),
        stations_of(inversion),
    )
    for name, label in (("bedrock_depth", "Rock"), ("interface_depth", "Main interface")):
        if name in inversion.derived and not section.lines:
            section.lines[label] = stations.filter(like=name).to_numpy(float).T
    return section


def section_charts(inversion: Inversion, name: str = "") -> list[Chart]:
    """The section, and how well it is known."""
    about, section = inversion.details["section"], ground_section(inversion)
    assert section.cells is not None
    value, low, high = section.cells
    title = theme.titled(name or about["name"], about["unit"])
    made = _drawn(
        inversion, section, value, title, zmax=np.nanquantile(value, 0.98), zmin=np.nanmin(value)
    )
    for label, depths in section.lines.items():
        add_interface(made, section.x, section.ground, depths, label)
    on_section(made, inversion, Surface(section.x, section.ground).at)
    caption = (
        "Each column is the average of the ground beneath its spread, so a step or a body shorter "
        "than that is blurred. Ground below each one's reach is blank."
    )
    charts = [Chart("Section", made, caption, wide=True, section=True)]
    if np.isfinite(low).any():
        reach = 50 * np.abs((high - low) / value)
        made = _drawn(
            inversion,
            section,
            reach,
            "Plus or minus (%)",
            colorscale="Oranges",
            zmin=0,
            zmax=np.nanquantile(reach, 0.95),
        )
        caption = (
            f"Half the 95 % interval: typically {np.nanmedian(reach):.2g} %, and most where an "
            "interface could be higher or lower."
        )
        charts.append(Chart("Uncertainty", made, caption, wide=True))
    return charts


def _drawn(
    inversion: Inversion, section: GroundSection, cells: Floats, title: str, **style: object
) -> go.Figure:
    step = section.depth[1] - section.depth[0]

    def at(x: Floats, depth: Floats) -> Floats:
        nearest = np.interp(x, section.x, np.arange(len(section.x))).round().astype(int)
        return cells[(depth // step).astype(int).clip(max=len(cells) - 1), nearest]

    # Below the depth that most stations reach, a few long columns would dwarf the rest.
    bottom = np.quantile(stations_of(inversion)["depth_of_investigation"], 0.9)
    gaps = np.diff(section.x)[[0, -1]] / 2
    x = np.array([section.x[0] - gaps[0], *section.x, section.x[-1] + gaps[1]])
    made = under_surface(Surface(x, np.pad(section.ground, 1, "edge")), bottom, at, title, **style)
    shown = thinned(len(section.x), _STATIONS_SHOWN)
    marker = {"symbol": "triangle-down", "size": 7, "color": theme.ORANGE}
    hover = "Station at x = %{x:g} m<extra></extra>"
    return made.add_scatter(
        x=section.x[shown],
        y=section.ground[shown],
        mode="markers",
        marker=marker,
        name="Stations",
        cliponaxis=False,
        hovertemplate=hover,
    )
