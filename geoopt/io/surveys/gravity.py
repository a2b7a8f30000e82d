"""Gravity profiles and maps from tables."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.topography import remove_topography
from geoopt.io.tables.cells import CellTable
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.geometry import along_line, drop_unpaired, is_on_map, note_projection
from geoopt.io.tables.headers import Column, error_column, recognised
from geoopt.io.tables.order import is_stepped
from geoopt.io.tables.places import note_area, note_line
from geoopt.io.tables.reading import Reading
from geoopt.io.tables.sites import LINES, SITES, one_site, refuse_sites
from geoopt.io.tables.strays import find_strays, leave_out_suspects, report_strays
from geoopt.io.tables.traveltimes import ELEVATION
from geoopt.io.units import SIZES

_ANOMALY = (
    r"(complete|simple)?(residual)?(bouguer|residual)(gravity|grav|g)?(anomal(y|ie|ia|i|isi))?"
    r"|(gravity|grav|g)(anom(aly)?|res(idual)?)|anom(al(y|ie|ia|i))?|c?ba|dg|deltag"
)
_GRAVITY = r"freeair(anomaly)?|gravity|grav|gz?|gobs|gravite|gravedad|schwere|گرانی"
_VOCABULARY = [
    Column(
        "x",
        "length",
        r"(profile|station)?(x|dist(ance|ancia)?|pos(ition)?)(along(profile|line)?|coord(inate)?)?"
        r"|chainage|offset|mesafe|uzaklik|abstand|entfernung|فاصله",
        r"(station)?easting|east|utme|utmx",
    ),
    Column("gravity", "gravity", _ANOMALY, _GRAVITY),
    error_column(f"{_ANOMALY}|{_GRAVITY}"),
    Column("y", "length", r"(station)?y(coord(inate)?)?|(station)?northing|north|utmn|utmy"),
    Column(
        "elevation", "length", rf"(station|ground)?{ELEVATION}|topo(graphy)?|kot|yukseklik", "z|h"
    ),
]
_METER = re.compile(r"/\s*CG-[356]M? SURVEY|\b(TILTX|TiltCorr|RawGrav|CorrGrav)\b", re.IGNORECASE)
#: Stations further than this share of the survey's length from its best line are a map.
_OFF_LINE = 0.05
#: No anomaly on Earth spans this many mGal.
_LARGEST = 1_500
#: The attraction in mGal of each metre of a slab that is 3,000 kg/m3 denser than its host.
_SLAB = 0.126


def read_gravity(path: Path, options: ReadOptions) -> Survey:
    """``x``, any ``elevation`` and a map's ``y`` in m; ``gravity`` and any ``sigma`` in mGal."""
    reading = Reading.of(path, options)
    table = one_site(reading, table_in(reading, text_lines(reading), _VOCABULARY), SITES)
    _refuse_meter_file(reading, table)
    _take_positions(reading, table)
    lengths = ["x", "y"] if "y" in reading and not np.isnan(reading["y"]).all() else ["x"]
    reading.leave_out_missing([*lengths, "gravity"])
    reading.keep_only([*lengths, "gravity", "sigma", "elevation"])
    length_unit = reading.convert_lengths(lengths)
    _convert_elevations(reading, length_unit)
    if not options.as_given:
        leave_out_suspects(reading, lengths)
    if "y" in lengths:
        _project(reading)
    axes = [axis for axis in "xy" if axis in reading]
    if "y" not in axes:  # the lines of a map belong together
        refuse_sites(reading, table, LINES)
        note_line(reading, "x")
    else:
        note_area(reading)
    _convert_gravity(reading)
    if not options.as_given:
        remove_topography(reading, axes)
    if length_unit is None:
        _assume_metres(reading)
    names = ["x", "y", "elevation", "gravity", "sigma"]
    reading.check_repeats(axes, "position")
    if "y" in reading:
        return reading.survey(names, order=["y", "x"])
    gravity = reading["gravity"] - np.median(reading["gravity"])
    strays = find_strays(
        [],
        reading["x"],
        gravity,
        least=0.1 * np.ptp(gravity),
        sigma=reading.values.get("sigma"),
        sharpness=12,
    )
    report_strays(reading, strays)
    return reading.survey(names, order=["x"])


def _refuse_meter_file(reading: Reading, table: CellTable) -> None:
    """A reduced table may keep the meter's columns beside its anomaly."""
    heading = " ".join([*table.remarks.values(), *table.headers])[:20_000]
    found = recognised(table.headers, _VOCABULARY).values()
    is_reduced = any(one.column.name == "gravity" and not one.is_vague for one in found)
    if _METER.search(heading) and not (is_reduced or reading.options.as_given):
        raise reading.error(
            "these are a gravimeter's raw readings, as a Scintrex CG-5 or CG-6 saves them, and "
            "geoopt does not reduce them. Correct them for drift, tide, latitude and height, and "
            "give a table of x, elevation and the Bouguer anomaly."
        )


def _take_positions(reading: Reading, table: CellTable) -> None:
    """The survey's own x comes first, unless it starts again on each line of a map."""
    found = recognised(table.headers, _VOCABULARY).values()
    own_axes = [one.text for one in found if one.column.name == "x" and not one.is_vague]
    on_map = ["" if header in own_axes else header for header in table.headers]
    before = list(reading.notices)
    take_columns(reading, table, _VOCABULARY, _guess)
    reading.require(["x", "gravity"])
    drop_unpaired(reading, "x", "y")
    has_map = sum(map(is_on_map, on_map)) > 1 and not reading.options.columns
    if has_map and "y" not in reading and len(np.unique(reading["x"])) <= len(reading) / 2:
        reading.notices = before
        take_columns(reading, replace(table, headers=on_map), _VOCABULARY, _guess)


def _guess(columns: list[Floats]) -> list[str] | None:
    if len(columns) < 2 or is_stepped(columns[1]) > is_stepped(columns[0]):
        return None
    if len(columns) == 2:
        return ["x", "gravity"]
    # A third column that varies could as well be the anomaly, after a northing or a height.
    if len(columns) == 3 and np.ptp(columns[2]) == 0 and 0 <= columns[2][0] < np.ptp(columns[1]):
        return ["x", "gravity", "sigma"]
    return None


def _project(reading: Reading) -> None:
    """Stations near one line become a profile along it. Any others stay a map."""
    along, aside = along_line(reading["x"], reading["y"])
    if aside > _OFF_LINE * along.max():
        return
    if np.ptp(reading["y"]):
        note_projection(reading, reading["x"], reading["y"], along)
        reading["x"] = along
    else:
        reading.facts["line_ends"] = [0.0, float(reading["y"][0]), 1.0, float(reading["y"][0])]
    del reading.values["y"]


def _convert_elevations(reading: Reading, length_unit: str | None) -> None:
    """Distances in km nearly always come with heights in m, so only feet carry over."""
    if "elevation" not in reading:
        return
    heading, heights = reading.headings["elevation"], reading.known("elevation")
    if (unknown := np.isnan(heights)).any():
        del reading.values["elevation"]
        if not unknown.all():
            reading.say(
                "missing-elevation",
                f"No elevation in {reading.rows(unknown)}, so the ground was taken to be level.",
            )
        return
    if heading.unit and heading.unit not in SIZES["length"]:
        raise reading.error(f"the unit in {heading.text!r} is not one of length; write m or ft.")
    unit = heading.unit or ("ft" if length_unit == "ft" else "m")
    reading["elevation"] = heights * SIZES["length"][unit]
    if heading.is_vague or not heading.unit:
        reading.assume(f"{heading.text!r} was read as the stations' elevation, in {unit}.")


def _convert_gravity(reading: Reading) -> None:
    stated = reading.stated_unit("gravity", "gravity")
    reading.convert("gravity", "gravity", stated or "mGal")
    gravity = reading["gravity"]
    spread = float(np.ptp(np.quantile(gravity, [0.05, 0.95])))
    if spread > _LARGEST:
        raise reading.error(
            f"in {stated or 'mGal'}, the anomaly spans {spread:.4g} mGal, more than any on Earth; "
            "give its unit with --gravity-unit, or check the order of the columns (--columns)."
        )
    if not stated:
        reading.assume("Gravity has no unit and was read in mGal. If not, give --gravity-unit.")
    if abs(np.median(gravity)) > _LARGEST:
        reading.say(
            "not-an-anomaly",
            f"Values near {np.median(gravity):.6g} mGal look like meter readings or absolute "
            "gravity. Reduce them to a Bouguer anomaly first.",
        )
    reading.check_sigma(float(np.abs(gravity).max()))


def _assume_metres(reading: Reading) -> None:
    reading.assume(
        "Positions have no unit and were read in metres. Every depth and size scales with this: "
        "if they are in kilometres or feet, give --length-unit."
    )
    length = max(np.ptp(reading[axis]) for axis in "xy" if axis in reading)
    height = np.ptp(np.quantile(reading["gravity"], [0.05, 0.95]))
    if height > _SLAB * length > 0:
        reading.say(
            "doubtful-unit",
            f"No rock changes gravity by {height:.3g} mGal within {length:.4g} m. The positions "
            "are probably in kilometres (--length-unit km), or gravity in uGal (--gravity-unit).",
        )
