"""The report's figures of layers, of the data fitted with them, and of the site."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import Floats, thinned
from geoopt.core.results import Inversion
from geoopt.io.formats.geopsy import geopsy_text
from geoopt.physics import site
from geoopt.physics.earths import THICKNESS, VP, VS
from geoopt.physics.head_waves import flat_branches
from geoopt.physics.moduli import poisson_ratio
from geoopt.report.blocks import Block, Chart, Text
from geoopt.report.boreholes import on_profile
from geoopt.report.fit import fit_chart
from geoopt.report.numbers import rounded
from geoopt.report.profiles import band_caption, band_trace, depth_band, profile_figure, staircases
from geoopt.report.theme import BLUE, GREY, INK, LOG_TICKS, colours, faded, figure, plain

#: From earth models (models, 4, layers) to a value for each layer.
Property = Callable[[Floats], Floats]

REFERENCES = (
    "Vantassel & Cox (2021). SWinvert: a workflow for performing rigorous 1-D surface wave "
    "inversions. Geophysical Journal International 224.",
    "Wittrick & Williams (1971). A general algorithm for computing natural frequencies of "
    "elastic structures. Quarterly Journal of Mechanics and Applied Mathematics 24.",
)
_FAMILY = 30
#: A profile that is deeper than the second of these (m) is first drawn down to the first.
_TOP, _DEEP = 33.0, 50.0
_MOST_POINTS = 1500
_SYMBOLS = ("circle", "square-open", "triangle-up", "diamond-open", "x", "circle-open")


def profile_charts(inversion: Inversion) -> list[Block]:
    """Vs and Vp against depth, each with the family of models that fit."""
    pressure = property_figure(inversion, "Vp (m/s)", lambda earths: earths[:, VP])
    pressure.update_xaxes(rangemode="tozero")
    bottom, seen = _bottom(inversion), inversion.derived["depth_of_investigation"].value
    caption = f"The survey sees to about {rounded(seen, 2)} m.{band_caption(inversion)}"
    shown = _TOP if bottom > _DEEP else bottom
    return [
        Chart("Shear velocity", _shear_figure(inversion, shown), caption),
        *[Chart("Shear velocity at depth", _shear_figure(inversion, bottom))]
        * bool(bottom > shown),
        Chart("Compressional velocity", on_profile(pressure, inversion, "vp")),
    ]


def _shear_figure(inversion: Inversion, bottom: float) -> go.Figure:
    thicknesses, speeds = (
        [name for name in inversion.parameters if name.startswith(prefix)] for prefix in ("h", "vs")
    )
    made = profile_figure(inversion, thicknesses, speeds, "Vs (m/s)", bottom=bottom)
    made.update_traces(visible="legendonly", selector={"name": "Models tried"})
    _add_family(made, inversion, lambda earths: earths[:, VS], bottom)
    return on_profile(made, inversion, "vs")


def poisson_chart(inversion: Inversion) -> Chart:
    made = property_figure(
        inversion, "Poisson's ratio (no unit)", lambda g: poisson_ratio(g[:, VP], g[:, VS])
    )
    return Chart("Poisson's ratio", made, "In soil, a value above about 0.45 means saturation.")


def property_figure(inversion: Inversion, title: str, value: Property) -> go.Figure:
    """The profile of a property that need not be a parameter."""
    bottom, drawn = _bottom(inversion), inversion.arrays["ground_samples"]
    made = figure(title, "Depth (m)", height=440, yaxis_range=[bottom, 0])
    if len(drawn):
        depths = np.linspace(0, bottom, 200)
        low, high = depth_band(drawn[:, THICKNESS, :-1], value(drawn), depths)
        made.add_trace(band_trace(low, high, depths))
    best = _lines(inversion.arrays["ground"][None], value, bottom)
    made.add_trace(best.update(name="Best model", line={"color": BLUE, "width": 3}))
    _add_family(made, inversion, value, bottom)
    return made


def _bottom(inversion: Inversion) -> float:
    """Show every interface, some of the half-space, and the top 30 m where it is near."""
    seen = inversion.derived["depth_of_investigation"].value
    deepest = inversion.arrays["ground"][THICKNESS].sum()
    return 1.1 * max(min(seen, 1.5 * deepest), deepest, min(2 * seen, site.VS30_DEPTH))


def _add_family(made: go.Figure, inversion: Inversion, value: Property, bottom: float) -> None:
    seen = inversion.derived["depth_of_investigation"].value
    if len(drawn := inversion.arrays["ground_samples"][:_FAMILY]):
        style = {"line": {"color": faded(BLUE, 0.2), "width": 1}, "hoverinfo": "skip"}
        made.add_trace(_lines(drawn, value, bottom).update(name="Models that fit", **style))
    if seen < bottom:
        label = {"text": "Not seen by the survey", "textposition": "top left"}
        made.add_hrect(seen, bottom, fillcolor=faded(GREY, 0.15), line_width=0, label=label)


def _lines(earths: Floats, value: Property, bottom: float) -> go.Scatter:
    x, y = staircases(earths[:, THICKNESS, :-1], value(earths), bottom)
    return go.Scatter(x=x, y=y, mode="lines")


def curve_chart(inversion: Inversion) -> Chart:
    """Data, model and residuals, with buttons that switch between frequency and wavelength."""
    fit = inversion.fit_of("dispersion")
    fit = fit.sort_values("frequency", kind="stable").iloc[thinned(len(fit), _MOST_POINTS)]
    name = fit["wave"].str.title() + " " + fit["kind"] + ", mode " + fit["mode"].map("{:g}".format)
    inks = colours(np.unique(name))
    chart = fit_chart(fit, fit["frequency"].to_numpy(), "Frequency (Hz)", "Velocity", "m/s")
    made, traces = chart.figure, []
    made.data = ()
    # Each file has its own symbol, which tells an active survey from a passive one.
    files = pd.Series(fit.get("file", ""), fit.index).map(plain)
    symbols = dict(zip(files.unique(), cycle(_SYMBOLS), strict=False))
    for (curve, file), rows in fit.groupby([name, files]):
        label = ", ".join(filter(None, [file, curve * (len(inks) > 1)])) or "Data"
        ink = inks[curve] if len(inks) > 1 else INK
        marker = {"color": ink, "symbol": symbols[file], "size": 6 if len(fit) < 150 else 4}
        dots = {"x": rows["frequency"], "mode": "markers", "marker": marker, "legendgroup": label}
        bars = {"array": rows["sigma"], "width": 0, "thickness": 1} if "sigma" in rows else None
        made.add_scatter(y=rows["observed"], error_y=bars, name=label, **dots)
        made.add_scatter(y=rows["residual"], yaxis="y2", name=label, showlegend=False, **dots)
        traces += [(rows, "observed")] * 2
    for curve, rows in fit.groupby(name):
        line = {"mode": "lines", "name": curve, "line_color": inks[curve]}
        made.add_scatter(x=rows["frequency"], y=rows["predicted"], **line)
        traces.append((rows, "predicted"))
    views = {
        "Frequency (Hz)": [rows["frequency"].tolist() for rows, _ in traces],
        "Wavelength (m)": [(rows[speed] / rows["frequency"]).tolist() for rows, speed in traces],
    }
    buttons = [
        {
            "label": title.split()[0],
            "method": "update",
            "args": [{"x": x}, {"xaxis.title.text": title, "xaxis.autorange": True}],
        }
        for title, x in views.items()
    ]
    menu = {"type": "buttons", "direction": "right", "x": 0, "xanchor": "left", "y": -0.16}
    chart.figure.update_layout(
        xaxis={"type": "log", "tickvals": LOG_TICKS},
        updatemenus=[menu | {"buttons": buttons, "yanchor": "top"}],
    )
    chart.title = "Dispersion curve and fit"
    return chart


def h_over_v_charts(inversion: Inversion) -> list[Block]:
    fit, blocks = inversion.fit, list[Block]()
    if "data" not in fit:
        return blocks
    if len(rows := fit[fit["data"] == "ellipticity"]):
        chart = fit_chart(rows, rows["frequency"].to_numpy(), "Frequency (Hz)", "H over V", "ratio")
        log = {"type": "log", "tickvals": LOG_TICKS}
        chart.figure.update_layout(xaxis=log, yaxis=log)
        blocks.append(replace(chart, title="Ellipticity and fit"))
    for peak in fit[fit["data"] == "f0"].itertuples():
        found = f"at {peak.predicted:.3g} Hz" if peak.predicted > 0 else "nowhere near"
        blocks.append(
            Text(f"The H/V peak is at {peak.observed:.3g} Hz; the best model rings {found}.")
        )
    return blocks


def geopsy_export(inversion: Inversion) -> dict[str, str]:
    misfit = inversion.rmse if inversion.chi2 is None else np.sqrt(inversion.chi2)
    return {"model_geopsy.txt": geopsy_text(inversion.model, misfit)}


def picks_chart(fit: pd.DataFrame, thickness: Floats, velocity: Floats, delay: float = 0) -> Chart:
    """First arrivals against offset, with the curve of one flat model."""
    offset = fit["offset"].to_numpy()
    offsets = np.linspace(0, offset.max(), 300)
    depth = np.full_like(offsets, fit["shot_depth"].median() if "shot_depth" in fit else 0.0)
    times = flat_branches(thickness[None], velocity[None], offsets, depth).min(axis=0)[0] + delay
    curve = go.Scatter(x=offsets, y=1e3 * times, mode="lines", line_color=BLUE, name="Model")
    return fit_chart(fit, offset, "Offset (m)", "Time", "ms", factor=1e3, curves=[curve])
