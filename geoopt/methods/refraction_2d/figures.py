"""The two sections, at true elevation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.methods.refraction_2d.readings import odds, rivals
from geoopt.models.tomogram import drawing
from geoopt.physics.rays.surface import Surface
from geoopt.report import theme
from geoopt.report.blocks import Chart
from geoopt.report.boreholes import on_section
from geoopt.report.ground_section import GroundSection, add_interface
from geoopt.report.under_surface import under_surface

_STRETCHED = "The vertical scale is stretched."
_ROWS = 300
_TITLE = "Velocity (m/s)"


def tomogram_chart(tomogram: Inversion, layers: Inversion | None = None) -> Chart:
    """With ``layers``, their refractors are drawn over it."""
    seen = tomogram.model[tomogram.model["coverage"] > 0]["velocity"]
    scale = {"zmin": seen.min(), "zmax": seen.quantile(0.98)}
    figure = drawing.section(tomogram, tomogram.model["velocity"], _TITLE, **scale)
    figure.add_trace(drawing.rays(tomogram, shown=False))
    caption = f"Ground that no ray reaches is blank. Click Rays to show them. {_STRETCHED}"
    if layers is not None and layers.details["refractors"]:
        _add_refractors(figure, layers)
        caption += " A tomogram spreads a refractor over a range of depths."
    _add_shots(figure, tomogram)
    on_section(figure, layers or tomogram, Surface(*tomogram.arrays["surface"]).at)
    return Chart(
        "Tomogram" if layers is None else "Section", figure, caption, wide=True, section=True
    )


def _bottom(layers: Inversion) -> float:
    table, count = layers.model, layers.details["refractors"]
    bottom = 1.3 * table[f"depth{count}"].max() if count else layers.fit["offset"].max() / 5
    return max(bottom, table[f"depth{count}_high"].max()) if rivals(layers) else bottom


def _velocity(layers: Inversion, x: Floats, depth: Floats) -> Floats:
    places, *rows = layers.arrays["picture"]
    velocity = np.empty(depth.shape)
    for layer in zip(*np.split(np.array(rows), 3), strict=True):
        top, speed, gradient = (np.interp(x, places, values) for values in layer)
        velocity = np.where(depth >= top - 1e-9, speed * (1 + gradient * (depth - top)), velocity)
    return velocity


def _refractors(layers: Inversion) -> dict[str, Floats]:
    """Each one's depth and the ends of its interval, (3, stations)."""
    return {
        f"Refractor {n}": layers.model[[f"depth{n}{end}" for end in ("", "_low", "_high")]]
        .to_numpy(float)
        .T
        for n in range(1, layers.details["refractors"] + 1)
    }


def ground_section(inversions: Sequence[Inversion]) -> GroundSection:
    """The tomogram's cells, or else the layers'; with any refractors."""
    first, last = inversions[0], inversions[-1]
    lines = {} if "grid" in last.details else _refractors(last)
    x, ground = first.arrays["surface"]
    if "grid" in first.details:
        section = GroundSection.of_cells(first.model)
        for name, depths in lines.items():
            section.lines[name] = np.array(
                [np.interp(section.x, last.model["x"], row) for row in depths]
            )
        return section
    depth = np.linspace(0, 1.5 * _bottom(last), _ROWS)[:, None] + 0 * x
    # The deepest refractor's interval stands for that of every depth, in proportion.
    doubt = [*lines.values(), None][-1 - bool(lines)]
    shares = np.array([1, np.nan, np.nan]) if doubt is None else doubt[[0, 2, 1]] / doubt[0]
    cells = [_velocity(last, x, depth / share) + 0 * share for share in shares]
    return GroundSection(x, ground, depth[:, 0], np.array(cells), lines)


def layers_chart(inversion: Inversion) -> Chart:
    surface = Surface(*inversion.arrays["surface"])
    figure = under_surface(surface, _bottom(inversion), partial(_velocity, inversion), _TITLE)
    _add_refractors(figure, inversion)
    _add_shots(figure, inversion)
    on_section(figure, inversion, Surface(*inversion.arrays["surface"]).at)
    caption = f"Picks see only the top of the deepest layer. {_STRETCHED}"
    return Chart("Layers", figure, caption, wide=True, section=True)


def _add_refractors(figure: go.Figure, layers: Inversion) -> None:
    x, ground = layers.model["x"].to_numpy(), layers.model["elevation"].to_numpy()
    for name, depths in _refractors(layers).items():
        add_interface(figure, x, ground, depths, name)
    for one in rivals(layers):
        depth = layers.arrays["readings"][layers.details["readings"].index(one), :1]
        name = f"Or {one['name']} ({odds(one['probability'])})"
        add_interface(figure, x, ground, depth, name, dash="dash")


def _add_shots(figure: go.Figure, inversion: Inversion) -> None:
    shots = inversion.fit.drop_duplicates("shot")
    x = shots["shot"].to_numpy()
    y = Surface(*inversion.arrays["surface"]).at(x) - shots.get("shot_depth", 0.0)
    marker = {"symbol": "triangle-down", "size": 9, "color": theme.ORANGE, "line": {"width": 1}}
    figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name="Shots", cliponaxis=False)
