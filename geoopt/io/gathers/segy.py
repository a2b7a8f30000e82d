"""SEG-Y, to revision 2, and Seismic Unix files, which are its traces without the file header.

ObsPy reads no extended header or double precision, and segyio no traces of unequal length.
"""

import struct
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, Notice
from geoopt.io.gathers.gather import (
    DEGREES,
    MOST_TRACES,
    Gather,
    gather_of,
    geophone_rows,
    looks_like_degrees,
)
from geoopt.io.tables.reading import Mask

MOST_FILE_TRACES = 20 * MOST_TRACES
_IBM, _IEEE = 1, 5
_SAMPLES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_SAMPLES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
#: Trace identification codes. Unlike a time break or a sweep, a dead or dummy trace has a place.
_DEAD, _AUXILIARY = [2, 3], [*range(4, 11), *range(18, 23)]
#: The trace header's fields: type, and byte from 0.
_FIELDS = {
    "record": ("i4", 8),
    "station": ("i4", 16),
    "code": ("i2", 28),
    "offset": ("i4", 36),
    "gz": ("i4", 40),
    "sz": ("i4", 44),
    "depth": ("i4", 48),
    "z_scalar": ("i2", 68),
    "scalar": ("i2", 70),
    "sx": ("i4", 72),
    "sy": ("i4", 76),
    "gx": ("i4", 80),
    "gy": ("i4", 84),
    "units": ("i2", 88),
    "delay": ("i2", 108),
    "interval": ("u2", 116),
    "time_scalar": ("i2", 214),
}


class Layout(NamedTuple):
    """``traces`` has each one's first byte and number of samples; None if the file is not whole."""

    kind: str
    order: str
    sample_format: int
    header_bytes: int
    traces: list[tuple[int, int]] | None


def _word(content: bytes, form: str, at: int) -> int:
    fits = at + struct.calcsize(form) <= len(content)
    return struct.unpack_from(form, content, at)[0] if fits else 0


def find_layout(name: str, content: bytes) -> Layout | None:
    """Neither byte order is marked, so the right one is that in which the traces fill the file."""
    found = []
    # Text, even UTF-16, never has the runs of zero bytes that a header has.
    for order in "><" * (bytes(6) in content[3200:3600]):
        if _word(content, f"{order}H", 3224) in _SAMPLES:
            found.append(_segy_layout(name, content, order))
    # Some sample counts read the same both ways; the interval then tells.
    for order in sorted("><", key=lambda order: _word(content, f"{order}H", 116)):
        samples = _word(content, f"{order}H", 114)
        if samples and bytes(6) in content[:240]:
            layout = Layout("SU", order, _IEEE, 240, None)
            traces = _walk(name, content, layout, 0, samples, own=True)
            if traces or _word(content, f"{order}H", 354 + 4 * samples) == samples:
                found.append(layout._replace(traces=traces))
    return min(found, key=lambda layout: layout.traces is None, default=None)


def _segy_layout(name: str, content: bytes, order: str) -> Layout:
    def word(form: str, at: int) -> int:
        return _word(content, order + form, at)

    second = word("B", 3500) == 2
    header_bytes = 240 * (1 + second * word("I", 3506))
    layout = Layout("SEG-Y", order, word("H", 3224), header_bytes, None)
    texts, samples = word("h", 3504), second * word("I", 3268) or word("H", 3220)
    if texts < 0:
        ends = [content.find("EndText".encode(code), 3600) for code in ("ascii", "cp037")]
        texts = (max(ends) - 3600) // 3200 + 1
    # Before revision 1 the count of texts had no meaning, and may hold anything.
    for first in dict.fromkeys([3600 + 3200 * max(texts, 0), 3600]):
        for own in (True, False):
            if traces := _walk(name, content, layout, first, samples, own=own):
                return layout._replace(traces=traces)
    return layout


def _walk(
    name: str, content: bytes, layout: Layout, at: int, usual: int, *, own: bool
) -> list[tuple[int, int]] | None:
    """The traces from byte ``at``, of ``usual`` length unless each one's ``own`` header says."""
    size, traces = int(_SAMPLES[layout.sample_format][1]), []
    while at < len(content):
        samples = own * _word(content, f"{layout.order}H", at + 114) or usual
        if not samples:
            return None
        traces.append((at, samples))
        at, usual = at + layout.header_bytes + size * samples, usual or samples
    if at == len(content) and len(traces) > MOST_FILE_TRACES:
        raise InputError(f"{name} has over {MOST_FILE_TRACES:,} traces; save fewer shots a file.")
    return traces if at == len(content) else None


def read_segy(name: str, content: bytes, layout: Layout) -> list[Gather | InputError]:
    """One gather for each run of traces with the same record number and source position."""
    if layout.traces is None:
        raise ValueError("its traces do not end where it does")
    forms, offsets = zip(*_FIELDS.values(), strict=True)
    formats = [layout.order + form for form in forms]
    fields = np.dtype(
        {"names": [*_FIELDS], "formats": formats, "offsets": offsets, "itemsize": 240}
    )
    headers = np.frombuffer(b"".join(content[at : at + 240] for at, _ in layout.traces), fields)
    form = layout.order + _SAMPLES[layout.sample_format]
    traces = [np.frombuffer(content, form, n, at + layout.header_bytes) for at, n in layout.traces]
    if layout.sample_format == _IBM:
        traces = [_from_ibm(trace) for trace in traces]
    unplaced = np.all([headers[field] == 0 for field in ("offset", "sx", "sy", "gx", "gy")], axis=0)
    blank = unplaced & ~np.array([trace.any() for trace in traces])
    dead = blank | np.isin(headers["code"], _DEAD + _AUXILIARY)
    edges = [0, *_shot_starts(headers, dead), len(traces)]
    shots: list[Gather | InputError] = []
    for number, rows in enumerate(map(slice, edges, edges[1:]), 1):
        label = f"{name}, shot {number}" if len(edges) > 2 else name
        try:
            shots.append(_shot(label, content, layout, headers[rows], traces[rows], dead[rows]))
        except InputError as error:
            shots.append(error)
    return shots


def _from_ibm(words: np.ndarray) -> Floats:
    """A sign, a power of 16 in excess of 64, and 24 bits of fraction."""
    size = np.ldexp((words & 0xFFFFFF).astype(float), 4 * (words >> 24 & 0x7F).astype(int) - 280)
    return np.where(words >> 31, -size, size)


def _shot_starts(headers: np.ndarray, dead: Mask) -> list[int]:
    """Dead traces often have empty headers, so only their record number can place them."""
    live = np.flatnonzero(~dead)
    keys = np.array([headers[field][live] for field in ("record", "sx", "sy")])
    changes = np.flatnonzero(np.diff(keys).any(axis=0))
    if len(changes) >= len(live) - 1:  # some writers count traces in the record number
        return []
    record, starts = headers["record"], []
    for last, first in zip(live[changes], live[changes + 1], strict=True):
        while record[first - 1] == record[first] != record[last]:
            first -= 1
        starts.append(int(first))
    return starts


def _shot(
    name: str,
    content: bytes,
    layout: Layout,
    headers: np.ndarray,
    traces: list[np.ndarray],
    dead: Mask,
) -> Gather:
    rows, notices = geophone_rows(name, np.isin(headers["code"], _AUXILIARY))
    headers, dead, is_segy = headers[rows], dead[rows], layout.kind == "SEG-Y"
    stated = 1e-6 * is_segy * _word(content, f"{layout.order}H", 3216)
    intervals = np.where(headers["interval"] > 0, 1e-6 * headers["interval"], stated)
    gather = gather_of(name, layout.kind, traces[rows], intervals, dead)
    if stated and gather.interval and gather.interval != stated:
        gather.faults["interval"] = (
            f"the file header gives {1 / stated:g} samples a second, but the traces' headers "
            f"{1 / gather.interval:g}"
        )
    # Before revision 1 the scalar of times had no meaning, so only its lawful values count.
    lawful = is_segy & np.isin(np.abs(headers["time_scalar"]), [10, 100, 1000, 10_000])
    gather.delay = 1e-3 * headers["delay"] * _scale(headers["time_scalar"] * lawful)
    gather.unit = {1: "m", 2: "ft"}.get(is_segy * _word(content, f"{layout.order}H", 3254))
    gather.notices = notices
    if not dead.all():
        _take_positions(gather, headers, ~dead)
    return gather


def _scale(scalar: np.ndarray) -> Floats:
    """A negative scalar divides."""
    size = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.where(scalar < 0, 1 / size, size)


def _take_positions(gather: Gather, headers: np.ndarray, live: Mask) -> None:
    flat, up, first = _scale(headers["scalar"]), _scale(headers["z_scalar"]), live.argmax()
    receivers = np.c_[flat * headers["gx"], flat * headers["gy"], up * headers["gz"]]
    source = np.c_[flat * headers["sx"], flat * headers["sy"], up * headers["sz"]][first]
    offset = headers["offset"].astype(float)
    receivers[~live] = np.nan
    gather.receivers, gather.source = receivers, source
    gather.depth = float(up[first] * headers["depth"][first])
    gather.source_station = float(headers["station"][first]) or None
    angular = headers["units"][first] in (2, 3, 4) or looks_like_degrees(receivers)
    if not np.ptp(offset[live]):
        gather.faults |= {"positions": DEGREES} if angular else {}
    elif angular or not np.ptp(receivers[live, :2], axis=0).any():
        source[:2] = 0 if angular or source[1] else source[0], 0
        receivers[live, 0], receivers[live, 1] = source[0] + offset[live], 0
        message = (
            f"{gather.name}: took positions from the offsets, with the source at {source[0]:g}."
        )
        gather.notices.append(Notice("note", message))
    # Against the standard, some writers scale the offset as they do the coordinates.
    elif not any(_agree(receivers[live], source, each[live]) for each in (offset, flat * offset)):
        _settle_source(gather, receivers[live], source, offset[live])


def _agree(receivers: Floats, source: Floats, offset: Floats) -> bool:
    """Whether ``offset``, in whole units, is the level distance, the slope one, or between."""
    level = np.linalg.norm((receivers - source)[:, :2], axis=1)
    slope = np.hypot(level, receivers[:, 2] - source[2] if source[2] else np.ptp(receivers[:, 2]))
    return bool(np.mean((np.abs(offset) > 0.98 * level - 1) & (np.abs(offset) < slope + 1)) > 0.9)


def _settle_source(gather: Gather, receivers: Floats, source: Floats, offset: Floats) -> None:
    """Where coordinates and offsets differ, only a source that was never set can be put right."""
    start, line = receivers[0, :2], receivers[-1, :2] - receivers[0, :2]
    heading = line / (np.linalg.norm(line) or 1)
    along, apart = (receivers[:, :2] - start) @ heading, np.abs(offset)
    for guess in (-apart[0], apart[0]) if not source[:2].any() else ():
        place = np.mean(along - np.copysign(apart, along - guess))
        moved = np.append(start + place * heading, source[2])
        if _agree(receivers, moved, offset):
            gather.source = moved
            message = f"{gather.name}: the source's coordinates are not set; took the offsets."
            gather.notices.append(Notice("assumed", message))
            return
    level = np.linalg.norm((receivers - source)[:, :2], axis=1)
    alike = abs(np.ptp(level) - np.ptp(apart)) < 1 + 0.02 * np.ptp(apart)
    gather.faults["source" if alike else "positions"] = (
        f"the headers' coordinates give offsets of {level.min():g} to {level.max():g}, but their "
        f"offset field says {apart.min():g} to {apart.max():g}"
    )
