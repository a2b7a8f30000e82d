"""Which traces to trust, and which part of them holds the shot."""

from dataclasses import replace

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import Notice, listed
from geoopt.io.gathers.gather import LEAST_SAMPLES, LEAST_TRACES, Shot


def screen(name: str, traces: Floats, channels: Indices) -> tuple[Indices, list[Notice]]:
    """Those of ``channels`` (counted from 0) that are neither dead nor clipped."""
    notices = []
    live = np.array([_is_live(traces[channel]) for channel in channels], dtype=bool)
    if not live.all():
        message = f"{name}: left out dead or broken channels {listed(channels[~live] + 1)}."
        notices.append(Notice("dead-traces", message))
    channels = channels[live]
    clipped = np.array([_is_clipped(traces[channel]) for channel in channels], dtype=bool)
    if clipped.any():
        numbers = listed(channels[clipped] + 1)
        if (~clipped).sum() >= max(2 * LEAST_TRACES, 2 * len(channels) / 3):
            channels = channels[~clipped]
            message = f"{name}: left out clipped channels {numbers}."
        else:
            message = (
                f"{name}: channels {numbers} are clipped, and too many to leave out. "
                "Clipping distorts the high frequencies; record with less gain."
            )
        notices.append(Notice("clipped-traces", message))
    return channels, notices


def _is_live(trace: Floats) -> bool:
    return bool(np.isfinite(trace).all() and trace.max() > trace.min())


def _is_clipped(trace: Floats) -> bool:
    """Whether the trace has flat tops, as opposed to peaks rounded to the same few counts."""
    steps = np.abs(np.diff(trace))
    if steps[steps > 0].min() > 0.002 * np.ptp(trace):
        return False
    middle = np.median(trace)
    size = np.abs(trace - middle)
    extreme = ((trace == trace.max()) | (trace == trace.min())) & (size > 0.5 * size.max())
    return bool(np.count_nonzero(extreme[1:] & (steps == 0)) >= 3)


def windowed(shot: Shot) -> Shot:
    """``shot`` without the noise before the trigger and after the last arrival, tapered."""
    traces = shot.traces / np.abs(shot.traces).max(axis=1, keepdims=True)
    traces = traces - traces.mean(axis=1, keepdims=True)
    samples = traces.shape[1]
    first, last = _loud_part(traces)
    margin = max((last - first) // 2, LEAST_SAMPLES)
    begin, end = max(first - margin, 0), min(last + margin, samples)
    traces = traces[:, begin:end]
    # A record may stop in mid-wave, so it always gets some taper; its start may be the first break.
    rise, fall = first - begin, max(end - last, (end - begin) // 20)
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
