"""Colours and figure defaults. The palette is Okabe and Ito's, then Paul Tol's muted one."""

from collections.abc import Iterable
from html import escape
from typing import Any

import plotly.graph_objects as go

from geoopt.core.arrays import thinned as thinned
from geoopt.report.numbers import with_unit

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
INK, GREY = "#1f2933", "#8a94a0"
PALETTE = (
    *(BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#000000", "#332288"),
    *("#882255", "#999933", "#44AA99", "#AA4499", "#117733", "#CC6677", "#777777"),
)
LOG_TICKS = [digit * 10.0**power for power in range(-3, 6) for digit in (1, 2, 3, 5)]
SEQUENTIAL = "Viridis"
DIVERGING = "RdBu"

_AXIS = {
    "gridcolor": "#e8ebee",
    "linecolor": GREY,
    "zerolinecolor": "#cfd5db",
    "ticks": "outside",
    "tickcolor": GREY,
    "showline": True,
    "automargin": True,
    "exponentformat": "power",
    "minexponent": 4,
    "title": {"standoff": 8},
}
TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": PALETTE,
        "plot_bgcolor": "white",
        "paper_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "margin": {"l": 56, "r": 16, "t": 16, "b": 44},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }
)


def figure(x_title: str, y_title: str, *, height: int = 380, **layout: Any) -> go.Figure:
    """An empty themed figure. Titles give a name and a unit, as in ``Depth (m)``."""
    axes = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return themed(go.Figure(layout=axes), height=height, **layout)


def themed(made: go.Figure, *, height: int = 380, **layout: Any) -> go.Figure:
    """``made``, such as a grid of subplots, in the theme."""
    return made.update_layout(template=TEMPLATE, height=height, **layout)


def with_hover(figure: dict[str, Any]) -> dict[str, Any]:
    """Each trace that has no words of its own is read off its axes, with their names and units."""
    for trace in figure["data"]:
        is_plain = trace.get("type") in ("scatter", "scattergl", "bar", "heatmap")
        if not is_plain or trace.keys() & {"hovertemplate", "hoverinfo", "hovertext", "text"}:
            continue
        lines = []
        for axis in "xy":
            name = f"{axis}axis{trace.get(f'{axis}axis', axis)[1:]}"
            is_titled = figure["layout"].get(name, {}).get("title", {}).get("text")
            lines.append(f"%{{{axis}axis.title.text}}: " * bool(is_titled) + f"%{{{axis}}}")
        for field, holder in (("z", trace), ("marker.color", trace.get("marker", {}))):
            if title := holder.get("colorbar", {}).get("title", {}).get("text"):
                lines.append(f"{title}: %{{{field}:.4~g}}")
        trace["hovertemplate"] = "<br>".join(lines) + "<extra></extra>" * ("name" not in trace)
    return figure


def plain(text: object) -> str:
    """Users' text, safe inside a figure: plotly reads tags and ``%{}`` fields in its strings."""
    return escape(str(text), quote=False).replace("%{", "%&#123;")


def titled(name: str, unit: str) -> str:
    return plain(with_unit(name, unit))


def colours(names: Iterable[str]) -> dict[str, str]:
    """One colour per name, in order; call once per page so that each name keeps its own."""
    return {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(dict.fromkeys(names))}


def faded(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[index : index + 2], 16) for index in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"
