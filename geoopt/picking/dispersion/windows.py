"""The records of a line, sorted into the spreads or windows that each give one curve."""

from dataclasses import replace

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, Notice
from geoopt.io.gathers.gather import LEAST_TRACES
from geoopt.io.units import SIZES
from geoopt.picking.dispersion.options import LinePickOptions
from geoopt.picking.records import ShotRecord

#: A window has half of its spread's geophones, but no fewer and no more than these.
_FEWEST, _MOST = 12, 24
#: Windows are this share of their length apart, unless that would make more than so many.
_STEP, _MOST_WINDOWS = 0.25, 400
#: A window takes so many sources, which lie from and to these shares of its length beyond it.
_SOURCES, _NEAREST, _FARTHEST = 4, 0.1, 1.5


def spreads_of(
    records: list[ShotRecord], options: LinePickOptions, notices: list[Notice]
) -> dict[float, list[ShotRecord]]:
    """By the position of their middles (m), in order."""
    size = SIZES["length"][options.length_unit or "m"]
    records = _rolled(records, size * np.array(options.roll or [0.0]))
    spacing, spreads = min(one.spacing for one in records), dict[float, list[ShotRecord]]()
    channels = np.concatenate([one.channels for one in records])
    for record in records:
        middle = _middle(record, channels.min(), channels.max())
        same = (x for x in spreads if abs(x - middle) < 0.45 * spacing)
        spreads.setdefault(next(same, middle), []).append(record)
    if len(spreads) > 1 and not options.window:
        return dict(sorted(spreads.items()))
    count = max(len(one.channels) for one in records)
    if not options.window and count < _FEWEST + 4:
        raise InputError(
            f"All the records are of one spread of {count} geophones, which is too short to cut "
            "into windows. If it was moved between them, say how far with --roll."
        )
    length = size * (options.window or 0) or spacing * (np.clip(count // 2, _FEWEST, _MOST) - 1)
    windows = _windows(records, length, spacing)
    if len(windows) < 2:
        raise InputError(
            f"Windows of {length:g} m give no line: each needs {LEAST_TRACES} geophones, and a "
            "source outside it. Give another --window."
        )
    message = f"The spread was cut into {len(windows)} windows of {length:g} m; see --window."
    moved = " If it was in fact moved between records, give --roll." * (not options.window)
    notices.append(Notice("assumed", message + moved))
    return windows


def _rolled(records: list[ShotRecord], roll: Floats) -> list[ShotRecord]:
    if len(roll) not in (1, len(records)):
        raise InputError(
            f"--roll has {len(roll)} values for {len(records)} records; give the one distance "
            "between them, or each one's shift in order."
        )
    shifts = np.outer(roll * np.arange(len(records)) if len(roll) == 1 else roll, [1, 0, 0])
    return [
        replace(one, receivers=one.receivers + shift, source=one.source + shift)
        for one, shift in zip(records, shifts, strict=True)
    ]


def _middle(record: ShotRecord, first: int, last: int) -> float:
    """Dead channels at one end do not move a spread."""
    x, channels = record.receivers[:, 0], record.channels
    if np.ptp(channels) > 0.75 * (last - first):
        step = (x[-1] - x[0]) / np.ptp(channels)
        x = np.array([x[0] - step * (channels[0] - first), x[-1] + step * (last - channels[-1])])
    return round(float(x.min() + x.max()) / 2, 3)


def _windows(
    records: list[ShotRecord], length: float, spacing: float
) -> dict[float, list[ShotRecord]]:
    along = np.concatenate([one.receivers[:, 0] for one in records])
    room, found = np.ptp(along) - length, {}
    step = spacing * max(
        round(_STEP * length / spacing), np.ceil(room / spacing / _MOST_WINDOWS), 1
    )
    for middle in along.min() + length / 2 + np.arange(0, room + spacing / 2, step):
        cut = {}
        for at, record in enumerate(records):
            inside = np.abs(record.receivers[:, 0] - middle) < (length + spacing / 2) / 2
            beyond = abs(record.source[0] - middle) / length - 0.5
            whole = inside.sum() >= max(LEAST_TRACES, 0.75 * length / record.spacing)
            if whole and beyond >= 0:
                cut[at] = round(beyond, 3), inside
        # Too near a source long waves are slow, and too far off short ones have faded.
        gaps = sorted({gap for gap, _ in cut.values()}, key=lambda gap: abs(gap - 0.5))
        used = [gap for gap in gaps if _NEAREST <= gap <= _FARTHEST][:_SOURCES] or gaps[:1]
        if own := [records[at].cut_to(inside) for at, (gap, inside) in cut.items() if gap in used]:
            found[round(float(middle), 3)] = own
    return found
