"""A line's dispersion data, each at its station and its wavelength."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.report import theme

_ROWS = 70
#: Picks further apart than this, in ln wavelength, have a gap between them.
_GAP = 0.35


def pseudo_section(picks: pd.DataFrame, column: str, title: str, **style: Any) -> go.Figure:
    """``picks`` has ``x`` (m), ``frequency`` (Hz), ``velocity`` (m/s) and the ``column`` shown."""
    picks = picks.assign(length=np.log(picks["velocity"] / picks["frequency"])).sort_values(
        "length"
    )
    rows, cells = np.linspace(picks["length"].min(), picks["length"].max(), _ROWS), {}
    for x, own in picks.groupby("x"):
        length = own["length"].to_numpy()
        near = np.abs(rows[:, None] - length).min(axis=1) < _GAP / 2
        cells[x] = np.where(near, np.interp(rows, length, own[column], np.nan, np.nan), np.nan)
    made = theme.figure("Position (m)", "Wavelength (m)", height=400)
    heat = {
        "colorscale": theme.SEQUENTIAL,
        "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 14},
        "hovertemplate": f"x %{{x:g}} m, wavelength %{{y:.3g}} m<br>{title}: %{{z:.3g}}"
        "<extra></extra>",
    }
    values = np.transpose([*cells.values()]).astype(np.float32)
    made.add_heatmap(x=[*cells], y=np.exp(rows), z=values, hoverongaps=False, **heat | style)
    made.update_yaxes(type="log", autorange="reversed", tickvals=theme.LOG_TICKS, showgrid=False)
    return made.update_xaxes(showgrid=False, zeroline=False)
