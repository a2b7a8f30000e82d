"""The models that the data allow, and the resolution of the linearised problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.report.blocks import Block, Chart
from geoopt.report.grids import Panel, axis, free_parameters, grid_chart
from geoopt.report.search_figures import histogram
from geoopt.report.theme import BLUE, DIVERGING, ORANGE, faded, figure, plain

_CORNER_SIZE = 7
_CORNER_POINTS = 350


def distributions(inversion: Inversion) -> list[Block]:
    titles = free_parameters(inversion)
    samples = inversion.columns("samples", list(titles))
    if not samples.size:
        return []
    best = np.array([inversion.parameters[name].value for name in titles])
    panels = [
        histogram(values, title, bins=30, best=value)
        for title, values, value in zip(titles.values(), samples.T, best, strict=True)
    ]
    sampled = inversion.details["uncertainty"]["method"] in ("mcmc", "ensemble")
    source = "Metropolis-Hastings samples" if sampled else "Draws from the linearised problem"
    blocks: list[Block] = [
        grid_chart("Values that the data allow", panels, f"{source}. Orange is the best model.")
    ]
    if len(titles) > 1:
        blocks.append(_corner(samples, best, list(titles.values())))
    return blocks


def _corner(samples: Floats, best: Floats, titles: Sequence[str]) -> Chart:
    """Each pair of parameters; of many, those that trade off most."""
    standard = (samples - samples.mean(axis=0)) / (samples.std(axis=0) + 1e-300)
    strength = np.abs(standard.T @ standard / len(samples) - np.eye(len(best))).max(axis=1)
    shown = np.sort(np.argsort(-strength)[:_CORNER_SIZE])
    points = samples[:_CORNER_POINTS]
    dots: dict[str, Any] = {"type": "scatter", "mode": "markers", "hoverinfo": "skip"}
    panels: list[Panel | None] = []
    for row in shown[1:]:
        for column in shown[:-1]:
            cloud = {"x": points[:, column], "y": points[:, row]}
            mark = {"x": [best[column]], "y": [best[row]]}
            traces = [
                dots | cloud | {"marker": {"size": 3, "color": faded(BLUE, 0.35)}},
                dots | mark | {"marker": {"size": 7, "color": ORANGE}},
            ]
            hidden = {"showticklabels": False, "nticks": 4}
            x = axis(titles[column], nticks=4) if row == shown[-1] else hidden
            y = axis(titles[row], nticks=4) if column == shown[0] else hidden
            panels.append(Panel(traces, x, y) if column < row else None)
    caption = "A narrow, slanted cloud means that one parameter can make up for the other."
    return grid_chart("Corner plot", panels, caption, columns=len(shown) - 1, tight=True)


def resolution(inversion: Inversion) -> list[Block]:
    about, arrays = inversion.details.get("resolution"), inversion.arrays
    if not about or "parameter_resolution" not in arrays:
        return []
    names = [plain(name) for name in about["parameters"]]
    values = np.array(about["singular_values"])[: about["rank"]]
    made = figure("Singular value (number)", "Size (σ per range)", height=340, yaxis_type="log")
    numbers = np.arange(1, len(values) + 1)
    made.add_scatter(x=numbers, y=values, mode="lines+markers", name="Singular values")
    made.add_scatter(
        x=[1, len(names)], y=[about["damping"]] * 2, mode="lines", line_dash="dash", name="Damping"
    )
    made.update_xaxes(dtick=max(1, len(names) // 10))
    caption = (
        f"Rank {about['rank']} of {len(names)}, for the Jacobian in standard errors per parameter "
        f"range. Values under {about['truncation']:g} of the largest are dropped, and the matrices "
        f"are damped at {about['damping']:g}, the knowledge that the bounds alone give."
    )
    blocks: list[Block] = [
        Chart("Singular values", made, caption),
        _matrix(
            "Parameter resolution",
            arrays["parameter_resolution"],
            names,
            "The identity matrix means that the data fix every parameter on its own.",
        ),
        _matrix("Correlations", arrays["correlation"], names, "Near 1 or -1, two trade off."),
    ]
    if "data_resolution" in arrays:
        caption = "A large diagonal value marks a datum on which the model leans."
        blocks.append(_matrix("Data resolution", arrays["data_resolution"], None, caption))
    return blocks


def _matrix(title: str, values: Floats, names: list[str] | None, caption: str) -> Chart:
    name = "Parameter" if names else "Datum (number)"
    labels = names or np.arange(1, len(values) + 1)
    reach = 1.0 if names else float(np.abs(values).max())
    made = figure(name, name, height=340, yaxis_autorange="reversed")
    made.add_heatmap(
        z=values.astype(np.float32),
        x=labels,
        y=labels,
        zmin=-reach,
        zmax=reach,
        colorscale=DIVERGING,
        colorbar_thickness=12,
    )
    kind = "category" if names else "linear"
    return Chart(title, made.update_xaxes(type=kind).update_yaxes(type=kind), caption)
