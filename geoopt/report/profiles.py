"""A layered property against depth, with its uncertainty, its bounds and the search's history."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import Floats, at_depths, thinned
from geoopt.core.results import Inversion
from geoopt.report.theme import BLUE, GREY, INK, ORANGE, faded, figure

_DEPTHS = 200


def profile_figure(
    inversion: Inversion,
    thicknesses: Sequence[str],
    values: Sequence[str],
    title: str,
    *,
    bottom: float | None = None,
    band: Floats | None = None,
) -> go.Figure:
    """The profile of the parameters named in ``values``, down to ``bottom`` (m).

    ``title`` is the horizontal axis's, with its unit. ``band`` stands in for the result's profile.
    """
    names, split = [*thicknesses, *values], len(thicknesses)
    estimates = [inversion.parameters[name] for name in names]
    best = np.array([[estimate.value for estimate in estimates]])
    bottom = bottom or 1.5 * best[0, :split].sum() or 10.0
    depths = np.linspace(0, bottom, _DEPTHS)
    made = figure(title, "Depth (m)", height=440, yaxis_range=[bottom, 0])

    def add(models: Floats, name: str, **line: object) -> None:
        x, y = staircases(models[:, :split], models[:, split:], bottom)
        made.add_scatter(
            x=x,
            y=y,
            mode="lines",
            name=name,
            line=line,
            hoverinfo="skip" if len(models) > 1 else None,
        )

    tried = inversion.columns("tried", names)
    if len(tried):
        add(tried[thinned(len(tried), 80)], "Models tried", color=faded(GREY, 0.25), width=1)
    low, high = np.array([estimate.bounds for estimate in estimates]).T
    limits = _reach(low[:split], high[:split], low[split:], high[split:], depths)
    made.add_scatter(
        x=[*limits[0], None, *limits[1]],
        y=[*depths, None, *depths],
        mode="lines",
        name="Bounds",
        line={"color": ORANGE, "dash": "dash", "width": 1.5},
    )
    samples = inversion.columns("samples", names)
    widest = at_depths(best[:, :split], best[:, split:], depths).max()
    if inversion.has_ensemble:
        band = inversion.arrays["profile"] if band is None else band
        depth, median, low, high, _ = band[: band[:, 0].searchsorted(bottom) + 1].T
        made.add_trace(band_trace(low, high, depth))
        made.add_scatter(x=median, y=depth, mode="lines", name="Median", line_color=INK)
        widest = max(widest, min(high.max(), 2 * widest))
    elif len(samples):
        band = depth_band(samples[:, :split], samples[:, split:], depths)
        made.add_trace(band_trace(band[0], band[1], depths))
        widest = max(widest, min(band[1].max(), 2 * widest))
    add(best, "Best model", color=BLUE, width=3)
    # Wide bounds would squeeze the answer into a corner; a double click shows them all.
    right = np.nanmax(limits[1])
    return made.update_xaxes(range=[0, 1.05 * (right if right < 2 * widest else 1.3 * widest)])


def band_caption(inversion: Inversion) -> str:
    """A sentence to add under a profile whose band is not that of the best model's layers."""
    said = " The band and the median are those of earth models with any number of layers."
    return said if inversion.has_ensemble else ""


def staircases(thickness: Floats, values: Floats, bottom: float) -> tuple[Floats, Floats]:
    """Models (rows) as one broken line: values and depths, with NaN between models."""
    count = len(values)
    tops = np.cumsum(thickness, axis=1)
    floor = np.maximum(tops.max(axis=1, initial=0.0), bottom)[:, None]
    gap = np.full((count, 1), np.nan)
    depths = np.hstack([np.zeros((count, 1)), tops.repeat(2, axis=1), floor, gap])
    return np.hstack([values.repeat(2, axis=1), gap]).ravel(), depths.ravel()


def depth_band(thickness: Floats, values: Floats, depths: Floats) -> Floats:
    """The middle 95 % of the models' values at each depth: (2, depths)."""
    return np.quantile(at_depths(thickness, values, depths), [0.025, 0.975], axis=0)


def band_trace(low: Floats, high: Floats, depths: Floats, colour: str = BLUE) -> go.Scatter:
    return go.Scatter(
        x=np.concatenate([low, high[::-1]]),
        y=np.concatenate([depths, depths[::-1]]),
        mode="none",
        fill="toself",
        fillcolor=faded(colour, 0.25),
        name="95 % band",
        hoverinfo="skip",
    )


def _reach(thin: Floats, thick: Floats, low: Floats, high: Floats, depths: Floats) -> Floats:
    """The least and greatest value that the bounds allow at each depth."""
    highest_top = np.concatenate([[0], np.cumsum(thin)])[:, None]
    deepest_base = np.concatenate([np.cumsum(thick), [np.inf]])[:, None]
    possible = (highest_top <= depths) & (depths <= deepest_base)
    least = np.where(possible, low[:, None], np.inf).min(axis=0)
    return np.array([least, np.where(possible, high[:, None], -np.inf).max(axis=0)])
