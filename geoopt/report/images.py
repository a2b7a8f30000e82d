"""Figures as PDF or SVG, drawn by Kaleido in the machine's Chrome or Chromium."""

import asyncio
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale, unlabel_rgb

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.report.blocks import Chart
from geoopt.report.theme import INK
from geoopt.runtime.registry import optional_module

FORMATS = ("pdf", "svg")
#: In pixels. Across a page's text, the type is then about 7 points.
_WIDTH = 600
_COLOURS = 128
_FONT = "Helvetica, Arial, Liberation Sans, sans-serif"


def images(charts: Sequence[Chart], kind: str) -> list[bytes]:
    kaleido = optional_module("kaleido", "Figures are saved by Kaleido")

    async def draw() -> list[bytes]:
        made = []
        async with kaleido.Kaleido(mathjax=False) as browser:
            for chart in charts:
                size = {
                    "width": max(_WIDTH, chart.least_width),
                    "height": chart.figure.layout.height,
                }
                figure = for_paper(chart.figure).to_dict()
                made.append(await browser.calc_fig(figure, opts=size | {"format": kind}))
        return made

    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
            return thread.submit(lambda: asyncio.run(draw())).result()
    except optional_module("kaleido.errors").ChromeNotFoundError:
        raise InputError(
            "Saving figures needs Chrome or Chromium; install one, or run kaleido_get_chrome."
        ) from None


def for_paper(figure: go.Figure) -> go.Figure:
    """A copy without buttons or hidden traces, and with shapes for the pixels of heat maps."""
    made = go.Figure(layout=figure.layout).update_layout(font_family=_FONT)
    made.layout.updatemenus = ()
    for trace in figure.data:
        if trace.visible in (None, True):
            made.add_traces(list(_cells(trace, made)) if trace.type == "heatmap" else [trace])
    return made


def _cells(heat: Any, figure: go.Figure) -> Iterator[go.Scatter]:
    """One filled outline for each colour, then any text and the colour bar."""
    z = np.array(heat.z, dtype=float)
    if not np.isfinite(z).any():
        return
    x, y = _edges(heat, figure, "x", z.shape[1]), _edges(heat, figure, "y", z.shape[0])
    low = np.nanmin(z) if heat.zmin is None else heat.zmin
    high = np.nanmax(z) if heat.zmax is None else heat.zmax
    share = np.clip((z - low) / (high - low), 0, 1) if high > low else 0.5 + 0 * z
    levels = np.nan_to_num((1 - share if heat.reversescale else share) * (_COLOURS - 1), nan=-1)
    levels = levels.round().astype(int)
    colours = _sampled(heat.colorscale)
    outlines: dict[int, list[tuple[float, float]]] = {}
    for row, values in enumerate(levels):
        for level, run in groupby(range(len(values)), values.__getitem__):
            first, *rest = run
            left, right, top, base = x[first], x[first + len(rest) + 1], y[row], y[row + 1]
            corners = [(left, top), (right, top), (right, base), (left, base), (left, top)]
            outlines.setdefault(level, []).extend([*corners, (np.nan, np.nan)])
    common = {"xaxis": heat.xaxis, "yaxis": heat.yaxis, "showlegend": False}
    for level in sorted(outlines.keys() - {-1}):
        # The line closes the seams that a viewer would show between neighbouring shapes.
        line = {"color": colours[level], "width": 0.4}
        look = {
            "fill": "toself",
            "fillcolor": colours[level],
            "line": line,
            "opacity": heat.opacity,
        }
        across, down = np.transpose(outlines[level])
        yield go.Scatter(x=across, y=down, mode="lines", **look, **common)
    if heat.texttemplate and heat.text is not None:
        rows, columns = np.nonzero(levels >= 0)
        dark = [np.dot(unlabel_rgb(colour), [0.3, 0.59, 0.11]) < 128 for colour in colours]
        inks = ["white" if dark[level] else INK for level in levels[rows, columns]]
        yield go.Scatter(
            x=(x[columns] + x[columns + 1]) / 2,
            y=(y[rows] + y[rows + 1]) / 2,
            text=np.array(heat.text)[rows, columns],
            mode="text",
            textfont={"color": inks, "size": heat.textfont.size},
            **common,
        )
    if heat.showscale is not False:
        scale = {key: heat[key] for key in ("colorscale", "reversescale")}
        bar = {
            "cmin": low,
            "cmax": high,
            "color": [low],
            "colorbar": heat.colorbar.to_plotly_json(),
        }
        marker = scale | bar | {"showscale": True}
        yield go.Scatter(x=[None], y=[None], mode="markers", marker=marker, **common)


def _sampled(scale: Sequence[tuple[float, str]]) -> list[str]:
    stops = [[at, "#ffffff" if colour == "white" else colour] for at, colour in scale]
    return sample_colorscale(stops, _COLOURS)


def _edges(heat: Any, figure: go.Figure, name: str, count: int) -> Floats:
    """Of the cells along one axis, which is set to end where they do."""
    axis = figure.layout[f"{name}axis{(heat[f'{name}axis'] or name)[1:]}"]
    given = heat[name]
    if given is not None and np.asarray(given).dtype.kind in "UO":
        axis.update(type="linear", tickvals=list(range(count)), ticktext=given, zeroline=False)
        given = None
    if given is None:
        given = (heat[f"{name}0"] or 0) + (heat[f"d{name}"] or 1) * np.arange(-0.5, count)
    edges = np.asarray(given, dtype=float)
    if len(edges) == count:
        outer = np.pad(edges, 1, "reflect", reflect_type="odd")
        outer = outer if count > 1 else outer + np.array([-1, 0, 1])
        edges = (outer[:-1] + outer[1:]) / 2
    if axis.range is None:
        ends = sorted([edges.min(), edges.max()], reverse=axis.autorange == "reversed")
        axis.update(range=ends, autorange=False)
    return edges
