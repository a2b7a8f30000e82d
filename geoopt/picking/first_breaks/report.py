"""The report of a first-break picking: the travel-time curves, and each shot's gather."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.errors import listed
from geoopt.picking.drawing import ON_MAP, provenance, split_ridges, wiggle_figure
from geoopt.picking.saved import Panel, Saved
from geoopt.report import theme
from geoopt.report.blocks import Chart, Notices, Section, Table, Text
from geoopt.report.editor import PickChart, PickFile

PICKS = "picks.csv"
SHOT, RECEIVER, TIME, SIGMA = "shot (m)", "receiver (m)", "time (ms)", "sigma (ms)"
HEIGHTS, DEPTH = ("shot_elevation (m)", "receiver_elevation (m)"), "shot_depth (m)"
UNITS: dict[str, str | None] = {SHOT: "m", RECEIVER: "m", TIME: "ms", SIGMA: "ms"}
UNITS |= dict.fromkeys([*HEIGHTS, DEPTH, *ON_MAP], "m")
_POSITION = "Position along the line (m)"
_METHOD = (
    "Method: the first half-cycles are tracked along each spread, confirmed on stacks of "
    "neighbouring traces, and checked against reciprocal times."
)


def summary(saved: Saved) -> str:
    table, sources = saved.table, saved.record["sources"]
    text = (
        f"{len(table)} first breaks on {sum(source['traces'] for source in sources)} traces of "
        f"{len(sources)} shot{'s' * (len(sources) > 1)}, with a typical error of "
        f"{table[SIGMA].median():.2g} ms."
    )
    if apart := saved.record["reciprocal_differences_ms"]:
        text += (
            f" Reciprocal times differ by {np.median(np.abs(apart)):.2g} ms at the median, over "
            f"{len(apart)} pair{'s' * (len(apart) > 1)} of shots."
        )
    return text


def sections(saved: Saved) -> list[Section]:
    sources = saved.record["sources"]
    curves = Chart(
        "Travel times",
        _curves(saved.table),
        "One curve a shot, before any edit on this page. Stars mark the shots.",
        wide=True,
    )
    how = (
        "To correct the picks, choose a tool above a gather and click. Then download the file, "
        f"and run: geoopt invert refraction-2d {PICKS}"
    )
    file = PickFile(how, name=PICKS, table=saved.table)
    return [
        Section("Result", [Text(summary(saved), lead=True), curves, Notices(saved.notices), file]),
        *(
            Section(source["label"], [_gather(source, panel)], folded=rank > 2)
            for rank, (source, panel) in enumerate(zip(sources, saved.panels, strict=False))
        ),
        Section("Shots", [_shots(sources, saved.table)]),
        provenance(saved, _METHOD),
    ]


def _curves(table: pd.DataFrame) -> go.Figure:
    made = theme.figure(_POSITION, "Time (ms)", height=420, showlegend=False)
    for rank, (shot, rows) in enumerate(table.groupby(SHOT)):
        x, time = np.r_[shot, rows[RECEIVER]], np.r_[0, rows[TIME]]
        order = np.argsort(x, kind="stable")
        marker = {"symbol": np.where(order, "circle", "star"), "size": np.where(order, 4, 11)}
        made.add_scatter(
            x=x[order],
            y=time[order],
            name=f"{shot:g} m",
            mode="lines+markers",
            line={"color": theme.PALETTE[rank % len(theme.PALETTE)], "width": 1},
            marker=marker,
        )
    return made


def _gather(source: dict[str, Any], panel: Panel) -> PickChart:
    slots = pd.DataFrame(panel["slots"], columns=[SHOT, RECEIVER, *HEIGHTS, DEPTH])
    slots = slots.assign(**{name: panel[name] for name in ON_MAP if name in panel})
    return PickChart(
        "Gather",
        wiggle_figure(panel, _POSITION, 520),
        f"{source['records'][0]}: each trace is scaled to its first half-cycle, and cut off beyond "
        "that. Bars are one standard error.",
        wide=True,
        axes=(RECEIVER, TIME, SIGMA),
        where={SHOT: float(slots[SHOT][0])},
        slots=slots.dropna(axis=1),
        ridges=split_ridges(panel["ridges"]),
        units=("m", "ms"),
        traces=panel["position"].tolist(),
        least_error=(0.25 * source["rise_ms"], 0),
    )


def _shots(sources: list[dict[str, Any]], table: pd.DataFrame) -> Table:
    rows = [
        {
            "Shot (m)": f"{source['position']:g}",
            "Record": source["records"][0],
            "Live traces": source["traces"],
            "Picks": np.isclose(table[SHOT], source["position"], rtol=0, atol=2e-3).sum(),
            "Channels left out": listed(source["channels_left_out"], most=12),
        }
        for source in sources
    ]
    caption = (
        "A trace is left out if it is at the source, or if its first half-cycle is lost in noise "
        "or in the air wave."
    )
    return Table("What was picked", pd.DataFrame(rows), caption)
