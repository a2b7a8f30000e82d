"""The report's figures of a dispersion curve, its layers and the site."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.results import Inversion
from geoopt.methods.dispersion import site
from geoopt.methods.dispersion.modes import THICKNESS, VP, VS
from geoopt.report.blocks import Block, Chart, Table
from geoopt.report.fit import fit_chart
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.profiles import band_trace, depth_band, profile_figure, staircases
from geoopt.report.theme import BLUE, GREY, colours, faded, figure, thinned

_FAMILY = 40
_MOST_POINTS = 1500


def headline(inversion: Inversion) -> str:
    about = inversion.details["site"]
    classes = " and ".join(f"{one['class']} in {code}" for code, one in about["classes"].items())
    doubt = ", extrapolated" if about["vs30_extrapolated"] else ""
    return f"Vs30 is {with_interval(inversion.derived['vs30'])}{doubt}: class {classes}."


def profile_charts(inversion: Inversion) -> list[Block]:
    """Vs and Vp against depth, each with the family of models that fit."""
    seen = inversion.derived["depth_of_investigation"].value
    ground, drawn = inversion.arrays["ground"], inversion.arrays["ground_samples"]
    deepest = ground[THICKNESS].sum()
    bottom = 1.1 * max(min(seen, 2 * deepest), deepest, min(2 * seen, site.VS30_DEPTH))
    thicknesses, speeds = (
        [name for name in inversion.parameters if name.startswith(prefix)] for prefix in ("h", "vs")
    )
    shear = profile_figure(inversion, thicknesses, speeds, "Vs (m/s)", bottom=bottom)
    shear.update_traces(visible="legendonly", selector={"name": "Models tried"})
    widest = 1.6 * ground[VP].max()
    pressure = figure("Vp (m/s)", "Depth (m)", height=440, yaxis_range=[bottom, 0])
    if len(drawn):
        depths = np.linspace(0, bottom, 200)
        band = depth_band(drawn[:, THICKNESS, :-1], drawn[:, VP], depths)
        pressure.add_trace(band_trace(band[0], band[1], depths))
        widest = min(1.05 * max(band.max(), ground[VP].max()), 2 * widest)
    for made, row in ((shear, VS), (pressure, VP)):
        if len(drawn):
            family = _lines(drawn[:_FAMILY], row, bottom, "Models that fit")
            made.add_trace(family.update(line={"color": faded(BLUE, 0.2), "width": 1}))
        if seen < bottom:
            label = {"text": "Not seen by the curve", "textposition": "top right"}
            made.add_hrect(seen, bottom, fillcolor=faded(GREY, 0.15), line_width=0, label=label)
    best = _lines(ground[None], VP, bottom, "Best model")
    pressure.add_trace(best.update(line={"color": BLUE, "width": 3}, hoverinfo=None))
    pressure.update_xaxes(range=[0, widest])
    return [
        Chart("Shear velocity", shear, f"The curve sees to about {seen:.3g} m."),
        Chart("Compressional velocity", pressure),
    ]


def _lines(grounds: np.ndarray, row: int, bottom: float, name: str) -> go.Scatter:
    x, y = staircases(grounds[:, THICKNESS, :-1], grounds[:, row], bottom)
    return go.Scatter(x=x, y=y, mode="lines", name=name, hoverinfo="skip")


def curve_chart(fit: pd.DataFrame) -> Chart:
    """Data, model and residuals, with buttons that switch between frequency and wavelength."""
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
    chart = fit_chart(fit, fit["frequency"], "Frequency (Hz)", "Velocity", "m/s", curves=curves)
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
        xaxis_type="log", updatemenus=[menu | {"buttons": buttons, "yanchor": "top"}]
    )
    chart.title = "Dispersion curve and fit"
    return chart


def site_table(inversion: Inversion) -> Table:
    about, derived = inversion.details["site"], inversion.derived
    extrapolated = ", extrapolated" if about["vs30_extrapolated"] else ""
    rows = [("Vs30", with_interval(derived["vs30"]) + extrapolated)]
    for code, one in about["classes"].items():
        shares = sorted(one["probability"].items(), key=lambda item: -item[1])
        odds = ", ".join(f"{name} {100 * share:.0f} %" for name, share in shares if share >= 0.005)
        rows.append((code, f"Class {one['class']}" + (f" (probability: {odds})" if odds else "")))
    if "site_period" in derived:
        base = "bedrock" if about["reaches_bedrock"] else "the half-space; no bedrock was reached"
        rows.append(("Site period", f"{with_interval(derived['site_period'])}, down to {base}"))
    seen = derived["depth_of_investigation"].value
    rows.append(("Depth of investigation", f"{rounded(seen, 3)} m"))
    caption = (
        "Classes come from velocities alone. The special classes (S1 and S2 in Eurocode 8; F and "
        "soft-clay E in NEHRP) need soil data."
    )
    return Table("Site", pd.DataFrame(rows, columns=["Quantity", "Value"]), caption, wide=False)
