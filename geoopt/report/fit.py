"""Data along one coordinate, the model's curve, and the residuals beneath."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from geoopt.core.arrays import thinned
from geoopt.report.blocks import Chart
from geoopt.report.theme import BLUE, INK, figure, titled

_MOST_POINTS = 1500


def fit_chart(
    fit: pd.DataFrame,
    x: ArrayLike,
    x_title: str,
    name: str,
    unit: str,
    *,
    factor: float = 1.0,
    curves: list[go.Scatter] | None = None,
) -> Chart:
    """``factor`` takes the table's values to ``unit``. ``curves`` replace the predicted line."""
    rows = np.argsort(x, kind="stable")[thinned(len(fit), _MOST_POINTS)]
    shown, along = fit.iloc[rows], np.asarray(x)[rows]
    bars = (
        {"array": shown["sigma"] * factor, "width": 0, "thickness": 1} if "sigma" in fit else None
    )
    dots = {
        "x": along,
        "mode": "markers",
        "marker": {"color": INK, "size": 6 if len(rows) < 150 else 3},
    }
    model = go.Scatter(
        x=along, y=shown["predicted"] * factor, mode="lines", line_color=BLUE, name="Model"
    )
    made = figure(x_title, titled(name, unit), height=440)
    made.add_traces(
        [
            go.Scatter(y=shown["observed"] * factor, error_y=bars, name="Data", **dots),
            *(curves or [model]),
            go.Scatter(
                y=shown["residual"] * factor, yaxis="y2", name="Residual", showlegend=False, **dots
            ),
        ]
    )
    made.update_layout(
        xaxis_anchor="y2",
        yaxis_domain=[0.32, 1],
        yaxis2={"domain": [0, 0.25], "title": {"text": titled("Residual", unit)}, "nticks": 4},
    )
    return Chart(
        "Data and fit", made, "Residuals are data minus model. A good fit leaves no pattern."
    )
