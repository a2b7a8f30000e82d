"""The report's figures of layers, of the data fitted with them, and of the site."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import Floats, thinned
from geoopt.core.results import Inversion
from geoopt.io.formats.geopsy import geopsy_text
from geoopt.physics import site
from geoopt.physics.head_waves import flat_branches
from geoopt.physics.moduli import poisson_ratio
from geoopt.physics.surface_waves.modes import THICKNESS, VP, VS
from geoopt.report.blocks import Block, Chart, Table, Text
from geoopt.report.boreholes import on_profile
from geoopt.report.fit import fit_chart
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.profiles import band_caption, band_trace, depth_band, profile_figure, staircases
from geoopt.report.theme import BLUE, GREY, LOG_TICKS, colours, faded, figure

#: From earth models (models, 4, layers) to a value for each layer.
Property = Callable[[Floats], Floats]

REFERENCES = (
    "Vantassel & Cox (2021). SWinvert: a workflow for performing rigorous 1-D surface wave "
    "inversions. Geophysical Journal International 224.",
    "Wittrick & Williams (1971). A general algorithm for computing natural frequencies of "
    "elastic structures. Quarterly Journal of Mechanics and Applied Mathematics 24.",
)
_FAMILY = 30
_MOST_POINTS = 1500


def headline(inversion: Inversion) -> str:
    about = inversion.details["site"]
    if not about["classes"]:
        return "No trapped mode fits this curve, so it gives no Vs30 and no site class."
    *first, last = (f"{one['class']} in {code}" for code, one in about["classes"].items())
    classes = f"{', '.join(first)} and {last}"
    doubt = ", extrapolated" if about["vs30_extrapolated"] else ""
    return f"Vs30 is {with_interval(inversion.derived['vs30'])}{doubt}: class {classes}."


def profile_charts(inversion: Inversion) -> list[Block]:
    """Vs and Vp against depth, each with the family of models that fit."""
    thicknesses, speeds = (
        [name for name in inversion.parameters if name.startswith(prefix)] for prefix in ("h", "vs")
    )
    shear = profile_figure(inversion, thicknesses, speeds, "Vs (m/s)", bottom=_bottom(inversion))
    shear.update_traces(visible="legendonly", selector={"name": "Models tried"})
    _add_family(shear, inversion, lambda earths: earths[:, VS])
    pressure = property_figure(inversion, "Vp (m/s)", lambda earths: earths[:, VP])
    pressure.update_xaxes(rangemode="tozero")
    seen = inversion.derived["depth_of_investigation"].value
    caption = f"The survey sees to about {seen:.3g} m.{band_caption(inversion)}"
    return [
        Chart("Shear velocity", on_profile(shear, inversion, "vs"), caption),
        Chart("Compressional velocity", on_profile(pressure, inversion, "vp")),
    ]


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
    _add_family(made, inversion, value)
    return made


def _bottom(inversion: Inversion) -> float:
    """Show every interface, some of the half-space, and the top 30 m where it is near."""
    seen = inversion.derived["depth_of_investigation"].value
    deepest = inversion.arrays["ground"][THICKNESS].sum()
    return 1.1 * max(min(seen, 1.5 * deepest), deepest, min(2 * seen, site.VS30_DEPTH))


def _add_family(made: go.Figure, inversion: Inversion, value: Property) -> None:
    bottom, seen = _bottom(inversion), inversion.derived["depth_of_investigation"].value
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
    groups = {
        f"{str(wave).title()} {kind}, mode {mode:g}": rows
        for (wave, kind, mode), rows in fit.groupby(["wave", "kind", "mode"])
    }
    curves = [
        go.Scatter(
            x=rows["frequency"], y=rows["predicted"], mode="lines", name=name, line_color=ink
        )
        for (name, rows), ink in zip(groups.items(), colours(groups).values(), strict=True)
    ]
    chart = fit_chart(
        fit, fit["frequency"].to_numpy(), "Frequency (Hz)", "Velocity", "m/s", curves=curves
    )
    traces = [
        (fit, "observed"),
        *((rows, "predicted") for rows in groups.values()),
        (fit, "observed"),
    ]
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


def site_table(inversion: Inversion) -> Table:
    about, derived = inversion.details["site"], inversion.derived
    extrapolated = ", extrapolated" if about["vs30_extrapolated"] else ""
    rows = [
        ("Vs30", with_interval(derived["vs30"]) + extrapolated if "vs30" in derived else "none")
    ]
    for code, one in about["classes"].items():
        shares = sorted(one["probability"].items(), key=lambda item: -item[1])
        odds = ", ".join(f"{name} {100 * share:.0f} %" for name, share in shares if share >= 0.005)
        rows.append((code, f"Class {one['class']}" + (f"; probabilities {odds}" if odds else "")))
    if "site_period" in derived:
        base = "bedrock" if about["reaches_bedrock"] else "the half-space; no bedrock was reached"
        rows.append(("Site period", f"{with_interval(derived['site_period'])}, down to {base}"))
    if "bedrock_depth" in derived:
        known = about["reaches_bedrock"] or about.get("rock_is_drilled")
        guess = "" if known else "; little more than a guess"
        rows.append(("Depth to rock", with_interval(derived["bedrock_depth"]) + guess))
    seen = derived["depth_of_investigation"].value
    rows.append(("Depth of investigation", f"{rounded(seen, 3)} m"))
    caption = (
        "Classes come from velocities alone. The special classes (S1 and S2 in Eurocode 8; F and "
        "soft-clay E in the US codes) need soil data."
    )
    return Table("Site", pd.DataFrame(rows, columns=["Quantity", "Value"]), caption, wide=False)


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
