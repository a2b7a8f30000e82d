"""Dispersion picks in the JSON files of swprocess."""

import json

import numpy as np

from geoopt.core import limits
from geoopt.core.errors import listed
from geoopt.io.source import Source
from geoopt.io.tables.reading import Reading, chosen_curve


def is_peaks(source: Source) -> bool:
    return b"{" in source.data[:64] and source.text.lstrip().startswith("{")


def read_peaks(reading: Reading) -> None:
    """The valid picks in swprocess' JSON; ``line`` counts the entries."""
    text = reading.source.text
    if sum(map(text.count, ",[{")) > 4 * limits.ROWS:
        raise reading.error(f"it has more than the limit of {limits.ROWS:,} picks; split it.")
    try:
        curves = {
            position: np.array(
                [
                    peaks["frequency"],
                    peaks["velocity"],
                    peaks.get("valid", [True] * len(peaks["velocity"])),
                ],
                dtype=float,
            ).reshape(3, len(peaks["velocity"]))
            for position, peaks in json.loads(text).items()
        }
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        curves = {}
    if not any(curve.size for curve in curves.values()):
        raise reading.error(
            "this JSON is not a swprocess peaks file, with lists of frequency and velocity "
            "for each source position; save the curve as CSV."
        )
    if reading.options.curve is not None:
        curves = {(name := chosen_curve(reading, list(curves), "source positions")): curves[name]}
    elif len(curves) > 1:
        reading.assume(f"The picks of all sources ({listed(curves)}) were read; see --curve.")
    frequency, velocity, valid = np.concatenate(list(curves.values()), axis=1)
    reading.values = {"line": np.arange(1, len(valid) + 1)}
    reading["frequency"], reading["velocity"] = frequency, velocity
    reading.leave_out(valid != 1, "a pick marked as not valid")
    reading.customary = {"frequency": "Hz", "velocity": "m/s"}
