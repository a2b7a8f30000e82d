"""Crosshole travel times from tables and from .sgt, .tom and EAS files."""

from pathlib import Path

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.survey import Survey
from geoopt.io.formats.sgt import is_sgt, read_sgt
from geoopt.io.options import ReadOptions
from geoopt.io.tables import suspects, traveltimes
from geoopt.io.tables.cells import CellTable
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.geometry import drop_unpaired
from geoopt.io.tables.headers import Column, recognised
from geoopt.io.tables.order import correlation
from geoopt.io.tables.reading import Reading
from geoopt.io.tables.sites import SITES, one_site
from geoopt.io.tables.strays import find_strays, leave_out_suspects, report_strays
from geoopt.io.tables.traveltimes import ELEVATION, RECEIVER, SOURCE, coordinate
from geoopt.io.tables.two_waves import WAVE_COLUMNS, WAVES, convert_waves

_AXES = {"x": "(x|easting)", "z": "(z|depth)", "y": "(y|northing)"}
_VOCABULARY = [
    *(
        Column(end + axis, "length", coordinate(role, pattern))
        for end, role in (("s", SOURCE), ("r", RECEIVER))
        for axis, pattern in _AXES.items()
    ),
    traveltimes.TIME,
    traveltimes.SIGMA,
    Column("shot_elevation", "length", coordinate(SOURCE, ELEVATION)),
    Column("receiver_elevation", "length", coordinate(RECEIVER, ELEVATION)),
    Column("depth", "length", "(test)?depth|level", "z"),
    Column("distance", "length", "(hole|path)?(dist(ance)?|spacing|separation)|pathlength", "l"),
]
#: Level shots may have the times of both waves.
_OF_LEVELS = [*_VOCABULARY[-2:], *WAVE_COLUMNS]
_ENDS = [("sx", "rx"), ("sy", "ry"), ("sz", "rz")]
_NAMES = ["sx", "sz", "rx", "rz", "time", "sy", "ry", "sigma"]


def read_crosshole(path: Path, options: ReadOptions) -> Survey:
    """Rays as ``sx, sz, rx, rz, time``, with any ``sy, ry, sigma``, in m and s; z is depth.

    Level shots, given as depth, distance and time, keep their ``distance`` too. Those with S times
    are ``depth, distance, ts``, with any ``tp``, ``ts_sigma`` and ``tp_sigma``.
    """
    reading = Reading.of(path, options)
    lines = text_lines(reading)
    if is_sgt(lines):
        read_sgt(reading, lines)
    else:
        table = one_site(reading, table_in(reading, lines, [*_VOCABULARY, *WAVE_COLUMNS]), SITES)
        named = recognised(options.columns or table.headers, _OF_LEVELS).values()
        if {"depth", "distance", "ts"} <= {heading.column.name for heading in named}:
            return _read_levels(reading, table)
        take_columns(reading, table, _VOCABULARY, _guess)
        drop_unpaired(reading, "sx", "sy")
        drop_unpaired(reading, "rx", "ry")
    del lines
    level = "sx" not in reading and ("depth" in reading or "distance" in reading)
    if level:
        _lay_level(reading)
    vertical = _vertical(reading)
    ends = [("sx", "rx"), vertical]
    if "sy" not in vertical and ("sy" in reading or "ry" in reading):
        reading.require(["sy", "ry"])
        ends.append(("sy", "ry"))
    lengths = [name for pair in ends for name in pair]
    reading.leave_out_missing([*lengths, "time"])
    traveltimes.convert_picks(reading, lengths, ends, [traveltimes.SEISMIC, traveltimes.RADAR])
    _to_depths(reading, vertical)
    is_flat = len(ends) == 2 or np.ptp([reading["sy"], reading["ry"]]) == 0
    reading.keep_only([name for name in _NAMES if not (is_flat and name in ("sy", "ry"))])
    places = [name for name in ("sx", "sy", "sz", "rx", "ry", "rz") if name in reading]
    if not options.as_given:
        _check_stations(reading, places, level)
    traveltimes.leave_out_implausible(reading, _ENDS)
    reading.check_repeats(places, "source and receiver")
    if level:
        reading["distance"] = reading["rx"]
        return reading.survey([*_NAMES, "distance"], order=places)
    _check_strays(reading)
    return reading.survey(_NAMES, order=places)


def _read_levels(reading: Reading, table: CellTable) -> Survey:
    take_columns(reading, table, _OF_LEVELS, _guess)
    reading.leave_out_missing(["depth", "distance"])
    if not reading.convert_lengths(["depth", "distance"]):
        reading.assume("Positions have no unit and were read in metres; see --length-unit.")
    reading.leave_out(reading["distance"] <= 0, "a distance of zero or less")
    reading["depth"] = np.abs(reading["depth"])
    convert_waves(reading, reading["distance"])
    reading.require(["ts"])
    if not reading.options.as_given:
        _refuse_downhole(reading, "ts")
    reading.check_repeats(["depth"], "depth")
    names = ["depth", "distance", *WAVES, *(f"{wave}_sigma" for wave in WAVES)]
    return reading.survey(names, order=["depth"])


def _lay_level(reading: Reading) -> None:
    if "depth" in reading and "time" in reading and not reading.options.as_given:
        _refuse_downhole(reading, "time")
    reading.require(["depth", "distance", "time"])
    if (negative := reading["distance"] < 0).any():
        raise reading.error("a distance is negative; give the length of each path.", negative)
    for name, given in (("sz", "depth"), ("rz", "depth"), ("rx", "distance"), ("sx", "distance")):
        reading[name], reading.headings[name] = reading[given], reading.headings[given]
    reading["sx"] = 0.0


def _refuse_downhole(reading: Reading, time: str) -> None:
    """Level times stay or fall as the ground stiffens; those from the surface grow with depth."""
    slowness = reading[time] / np.maximum(reading.values.get("distance", 1), 1e-9)
    by_depth = pd.Series(slowness).groupby(np.abs(reading["depth"])).median().dropna().to_numpy()
    if len(by_depth) < 4 or correlation(np.arange(len(by_depth), dtype=float), by_depth) < 0.9:
        return
    # Soft layers under a crust slow level shots too, but in a few steps.
    steps = np.diff(by_depth)
    if by_depth[-1] > 1.5 * by_depth[0] and np.median(steps) > 0.3 * steps.mean():
        raise reading.error(
            "its times grow steadily with depth, so this is a downhole survey, with the source at "
            "the surface, and not level crosshole shots; use `geoopt invert downhole`. If the "
            "shots were level, give --as-given."
        )


def _check_stations(reading: Reading, places: list[str], level: bool) -> None:
    """Drop a source or receiver that is out of its hole's sequence, or far from every other."""
    if level:
        leave_out_suspects(reading, ["rz"])
        least = 0.2 * float(np.median(reading["rx"]))
        odd = np.isfinite(suspects.outliers(reading.points(["rz"]), reading["rx"], least))
        reading.suspect(odd, ["rx", "rz"], "the distance between the holes differs only here")
        return
    for end in "sr":
        place = [name for name in places if name.startswith(end)]
        # A lone source at the surface is far from the others too, but its velocities are usual.
        slowness = np.log(reading["time"] / traveltimes.distance(reading, _ENDS))
        wrong = suspects.misplaced(reading.points(place))
        if wrong.any() and np.median(np.abs(slowness[wrong] - np.median(slowness))) > 0.1:
            reading.suspect(wrong, place, suspects.OFF_POSITION)


def _guess(columns: list[Floats]) -> list[str] | None:
    """The usual order, provided that it makes the times grow with the distance."""
    if names := traveltimes.tom_columns(columns):
        return names
    if len(columns) not in (5, 6, 7, 8):
        return None
    size = 2 if len(columns) < 7 else 3
    gaps = np.array(columns[:size]) - np.array(columns[size : 2 * size])
    is_upright = all(np.ptp(columns[i]) <= np.ptp(columns[i + size - 1]) for i in (0, size))
    if not is_upright or correlation(np.linalg.norm(gaps, axis=0), columns[2 * size]) < 0.2:
        return None
    axes = "xz" if size == 2 else "xyz"
    return [*(end + axis for end in "sr" for axis in axes), "time", "sigma"][: len(columns)]


def _vertical(reading: Reading) -> tuple[str, str]:
    """The source's and the receiver's column on the vertical axis."""
    for pair in (("sz", "rz"), ("shot_elevation", "receiver_elevation"), ("sy", "ry")):
        if all(name in reading for name in (*pair, "sx", "rx", "time")):
            return pair
    reading.require(["sx", "sz", "rx", "rz", "time"])
    return "sz", "rz"


def _to_depths(reading: Reading, vertical: tuple[str, str]) -> None:
    levels = np.array([reading[name] for name in vertical])
    if "sy" in vertical:
        reading.assume("There is no z, so y was read as the vertical axis.")
    if "shot_elevation" in vertical:
        top = max(float(levels.max()), 0.0)
        levels = top - levels
        reading.assume(f"The file gives elevations; depths are measured down from {top:g} m.")
    elif levels.max() <= 0 and levels.min() < 0:
        levels = 0.0 - levels
        reading.assume("No depth is above zero, so z was read as pointing up and its sign changed.")
    reading["sz"], reading["rz"] = levels


def _check_strays(reading: Reading) -> None:
    """Compare each ray's apparent slowness with those beside it in its source's fan."""
    length = traveltimes.distance(reading, _ENDS)
    sources = [reading[name] for name in ("sx", "sy", "sz") if name in reading]
    sides = [reading[r] > reading[s] for s, r in (("sx", "rx"), ("sy", "ry")) if s in reading]
    strays = find_strays(
        [*sources, *sides],
        np.round((reading["rz"] - reading["sz"]) / length, 9),
        np.log(reading["time"] / length),
        least=0.15,
        sigma=reading["sigma"] / reading["time"] if "sigma" in reading else None,
    )
    report_strays(reading, strays)
