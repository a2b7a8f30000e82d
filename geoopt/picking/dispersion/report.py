"""The report of a dispersion picking: the curve, each source's gather and image, the limits."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.picking.drawing import provenance, split_ridges, wiggle_figure
from geoopt.picking.saved import Panel, Saved
from geoopt.report import theme
from geoopt.report.blocks import Block, Chart, Notices, Section, Table, Text
from geoopt.report.editor import PickChart, PickFile

CURVE = "curve.csv"
UNITS = {"frequency": "Hz", "velocity": "m/s", "sigma": "m/s", "mode": None}
UNITS |= {"midspread_offset": "m"}
_MEASURED = ("frequency", "velocity", "sigma")
_FREQUENCY, _VELOCITY = "Frequency (Hz)", "Phase velocity (m/s)"
_AS_SAVED = f"As {CURVE} had it when this page was drawn, without the edits made here."
METHOD = (
    "Method: Park, Miller and Xia (1998), Imaging dispersion curves of surface waves on "
    "multi-channel record, SEG Expanded Abstracts."
)


def summary(saved: Saved) -> str:
    modes = dict(list(with_modes(saved.table).groupby("mode")))
    lowest = min(modes)
    frequency, velocity = modes.pop(lowest)[["frequency", "velocity"]].to_numpy(float).T
    wavelength = velocity / frequency
    name = f"mode {lowest}" if lowest else "the fundamental mode"
    return (
        f"{len(frequency)} picks of {name}, from {velocity[0]:.0f} m/s at "
        f"{frequency[0]:.3g} Hz to {velocity[-1]:.0f} m/s at {frequency[-1]:.3g} Hz"
        f"{''.join(f', and {len(rows)} of mode {mode}' for mode, rows in modes.items())}. "
        f"Wavelengths run from {wavelength.min():.3g} to {wavelength.max():.3g} m, so the "
        f"curve sees to a depth of about {float(f'{wavelength.max() / 2:.2g}'):g} m."
    )


def with_modes(table: pd.DataFrame) -> pd.DataFrame:
    """A pick that names no mode is the fundamental's."""
    return table.assign(mode=table["mode"].fillna(0).astype(int) if "mode" in table else 0)


def sections(saved: Saved) -> list[Section]:
    table, sources = with_modes(saved.table), saved.record["sources"]
    curve = _editable(
        "Dispersion curve",
        _curve_figure(saved),
        "Bars are one standard error. They allow for noise, the width of the peak, the source's "
        "near field, and the scatter between blows and between sources.",
        table,
        np.unique(table["frequency"]),
    )
    how = (
        "To correct the picks, choose a tool above a figure and click. Then download the file, "
        f"and run: geoopt invert dispersion {CURVE}"
    )
    result: list[Block] = [Text(summary(saved), lead=True), curve, Notices(saved.notices)]
    listing = table[[*_MEASURED, "mode"]].assign(length=table["velocity"] / table["frequency"])
    listing.columns = [_FREQUENCY, "Velocity (m/s)", "Sigma (m/s)", "Mode", "Wavelength (m)"]
    return [
        Section("Result", [*result, PickFile(how, name=CURVE, table=table)]),
        *(
            Section(source["label"], evidence(source, panel, table), folded=rank > 2)
            for rank, (source, panel) in enumerate(zip(sources, saved.panels, strict=False))
        ),
        Section("Limits", _limits(saved)),
        Section(
            "Picks", [Table("The curve before any correction", listing, _AS_SAVED)], folded=True
        ),
        provenance(saved, METHOD),
    ]


def _editable(
    title: str, figure: go.Figure, caption: str, table: pd.DataFrame, frequency: np.ndarray
) -> PickChart:
    labels = table.drop(columns=[*_MEASURED, "mode"]).bfill().iloc[0].to_dict()
    return PickChart(
        title,
        figure,
        caption,
        wide=True,
        axes=_MEASURED,
        slots=pd.DataFrame({"frequency": frequency} | labels),
        least_error=(0, 0.05),
        has_modes=True,
    )


def _curve_figure(saved: Saved) -> go.Figure:
    """Each source's own picks when there are several; the page draws the curve over them."""
    labels = [source["label"] for source in saved.record["sources"]]
    made = theme.figure(_FREQUENCY, _VELOCITY, showlegend=1 < len(labels) <= 6)
    colours = theme.colours(labels)
    for label, panel in zip(labels[: len(labels) * (len(labels) > 1)], saved.panels, strict=False):
        marker = {"color": colours[label], "symbol": "circle-open", "size": 9}
        frequency, velocity, _ = panel["picks"].T
        made.add_scatter(x=frequency, y=velocity, name=label, mode="markers", marker=marker)
    return made.update_xaxes(type="log", tickvals=theme.LOG_TICKS).update_yaxes(type="linear")


def evidence(source: dict[str, Any], panel: Panel, table: pd.DataFrame) -> list[Block]:
    count = len(source["records"])
    stacked = f", from {count} blows stacked" if count > 1 else ""
    picture = _editable(
        "Dispersion image",
        _image_figure(panel, *source["wavelength_limits"]),
        f"The phase-shift transform{stacked}, under the picks of all sources. The slowest steady "
        "ridge is taken for the fundamental mode; a mode that the source did not excite cannot be "
        "seen. Dashes are the wavelength limits, and a blank band has no energy of its own.",
        table,
        panel["slots"],
    )
    picture.ridges = split_ridges(panel["ridges"])
    if "x" in source:
        picture.where, picture.slots["x"] = {"x": source["x"]}, source["x"]
    if "wiggles" not in panel:
        return [picture]
    caption = f"{source['records'][0]}: the times that were used, each trace scaled to its peak."
    return [picture, Chart("Gather", wiggle_figure(panel, "Offset (m)", 400), caption, wide=True)]


def _image_figure(panel: Panel, shortest: float, longest: float) -> go.Figure:
    frequency, velocity = panel["frequency"], panel["velocity"]
    made = theme.figure(_FREQUENCY, _VELOCITY, height=500, showlegend=False)
    made.add_heatmap(
        x=frequency,
        y=velocity,
        z=panel["image"],
        zmin=0,
        zmax=100,
        colorscale=theme.SEQUENTIAL,
        colorbar={"title": {"text": "Coherence (%)", "side": "right"}, "thickness": 10},
        hovertemplate="%{x:.1f} Hz, %{y:.0f} m/s: %{z} %<extra></extra>",
    )
    ends = np.r_[frequency[[0, -1]], np.nan]
    made.add_scatter(
        x=np.r_[ends, ends],
        y=np.r_[longest * ends, shortest * ends],
        name="Wavelength limits",
        mode="lines",
        line={"color": "#cfd5db", "dash": "dash", "width": 1.5},
    )
    axis = {"type": "log", "tickvals": theme.LOG_TICKS, "showgrid": False}
    made.update_xaxes(axis, range=np.log10(ends[:2]))
    return made.update_yaxes(axis, range=np.log10(velocity[[0, -1]]))


def _limits(saved: Saved) -> list[Block]:
    spreads = [
        {
            "Source": source["label"],
            "Blows": len(source["records"]),
            "Traces": source["traces"],
            "Offsets (m)": _span(*source["offsets"]),
            "Wavelengths (m)": _span(*source["wavelength_limits"]),
            "Picks": source["n_picks"],
        }
        for source in saved.record["sources"]
    ]
    bands = [
        {
            _FREQUENCY: _span(band["fmin"], band["fmax"]),
            "Why": band["reason"][0].upper() + band["reason"][1:],
        }
        for band in saved.record["left_out"]
    ]
    caption = (
        "The longest wavelength is the spread's length or its mean offset, whichever is less. "
        "The shortest is about one receiver spacing. The picks counted are the automatic ones."
    )
    return [
        Table("What each spread can measure", pd.DataFrame(spreads), caption),
        Table("What was left out", pd.DataFrame(bands)),
    ]


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{float(f'{value:.3g}'):g}" for value in (low, high)))
