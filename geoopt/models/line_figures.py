"""The fit of a whole refraction line."""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import thinned
from geoopt.report.blocks import Chart
from geoopt.report.fit import fit_chart
from geoopt.report.theme import PALETTE


def line_chart(fit: pd.DataFrame) -> Chart:
    """Every shot's picks and fitted times, along the line."""
    curves = []
    for (shot, picks), colour in zip(fit.groupby("shot"), cycle(PALETTE)):
        picks = picks.sort_values("receiver").iloc[thinned(len(picks), 200)]
        x, y = picks["receiver"].to_numpy(), 1e3 * picks["predicted"].to_numpy()
        if x[0] < shot < x[-1]:  # break the line at the shot
            x, y = (np.insert(values, np.searchsorted(x, shot), np.nan) for values in (x, y))
        style = {"mode": "lines", "line_color": colour, "showlegend": False}
        curves.append(go.Scatter(x=x, y=y, name=f"shot {shot:g} m", **style))
    chart = fit_chart(fit, fit["receiver"], "Position (m)", "Time", "ms", factor=1e3, curves=curves)
    chart.caption = f"One colour for each shot's model. {chart.caption}"
    chart.wide = True
    return chart
