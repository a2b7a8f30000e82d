"""Where the source and receivers were: from options, else a geometry file, else the headers."""

from dataclasses import dataclass

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError, Notice
from geoopt.io.formats.sardine import Layout
from geoopt.io.gathers.gather import LEAST_TRACES, Gather, Shot
from geoopt.io.units import SIZES
from geoopt.picking.base import GatherOptions
from geoopt.picking.traces import screen

#: From laboratory models to the longest spreads that an active source can reach across, in m.
APERTURES = (0.05, 5000.0)
_HOW = "Give --spacing and --offset, or --receivers and --source, or a --geometry file."


@dataclass
class Placement:
    """What the user said about one record, in the options' unit of length."""

    source: float | None
    offset: float | None
    receivers: Floats | None


def placements(files: list[str], options: GatherOptions, layout: Layout | None) -> list[Placement]:
    """One for each record; ``files`` names the file that each came from."""

    def each(option: str) -> list[float | None]:
        values = getattr(options, option)
        if values is None:
            return [None] * len(files)
        if len(values) not in (1, len(files)):
            raise InputError(
                f"--{option} has {len(values)} values for {len(files)} shots; give one for all, "
                "or one for each in order."
            )
        return values * (len(files) // len(values))

    sources, offsets = each("source"), each("offset")
    receivers = None if options.receivers is None else np.array(options.receivers)
    if layout:
        receivers = layout.receivers
        if options.source is None and options.offset is None:
            sources = [layout.source_of(file) for file in files]
    return [Placement(*pair, receivers) for pair in zip(sources, offsets, strict=True)]


def place_shots(
    gather: Gather, placement: Placement, options: GatherOptions
) -> tuple[list[Shot], list[Notice]]:
    """The gather's good traces with their offsets: one shot, or two for a split spread."""
    interval = 1 / options.sample_rate if options.sample_rate else gather.interval
    if interval is None:
        raise InputError(f"{gather.name} does not give its sample rate; give --sample-rate in Hz.")
    delay = np.broadcast_to(gather.delay, len(gather.traces))
    if not (1e-7 <= interval <= 1 and np.abs(delay).max() < 1e4):
        raise InputError(
            f"{gather.name}: a sample every {interval:g} s, from {delay[0]:g} s, is no seismic "
            "record. Give the samples a second with --sample-rate."
        )
    channels = _channels(gather, options)
    receivers, source, notices = _positions(gather, channels, placement, options)
    along, source_along = _along_line(gather.name, receivers, source)
    distance = np.linalg.norm(receivers - source, axis=1)
    live, remarks = screen(gather.name, gather.traces, channels)
    usable = np.isin(channels, live) & (distance > 1e-3 * np.ptp(along))
    shots = []
    for direction in (1, -1):
        side = np.flatnonzero(usable & (direction * (along - source_along) > 0))
        side = side[np.unique(distance[side].round(3), return_index=True)[1]]
        if len(side) >= LEAST_TRACES:
            rows = channels[side]
            record = (gather.traces[rows], interval, delay[rows], distance[side])
            shots.append(Shot(gather.name, *record, source_along, direction))
    if not shots:
        raise InputError(
            f"{gather.name} has {usable.sum()} live traces, and under {LEAST_TRACES} on each side "
            "of the source. Check the geometry and the record."
        )
    unused = len(live) - sum(len(shot.offset) for shot in shots)
    if unused:
        message = f"{gather.name}: left out {unused} traces at the source or on its short side."
        remarks.append(Notice("note", message))
    return shots, notices + remarks


def _channels(gather: Gather, options: GatherOptions) -> Indices:
    count = len(gather.traces)
    if options.channels is None:
        return np.arange(count)
    wrong = [number for number in options.channels if number not in range(1, count + 1)]
    if wrong or len(set(options.channels)) < LEAST_TRACES:
        raise InputError(
            f"--channels must name at least {LEAST_TRACES} of {gather.name}'s channels, from 1 to "
            f"{count}, as in 1:{count}:1."
        )
    return np.unique(options.channels).astype(np.intp) - 1


def _positions(
    gather: Gather, channels: Indices, placement: Placement, options: GatherOptions
) -> tuple[Floats, Floats, list[Notice]]:
    """Map positions (m) of the chosen channels, (channels, 2), and of the source, (2,)."""
    user_scale = SIZES["length"][options.length_unit or "m"]
    header_scale = SIZES["length"][options.length_unit or gather.unit or "m"]
    notices = []
    line = _given_line(gather, channels, placement, options)
    if line is not None:
        receivers = user_scale * np.c_[line, np.zeros_like(line)]
    else:
        receivers = header_scale * _header_receivers(gather)
        if not (options.length_unit or gather.unit):
            message = "Header positions carry no unit; took metres. Set --length-unit if not."
            notices.append(Notice("assumed", message))
    chosen = receivers if len(receivers) == len(channels) else receivers[channels]
    _check_receivers(gather.name, chosen)
    heading = (chosen[-1] - chosen[0]) / np.linalg.norm(chosen[-1] - chosen[0])
    if placement.source is not None:
        if np.ptp(chosen[:, 1]):
            raise InputError(
                f"{gather.name}'s receivers have map positions, so --source is no position on "
                "their line. Give --offset, or --source with --spacing or --receivers."
            )
        source = np.array([user_scale * placement.source, chosen[0, 1]])
    elif placement.offset is not None:
        source = receivers[0] - heading * user_scale * placement.offset
    elif gather.offset is not None:
        step = heading * header_scale * gather.offset
        source = receivers[-1] + step if gather.reverse else receivers[0] - step
    elif gather.source is not None and line is None:
        source = header_scale * gather.source
    else:
        raise InputError(
            f"{gather.name}: the source's position is not known. Give --offset (its distance "
            "before channel 1) or --source (its position along the line)."
        )
    return chosen, source, notices


def _given_line(
    gather: Gather, channels: Indices, placement: Placement, options: GatherOptions
) -> Floats | None:
    """The user's receiver positions, for all of the file's channels or for the chosen ones."""
    count = len(gather.traces)
    if options.spacing:
        return options.spacing * np.arange(count, dtype=float)
    if placement.receivers is not None and len(placement.receivers) not in (count, len(channels)):
        raise InputError(
            f"{gather.name} has {count} channels, but {len(placement.receivers)} receiver "
            "positions were given. Give one for each channel, or choose some with --channels."
        )
    return placement.receivers


def _header_receivers(gather: Gather) -> Floats:
    if gather.fault:
        raise InputError(f"{gather.name}: the header positions {gather.fault}. {_HOW}")
    if gather.receivers is None or not np.ptp(gather.receivers, axis=0).any():
        raise InputError(f"{gather.name} does not give its receiver positions. {_HOW}")
    return gather.receivers


def _check_receivers(name: str, receivers: Floats) -> None:
    finite = (np.abs(receivers) < 1e9).all()
    length = float(np.linalg.norm(np.ptp(receivers, axis=0))) if finite else np.inf
    if not APERTURES[0] <= length <= APERTURES[1]:
        raise InputError(
            f"{name}: the spread would be {length:.3g} m long, so the positions are in degrees or "
            f"another wrong unit. {_HOW}"
        )
    if len(np.unique(receivers.round(3), axis=0)) < len(receivers):
        raise InputError(
            f"{name}: several channels share one position, as in a three-component record. Choose "
            "the vertical ones with --channels FIRST:LAST:STEP, or give --receivers."
        )


def _along_line(name: str, receivers: Floats, source: Floats) -> tuple[Floats, float]:
    """Positions along the spread's line: x itself if the line runs that way."""
    if not np.linalg.norm(np.clip(source - receivers[0], -1e9, 1e9)) < 2 * APERTURES[1]:
        raise InputError(
            f"{name}: the source is at {source[0]:g}, {source[1]:g}, too far from the receivers "
            "to be right. Give --offset or --source."
        )
    if not np.ptp(receivers[:, 1]):
        return receivers[:, 0], float(source[0])
    heading = np.linalg.svd(receivers - receivers.mean(axis=0), full_matrices=False)[2][0]
    heading *= np.sign((receivers[-1] - receivers[0]) @ heading) or 1
    return (receivers - receivers[0]) @ heading, float((source - receivers[0]) @ heading)
