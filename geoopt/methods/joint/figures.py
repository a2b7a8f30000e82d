"""The joint report's own figures: the picks and the Pareto front."""

from dataclasses import replace

import numpy as np

from geoopt.core.results import Inversion
from geoopt.models.layered.figures import picks_chart
from geoopt.physics.earths import THICKNESS, VP
from geoopt.report.blocks import Chart
from geoopt.report.theme import ORANGE, figure


def first_arrivals_chart(inversion: Inversion) -> Chart:
    fit, earth = inversion.fit_of("refraction"), inversion.arrays["ground"]
    chart = picks_chart(fit, earth[THICKNESS, :-1], earth[VP])
    return replace(chart, title="First arrivals and fit")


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
