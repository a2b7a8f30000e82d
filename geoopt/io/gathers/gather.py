"""A record as its file gives it, and the same record made ready for the transform."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, Notice

#: Fewer traces cannot tell a wave from noise.
LEAST_TRACES = 6
MOST_TRACES = 2_000
LEAST_SAMPLES = 32
MOST_SAMPLES = 1_000_000
MOST_VALUES = 32_000_000


@dataclass
class Gather:
    """One blow of the source: ``traces`` is (channels, samples), ``interval`` s apart.

    ``delay`` is the time of each channel's first sample after the trigger, in s. ``receivers``
    (channels, 2) and ``source`` (2,) are map positions from the headers, in ``unit``; ``fault``
    says why they cannot be used, if that is so. ``offset`` is a header's distance from the source
    to the nearest end of the spread, which is the last channel if ``reverse``.
    """

    name: str
    format: str
    traces: Floats
    interval: float | None
    delay: Floats | float = 0.0
    receivers: Floats | None = None
    source: Floats | None = None
    unit: str | None = None
    fault: str = ""
    offset: float | None = None
    reverse: bool = False
    notices: list[Notice] = field(default_factory=list)


@dataclass
class Shot:
    """The live traces on one side of a source, in order of ``offset`` (m).

    ``start`` is the time of each trace's first sample (s); ``source`` is the position along the
    line (m), and ``direction`` is +1 where the waves travel towards larger positions, else -1.
    """

    name: str
    traces: Floats
    interval: float
    start: Floats
    offset: Floats
    source: float
    direction: int

    def select(self, keep: NDArray[np.bool_]) -> "Shot":
        return replace(
            self, traces=self.traces[keep], start=self.start[keep], offset=self.offset[keep]
        )


def check_size(name: str, channels: int, samples: int) -> None:
    """Refuse a record too small to pick, or far larger than any real one."""
    if channels > MOST_TRACES or samples > MOST_SAMPLES or channels * samples > MOST_VALUES:
        raise InputError(
            f"{name} has {channels:,} traces of {samples:,} samples; the limits are "
            f"{MOST_TRACES:,} traces, {MOST_SAMPLES:,} samples and {MOST_VALUES:,} values a shot. "
            "Save each shot by itself."
        )
    if channels < LEAST_TRACES or samples < LEAST_SAMPLES:
        raise InputError(
            f"{name} has {channels} traces of {samples} samples; a shot gather needs at least "
            f"{LEAST_TRACES} traces of {LEAST_SAMPLES} samples."
        )
