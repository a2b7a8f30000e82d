"""The report's figures of the data: the fit, the residuals and the L-curve."""

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from geoopt.core.arrays import Floats, Indices
from geoopt.core.results import Inversion
from geoopt.report import theme
from geoopt.report.blocks import Chart

_SOURCES_SHOWN, _PICKS_SHOWN, _STATIONS_MAPPED = 10, 100, 120
_RULES = {
    "errors": "the largest that fits the data to their errors",
    "evidence": "the weight that makes the data most probable",
    "l-curve": "at the corner of the curve",
    "budget": "as far as the budget reached",
}


def _time_unit(inversion: Inversion) -> tuple[float, str]:
    return 1e9 if inversion.rmse_unit == "ns" else 1e3, inversion.rmse_unit


def _stations(fit: pd.DataFrame, end: str, role: str) -> tuple[Indices, Floats, str]:
    """Each ray's station, each station's place on an axis, and the title of that axis.

    The place is the depth, unless the stations are not one string down a hole.
    """
    places, station = np.unique(fit[[f"{end}z", f"{end}x"]], axis=0, return_inverse=True)
    if (np.abs(np.diff(places[:, 1])) < np.diff(places[:, 0])).all():
        return station, places[:, 0], f"{role} depth (m)"
    station = np.unique(fit[[f"{end}x", f"{end}z"]], axis=0, return_inverse=True)[1]
    return station, np.arange(1.0, len(places) + 1), f"{role} (number, by x then depth)"


def fit_by_source(inversion: Inversion) -> Chart:
    fit, (factor, unit) = inversion.fit, _time_unit(inversion)
    source, sources, _ = _stations(fit, "s", "Source")
    receiver, places, title = _stations(fit, "r", "Receiver")
    shown = theme.thinned(len(sources), _SOURCES_SHOWN)
    colours = sample_colorscale(theme.SEQUENTIAL, np.linspace(0, 0.85, len(shown)).tolist())
    figure = theme.figure(f"Time ({unit})", title, height=460)
    for number, colour in zip(shown, colours, strict=True):
        rows = np.flatnonzero(source == number)
        rows = rows[np.argsort(receiver[rows])][theme.thinned(len(rows), _PICKS_SHOWN)]
        fan, depth = fit.iloc[rows], places[receiver[rows]]
        name = f"{fan['sz'].iloc[0]:.4g} m"
        shared = {"y": depth, "name": name, "legendgroup": str(number)}
        marker = {"color": colour, "size": 5}
        figure.add_scatter(x=factor * fan["observed"], mode="markers", marker=marker, **shared)
        line = {"mode": "lines", "line": {"color": colour, "width": 1.5}, "showlegend": False}
        figure.add_scatter(x=factor * fan["predicted"], **line, **shared)
    figure.update_yaxes(autorange="reversed")
    which = (
        "each source" if len(shown) == len(sources) else f"{len(shown)} of {len(sources)} sources"
    )
    return Chart(
        "Fit by source", figure, f"Picks (dots) and the model's times for {which}, by depth."
    )


def residual_map(inversion: Inversion) -> Chart:
    fit, (factor, unit) = inversion.fit, _time_unit(inversion)
    bins, centres, titles = [], [], []
    for end, role in (("s", "Source"), ("r", "Receiver")):
        station, places, title = _stations(fit, end, role)
        group = np.arange(len(places)) * min(len(places), _STATIONS_MAPPED) // len(places)
        bins.append(group[station])
        centres.append(np.bincount(group, places) / np.bincount(group))
        titles.append(title)
    means = (factor * fit["residual"]).groupby(bins).mean().unstack().to_numpy(np.float32)
    most = float(np.nanquantile(np.abs(means), 0.99))
    figure = theme.figure(titles[1], titles[0], height=460, plot_bgcolor="#dfe3e8")
    figure.add_heatmap(
        z=means,
        x=centres[1],
        y=centres[0],
        colorscale=theme.DIVERGING,
        reversescale=True,
        zmin=-most,
        zmax=most,
        hoverongaps=False,
        colorbar={
            "title": {"text": f"Observed - predicted ({unit})", "side": "right"},
            "thickness": 14,
        },
    )
    figure.update_xaxes(showgrid=False).update_yaxes(autorange="reversed", showgrid=False)
    caption = (
        "Noise is patternless. A stripe is one station's timing or position; a band along the "
        "diagonal suggests anisotropy or a wrong distance between the holes."
    )
    return Chart("Residuals by source and receiver", figure, caption)


def l_curve(inversion: Inversion) -> list[Chart]:
    smoothing = inversion.details["smoothing"]
    curve = pd.DataFrame(smoothing.get("curve", []))
    if len(curve) < 2:
        return []
    figure = theme.figure(f"RMSE ({inversion.rmse_unit})", "Roughness |L ln v| (no unit)")
    figure.add_scatter(
        x=curve["rmse"],
        y=curve["roughness"],
        customdata=curve["alpha"],
        hovertemplate="alpha %{customdata:.3g}<extra></extra>",
        name="Weights tried",
        mode="lines+markers",
    )
    figure.add_scatter(
        x=[inversion.rmse],
        y=[smoothing["roughness"]],
        name="This tomogram",
        mode="markers",
        marker={"color": theme.RED, "size": 12, "symbol": "circle-open", "line": {"width": 2}},
    )
    figure.update_xaxes(type="log", dtick="D2", tickformat="~g", minorloglabels="complete")
    figure.update_yaxes(type="log", dtick="D2", tickformat="~g", minorloglabels="complete")
    caption = f"alpha is {smoothing['alpha']:.3g}, {_RULES[smoothing['rule']]}."
    return [Chart("L-curve", figure, caption, of_the_search=True)]
