"""First-break picks from tables, from .sgt, .vs, .rp and .tom files, and from PyRefra."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.survey import Survey
from geoopt.io.formats.pyrefra import is_pyrefra, read_pyrefra
from geoopt.io.formats.refrapy import is_rp, read_rp
from geoopt.io.formats.seisimager import is_vs, read_vs
from geoopt.io.formats.sgt import is_sgt, read_sgt
from geoopt.io.options import ReadOptions
from geoopt.io.surveys import line_stations
from geoopt.io.tables import traveltimes
from geoopt.io.tables.cells import CellTable
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.geometry import along_line, drop_unpaired, is_on_map, note_projection
from geoopt.io.tables.headers import Column, recognised
from geoopt.io.tables.order import correlation, is_stepped
from geoopt.io.tables.places import note_line
from geoopt.io.tables.reading import Reading, missing_marks
from geoopt.io.tables.sites import LINES, SITES, one_site
from geoopt.io.tables.strays import find_strays, leave_out_suspects, report_strays
from geoopt.io.tables.traveltimes import ELEVATION, RECEIVER, SOURCE, coordinate
from geoopt.physics.rays.surface import Surface

_ALONG = r"(x|pos(ition)?|loc(ation)?|chainage|easting)"
_ACROSS = r"(y|northing)"
_VOCABULARY = [
    Column(
        "offset",
        "length",
        r"(source|shot)?(receiver|geophone)?offsets?|ofset|off",
        r"(source|shot)?(to)?(geophone|receiver)?dist(ance|ancia|anza)?((from|to)(source|shot))?"
        r"|d|mesafe|uzaklik|abstand|entfernung|فاصله",
    ),
    Column("shot", "length", coordinate(SOURCE, _ALONG), r"s|src|source|shot(point)?|sp"),
    Column("receiver", "length", f"{coordinate(RECEIVER, _ALONG)}|{_ALONG}", RECEIVER),
    traveltimes.TIME,
    traveltimes.SIGMA,
    Column("shot_elevation", "length", coordinate(SOURCE, rf"(z|{ELEVATION})")),
    Column(
        "receiver_elevation", "length", coordinate(RECEIVER, rf"(z|{ELEVATION})"), f"z|{ELEVATION}"
    ),
    Column("shot_depth", "length", coordinate(SOURCE, "(hole)?depth"), "holedepth"),
    Column("sy", "length", coordinate(SOURCE, _ACROSS)),
    Column("ry", "length", coordinate(RECEIVER, _ACROSS)),
]
_ELEVATIONS = ["shot_elevation", "receiver_elevation"]
#: A geophone this far (m) beneath another is in a borehole.
_DOWNHOLE = 0.5


def read_picks(path: Path, options: ReadOptions) -> Survey:
    """Picks as ``shot, receiver, time``, and any ``sigma``, elevations and depths, in m and s."""
    reading = Reading.of(path, options)
    _parse(reading, Path(path).parent)
    positions = _positions(reading)
    reading.leave_out_missing([*positions, "time"])
    if "offset" in positions:
        _place_offsets(reading)
    ends = [("shot", "receiver"), *([("sy", "ry")] if "sy" in positions else [])]
    lengths = [*(name for pair in ends for name in pair), *_ELEVATIONS, "shot_depth"]
    _check_heights(reading)
    if "shot_depth" in reading:
        reading["ground"] = 0.0
        ends.append(("shot_depth", "ground"))
    if all(name in reading for name in _ELEVATIONS):
        ends.append(("shot_elevation", "receiver_elevation"))
    traveltimes.convert_picks(reading, lengths, ends, [traveltimes.SEISMIC])
    if not options.as_given:
        leave_out_suspects(reading, ["receiver", "ry"] if "sy" in positions else ["receiver"])
    if "sy" in positions:
        _project(reading)
        ends.remove(("sy", "ry"))
    note_line(reading, "receiver")
    if not options.as_given:
        line_stations.mend_elevations(reading)
    traveltimes.leave_out_implausible(reading, ends)
    if not options.as_given:
        line_stations.leave_out_contradicted(reading)
    _leave_out_downhole(reading)
    names = ["shot", "receiver", "time", "sigma", *_ELEVATIONS, "shot_depth"]
    reading.keep_only(names)
    reading.check_repeats(["shot", "receiver"], "shot and receiver")
    _check_strays(reading)
    return reading.survey(names, order=["shot", "receiver"])


def _parse(reading: Reading, folder: Path) -> None:
    lines = text_lines(reading)
    if is_vs(lines):
        read_vs(reading, lines)
    elif is_sgt(lines):
        read_sgt(reading, lines)
    elif is_rp(lines):
        read_rp(reading, lines)
    elif is_pyrefra(lines) and not reading.options.columns:
        read_pyrefra(reading, lines, folder)
    elif lines and lines[0].strip() == "SOURCES":
        raise reading.error("this is a Sardine geometry, which holds no times; give the picks.")
    else:
        table = one_site(reading, table_in(reading, lines, _VOCABULARY), f"{SITES}|{LINES}")
        take_columns(reading, _along_the_line(reading, table), _VOCABULARY, _guess)
        drop_unpaired(reading, "shot", "sy")
        drop_unpaired(reading, "receiver", "ry")
    for known in (reading.values, reading.headings):
        for axis, name in (("sx", "shot"), ("rx", "receiver")):
            if axis in known:
                known[name] = known.pop(axis)  # type: ignore[assignment]


def _along_the_line(reading: Reading, table: CellTable) -> CellTable:
    """Where shots have a distance and no easting, the geophones' eastings only place the line."""
    found = recognised(table.headers, _VOCABULARY).values()
    along = {one.column.name for one in found if not is_on_map(one.text)}
    is_placed = reading.on_map and sum(map(is_on_map, table.headers)) == 2
    if not (is_placed and {"shot", "receiver"} <= along) or reading.options.columns:
        return table
    return replace(table, headers=["" if is_on_map(one) else one for one in table.headers])


def _guess(columns: list[Floats]) -> list[str] | None:
    if len(columns) == 2:
        return None if is_stepped(columns[1]) > is_stepped(columns[0]) else ["offset", "time"]
    if len(columns) not in (3, 4):
        return traveltimes.tom_columns(columns)
    first, second, third = columns[:3]
    by_offset = correlation(np.abs(first), second)
    by_shot = correlation(np.abs(second - first), third)
    if len(np.unique(first)) <= len(first) / 2 and by_shot > max(by_offset, 0.5):
        return ["shot", "receiver", "time", "sigma"][: len(columns)]
    is_error = np.ptp(third) == 0 or not is_stepped(second)
    is_small = np.median(third) < np.median(second) / 4
    if len(columns) == 3 and by_offset > 0.5 and is_error and is_small:
        return ["offset", "time", "sigma"]
    return None


def _positions(reading: Reading) -> list[str]:
    """The columns that place each pick."""
    if "offset" not in reading and "shot" not in reading and "receiver" in reading:
        heading = reading.headings["receiver"]
        if heading.text.lower().startswith(("x", "pos")):
            reading["offset"], reading.headings["offset"] = reading["receiver"], heading
            reading.assume(f"{heading.text!r} was read as the offset from a shot at zero.")
    names = list(reading.require(["shot", "receiver", "time"], ["offset", "time"])[:-1])
    if "offset" in names:
        return ["offset", "shot"] if "shot" in reading else names
    if "sy" in reading and "ry" in reading:
        return [*names, "sy", "ry"]
    if "offset" in reading:
        apart = np.abs(reading["receiver"] - reading["shot"])
        units = {reading.headings[name].unit for name in ("receiver", "offset")}
        differs = np.abs(apart - np.abs(reading["offset"])) > 0.1 * apart
        if differs.mean() > 0.25 and (len(units) == 1 or None in units):
            raise reading.error(
                "the offset is not the distance from shot to receiver, so one of them is a number "
                f"and not a position ({reading.lines(differs)}); say which columns to use with "
                "--columns, writing _ for the others."
            )
    return names


def _place_offsets(reading: Reading) -> None:
    """Put each receiver at its offset from the shot, which is at zero unless it is given."""
    offset = reading.headings["offset"]
    if "shot" in reading:
        if len({offset.unit, reading.written_unit("shot")} - {None}) > 1:
            raise reading.error("shot and offset have different units; give them the same one.")
        reading.assume(
            f"Each receiver was placed at its shot plus {offset.text!r}, so a receiver behind "
            "the shot needs a negative value. If the column holds positions, name it receiver."
        )
        offset = offset if offset.unit else reading.headings["shot"]
    else:
        reading["shot"] = 0.0
    reading["receiver"] = reading["shot"] + reading["offset"]
    reading.headings["shot"] = reading.headings["receiver"] = offset


def _project(reading: Reading) -> None:
    """Turn map coordinates into distances along the line."""
    y = np.concatenate([reading["sy"], reading["ry"]])
    if np.ptp(y) == 0:
        reading.facts["line_ends"] = [0.0, float(y[0]), 1.0, float(y[0])]
        return
    true = traveltimes.distance(reading, [("shot", "receiver"), ("sy", "ry")])
    x = np.concatenate([reading["shot"], reading["receiver"]])
    along, _ = along_line(x, y)
    reading["shot"], reading["receiver"] = np.split(along, 2)
    note_projection(reading, x, y, along)
    offset = reading["receiver"] - reading["shot"]
    aside = np.abs(offset) < 0.99 * true
    if aside.any():
        reading["receiver"] = np.where(
            aside, reading["shot"] + np.copysign(true, offset), reading["receiver"]
        )
        reading.say(
            "off-line",
            f"The shot or receiver is off the line in {reading.rows(aside)}; "
            "those receivers were moved along it to their true distance from the shot.",
        )


def _check_heights(reading: Reading) -> None:
    heights = np.concatenate([[], *(reading[name] for name in _ELEVATIONS if name in reading)])
    if (np.isnan(heights) | missing_marks(heights)).any():
        reading.assume("Some elevations are missing, so none are used.")
        for name in _ELEVATIONS:
            reading.values.pop(name, None)
    if "shot_depth" in reading:
        reading["shot_depth"] = np.nan_to_num(reading["shot_depth"])
        if (above := reading["shot_depth"] < 0).any():
            raise reading.error("a shot's depth is negative; give depths below the ground.", above)


def _leave_out_downhole(reading: Reading) -> None:
    if "receiver_elevation" not in reading:
        return
    x, elevation = reading["receiver"], reading["receiver_elevation"]
    below = Surface.through(x, elevation).at(x) - elevation > _DOWNHOLE
    if below.mean() > 0.5:
        raise reading.error(
            "its geophones lie one beneath another, so this is a borehole survey and not a "
            "refraction line; use `geoopt invert crosshole`."
        )
    if len(np.unique(x[below] + 1j * elevation[below])) == 1:
        reading.suspect(below, ["receiver"], "it is lower here than in its other rows")
    else:
        reading.leave_out(
            below, "a geophone beneath another, which only `invert crosshole` can use"
        )


def _check_strays(reading: Reading) -> None:
    """Compare each pick with its neighbours on a curve that starts at the shot, at time zero."""
    offset = reading["receiver"] - reading["shot"]
    curves = np.unique(reading["shot"] + 1j * np.sign(offset))
    start = np.zeros(len(curves))
    strays = find_strays(
        [np.append(reading["shot"], curves.real), np.append(np.sign(offset), curves.imag)],
        np.append(np.abs(offset), start),
        np.append(reading["time"], start),
        least=0.1 * float(np.median(reading["time"])),
        sigma=np.append(reading["sigma"], start) if "sigma" in reading else None,
    )
    strays = strays[: len(offset)]
    # A geophone that is out of line for nearly every shot stands somewhere else.
    at = np.unique(reading["receiver"], return_inverse=True)[1]
    count = np.bincount(at, strays)[at]
    moved = (count >= np.maximum(2, 0.75 * np.bincount(at)[at])) & (not reading.options.as_given)
    reading.suspect(moved, ["receiver"], "its picks from most shots do not suit that position")
    report_strays(reading, strays[~moved])
