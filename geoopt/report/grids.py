"""Small multiples: one little panel per parameter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go

from geoopt.core.results import Inversion
from geoopt.report.blocks import Chart
from geoopt.report.theme import themed, titled

_MOST_PANELS = 24


class Panel(NamedTuple):
    """Traces as plain dicts, with the settings of the panel's two axes."""

    traces: list[dict[str, Any]]
    x: dict[str, Any]
    y: dict[str, Any]


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title, "font": {"size": 11}}, "nticks": 5, **settings}


def free_parameters(inversion: Inversion) -> dict[str, str]:
    """The axis title of each free parameter, by name; none where there are too many to draw."""
    titles = {
        name: titled(name, estimate.unit)
        for name, estimate in inversion.parameters.items()
        if estimate.bounds and estimate.bounds[0] < estimate.bounds[1]
    }
    return titles if len(titles) <= _MOST_PANELS and not inversion.details.get("field") else {}


def grid_chart(
    title: str,
    panels: Sequence[Panel | None],
    caption: str,
    *,
    columns: int = 0,
    tight: bool = False,
) -> Chart:
    """Panels in rows; None leaves a gap. ``tight`` is for panels that share their axes' labels."""
    columns = columns or (3 if len(panels) in (5, 6, 9) else min(len(panels), 4))
    rows = -(-len(panels) // columns)
    x_gap, y_gap = (0.08, 0.08) if tight else (0.3, 0.3)
    data, layout = [], {}
    for index, panel in enumerate(panels):
        if panel is None:
            continue
        row, column = divmod(index, columns)
        suffix = str(index + 1) if index else ""
        width, height = 1 / (columns - x_gap), 1 / (rows - y_gap)
        across = [column * width, min((column + 1 - x_gap) * width, 1)]
        down = [max(1 - (row + 1 - y_gap) * height, 0), 1 - row * height]
        layout[f"xaxis{suffix}"] = panel.x | {"domain": across, "anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = panel.y | {"domain": down, "anchor": f"x{suffix}"}
        data += [trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for trace in panel.traces]
    pixels = 70 + rows * (min(max(700 // columns, 115), 240) if tight else 185)
    figure = themed(go.Figure(data, layout), height=pixels, showlegend=False, bargap=0.05)
    return Chart(title, figure, caption, wide=True, least_width=columns * (110 if tight else 230))
