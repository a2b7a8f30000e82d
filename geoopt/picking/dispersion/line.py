"""The picker of a line: a dispersion curve at the middle of each spread."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice, one_of_each
from geoopt.picking.base import Picker
from geoopt.picking.dispersion import line_report
from geoopt.picking.dispersion.neighbours import on_one_mode
from geoopt.picking.dispersion.options import LinePickOptions
from geoopt.picking.dispersion.picker import (
    MOST_DRAWN,
    Spread,
    facts_of,
    finished,
    panel_of,
    pick_spread,
)
from geoopt.picking.dispersion.traces import sides
from geoopt.picking.dispersion.windows import spreads_of
from geoopt.picking.records import ShotRecord, each_good, read_records
from geoopt.picking.saved import Saved, new_record
from geoopt.runtime.progress import Progress, silent

_OF_THE_GATHER = ("wiggles", "position", "start", "interval")


def pick_line(
    paths: Sequence[Path], options: LinePickOptions, progress: Progress = silent
) -> Saved:
    records, inputs, notices = read_records(paths, options)
    places = spreads_of(records, options, notices)
    advance, picked, faults = progress("Spreads", len(places)), {}, {}
    for x, own in places.items():
        try:
            picked[x] = _pick(own, options)
        except InputError as error:
            faults[x] = error
        advance(1)
    tables, sources, panels, said = [], [], [], {}
    for x, spread in zip(picked, on_one_mode(list(picked.values())), strict=True):
        said[_name(x)] = spread.notices
        if len(spread.curve):
            table, _ = finished(spread, options)
            tables.append(table.assign(units="m Hz m/s", **_place(x, places[x])))
            tables[-1].insert(0, "x", x)
            station = max(spread.stations, key=lambda one: len(one.picks))
            sources.append(facts_of(station) | {"x": x, "label": f"Spread at {_name(x)}"})
            panel, brief = panel_of(station, table), len(places) > MOST_DRAWN
            panels.append({k: v for k, v in panel.items() if not (brief and k in _OF_THE_GATHER)})
    if len(tables) < 2:
        cause = next(iter(faults.values()), "their curves are of different modes.")
        raise InputError(f"Under two of the {len(places)} spreads gave a curve: {cause}")
    said |= {_name(x): [Notice("no-picks", f"It has no curve: {why}")] for x, why in faults.items()}
    picks = pd.concat(tables, ignore_index=True)
    facts = {"settings": options.settings, "n_picks": len(picks), "sources": sources}
    record = new_record("dispersion-line", inputs, notices + one_of_each(said), **facts)
    for source, own in zip(record["sources"], tables, strict=True):
        source["remarks"] = [[one.code, one.message] for one in said[_name(own["x"].iloc[0])]]
    return Saved(picks, record, panels)


def _pick(records: list[ShotRecord], options: LinePickOptions) -> Spread:
    notices: list[Notice] = []
    shots = each_good(partial(sides, notices=notices), records, notices)
    spread = pick_spread(list(chain(*shots)), options)
    return spread._replace(notices=notices + spread.notices)


def _name(x: float) -> str:
    return f"x = {x:.10g} m"


def _place(x: float, records: list[ShotRecord]) -> dict[str, Any]:
    receivers = np.vstack([one.receivers for one in records])
    place = {"spread_length": round(float(np.ptp(receivers[:, 0])), 2)}
    if np.isfinite(receivers[:, 2]).all():
        order = receivers[:, 0].argsort()
        place["elevation"] = round(float(np.interp(x, *receivers[order, ::2].T)), 3)
    return place | records[0].map_columns(x)


PICKER = Picker(
    "Surface-wave picks along a line",
    line_report.CURVES,
    line_report.UNITS,
    LinePickOptions,
    pick_line,
    line_report.summary,
    line_report.sections,
)
