"""A table of the columns that a plug-in method declares."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.headers import Column, error_column, header_key
from geoopt.io.tables.reading import Reading
from geoopt.io.tables.sites import one_site
from geoopt.io.units import PERCENT, QUANTITIES, SIZES


def read_declared(path: Path, options: ReadOptions, units: Mapping[str, str]) -> Survey:
    """The columns named in ``units``, in those units, and any ``sigma`` of the last of them."""
    units = {name: unit for name, unit in units.items() if name != "sigma"}
    names, keys = list(units), {name: re.escape(header_key(name)) for name in units}
    vocabulary = [Column(name, QUANTITIES.get(units[name], "number"), keys[name]) for name in names]
    vocabulary.append(error_column(keys[names[-1]]))
    reading = Reading.of(path, options)
    table = table_in(reading, text_lines(reading), vocabulary)
    table = one_site(reading, table, "(?!)" if "site" in names else "site")
    take_columns(
        reading, table, vocabulary, lambda found: names if len(found) == len(names) else None
    )
    reading.require(names)
    reading.leave_out_missing(names)
    for name, unit in units.items():
        size = size_in(reading, name, unit)
        reading[name] = reading[name] * size
    if "sigma" in reading:
        own, data = reading.headings["sigma"].unit, np.abs(reading[names[-1]])
        if own and own != PERCENT:
            size = size_in(reading, "sigma", unit)
        reading["sigma"] = reading["sigma"] * (data / 100 if own == PERCENT else size)
        reading.check_sigma(float(np.median(data)))
    return reading.survey([*names, "sigma"], order=["line"])


def size_in(reading: Reading, name: str, unit: str) -> float:
    """Of the column's own unit, in ``unit``. One that we cannot convert must be the same."""
    if quantity := QUANTITIES.get(unit):
        if not (stated := reading.stated_unit(name, quantity)):
            reading.assume(f"No unit is given for {name}, so it was read in {unit}.")
        return SIZES[quantity][stated or unit] / SIZES[quantity][unit]
    written = reading.headings[name].unit
    if written and header_key(written.replace("Ω", "ohm")) != header_key(unit.replace("Ω", "ohm")):
        raise reading.error(f"{name} is in {written}; give it in {unit or 'no unit'}.")
    return 1.0
