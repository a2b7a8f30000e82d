"""Where each curve of a line was measured."""

import numpy as np
import pandas as pd

from geoopt.io.surveys import line_stations
from geoopt.io.tables import suspects
from geoopt.io.tables.geometry import along_line, note_projection
from geoopt.io.tables.places import note_line
from geoopt.io.tables.reading import Reading


def place_stations(reading: Reading) -> None:
    """Give every row its ``x`` and any ``elevation``, in m."""
    if "x" not in reading and reading.on_map:
        east, north = (
            pd.DataFrame([reading.on_map[line] for line in reading["line"]])
            .ffill()
            .bfill()
            .T.to_numpy()
        )
        reading["x"], aside = along_line(east, north)
        note_projection(reading, east, north, reading["x"])
        if aside > 0.1 * reading["x"].max():
            reading.say("off-line", f"The curves lie up to {aside:.3g} m to the side of that line.")
        lengths = ["elevation"]
    else:
        reading.require(["x"])
        # A position may be written on the first of its rows only.
        reading["x"] = pd.Series(reading["x"]).ffill().to_numpy()
        reading.leave_out_missing(["x"])
        lengths = ["x", "elevation"]
    if "elevation" in reading:
        _fill_elevations(reading)
    if not reading.convert_lengths(lengths) and "x" in lengths:
        reading.assume("Positions have no unit and were read in metres; see --length-unit.")
    note_line(reading, "x")
    if "elevation" in reading and not reading.options.as_given:
        expected = suspects.wrong_elevations(reading["x"][:, None], reading["elevation"])
        line_stations.mend(reading, "x", "elevation", np.isfinite(expected), expected)


def _fill_elevations(reading: Reading) -> None:
    heights = pd.Series(reading.known("elevation")).groupby(reading["x"]).median()
    if heights.isna().all():
        del reading.values["elevation"]
        return
    known = heights.dropna()
    reading["elevation"] = np.interp(reading["x"], known.index, known)
    if len(known) < len(heights):
        reading.assume("Some stations have no elevation, and were given their neighbours'.")
