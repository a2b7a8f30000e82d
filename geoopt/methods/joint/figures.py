"""The joint report's own figures: the picks, Poisson's ratio and the Pareto front."""

import numpy as np
import plotly.graph_objects as go

from geoopt.core.results import Inversion
from geoopt.methods.dispersion.figures import property_figure
from geoopt.methods.dispersion.layering import poisson_ratio
from geoopt.methods.dispersion.modes import THICKNESS, VP, VS
from geoopt.methods.refraction.forward import flat_arrivals
from geoopt.report.blocks import Chart
from geoopt.report.fit import fit_chart
from geoopt.report.theme import BLUE, ORANGE, figure


def picks_chart(inversion: Inversion) -> Chart:
    fit, ground = inversion.fit.query("data == 'refraction'"), inversion.arrays["ground"][None]
    offsets = np.linspace(0, fit["offset"].max(), 300)
    times = flat_arrivals(ground[:, THICKNESS, :-1], ground[:, VP], offsets)[0]
    curve = go.Scatter(x=offsets, y=1e3 * times, mode="lines", line_color=BLUE, name="Model")
    chart = fit_chart(
        fit, fit["offset"].to_numpy(), "Offset (m)", "Time", "ms", factor=1e3, curves=[curve]
    )
    chart.title = "First arrivals and fit"
    return chart


def poisson_chart(inversion: Inversion) -> Chart:
    made = property_figure(
        inversion, "Poisson's ratio (no unit)", lambda g: poisson_ratio(g[:, VP], g[:, VS])
    )
    return Chart("Poisson's ratio", made, "In soil, a value above about 0.45 means saturation.")


def pareto_chart(inversion: Inversion) -> Chart:
    front, misfits = inversion.arrays["pareto_misfit"], inversion.details["misfits"]
    models = [
        "<br>".join(
            f"{name} {value:.4g}" for name, value in zip(inversion.parameters, model, strict=True)
        )
        for model in inversion.arrays["pareto_models"]
    ]
    made = figure("Misfit of the curve (σ)", "Misfit of the picks (σ)", height=440)
    made.add_scatter(
        x=front[:, 0], y=front[:, 1], mode="lines+markers", name="Pareto front", text=models
    )
    x, y = ([np.sqrt(misfits[name]["chi2"])] for name in ("dispersion", "refraction"))
    marker = {"color": ORANGE, "size": 14, "symbol": "star"}
    made.add_scatter(x=x, y=y, mode="markers", name="Reported model", marker=marker)
    caption = (
        "No model on the front can fit one set of data better without fitting the other worse. A "
        "corner near 1, 1 or below means that both agree on the layers; a long arc, that they "
        "see different ground."
    )
    return Chart("Trade-off between the two fits", made, caption)
