"""The gather, its dispersion image, and the curve."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.io.gathers.gather import Shot
from geoopt.picking.dispersion.station import Station
from geoopt.picking.dispersion.transform import frequency_at, image
from geoopt.report import theme

_FREQUENCY, _VELOCITY = "Frequency (Hz)", "Phase velocity (m/s)"
_TICKS = [digit * 10**power for power in range(4) for digit in (1, 2, 3, 5, 7)]


def curve_figure(curve: pd.DataFrame, stations: list[Station]) -> go.Figure:
    """The merged curve, over each source's own picks when there are several."""
    made = theme.figure(_FREQUENCY, _VELOCITY, showlegend=1 < len(stations) <= 6)
    colours = theme.colours(station.label for station in stations)
    for station in stations if len(stations) > 1 else []:
        made.add_scatter(
            x=station.picks["frequency"],
            y=station.picks["velocity"],
            name=station.label,
            mode="markers",
            marker={"color": colours[station.label], "symbol": "circle-open", "size": 8},
        )
    made.add_trace(_picks(curve, "Curve", theme.INK))
    return made.update_xaxes(type="log", tickvals=_TICKS)


def _picks(picks: pd.DataFrame, name: str, colour: str) -> go.Scatter:
    return go.Scatter(
        x=picks["frequency"],
        y=picks["velocity"],
        error_y={"array": picks["sigma"], "thickness": 1, "width": 0, "color": colour},
        name=name,
        mode="markers",
        marker={"color": colour, "size": 5},
    )


def gather_figure(shot: Shot) -> go.Figure:
    """Wiggle traces at their offsets, each scaled to its own peak."""
    made = theme.figure("Offset (m)", "Time after the trigger (s)", height=440, showlegend=False)
    shown = theme.thinned(len(shot.offset), 60)
    width = 0.9 * np.median(np.diff(shot.offset[shown]))
    # Means of blocks, since skipping samples would draw false frequencies.
    block = -(-shot.traces.shape[1] // 700)
    samples = shot.traces.shape[1] // block
    x, y = [], []
    for row in shown:
        trace = shot.traces[row, : samples * block].reshape(samples, block).mean(axis=1)
        time = shot.start[row] + shot.interval * (block * np.arange(samples) + (block - 1) / 2)
        x += [shot.offset[row] + width * trace / (np.abs(trace).max() or 1), [np.nan]]
        y += [time, [np.nan]]
    made.add_scatter(
        x=np.concatenate(x, dtype=np.float32),
        y=np.concatenate(y, dtype=np.float32),
        mode="lines",
        line={"color": theme.INK, "width": 0.7},
        hovertemplate="%{x:.1f} m, %{y:.3f} s<extra></extra>",
    )
    return made.update_yaxes(autorange="reversed")


def image_figure(station: Station, curve: pd.DataFrame) -> go.Figure:
    """The phase-shift image around ``curve``, with the picks and the wavelength limits."""
    frequency = frequency_at(station.steps)
    band = _padded(np.r_[curve["frequency"], station.picks["frequency"]], 1.8, 1.6)
    shown = (frequency >= band[0]) & (frequency <= band[1])
    shown |= shown.sum() < 2
    frequency = frequency[shown]
    speeds = _padded(np.r_[curve["velocity"], station.picks["velocity"]], 1.7, 2.6)
    velocity = np.geomspace(*speeds, 240)
    made = theme.figure(_FREQUENCY, _VELOCITY, height=440)
    made.add_heatmap(
        x=frequency,
        y=velocity,
        z=(100 * image(station.spectra[shown], station.spread, frequency, velocity)).astype("u1"),
        zmin=0,
        zmax=100,
        colorscale=theme.SEQUENTIAL,
        colorbar={"title": {"text": "Coherence (%)", "side": "right"}, "thickness": 10},
        hovertemplate="%{x:.1f} Hz, %{y:.0f} m/s: %{z} %<extra></extra>",
    )
    ends = np.r_[frequency[[0, -1]], np.nan]
    made.add_scatter(
        x=np.r_[ends, ends],
        y=np.r_[station.spread.longest * ends, station.spread.shortest * ends],
        name="Wavelength limits",
        mode="lines",
        line={"color": "#cfd5db", "dash": "dash", "width": 1.5},
    )
    made.add_trace(_picks(station.picks, "Picks", theme.RED))
    made.update_xaxes(type="log", range=np.log10(ends[:2]), tickvals=_TICKS, showgrid=False)
    return made.update_yaxes(type="log", range=np.log10(speeds), tickvals=_TICKS, showgrid=False)


def _padded(values: Floats, below: float, above: float) -> tuple[float, float]:
    return float(values.min() / below), float(values.max() * above)
