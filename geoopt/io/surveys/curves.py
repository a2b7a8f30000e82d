"""Dispersion curves from tables and from other programs' files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice, listed
from geoopt.core.survey import UNKNOWN_MODE, Survey
from geoopt.io.formats.dinver import read_target
from geoopt.io.formats.geopsy import is_geopsy, label_from_remarks
from geoopt.io.formats.geopsy_noise import max_header, read_max
from geoopt.io.formats.hv import is_hv
from geoopt.io.formats.surf96 import is_surf96, read_surf96
from geoopt.io.formats.swprocess import is_peaks, read_peaks
from geoopt.io.options import ReadOptions, one_each
from geoopt.io.surveys.curve_labels import label
from geoopt.io.surveys.curve_stations import place_stations
from geoopt.io.surveys.merging import merged
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.headers import Column, error_column, fits
from geoopt.io.tables.order import correlation
from geoopt.io.tables.reading import Reading, missing_marks
from geoopt.io.tables.sites import LINES, SITES, one_site, refuse_pooling
from geoopt.io.tables.strays import find_strays, report_strays
from geoopt.io.tables.traveltimes import ELEVATION
from geoopt.io.units import SIZES, unit_named

_WAVE = r"((rayleigh|love)(wave)?)?"
_SPEED = r"(velocity|velocities|vel|speed|v|c)"
_VELOCITY = (
    rf"{_WAVE}(phase|group|ph|grp?){_SPEED}{_WAVE}|(rayleigh|love)(wave)?{_SPEED}"
    rf"|{_SPEED}(phase|ph|group|r|rayleigh|love)|fazhizi|phasengeschwindigkeit"
)
_VAGUE_VELOCITY = (
    rf"{_SPEED}|vs|hiz|velocidad(defase)?|vitesse(dephase)?|geschwindigkeit|سرعت(فاز)?"
)
_SLOWNESS = rf"{_WAVE}(phase|group)?(slowness|slow)"
_MEASURED = f"{_VELOCITY}|{_VAGUE_VELOCITY}|{_SLOWNESS}"
FREQUENCY = Column(
    "frequency", "frequency", r"freq(uency|uencies|uence|uenz)?|frekans|frecuencia|فرکانس", "f"
)
_VOCABULARY = [
    FREQUENCY,
    Column("period", "time", r"per(iods?|iode|iodo|iyot)?", "t"),
    Column("wavelength", "length", r"wavelengths?|lambda|wl|dalgaboyu"),
    Column("velocity", "velocity", _VELOCITY, _VAGUE_VELOCITY),
    Column("slowness", "slowness", _SLOWNESS, "p"),
    error_column(_MEASURED),
    Column("lower", "velocity", rf"({_MEASURED})?(low(er)?|min)(limit|bound|{_MEASURED})?"),
    Column("upper", "velocity", rf"({_MEASURED})?(up(per)?|high|max)(limit|bound|{_MEASURED})?"),
    Column("mode", "word", r"mode(number|no|index)?"),
    Column("wave", "word", r"wave(type)?|polari[sz]ation"),
    Column("kind", "word", r"kind|velocitytype", "type"),
    Column("valid", "word", "valid"),
    Column("weight", "number", "weights?"),
    Column("units", "word", "units?"),
    Column("midspread_offset", "length", "midspreadoffset|arraycent(re|er)distance"),
]
_ALONG = r"(mid(point)?|cmp|centre|center|station)?x|midpoint|position|chainage|distance"
_OF_A_LINE = [
    Column("x", "length", _ALONG, "cmp|station"),
    Column("elevation", "length", rf"(station|ground)?{ELEVATION}", "z"),
    Column("spread_length", "length", "spreadlength"),
    Column("window", "word", "window"),
]
_SOUNDINGS = rf"{SITES}|{LINES}|station|sounding|location"
_PLACES = rf"window|{_ALONG}|cmp|y|easting|northing"
#: Columns whose headers are often confused, so that the unit decides between them.
_RECIPROCALS = [{"frequency", "period"}, {"velocity", "slowness"}]
#: Surface waves are this fast, in m/s, from peat to the mantle.
_SLOWEST, _FASTEST = 15, 8_000
#: Body waves near a source make a Rayleigh wave look slow. On synthetic elastic wavefields, the
#: mean shortfall starts at this wavelength, in mean offsets, and grows with this slope up to 1.
_NEAR_FROM, _NEAR_SLOPE = 0.3, 0.1
_NAMES = ["frequency", "velocity", "sigma", "mode", "wave", "kind"]


def read_curves(
    paths: Path | Sequence[Path], options: ReadOptions, *, along_line: bool = False
) -> Survey:
    """Curves as ``frequency, velocity``, any ``sigma``, and ``mode, wave, kind``; Hz and m/s.

    Those ``along_line`` also have ``x`` and any ``elevation``, in m.
    """
    paths = [paths] if isinstance(paths, Path) else paths
    files = "files" if len(paths) > 1 else "file"
    waves, modes = (one_each(options, name, len(paths), files) for name in ("wave", "mode"))
    each = (
        options.model_copy(update={"wave": wave and [wave], "mode": mode and [mode]})
        for wave, mode in zip(waves, modes, strict=True)
    )
    survey = merged(
        [_read_one(path, own, along_line) for path, own in zip(paths, each, strict=True)]
    )
    if (lowest := survey.table["mode"].min()) > 0:
        message = (
            f"The lowest mode is {lowest}. Modes count from 0, the fundamental; "
            "if the file counts from 1, renumber them."
        )
        survey.notices.append(Notice("no-fundamental", message))
    return survey


def _read_one(path: Path, options: ReadOptions, along_line: bool) -> Survey:
    reading = Reading.of(path, options)
    _parse(reading, along_line)
    place = ["x"] * along_line
    if along_line:
        place_stations(reading)
    choices = product(("frequency", "period", "wavelength"), ("velocity", "slowness"))
    axis, measured = reading.require(*choices)
    reading.leave_out_missing([axis, measured])
    reading.leave_out(reading[measured] <= 0, f"a {measured} of zero or less, which marks no data")
    reading.leave_out(reading[axis] <= 0, f"a {axis} of zero or less")
    label(reading, measured)
    if measured == "slowness":
        _from_slowness(reading)
    else:
        _convert_velocity(reading)
    velocity = reading["velocity"]
    reading.leave_out(
        (velocity < _SLOWEST / 3) | (velocity > _FASTEST * 3),
        "a velocity that no surface wave has, which suggests a wrong unit",
        "implausible-velocity",
    )
    _to_frequency(reading, axis)
    reading.check_sigma(float(np.median(reading["velocity"])))
    if "midspread_offset" in reading and not options.as_given:
        _allow_for_near_field(reading)
    names = [*place, *_NAMES, "elevation"]
    reading.keep_only(names)
    curves = [*place, "wave", "kind", "mode"]
    # Picks of unknown mode at one frequency are of different modes, unless they agree.
    reading["branch"] = reading["velocity"] * (reading["mode"] == UNKNOWN_MODE)
    reading.check_repeats([*curves, "frequency", "branch"], "frequency and mode")
    strays = find_strays(
        [reading[name] for name in curves],
        np.log(reading["frequency"]),
        np.log(reading["velocity"]),
        least=0.1,
        sigma=reading["sigma"] / reading["velocity"] if "sigma" in reading else None,
    )
    report_strays(reading, strays & (reading["mode"] != UNKNOWN_MODE))  # which jump by nature
    return reading.survey(names, order=[*curves, "frequency"])


def _parse(reading: Reading, along_line: bool) -> None:
    if reading.source.format == "gzip":
        return read_target(reading)
    if is_peaks(reading.source):
        return read_peaks(reading)
    lines = text_lines(reading)
    if is_surf96(lines):
        return read_surf96(reading, lines)
    if header := max_header(lines):
        return read_max(reading, lines, header)
    if is_hv(reading.source):
        raise reading.error("this is an H/V curve, and no dispersion curve; give it to --f0.")
    vocabulary = _VOCABULARY + _OF_A_LINE * along_line
    sites = f"{SITES}|{LINES}" if along_line else _SOUNDINGS
    table = one_site(reading, table_in(reading, lines, vocabulary), sites)
    remarks = " ".join(table.remarks.values())
    if is_geopsy(table) and len(table.columns) == 2:
        table.headers = ["frequency (Hz)", "slowness (s/m)"]
    elif "Layered model" in remarks and len(table.columns) != 2:
        raise reading.error("this holds layered models, not a dispersion curve; give the curve.")
    elif re.search(r"Measurement frequency.*Channel 1", remarks[:2000]):
        raise reading.error("this is a shot gather; `geoopt pick` makes a curve from it.")
    if not along_line:
        refuse_pooling(reading, table, _PLACES, "For a section, use `geoopt invert dispersion-2d`")
    take_columns(reading, table, vocabulary, _guess)
    label_from_remarks(reading, table)
    _take_units(reading)
    _believe_units(reading)
    if "valid" in reading:
        is_rejected = np.isin(reading["valid"], ["0", "0.0", "false", "no"])
        reading.leave_out(is_rejected, "a point marked as not valid")
    if "weight" in reading:
        reading.leave_out(reading["weight"] == 0, "a weight of 0")
        if np.ptp(reading["weight"]) > 0:
            reading.say("note", "Weights other than 0 were not used; errors weigh the points.")
    return None


def _allow_for_near_field(reading: Reading) -> None:
    """The longest picks share this bias, so their errors alone would not cover it."""
    name = "midspread_offset"  # in a joint inversion, --length-unit is meant for the picks
    unit = reading.written_unit(name) and reading.stated_unit(name, "length")
    offset = reading[name] * SIZES["length"][unit or "m"]
    own = (offset > 0) & (reading["mode"] == 0) & (reading["wave"] == "rayleigh")
    own &= reading["kind"] == "phase"
    ratio = reading["velocity"] / reading["frequency"] / np.where(own, offset, np.inf)
    shortfall = _NEAR_SLOPE * (ratio.clip(_NEAR_FROM, 1) - _NEAR_FROM)
    if shortfall.any():
        reading["velocity"] = reading["velocity"] * (1 + shortfall)
        reading.assume(
            f"Long waves look slow near their source, so the picks up to "
            f"{reading['frequency'][shortfall > 0].max():.3g} Hz were raised, by "
            f"{100 * shortfall.max():.1f} % at most. --as-given keeps them as they are."
        )


def _take_units(reading: Reading) -> None:
    """A column of units, as in ``Hz m/s``, speaks for the headers that name none."""
    cells = [cell for cell in np.unique(reading.values.get("units", [])) if cell]
    if len(cells) > 1:
        raise reading.error(f"its rows have different units ({listed(cells)}); give them the same.")
    for unit in filter(None, map(unit_named, "".join(cells).split())):
        for name, heading in reading.headings.items():
            measured = "velocity" if name == "sigma" else heading.column.quantity
            if heading.unit is None and fits(unit, measured):
                reading.headings[name] = replace(heading, unit=unit)


def _believe_units(reading: Reading) -> None:
    """A ``frequency (s)`` is a period, and a ``velocity (s/km)`` is a slowness."""
    for pair, column in product(_RECIPROCALS, _VOCABULARY):
        given = pair & set(reading.headings)
        if len(given) == 1 and column.name in pair - given:
            heading = reading.headings[name := given.pop()]
            if heading.unit and fits(heading.unit, column.quantity):
                reading[column.name] = reading.values.pop(name)
                reading.headings[column.name] = replace(reading.headings.pop(name), column=column)
                reading.assume(f"{heading.text!r} was read as a {column.name}, as its unit says.")


def _guess(columns: list[Floats]) -> list[str] | None:
    """Frequency comes first only if the velocity does not rise with it, as it would with period."""
    if len(columns) < 2 or not (kept := columns[1] > 0).any():
        return None
    first, second = columns[0][kept], columns[1][kept]
    typical = np.median(second)
    if typical < 1 / (2 * _SLOWEST):
        names = ["frequency", "slowness", "sigma", "weight", "_"][: len(columns)]
        return names if len(columns) <= 5 and correlation(first, second) > -0.8 else None
    is_swapped = np.median(first) > max(typical, 60)
    if len(columns) > 3 or is_swapped or correlation(first, second) > 0.8:
        return None
    if len(columns) == 3 and (np.median(columns[2]) > typical / 2 or _is_modes(columns[2])):
        return None
    return ["frequency", "velocity", "sigma"][: len(columns)]


def _is_modes(values: Floats) -> bool:
    return bool(values.min() == 0 < values.max() and (values % 1 == 0).all())


def _unit(reading: Reading, name: str, speeds: dict[str, float], usual: list[str]) -> str:
    """The unit of velocity or slowness, given the typical speed that each unit would mean."""
    plausible = [unit for unit in usual if _SLOWEST <= speeds[unit] <= _FASTEST]
    stated = reading.stated_unit(name, name)
    fix = "with --velocity-unit" if name == "velocity" else "in the header"
    if stated and not _SLOWEST <= speeds[stated] <= _FASTEST:
        likely = f"The values look like {plausible[0]}; give" if plausible else "Give"
        raise reading.error(
            f"read in {stated}, the {name} means about {speeds[stated]:.3g} m/s, which no surface "
            f"wave has. {likely} the right unit {fix}."
        )
    if stated:
        return stated
    if not plausible:
        raise reading.error(
            f"a {name} of about {np.median(reading[name]):.3g} is plausible in neither "
            f"{' nor '.join(usual)}; check the order of the columns (--columns), or give "
            f"the unit {fix}."
        )
    if reading.customary.get(name) != plausible[0]:
        reading.assume(
            f"The {name} has no unit and was read in {plausible[0]}, which makes it about "
            f"{speeds[plausible[0]]:.0f} m/s. If that is wrong, give the unit {fix}."
        )
    return plausible[0]


def _convert_velocity(reading: Reading) -> None:
    typical = float(np.median(reading["velocity"]))
    speeds = {unit: typical * size for unit, size in SIZES["velocity"].items()}
    if "sigma" not in reading and "lower" in reading and "upper" in reading:
        reading["sigma"] = np.abs(reading["upper"] - reading["lower"]) / 2
        reading.headings["sigma"] = reading.headings["upper"]
        reading.assume("Sigma was taken as half the width from the lower to the upper limit.")
    reading.convert("velocity", "velocity", _unit(reading, "velocity", speeds, ["m/s", "km/s"]))


def _from_slowness(reading: Reading) -> None:
    typical = float(np.median(reading["slowness"]))
    speeds = {unit: 1 / typical / size for unit, size in SIZES["slowness"].items()}
    unit = _unit(reading, "slowness", speeds, ["s/m", "s/km"])
    own, written = reading.written_unit("sigma"), reading.values.get("sigma", np.zeros(1))
    are_large = (written >= 1).sum() > ((written > 0) & (written < 1)).sum()
    is_factor, is_speed = unit == "s/m" and not own and are_large, own in SIZES["velocity"]
    if is_factor or is_speed:
        written = np.where(missing_marks(written), np.nan, reading.values.pop("sigma"))
    reading.convert("slowness", "slowness", unit)
    velocity = reading["velocity"] = 1 / reading["slowness"]
    if is_factor:
        # Geopsy 3 holds a factor F = ((1 + c) + 1 / (1 - c)) / 2, where c = sigma / velocity.
        reading["sigma"] = velocity * (written - np.hypot(written - 1, 1))
        reading.assume("The deviations are 1 or more, so they were read as Geopsy 3's factors.")
    elif is_speed:
        reading["sigma"] = written * SIZES["velocity"][str(own)]
    elif "sigma" in reading:
        # Geopsy 2 holds (1 / (v - sigma) - 1 / (v + sigma)) / 2, which this solves for sigma.
        share = reading["sigma"] * velocity
        reading["sigma"] = velocity * 2 * share / (1 + np.hypot(1, 2 * share))


def _to_frequency(reading: Reading, axis: str) -> None:
    quantity = {"frequency": "frequency", "period": "time", "wavelength": "length"}[axis]
    # In a joint inversion, --time-unit is meant for the picks: a period's own unit comes first.
    written = reading.written_unit(axis)
    own = written if axis == "period" and written in SIZES[quantity] else None
    unit = own or reading.customary.get(quantity) or reading.stated_unit(axis, quantity)
    if unit is None:
        unit = next(iter(SIZES[quantity]))
        # No wave with a period of many seconds is as slow as a soil.
        if axis == "period" and np.median(reading[axis]) > 5 and reading["velocity"].max() < 1500:
            unit = "ms"
        reading.assume(f"The {axis} has no unit and was read in {unit}; a header can name another.")
    values = reading[axis] * SIZES[quantity][unit]
    if axis == "wavelength" and (reading["kind"] == "group").any():
        raise reading.error("a group velocity and a wavelength give no frequency; add a column.")
    if axis == "period":
        values = 1 / values
    reading["frequency"] = reading["velocity"] / values if axis == "wavelength" else values
