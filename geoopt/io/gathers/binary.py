"""SEG-2, SEG-Y and SU records, recognised by their content and decoded by ObsPy."""

import io
import re
import struct
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby, islice
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.io.gathers.gather import MOST_TRACES, Gather, check_size

MOST_FILE_TRACES = 20 * MOST_TRACES
_SEG2_UNITS = {"METERS": "m", "METER": "m", "METRES": "m", "FEET": "ft"}
_SMALL_UNITS = {"CENTIMETERS": 0.01, "INCHES": 0.0254}
_SEGY_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4}
#: Trace identification codes. Unlike a time break or a sweep, a dead channel has a position.
_DEAD, _AUXILIARY = 2, range(3, 11)
_DEGREES = "are longitude and latitude in degrees, not distances along the line"


def read_binary(name: str, content: bytes) -> list[Gather] | None:
    """The shots in ``content``, or None if it is in none of the binary formats."""
    recognised = _recognise(content)
    if recognised is None:
        return None
    kind, decode = recognised
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # about headers that ObsPy skips and we read
            return decode(name, content)
    except ImportError:
        raise InputError(
            f"{name} is a {kind} file, which needs ObsPy. In geoopt's source folder, run: "
            'pip install ".[seismic]" (or pip install "geoopt-inversion[seismic] @ git+URL", '
            "with the repository's URL). Text gathers need nothing more."
        ) from None
    except InputError:
        raise
    except Exception as error:  # ObsPy raises anything from KeyError to bare Exception
        cause = " ".join(f"{type(error).__name__} {error}".split())[:100]
        raise InputError(
            f"{name} starts like a {kind} file but is damaged or cut short ({cause}). "
            "Copy or export it again."
        ) from None


def _recognise(content: bytes) -> tuple[str, Callable[[str, bytes], list[Gather]]] | None:
    if re.match(rb"\x55\x3a.\0|\x3a\x55\0.", content):
        return "SEG-2", _read_seg2

    def word(order: str, at: int) -> int:
        return struct.unpack_from(f"{order}H", content, at)[0] if len(content) > at + 1 else 0

    def repeats(order: str, first: int, sample_bytes: int) -> bool:
        """Whether the first two trace headers agree on the number of samples."""
        samples = word(order, first + 114)
        return samples > 0 and word(order, first + 354 + sample_bytes * samples) == samples

    for order in "><":
        sample_bytes = _SEGY_SAMPLE_BYTES.get(word(order, 3224))
        if sample_bytes and repeats(order, 3600, sample_bytes):
            return "SEG-Y", partial(_read_segy, order=order)
    # Text, even UTF-16, never has the runs of zero bytes that a trace header has.
    orders = [order for order in "><" if repeats(order, 0, 4) and bytes(6) in content[:240]]
    if orders:
        # Some sample counts read the same both ways; the interval then tells.
        return "SU", partial(_read_su, order=min(orders, key=lambda order: word(order, 116)))
    return None


def _read_seg2(name: str, content: bytes) -> list[Gather]:
    import obspy

    # Pointers may all lead to one long trace, so the file's size does not bound the memory.
    order = "<" if content[0] == 0x55 else ">"
    (count,) = struct.unpack_from(f"{order}H", content, 6)
    pointers = struct.unpack_from(f"{order}{min(count, MOST_TRACES)}L", content, 32)
    lengths = [struct.unpack_from(f"{order}L", content, at + 8)[0] for at in pointers]
    check_size(name, count, max(lengths, default=0))
    # ObsPy gives up on an unusual date or an empty value under these keys, so hide them from it.
    content = re.sub(
        rb"ACQUISITION_DATE|DESCALING_FACTOR|DELAY", lambda key: key[0].lower(), content
    )
    stream = obspy.read(io.BytesIO(content), format="SEG2", check_compression=False)
    if [len(trace.data) for trace in stream] != lengths:
        raise ValueError("a trace ends early")
    headers = [trace.stats.seg2 for trace in stream]
    unit = str(headers[0].get("UNITS", "")).upper()
    scale = _SMALL_UNITS.get(unit, 1.0)
    receivers = _locations(headers, "RECEIVER_LOCATION", scale)
    sources = _locations(headers[:1], "SOURCE_LOCATION", scale)
    gather = Gather(
        name,
        "SEG-2",
        _matrix(name, [trace.data for trace in stream]),
        _interval(name, [float(header["SAMPLE_INTERVAL"]) for header in headers]),
        delay=np.array([float(header.get("delay") or 0) for header in headers]),
        receivers=receivers,
        source=None if sources is None else sources[0],
        unit="m" if unit in _SMALL_UNITS else _SEG2_UNITS.get(unit),
        fault=_DEGREES if receivers is not None and _looks_like_degrees(receivers) else "",
    )
    return [gather]


def _locations(headers: list[Any], key: str, scale: float) -> Floats | None:
    """Map positions from strings of one to three numbers; None if any is missing."""
    try:
        rows = [[float(word) for word in header[key].split()] for header in headers]
        return scale * np.array([[row[0], row[1] if len(row) > 1 else 0.0] for row in rows])
    except (KeyError, ValueError, IndexError):
        return None


def _looks_like_degrees(positions: Floats) -> bool:
    """No spread is under 5 cm long, while 0.05 degrees are kilometres."""
    on_the_globe = np.abs(positions).max() <= 360 and positions.all()
    return bool(on_the_globe and np.ptp(positions, axis=0).max() < 0.05)


def _read_segy(name: str, content: bytes, order: str) -> list[Gather]:
    from obspy.io.segy.segy import SEGYFile

    _check_trace_count(name, content, order, 3600)
    file = SEGYFile(io.BytesIO(content), endian=order)
    header = file.binary_file_header
    unit = {1: "m", 2: "ft"}.get(header.measurement_system)
    return _shots(name, "SEG-Y", file.traces, header.sample_interval_in_microseconds, unit)


def _read_su(name: str, content: bytes, order: str) -> list[Gather]:
    from obspy.io.segy.segy import SUFile

    _check_trace_count(name, content, order, 0)
    return _shots(name, "SU", SUFile(io.BytesIO(content), endian=order).traces, 0, None)


def _check_trace_count(name: str, content: bytes, order: str, first: int) -> None:
    (samples,) = struct.unpack_from(f"{order}H", content, first + 114)
    if len(content) // (240 + 4 * samples) > MOST_FILE_TRACES:
        raise InputError(f"{name} has over {MOST_FILE_TRACES:,} traces; save fewer shots a file.")


def _shots(
    name: str, kind: str, traces: list[Any], microseconds: int, unit: str | None
) -> list[Gather]:
    """One gather for each run of traces with the same record number and source position."""

    def shot_of(trace: Any) -> tuple[int, ...]:
        header = trace.header
        source = (header.source_coordinate_x, header.source_coordinate_y)
        return (header.original_field_record_number, *source)

    seismic = [
        trace for trace in traces if trace.header.trace_identification_code not in _AUXILIARY
    ]
    runs = [list(run) for _, run in groupby(seismic, shot_of)]
    if len(runs) in (0, len(seismic)):  # some writers count traces in the record number
        runs = [seismic]
    names = [f"{name}, shot {number + 1}" for number in range(len(runs))] if runs[1:] else [name]
    return [
        _shot(shot_name, kind, run, microseconds, unit)
        for shot_name, run in zip(names, runs, strict=True)
    ]


def _shot(name: str, kind: str, traces: list[Any], microseconds: int, unit: str | None) -> Gather:
    def column(field: str) -> Floats:
        return np.array([getattr(trace.header, field) for trace in traces], dtype=float)

    matrix = _matrix(name, [trace.data for trace in traces])
    matrix[column("trace_identification_code") == _DEAD] = 0
    scalar = column("scalar_to_be_applied_to_all_coordinates")
    size = np.maximum(np.abs(scalar), 1)
    scale = np.where(scalar < 0, 1 / size, size)[:, None]
    receivers = scale * np.c_[column("group_coordinate_x"), column("group_coordinate_y")]
    source = (scale * np.c_[column("source_coordinate_x"), column("source_coordinate_y")])[0]
    angular = column("coordinate_units")[0] in (2, 3, 4) or _looks_like_degrees(receivers)
    offset = column("distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group")
    if (angular or not np.ptp(receivers, axis=0).any()) and np.ptp(offset):
        receivers, source, angular = np.c_[offset, np.zeros_like(offset)], np.zeros(2), False
    intervals = column("sample_interval_in_ms_for_this_trace")  # in microseconds, despite its name
    return Gather(
        name,
        kind,
        matrix,
        _interval(name, 1e-6 * np.where(intervals > 0, intervals, microseconds)),
        delay=1e-3 * column("delay_recording_time"),
        receivers=receivers,
        source=source,
        unit=unit,
        fault=_DEGREES if angular else "",
    )


def _matrix(name: str, traces: list[np.ndarray]) -> Floats:
    """The traces as rows, cut to the length of the shortest."""
    samples = min(map(len, traces), default=0)
    check_size(name, len(traces), samples)
    return np.array([trace[:samples] for trace in traces], dtype=float)


def _interval(name: str, intervals: Iterable[float]) -> float | None:
    first, *others = islice(dict.fromkeys(intervals), 2)
    if others:
        raise InputError(f"{name} mixes sample rates; export its traces at one rate.")
    return float(first) if first > 0 else None
