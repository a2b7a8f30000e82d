"""A column that shows a table to hold several surveys, which must not be fitted as one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, listed
from geoopt.io.tables.cells import CellTable
from geoopt.io.tables.columns import SUMMARY
from geoopt.io.tables.headers import Column, recognise
from geoopt.io.tables.places import note_place
from geoopt.io.tables.reading import Reading

SITES = "site|project"
LINES = "line|profile|transect|traverse"
#: Labels with fewer rows than this each name the stations or the rows, and not surveys.
_FEWEST_ROWS = 3


class SeveralSitesError(InputError):
    """The file's ``column`` holds these ``names``, each of which can be read by itself."""

    column: str
    names: Sequence[str]


def one_site(reading: Reading, table: CellTable, names: str) -> CellTable:
    """The rows of the site that the user chose. Headers that match ``names`` are of sites."""
    for chosen in reading.options.site or ():
        table = _rows_of(reading, table, chosen, f"{names}|{LINES}")
        reading.chosen.add("site")
    refuse_sites(reading, table, names)
    note_place(reading, table)
    return table


def refuse_sites(reading: Reading, table: CellTable, names: str) -> None:
    for header, labels in _dividing(reading, table, names):
        error = SeveralSitesError(_divided(reading, header, labels, "Choose one with --site"))
        error.column, error.names = header, labels
        raise error


def refuse_pooling(reading: Reading, table: CellTable, names: str, advice: str) -> None:
    for header, labels in _dividing(reading, table, names):
        raise InputError(_divided(reading, header, labels, advice))


def _divided(reading: Reading, header: str, labels: Sequence[str], advice: str) -> str:
    cause = (
        f"its column {header!r} divides the rows among {len(labels)} places ({listed(labels, 4)}), "
        f"which would be fitted as one. {advice}; or, if they do belong together, give --as-given."
    )
    return str(reading.error(cause))


def _labels(table: CellTable, names: str) -> Iterator[tuple[str, pd.Series]]:
    """Each column that ``names`` matches. A label may be written on the first of its rows only."""
    vocabulary = [Column("site", "word", rf"({names})(name|id|no|nr|number|code|label)?")]
    for header, column in zip(table.headers, table.columns, strict=False):
        if recognise(header, vocabulary):
            cells = pd.Series(column.split("\n"))
            yield header, cells.mask(cells == "").ffill().fillna("unnamed")


def _dividing(reading: Reading, table: CellTable, names: str) -> Iterator[tuple[str, list[str]]]:
    given = zip(table.headers, reading.options.columns or (), strict=False)
    renamed = {header for header, name in given if name not in ("_", header)}
    for header, cells in () if reading.options.as_given else _labels(table, names):
        sizes = cells[~cells.str.fullmatch(SUMMARY)].value_counts(sort=False)
        is_grouped = sizes[sizes >= _FEWEST_ROWS].sum() > sizes.sum() / 2
        if len(sizes) > 1 and is_grouped and header not in renamed:
            yield header, list(sizes.index)


def _rows_of(reading: Reading, table: CellTable, chosen: str, names: str) -> CellTable:
    columns = list(_labels(table, names))
    for header, cells in columns:
        if (kept := (cells == chosen.removeprefix(f"{header}=")).to_numpy()).any():
            own = ("\n".join(np.array(one.split("\n"))[kept]) for one in table.columns)
            # Its column has done its work, and is no longer one that was not used.
            headers = ["" if one == header else one for one in table.headers]
            return replace(table, columns=list(own), lines=table.lines[kept], headers=headers)
    known = listed(label for _, cells in columns for label in cells.unique())
    fix = f"give one of {known}" if known else "drop --site, or add a column named site"
    raise reading.error(f"it has no site {chosen!r}; {fix}.")
