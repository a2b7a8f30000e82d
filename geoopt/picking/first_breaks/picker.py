"""The first-break picker: files in, picks and the account of them out."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice, listed
from geoopt.io.tables.suspects import SuspectShotError, contradiction
from geoopt.picking.base import GatherOptions, Picker
from geoopt.picking.drawing import ridge_rows, wiggles
from geoopt.picking.first_breaks import report
from geoopt.picking.first_breaks.breaks import Breaks, pick_shot
from geoopt.picking.first_breaks.half_cycles import CLEAR, smoothed
from geoopt.picking.first_breaks.preparing import SLOWEST, prepared, stacked
from geoopt.picking.first_breaks.reciprocity import reconcile
from geoopt.picking.first_breaks.report import RECEIVER, SHOT, SIGMA, TIME
from geoopt.picking.first_breaks.sgt import sgt_text
from geoopt.picking.first_breaks.shot import RefractionShot, calibrate
from geoopt.picking.first_breaks.tracking import track
from geoopt.picking.records import ShotRecord, each_good, read_records
from geoopt.picking.saved import Panel, Saved, new_record
from geoopt.runtime.progress import Progress, silent

MOST_DRAWN = 100
LEAST_PICKS = 4


def pick_files(paths: Sequence[Path], options: GatherOptions, progress: Progress = silent) -> Saved:
    """First breaks from the gathers at ``paths``, which are shots along one line."""
    records, inputs, notices = read_records(paths, options)
    given = options.time_zero is not None
    records = each_good(lambda one: prepared(one, notices, has_time_zero=given), records, notices)
    shots = calibrate(stacked(records))
    advance = progress("Shots", len(shots))

    def pick(shot: RefractionShot) -> Breaks:
        advance(1)
        breaks = _checked(pick_shot(shot))
        record, rows = shot.record, breaks.picked
        picks = record.receivers[rows, 0], record.distance[rows], breaks.time[rows]
        fault = contradiction(record.source[0], *picks)
        if fault and not options.as_given:
            raise SuspectShotError(
                f"{record.name}: the source is given as at {record.source[0]:g} m, but {fault}. "
                "Give the true position with --source or --geometry, or check --time-zero."
            )
        return breaks

    line = each_good(pick, shots, notices)
    line.sort(key=lambda breaks: breaks.shot.record.source[0])
    reciprocal = reconcile(line, notices)
    for breaks in line:
        notices += _leave_out_aside(breaks) + _warnings(breaks)
    table = _table(line)
    table = table.assign(**line[0].shot.record.map_columns(table[RECEIVER].to_numpy()))
    if report.HEIGHTS[0] not in table:
        notices.append(Notice("note", "No elevations are known. On a slope, give --elevations."))
    if report.DEPTH in table:
        message = "picks.sgt has the buried shots at the surface, with their times as picked."
        notices.append(Notice("note", message))
    record = new_record(
        "first-breaks",
        inputs,
        notices,
        settings=options.settings,
        n_picks=len(table),
        sources=[_facts(breaks) for breaks in line],
        reciprocal_differences_ms=(1e3 * reciprocal).round(3),
    )
    return Saved(table, record, [_panel(breaks) for breaks in line[:MOST_DRAWN]])


def _checked(breaks: Breaks) -> Breaks:
    """Noise alone can be strung into a short curve, but not into one of clear half-cycles."""
    record = breaks.shot.record
    if (breaks.strength > 1.5 * CLEAR).sum() >= max(LEAST_PICKS, len(breaks.time) / 6):
        return breaks
    what = "only the air wave stands" if breaks.air.any() else "no first arrivals stand"
    raise InputError(
        f"{record.name}: {what} out of the noise. Check the positions, --time-zero and "
        "--sample-rate, or stack more blows."
    )


def _leave_out_aside(breaks: Breaks) -> list[Notice]:
    """The picks give positions along the line, so the true distance must be much the same."""
    apart = (breaks.shot.record.receivers - breaks.shot.record.source)[:, :2]
    aside = breaks.picked & (np.abs(apart[:, 1]) > 0.3 * np.abs(apart[:, 0]))
    breaks.time[aside] = np.nan
    message = f"{breaks.shot.record.name}: left out {aside.sum()} picks to the side of the source."
    return [Notice("off-line", message)] if aside.any() else []


def _warnings(breaks: Breaks) -> list[Notice]:
    record, notices = breaks.shot.record, []
    if breaks.air.any():
        message = (
            f"{record.name}: left out channels {listed(record.channels[breaks.air] + 1)}, whose "
            "first wave travels as sound does. If it is a ground wave, add them in the report."
        )
        notices.append(Notice("air-wave", message))
    if breaks.picked.mean() < 0.5:
        message = (
            f"{record.name}: only {breaks.picked.sum()} of {len(breaks.time)} traces are clear."
        )
        notices.append(Notice("few-picks", message))
    rows = np.flatnonzero(breaks.picked)
    rows = rows[np.argsort(record.distance[rows])[:3]]
    if len(rows) and (breaks.time[rows] > 1.1 * record.distance[rows] / SLOWEST).mean() > 0.5:
        message = (
            f"{record.name}: the nearest picks mean under {SLOWEST:g} m/s. Unless the ground is "
            "that slow, the shot was later than its time zero: give --time-zero."
        )
        notices.append(Notice("time-zero", message))
    return notices


def _slots(record: ShotRecord) -> pd.DataFrame:
    """Each trace's row of the table, but for its time and error."""
    places = [record.source[0], record.receivers[:, 0], record.source[2], record.receivers[:, 2]]
    columns = dict(zip([SHOT, RECEIVER, *report.HEIGHTS], places, strict=True))
    return pd.DataFrame(columns | {report.DEPTH: record.depth}).round(3) + 0.0


def _table(line: list[Breaks]) -> pd.DataFrame:
    """One row for each shot and receiver. Repeats are averaged, and their scatter adds to sigma."""
    rows = pd.concat(
        _slots(one.shot.record).assign(**{TIME: 1e3 * one.time, SIGMA: 1e3 * one.sigma})
        for one in line
    )
    groups = rows.dropna(subset=TIME).groupby([SHOT, RECEIVER])
    table = groups.mean()
    table[SIGMA] = np.hypot(table[SIGMA], groups[TIME].std().fillna(0))
    if table.empty:
        raise InputError("No source is on the receivers' line. Give --source or --offset.")
    known = [*report.HEIGHTS] if table[list(report.HEIGHTS)].notna().all(axis=None) else []
    known += [report.DEPTH] * bool(table[report.DEPTH].any())
    return table.reset_index()[[SHOT, RECEIVER, TIME, SIGMA, *known]].round(3)


def _facts(breaks: Breaks) -> dict[str, Any]:
    record = breaks.shot.record
    return {
        "label": f"Shot at {round(record.source[0], 2) + 0:g} m",
        "position": round(record.source[0], 3),
        "records": [record.name],
        "traces": len(breaks.time),
        "n_picks": breaks.picked.sum(),
        "rise_ms": round(1e3 * breaks.shot.rise, 3),
        "channels_left_out": record.channels[~breaks.picked] + 1,
    }


def _panel(breaks: Breaks) -> Panel:
    """The traces around the breaks, each scaled to its first arrival, and the phases to follow."""
    shot, record = breaks.shot, breaks.shot.record
    expected, width = shot.expected(breaks.time), shot.rise / record.interval
    times = np.array([-shot.rise - record.start.max(), 1.15 * expected.max() - record.start.min()])
    first, last = (times / record.interval + [0, 6 * width]).clip(0).astype(int)
    first = min(first, record.traces.shape[1] - 2)
    traces = smoothed(record.traces[:, first : max(last, first + 2)], width / 3)
    start = record.start + first * record.interval
    for trace, count in zip(traces, ((expected - start) / record.interval).clip(0), strict=True):
        trace -= np.median(trace[: int(count) + 1])
        trace /= np.abs(trace[: int(count + 1.5 * width)]).max() or 1
    slots = _slots(record)
    return wiggles(traces, slots[RECEIVER].to_numpy(), start, record.interval) | {
        "slots": slots.to_numpy(),
        "ridges": ridge_rows(_phases(breaks, expected)),
        **record.map_columns(slots[RECEIVER].to_numpy()),
    }


def _phases(breaks: Breaks, expected: np.ndarray) -> list[np.ndarray]:
    """On each side, the best curves through the half-cycles near the breaks, first or not."""
    shot, found = breaks.shot, []
    for rows in shot.sides:
        left = [shot.half_cycles[row] for row in rows]
        left = [
            one._replace(score=np.log(one.strength).clip(max=2)).select(
                abs(one.time - at) < 5 * shot.rise
            )
            for one, at in zip(left, expected[rows], strict=True)
        ]
        for sign in (shot.sign, -shot.sign) * 2:
            alike = [one.select(one.sign == sign) for one in left]
            time = track(alike, shot.record.distance[rows], shot.rise, sign)[0].time
            left = [one.select(one.time != used) for one, used in zip(left, time, strict=True)]
            if (on := time > 0).sum() >= 3:
                found.append(np.c_[rows[on], 1e3 * time[on], np.full(on.sum(), 400 * shot.rise)])
    return found


PICKER = Picker(
    "First breaks",
    report.PICKS,
    report.UNITS,
    GatherOptions,
    pick_files,
    report.summary,
    report.sections,
    lambda saved: {"picks.sgt": sgt_text(saved.table)},
)
