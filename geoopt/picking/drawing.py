"""What both kinds of picking report show: wiggle traces, and where the picks came from."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.core.errors import listed
from geoopt.picking.saved import Panel, Saved
from geoopt.report import theme
from geoopt.report.blocks import Section, Table, Text

ON_MAP = ("easting", "northing")
_MOST_TRACES, _MOST_SAMPLES = 120, 600


def wiggles(traces: Floats, position: Floats, start: Floats, interval: float) -> Panel:
    """Enough of a gather to draw it, from traces scaled to be cut off at plus and minus one."""
    shown = theme.thinned(len(position), _MOST_TRACES)
    # Means of blocks, since skipping samples would draw false frequencies.
    block = -(-traces.shape[1] // _MOST_SAMPLES)
    samples = traces.shape[1] // block
    means = traces[shown, : samples * block].reshape(len(shown), samples, block).mean(axis=2)
    return {
        "wiggles": (127 * means.clip(-1, 1)).round().astype(np.int8),
        "position": position[shown],
        "start": start[shown] + interval * (block - 1) / 2,
        "interval": np.array(block * interval),
    }


def wiggle_figure(panel: Panel, x_title: str, height: int) -> go.Figure:
    made = theme.figure(x_title, "Time after the shot (ms)", height=height, showlegend=False)
    width = 0.9 / 127 * np.median(np.abs(np.diff(panel["position"])))
    traces = np.pad(panel["wiggles"].astype(float), ((0, 0), (0, 1)), constant_values=np.nan)
    time = 1e3 * (panel["start"][:, None] + panel["interval"] * np.arange(traces.shape[1]))
    made.add_scatter(
        x=(panel["position"][:, None] + width * traces).astype(np.float32).ravel(),
        y=time.astype(np.float32).ravel(),
        mode="lines",
        line={"color": theme.INK, "width": 0.7},
        hoverinfo="skip",
        showlegend=False,
    )
    return made.update_yaxes(range=[time.max(), time.min()])


def ridge_rows(ridges: list[Floats]) -> Floats:
    """Ridges of (slot, value, error) as one array, with each one's number first."""
    rows = [np.c_[np.full(len(ridge), rank), ridge] for rank, ridge in enumerate(ridges)]
    return np.vstack([np.empty((0, 4)), *rows])


def split_ridges(rows: Floats) -> list[Floats]:
    return [rows[rows[:, 0] == rank, 1:] for rank in np.unique(rows[:, 0])]


def provenance(saved: Saved, method: str) -> Section:
    record = saved.record
    settings = [
        (f"--{key.replace('_', '-')}", listed(value if isinstance(value, list) else [value]))
        for key, value in record["settings"].items()
    ]
    inputs = pd.DataFrame(record["inputs"])[["file", "format", "sha256"]]
    inputs.columns = ["File", "Format", "SHA-256"]
    versions = {"geoopt": record["version"]} | record["libraries"]
    none = "" if settings else "No options were given: the geometry is that of the headers."
    return Section(
        "Settings and inputs",
        [
            Table("Options", pd.DataFrame(settings, columns=["Option", "Value"]), none),
            Table("Inputs", inputs),
            Text(f"{', '.join(map(' '.join, versions.items()))}. {method}"),
        ],
    )
