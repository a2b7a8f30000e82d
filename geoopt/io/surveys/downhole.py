"""The times of a downhole or seismic-cone survey, from a table."""

from pathlib import Path

import numpy as np

from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.headers import Column
from geoopt.io.tables.order import correlation
from geoopt.io.tables.reading import Reading
from geoopt.io.tables.sites import SITES, one_site
from geoopt.io.tables.two_waves import WAVE_COLUMNS, WAVES, convert_waves

_VOCABULARY = [
    Column("depth", "length", "(receiver|geophone|sensor|cone|test)?depth", "z"),
    Column("offset", "length", "(source|shot|h|horizontal)?(offset|dist(ance)?)", "x"),
    *WAVE_COLUMNS,
    Column("time", "time", "(slant|travel|arrival)times?|tt(slant)?", "t|times?"),
]
_HOLES = rf"{SITES}|(bore)?hole|bh|sounding|s?cptu?"
#: Waves that average over this (m/s) from the surface are seldom S waves.
_FASTEST_SHEAR = 1000.0


def read_downhole(path: Path, options: ReadOptions) -> Survey:
    """``depth`` and any ``offset`` (m), then ``ts`` or ``tp`` or both (s), with NaN for a gap, and
    any ``ts_sigma`` and ``tp_sigma``."""
    reading = Reading.of(path, options)
    table = one_site(reading, table_in(reading, text_lines(reading), _VOCABULARY), _HOLES)
    take_columns(reading, table, _VOCABULARY, lambda _: None)  # no numbers tell P from S
    if unnamed := "time" in reading and not any(wave in reading for wave in WAVES):
        reading["ts"], reading.headings["ts"] = reading["time"], reading.headings["time"]
    reading.require(["depth", "ts"], ["depth", "tp"])
    if "offset" in reading:
        _fill_offset(reading)
    reading.leave_out_missing([name for name in ("depth", "offset") if name in reading])
    if not reading.convert_lengths(["depth", "offset"]):
        reading.assume("Depths have no unit and were read in metres; see --length-unit.")
    if reading["depth"].max() <= 0:
        reading["depth"] = 0.0 - reading["depth"]
        reading.assume("No depth is above zero, so their signs were changed.")
    reading.leave_out(reading["depth"] <= 0, "a receiver at or above the surface")
    path_length = np.hypot(reading["depth"], reading.values.get("offset", 0.0))
    convert_waves(reading, path_length)
    if unnamed:
        _take_for_shear(reading)
    if not options.as_given:
        _refuse_level(reading)
    places = [name for name in ("offset", "depth") if name in reading]
    reading.check_repeats(places, "depth")
    errors = [f"{wave}_sigma" for wave in WAVES]
    return reading.survey([*places[::-1], *WAVES, *errors], order=places)


def _fill_offset(reading: Reading) -> None:
    """One offset, written on one row only, holds for all."""
    known = np.unique(reading["offset"][np.isfinite(reading["offset"])])
    if len(known) == 1:
        reading["offset"] = known[0]
    elif not len(known):
        del reading.values["offset"]


def _take_for_shear(reading: Reading) -> None:
    speed, header = np.nanmax(reading["depth"] / reading["ts"]), reading.headings["ts"].text
    if speed > _FASTEST_SHEAR:
        raise reading.error(
            f"{header!r} could be of P or S waves, at up to {speed:.0f} m/s; name the column ts "
            "or tp."
        )
    reading.say("wave-assumed", f"{header!r} was read as S times; name it ts, or else tp.")


def _refuse_level(reading: Reading) -> None:
    for wave in filter(reading.__contains__, WAVES):
        own = np.isfinite(reading[wave])
        depth, time = reading["depth"][own], reading[wave][own]
        near = np.max(reading.values.get("offset", 0.0)) < depth.max() / 2
        if near and own.sum() > 3 and correlation(depth, time) < 0.3:
            raise reading.error(
                f"{wave} does not grow with depth, as times from the surface do. For level shots "
                "between two holes, use `geoopt invert crosshole`; for interval times, add them "
                "up; or give --as-given."
            )
