"""From files to records: gathers read, timed, and placed on one line."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError, Notice, listed
from geoopt.io.gathers.binary import read_binary
from geoopt.io.gathers.gather import LEAST_TRACES, Gather
from geoopt.io.gathers.stations import StationTable, read_stations
from geoopt.io.gathers.text import read_text
from geoopt.io.source import load
from geoopt.io.tables.suspects import SUSPECT, SuspectShotError
from geoopt.picking.base import GatherOptions
from geoopt.picking.geometry import Placement, locate, placements, runs_along_x

MOST_SHOTS = 500
Item = TypeVar("Item")
Made = TypeVar("Made")


@dataclass
class ShotRecord:
    """The live traces of one blow, (traces, samples), ``interval`` s apart from times ``start``.

    ``receivers`` (traces, 3) and ``source`` (3,) are in m: along the line, across it, and the
    elevation, which is NaN for all or for none. The source is ``depth`` below its elevation.
    ``channels`` count from 0.
    """

    name: str
    traces: Floats
    interval: float
    start: Floats
    channels: Indices
    receivers: Floats
    source: Floats
    depth: float
    #: Where the positions came from a map: the easting and northing of x = 0, and of x = 1 m.
    on_map: Floats | None = None

    def cut_to(self, traces: Any) -> "ShotRecord":
        parts = ("traces", "start", "channels", "receivers")
        return replace(self, **{name: getattr(self, name)[traces] for name in parts})

    def map_columns(self, x: Any, prefix: str = "") -> dict[str, Any]:
        """The ``easting`` and ``northing`` of these positions along the line, if they are known."""
        if self.on_map is None:
            return {}
        places = self.on_map[0] + np.multiply.outer(x, self.on_map[1] - self.on_map[0])
        return dict(zip((f"{prefix}easting", f"{prefix}northing"), places.round(3).T, strict=True))

    @cached_property
    def distance(self) -> Floats:
        """From the source to each receiver in a straight line (m)."""
        apart = np.nan_to_num(self.receivers - self.source) + np.array([0, 0, self.depth])
        return np.linalg.norm(apart, axis=1)

    @cached_property
    def spacing(self) -> float:
        return float(np.median(np.diff(np.sort(self.receivers[:, 0]))))


def each_good(
    make: Callable[[Item], Made], items: Iterable[Item], notices: list[Notice]
) -> list[Made]:
    """``make`` of each shot. A bad one costs only itself, unless all are bad."""
    made, errors = [], []
    for item in items:
        try:
            made.append(make(item))
        except InputError as error:
            errors.append(error)
    if not made:
        raise errors[0]
    for fault in errors:
        code = SUSPECT if isinstance(fault, SuspectShotError) else "shot-left-out"
        notices.append(Notice(code, f"Left out: {fault}"))
    return made


def read_records(
    paths: Sequence[Path], options: GatherOptions
) -> tuple[list[ShotRecord], list[dict[str, Any]], list[Notice]]:
    """The records in the files, each file's name and hash, and what was assumed or left out."""
    gathers, files, inputs, notices = _read_files(paths, options)
    stations = profile = None
    if options.geometry:
        stations = read_stations(options.geometry, options.length_unit)
    if options.elevations:
        profile = read_stations(
            options.elevations, options.length_unit, profile=True, as_given=options.as_given
        )
    for table in filter(None, (stations, profile)):
        inputs += table.inputs
        notices += table.notices

    def place(pair: tuple[Gather | InputError, Placement]) -> ShotRecord:
        gather, placement = pair
        if isinstance(gather, InputError):
            raise gather
        record = _record(gather, placement, options, stations)
        notices.extend(gather.notices)
        return record

    records = each_good(place, zip(gathers, placements(files, options), strict=True), notices)
    _turn_to_line(records, notices)
    _set_elevations(records, profile, notices)
    differing = [*dict.fromkeys(one for one in notices if one.code == "header-differs")]
    if len(more := differing[3:]) > 1:
        notices = [notice for notice in notices if notice not in more]
        message = f"The headers differ from what you gave in {len(more)} more places."
        notices.append(Notice("header-differs", message))
    return records, inputs, notices


def _read_files(
    paths: Sequence[Path], options: GatherOptions
) -> tuple[list[Gather | InputError], list[str], list[dict[str, Any]], list[Notice]]:
    gathers: list[Gather | InputError] = []
    files, notices, held = [], [], 0
    inputs: list[dict[str, Any]] = []
    for path in paths:
        source = load(path, most=limits.GATHER_BYTES)
        record = source.record
        if any(record["sha256"] == earlier["sha256"] for earlier in inputs):
            message = f"{source.name} is a copy of an earlier file, so is no independent repeat."
            notices.append(Notice("repeated-file", message))
        try:
            found = read_binary(source) or [read_text(source, options.sample_rate)]
        except InputError as error:
            found = [error]
        gathers += found
        files += [source.name] * len(found)
        whole = [gather for gather in found if isinstance(gather, Gather)]
        inputs.append(record | {"format": whole[0].format if whole else "unread"})
        held += sum(gather.traces.nbytes for gather in whole)
        if len(gathers) > MOST_SHOTS or held > 2 * limits.GATHER_BYTES:
            raise InputError(
                f"{source.name} takes the input past the limit of {MOST_SHOTS} shots or "
                f"{2 * limits.GATHER_BYTES // 2**20:,} MB of samples; pick fewer at a time."
            )
    return gathers, files, inputs, notices


def _record(
    gather: Gather, placement: Placement, options: GatherOptions, stations: StationTable | None
) -> ShotRecord:
    interval, start = _timing(gather, placement, options)
    channels = _channels(gather, options)
    live = np.array([_is_live(gather.traces[channel]) for channel in channels])
    if live.sum() < LEAST_TRACES:
        raise InputError(
            f"{gather.name} has {live.sum()} live traces, where {LEAST_TRACES} are needed. "
            "Check the record."
        )
    if gather.receivers is not None:
        gather.receivers[channels[~live]] = np.nan  # a dead trace's header is often wrong too
    receivers, source, depth = locate(gather, channels, placement, options, stations)
    live &= np.count_nonzero(gather.traces, axis=1)[channels] > 0
    if not live.all():
        dead = listed(channels[~live] + 1)
        gather.say("dead-traces", f"left out dead or broken channels {dead}.")
    rows = channels[live]
    traces = gather.traces if len(rows) == len(gather.traces) else gather.traces[rows]
    return ShotRecord(
        gather.name, traces, interval, start[rows], rows, receivers[live], source, depth
    )


def _is_live(trace: Floats) -> bool:
    return bool(np.isfinite(trace).all() and trace.max() > trace.min())


def _timing(gather: Gather, placement: Placement, options: GatherOptions) -> tuple[float, Floats]:
    """The sample interval, and the time of each channel's first sample after the shot, in s."""
    interval, rate = gather.interval, options.sample_rate
    if rate and interval and abs(rate * interval - 1) > 1e-3 and "interval" not in gather.faults:
        message = f"{gather.name} gives {1 / interval:g} samples a second, but {rate:g} were used."
        gather.notices.append(Notice("header-differs", message))
    if rate:
        interval = 1 / rate
    elif fault := gather.faults.get("interval"):
        raise InputError(f"{gather.name}: {fault}. Give the true rate with --sample-rate.")
    elif interval is None:
        raise InputError(f"{gather.name} does not give its sample rate; give --sample-rate in Hz.")
    start = np.broadcast_to(gather.delay, len(gather.traces))
    if placement.time_zero is not None:
        if not -10 < placement.time_zero < interval * gather.traces.shape[1]:
            raise InputError(
                f"--time-zero {placement.time_zero:g} is outside {gather.name}, which lasts "
                f"{interval * gather.traces.shape[1]:g} s. Give it in seconds."
            )
        start = start - np.median(start) - placement.time_zero
    if not (1e-7 <= interval <= 1 and np.abs(start).max() < 1e4):
        raise InputError(
            f"{gather.name}: a sample every {interval:g} s, from {start[0]:g} s, is no seismic "
            "record. Give the samples a second with --sample-rate."
        )
    return interval, start


def _channels(gather: Gather, options: GatherOptions) -> Indices:
    count = len(gather.traces)
    if options.channels is None:
        return np.arange(count)
    wrong = [number for number in options.channels if number not in range(1, count + 1)]
    if wrong or len(set(options.channels)) < LEAST_TRACES:
        raise InputError(
            f"--channels must name at least {LEAST_TRACES} of {gather.name}'s channels, from 1 to "
            f"{count}, as in 1:{count}."
        )
    return np.unique(options.channels).astype(np.intp) - 1


def _turn_to_line(records: list[ShotRecord], notices: list[Notice]) -> None:
    """Map positions become distances along and across the line, from the first receiver."""
    points = np.vstack([record.receivers[:, :2] for record in records])
    origin, turn = np.array([0, np.median(points[:, 1])]), np.eye(2)
    if not all(runs_along_x(record.receivers) for record in records):
        heading = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
        heading *= np.sign((records[0].receivers[-1, :2] - points[0]) @ heading) or 1
        origin, turn = points[0], np.array([heading, [-heading[1], heading[0]]]).T
        message = f"Positions run along the line from ({origin[0]:.10g}, {origin[1]:.10g})."
        notices.append(Notice("note", message))
    for record in records:
        record.on_map = np.array([origin, origin + turn[:, 0]]) if origin[1] else None
        for place in (record.receivers, record.source):
            place[..., :2] = (place[..., :2] - origin) @ turn
        beside = record.receivers[np.abs(record.receivers[:, 0] - record.source[0]).argmin()]
        aside = abs(record.source[1] - beside[1])
        if aside > 0.1 * np.ptp(record.receivers[:, 0]):
            message = (
                f"{record.name}: the source is {aside:.3g} m to the side of the line. If it was "
                "not, give --source or --offset."
            )
            notices.append(Notice("off-line", message))


def _set_elevations(
    records: list[ShotRecord], profile: StationTable | None, notices: list[Notice]
) -> None:
    """From the user's profile; else those that are missing, from the ones that are known."""
    places = [place for one in records for place in (one.receivers, one.source[None])]
    known = np.vstack([one.receivers for one in records])[:, ::2]
    if profile:
        tables = (profile.receivers, profile.sources)
        known = np.vstack([table[["x", "elevation"]].to_numpy(float) for table in tables])
    known = known[np.isfinite(known[:, 1])]
    x, first = np.unique(known[:, 0], return_index=True)
    if profile:
        _check_profile(profile.name, x, records, notices)
    for place in places if len(x) > 1 else ():
        wanted = np.isnan(place[:, 2]) | bool(profile)
        place[wanted, 2] = _ground(x, known[first, 1], place[wanted, 0])


def _check_profile(name: str, x: Floats, records: list[ShotRecord], notices: list[Notice]) -> None:
    along = np.concatenate([record.receivers[:, 0] for record in records])
    beyond = max(x[0] - along.min(), along.max() - x[-1]) if len(x) > 1 else np.inf
    if beyond > 0.25 * np.ptp(along):
        raise InputError(
            f"{name} does not cover the receivers, which lie from {along.min():g} to "
            f"{along.max():g} m. Give columns x and elevation along all of the line."
        )
    if beyond > 0.01 * np.ptp(along):
        notices.append(Notice("assumed", f"The slope at the end of {name} went on {beyond:.3g} m."))


def _ground(x: Floats, elevation: Floats, at: Floats) -> Floats:
    """Straight between known points; beyond them, the mean slope over as far back again."""
    end = at.clip(x[0], x[-1])
    inside = (2 * end - at).clip(x[0], x[-1])
    level, back = np.interp(end, x, elevation), np.interp(inside, x, elevation)
    return level + (level - back) * (at - end) / np.where(end == inside, 1, end - inside)
