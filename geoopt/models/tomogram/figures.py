"""The report's figures of the ground: the tomogram, and how far it can be trusted."""

from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.models.tomogram import drawing
from geoopt.models.tomogram.drawing import HEIGHT, level_cells, section
from geoopt.models.tomogram.stored import grid_of
from geoopt.report import theme
from geoopt.report.blocks import Chart
from geoopt.report.profiles import band_trace

_STATIONS_SHOWN, _POINTS_A_SQUARE = 200, 8


def velocity_unit(inversion: Inversion) -> tuple[float, str]:
    """The factor from m/s to the unit that the survey's users think in, and that unit."""
    return (1e-9, "m/ns") if inversion.rmse_unit == "ns" else (1.0, "m/s")


def _velocity_section(inversion: Inversion, velocity: Any) -> go.Figure:
    """The tomogram and the truth share one colour scale."""
    factor, unit = velocity_unit(inversion)
    both = factor * np.append(inversion.model["velocity"], inversion.arrays.get("truth", []))
    scale = {"zmin": both.min(), "zmax": both.max()}
    return section(inversion, factor * velocity, f"Velocity ({unit})", **scale)


def tomogram(inversion: Inversion) -> Chart:
    model, rays = inversion.model, inversion.arrays["rays"]
    figure = _velocity_section(inversion, model["velocity"])
    if (unseen := model["coverage"] == 0).any():
        figure.add_heatmap(
            **level_cells(grid_of(inversion), np.where(unseen, 1.0, np.nan)),
            colorscale=[(0, "white"), (1, "white")],
            opacity=0.7,
            showscale=False,
            hoverinfo="skip",
        )
    figure.add_trace(drawing.rays(inversion, shown=False))
    for name, end, colour, symbol in (
        ("Sources", "s", theme.RED, "circle"),
        ("Receivers", "r", theme.INK, "diamond"),
    ):
        places = np.unique(inversion.fit[[f"{end}x", f"{end}z"]], axis=0)
        x, z = places[theme.thinned(len(places), _STATIONS_SHOWN)].T
        marker = {"color": colour, "size": 5, "symbol": symbol}
        figure.add_scatter(x=x, y=z, name=name, mode="markers", marker=marker)
    shown = "the rays" if len(rays) == inversion.n_data else f"{len(rays)} of the rays"
    caption = f"At true aspect. Click Rays to show {shown}. Cells that no ray crosses are faded."
    return Chart("Velocity between the holes", figure, caption, section=True)


def truth(inversion: Inversion) -> list[Chart]:
    if "truth" not in inversion.arrays:
        return []
    score, (factor, unit) = inversion.details["truth"], velocity_unit(inversion)
    caption = (
        f"Averaged over each cell. The tomogram differs by {score['model_error']:.1f} % on "
        f"average, and by a Euclidean distance of {factor * score['distance']:.4g} {unit}."
    )
    figure = _velocity_section(inversion, inversion.arrays["truth"])
    return [Chart("The synthetic survey's true ground", figure, caption)]


def coverage(inversion: Inversion) -> Chart:
    figure = section(
        inversion, inversion.model["coverage"], "Ray length (m)", colorscale="Blues", zmin=0
    )
    if "surface" in inversion.arrays:
        figure.update_traces(zmax=inversion.model["coverage"].quantile(0.97), selector=0)
        figure.add_trace(drawing.rays(inversion, shown=True))
    caption = "The length of ray in each cell. Rays crowd into fast ground and avoid slow."
    return Chart("Ray coverage", figure, caption)


def uncertainty(inversion: Inversion) -> list[Chart]:
    model = inversion.model
    if model["low"].isna().all():
        return []
    reach = 50 * (model["high"] - model["low"]) / model["velocity"]
    seen = reach[model["coverage"] > 0]
    style = {"colorscale": "Oranges", "zmin": 0, "zmax": seen.quantile(0.98)}
    caption = (
        f"Half the 95 % interval: typically {seen.median():.2g} % where rays pass. It allows for "
        "noise and for blur; a sharp, small or upright body can still lie outside it."
    )
    return [Chart("Uncertainty", section(inversion, reach, "Plus or minus (%)", **style), caption)]


def repeatability(inversion: Inversion) -> list[Chart]:
    if "runs" not in inversion.arrays:
        return []
    factor, unit = velocity_unit(inversion)
    deviation = factor * inversion.model["runs_deviation"]
    figure = section(inversion, deviation, f"Deviation ({unit})", colorscale="Purples", zmin=0)
    caption = "How well the optimiser repeats itself, which is not how well the ground is known."
    return [Chart(f"Spread over {len(inversion.arrays['runs'])} runs", figure, caption)]


def vertical_slice(inversion: Inversion) -> Chart:
    grid, at = grid_of(inversion), inversion.details["slice"]
    model, (factor, unit) = inversion.model, velocity_unit(inversion)
    weights = np.array([np.interp(at, grid.x, column) for column in np.eye(grid.nx)])
    figure = theme.figure(f"Velocity ({unit})", "Depth (m)", height=HEIGHT)

    def cut(values: Any) -> Floats:
        return factor * np.reshape(np.asarray(values), (-1, grid.nz, grid.nx)) @ weights

    def band(name: str, low: Floats, high: Floats, colour: str) -> None:
        figure.add_trace(band_trace(low, high, grid.z, colour).update(name=name))

    def line(name: str, values: Floats, **style: Any) -> None:
        figure.add_scatter(x=values, y=grid.z, name=name, mode="lines", line=style)

    if model["low"].notna().all():
        # The interval of a cell without rays spans the bounds: let it run off the axis.
        seen = model[model["coverage"] > 0]
        low, high = cut(model["low"])[0], cut(model["high"])[0]
        band("95 % interval", low, high, theme.BLUE)
        if len(seen) < len(model):
            figure.update_xaxes(range=[factor * seen["low"].min(), factor * seen["high"].max()])
    if "runs" in inversion.arrays:
        runs = cut(inversion.arrays["runs"])
        mean, reach = runs.mean(axis=0), 2 * runs.std(axis=0, ddof=1)
        band("Runs, two sigma", mean - reach, mean + reach, theme.ORANGE)
        line("Mean of runs", mean, color=theme.ORANGE)
    line("Best model", cut(model["velocity"])[0], color=theme.BLUE)
    if "truth" in inversion.arrays:
        line("Synthetic truth", cut(inversion.arrays["truth"])[0], color=theme.INK, dash="dot")
    figure.update_yaxes(autorange="reversed")
    return Chart(f"Vertical slice at x = {at:.4g} m", figure, "Move it with --slice.")


def checkerboard(inversion: Inversion) -> list[Chart]:
    if "checkerboard" not in inversion.arrays:
        return []
    test, grid = inversion.details["checkerboard"], grid_of(inversion)
    contrast, (across, down) = 100 * test["contrast"], test["squares"]
    style = {"colorscale": theme.DIVERGING, "zmin": -contrast, "zmax": contrast}
    figure = section(inversion, 100 * inversion.arrays["checkerboard"], "Recovered (%)", **style)
    x = np.linspace(grid.left, grid.left + grid.width, across * _POINTS_A_SQUARE + 1)
    z = replace(grid, nz=down).depth(np.arange(down + 1.0))[:, None] - grid.ground(x)
    corners = np.stack(np.broadcast_arrays(x, z), axis=2)
    for lines in (corners, corners[:, ::_POINTS_A_SQUARE].swapaxes(0, 1)):
        grey = {"line": {"color": theme.GREY, "width": 1}, "showlegend": False}
        figure.add_trace(drawing.drawn_lines(lines, upward=grid.surface is not None, **grey))
    caption = (
        f"Synthetic squares {contrast:g} % slow (red, as at the top left) and fast, through this "
        f"survey's rays, noise and smoothing. {100 * test['amplitude']:.0f} % of their contrast "
        "comes back. Where they do not, features of their size are not resolved."
    )
    return [Chart(f"Checkerboard test, {across} by {down}", figure, caption)]
