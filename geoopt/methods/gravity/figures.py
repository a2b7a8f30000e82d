"""The buried bodies under the profile."""

import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import thinned
from geoopt.core.results import Inversion
from geoopt.report.blocks import Chart
from geoopt.report.fit import fit_chart
from geoopt.report.theme import BLUE, GREY, INK, ORANGE, faded, figure


def profile_chart(inversion: Inversion) -> Chart:
    fit = inversion.fit.sort_values("x")
    chart = fit_chart(fit, fit["x"], "Position (m)", "Gravity", "mGal")
    if fit["regional"].any():
        ends = fit.iloc[[0, -1]]
        dashed = {"color": ORANGE, "dash": "dash"}
        chart.figure.add_scatter(
            x=ends["x"], y=ends["regional"], mode="lines", line=dashed, name="Regional"
        )
    return chart


def body_chart(inversion: Inversion) -> Chart:
    fit, model = inversion.fit.sort_values("x"), inversion.model
    shown = fit.iloc[thinned(len(fit), 400)]
    radii = model["radius"] if "radius" in model else 0 * model["z0"]
    bottom = 1.25 * max((model["z0"] + radii).max(), 1.4 * model["z0"].max())
    made = figure("Position (m)", "Depth (m)", height=440)
    made.update_layout(
        yaxis={"domain": [0, 0.62], "range": [bottom, 0]},
        yaxis2={"domain": [0.68, 1], "title": {"text": "Anomaly (mGal)"}, "nticks": 4},
    )
    made.add_scatter(
        x=shown["x"],
        y=shown["predicted"] - shown["regional"],
        yaxis="y2",
        line_color=BLUE,
        mode="lines",
        name="Anomaly",
    )
    suffixes = [""] if len(model) == 1 else [f"_{n}" for n in model["body"]]
    for array, name, colour in (("tried", "Models tried", GREY), ("samples", "Allowed", ORANGE)):
        points = np.vstack([inversion.columns(array, [f"x0{s}", f"z0{s}"])[:300] for s in suffixes])
        dots = {"size": 3, "color": faded(colour, 0.5)}
        if len(points):
            made.add_scatter(x=points[:, 0], y=points[:, 1], mode="markers", marker=dots, name=name)
    for body, radius in zip(model.itertuples(), radii, strict=True):
        if radius:
            made.add_trace(_outline(body.shape, body.x0, body.z0, radius, bottom))
    cross = {"symbol": "cross", "size": 10, "color": INK}
    made.add_scatter(x=model["x0"], y=model["z0"], mode="markers", marker=cross, name="Best")
    reach = [*fit["x"].iloc[[0, -1]], *model["x0"]]
    made.update_xaxes(range=[min(reach), max(reach)])
    place = "top" if inversion.details["shape"] == "vertical-cylinder" else "centre"
    size = "" if "radius" in model else " Give --density-contrast to draw its size."
    caption = f"The cross marks the body's {place}. Depth and position differ in scale.{size}"
    return Chart("Ground model", made, caption)


def _outline(shape: str, x0: float, z0: float, radius: float, bottom: float) -> go.Scatter:
    if shape == "vertical-cylinder":
        x, z = x0 + radius * np.array([-1, -1, 1, 1]), np.array([bottom, z0, z0, bottom])
    else:
        angle = np.linspace(0, 2 * np.pi, 90)
        x, z = x0 + radius * np.cos(angle), z0 + radius * np.sin(angle)
    style = {"fill": "toself", "fillcolor": faded(BLUE, 0.2), "line_color": BLUE, "mode": "lines"}
    return go.Scatter(x=x, y=z, name="Body", showlegend=False, **style)
