"""Records made ready for the transform: split at the source, screened, and cut to the shot."""

from dataclasses import dataclass, field, replace

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError, Notice, listed
from geoopt.io.gathers.gather import LEAST_SAMPLES, LEAST_TRACES
from geoopt.io.tables.reading import Mask
from geoopt.picking.records import ShotRecord


@dataclass
class ShotSide:
    """The good traces on one side of a source, in order of ``offset`` (m) along the ground.

    ``start`` is the time of each trace's first sample (s); ``source`` is the position along the
    line (m), and ``direction`` is +1 where the waves travel towards larger positions, else -1.
    """

    name: str
    traces: Floats
    interval: float
    start: Floats
    offset: Floats
    channels: Indices
    source: float
    direction: int
    #: The easting and northing of the spread's middle, where they are known.
    place: dict[str, float] = field(default_factory=dict)


def sides(record: ShotRecord, notices: list[Notice]) -> list[ShotSide]:
    """One shot, or two for a split spread."""
    apart = record.receivers - record.source
    level, rise = np.linalg.norm(apart[:, :2], axis=1), np.nan_to_num(apart[:, 2])
    good = _unclipped(record, notices)
    usable = good & (level > 1e-3 * np.ptp(apart[:, 0]))
    shots = []
    for direction in (1, -1):
        rows = np.flatnonzero(usable & (direction * apart[:, 0] > 0))
        rows = rows[np.unique(level[rows].round(3), return_index=True)[1]]
        if len(rows) >= LEAST_TRACES:
            offset = np.hypot(*np.diff([level[rows], rise[rows]], prepend=0)).cumsum()
            traces, start, channels = record.traces[rows], record.start[rows], record.channels[rows]
            name, source = record.name, float(record.source[0])
            side = ShotSide(
                name, traces, record.interval, start, offset, channels, source, direction
            )
            side.place.update(record.map_columns(record.receivers[rows, 0].mean()))
            shots.append(side)
    if not shots:
        raise InputError(
            f"{record.name} has {usable.sum()} live traces, and under {LEAST_TRACES} on each side "
            "of the source. Check the geometry and the record."
        )
    if unused := good.sum() - sum(len(shot.offset) for shot in shots):
        message = f"{record.name}: left out {unused} traces at the source or on its short side."
        notices.append(Notice("note", message))
    return shots


def _unclipped(record: ShotRecord, notices: list[Notice]) -> Mask:
    """The traces to keep: clipped ones stay only if too few would remain."""
    clipped = np.array([_is_clipped(trace) for trace in record.traces])
    spared = (~clipped).sum() >= max(2 * LEAST_TRACES, 2 * len(clipped) / 3)
    if clipped.any():
        numbers = listed(record.channels[clipped] + 1)
        message = f"left out clipped channels {numbers}."
        if not spared:
            message = (
                f"channels {numbers} are clipped, and too many to leave out. "
                "Clipping distorts the high frequencies; record with less gain."
            )
        notices.append(Notice("clipped-traces", f"{record.name}: {message}"))
    return ~(clipped & spared)


def _is_clipped(trace: Floats) -> bool:
    """Whether the trace has flat tops, as opposed to peaks rounded to the same few counts."""
    steps = np.abs(np.diff(trace))
    if steps[steps > 0].min() > 0.002 * np.ptp(trace):
        return False
    middle = np.median(trace)
    size = np.abs(trace - middle)
    extreme = ((trace == trace.max()) | (trace == trace.min())) & (size > 0.5 * size.max())
    return bool(np.count_nonzero(extreme[1:] & (steps == 0)) >= 3)


def windowed(shot: ShotSide, *, wide: bool = False) -> ShotSide:
    """``shot`` without the noise before the trigger and after the last arrival, tapered.

    A ``wide`` window goes on for several times as long, and fades more gently.
    """
    traces = shot.traces / np.abs(shot.traces).max(axis=1, keepdims=True)
    traces = traces - traces.mean(axis=1, keepdims=True)
    first, last = _loud_part(traces)
    margin = max((last - first) // 2, LEAST_SAMPLES)
    begin, end = max(first - margin, 0), min(last + (8 if wide else 1) * margin, traces.shape[1])
    traces = traces[:, begin:end]
    # A record may stop in mid-wave, so it always gets some taper; its start may be the first break.
    rise, fall = first - begin, max(end - last, (end - begin) // (3 if wide else 20))
    taper = np.ones(end - begin)
    taper[:rise] *= _ramp(rise)
    taper[-fall:] *= _ramp(fall)[::-1]
    traces = (traces - (traces @ taper / taper.sum())[:, None]) * taper
    return replace(shot, traces=traces, start=shot.start + begin * shot.interval)


def _loud_part(traces: Floats) -> tuple[int, int]:
    """First and last sample of the stretch in which the record stands above its background."""
    energy = (traces**2 / (traces**2).sum(axis=1, keepdims=True).clip(1e-300)).mean(axis=0)
    starts = np.unique(np.linspace(0, len(energy), 60, endpoint=False).astype(int))
    edges = np.append(starts, len(energy))
    level = np.add.reduceat(energy, starts) / np.diff(edges)
    excess = np.maximum(level - 3 * np.quantile(level, 0.3), 0)
    if excess.sum() < 0.2 * level.sum():
        return 0, len(energy)
    # Bursts apart from the shot, such as a passing car, do not count.
    burst = np.cumsum(np.diff(excess > 0, prepend=False))
    weight = np.bincount(burst, excess)
    excess *= weight[burst] > 0.3 * weight.max()
    first, last = np.searchsorted(np.cumsum(excess) / excess.sum(), [0.005, 0.98])
    return int(edges[first]), int(edges[last + 1])


def _ramp(size: int) -> Floats:
    return np.sin(np.pi / 2 * (np.arange(size) + 0.5) / max(size, 1)) ** 2
