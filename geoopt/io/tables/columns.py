"""From a file to named columns of numbers, by its header, by ``--columns`` or by position."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, listed, unknown
from geoopt.io.tables import archives, numbers
from geoopt.io.tables.cells import CellTable, split_lines
from geoopt.io.tables.geometry import is_on_map
from geoopt.io.tables.headers import Column, ColumnHeading, fits, recognise, recognised
from geoopt.io.tables.layout import eas_table, find_table
from geoopt.io.tables.reading import Reading
from geoopt.io.units import unit_named

#: Names for the columns of a table without a header, from its numbers; None when in doubt.
Guess = Callable[[list[Floats]], Sequence[str] | None]

SKIP = "_"
_SKIPS = (SKIP, "-", "skip", "ignore")
_NUMBERS = re.compile(r"[\s,;]*[+-]?\d[\d.eE+-]*([\s,;]+[\d.eE+-]+)+[\s,;]*")
SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|toplam|mean|average|avg|median|min(imum)?|max(imum)?|count"
    r"|std|st(d|andard)?[. ]*dev(iation)?)[.:]?",
    re.IGNORECASE,
)
_TITLE = re.compile(r"\s*\w")
_WITH_UNIT = re.compile(r"[\d.] ?([^\d\s.,+-][^\d\n]{0,11})$", re.MULTILINE)


def text_lines(reading: Reading) -> list[str]:
    """The lines of a text file; none for a workbook."""
    source = reading.source
    return [] if source.format == "zip" else split_lines(source, source.text)


def table_in(reading: Reading, lines: list[str], vocabulary: Sequence[Column]) -> CellTable:
    """The table in a text or EAS file, or in the one worksheet that holds such data."""
    source = reading.source
    if source.format != "zip":
        return eas_table(source, lines) or find_table(source, lines, vocabulary)
    texts = archives.sheets(source, reading.options.sheet)
    if len(texts) == 1:
        return find_table(source, split_lines(source, *texts.values()), vocabulary)
    tables = {}
    for name, text in texts.items():
        with suppress(InputError):  # a sheet of notes
            tables[name] = find_table(source, split_lines(source, text), vocabulary)
    labelled = [name for name in tables if len(recognised(tables[name].headers, vocabulary)) > 1]
    names = labelled or list(tables)
    if len(names) != 1:
        raise source.error(f"it has several sheets; give --sheet one of: {listed(texts, 30)}.")
    reading.assume(f"Sheet {names[0]!r} was read; choose another with --sheet.")
    return tables[names[0]]


def take_columns(
    reading: Reading, table: CellTable, vocabulary: Sequence[Column], guess: Guess
) -> None:
    """Fill ``reading`` with the columns of ``table`` that the method can use."""
    if reading.options.columns:
        headings = _given(reading, table, vocabulary)
    elif table.headers:
        headings = _named(reading, table, vocabulary)
    else:
        headings = _guessed(reading, table, vocabulary, guess)
    take(reading, table, headings)
    if above := [line for line, text in table.remarks.items() if _NUMBERS.fullmatch(text[:500])]:
        reading.say("rows-left-out", f"Left out numbers above the table (line {listed(above)}).")
    elif not table.headers and (titles := [n for n, t in table.remarks.items() if _TITLE.match(t)]):
        reading.assume(f"The text above the numbers (line {listed(titles)}) was read as a title.")


def _leave_out_totals(reading: Reading, table: CellTable) -> None:
    """Drop the rows at the foot of a spreadsheet that sum up the others."""
    totals = np.zeros(len(reading), bool)
    for column in table.columns:
        labels = [SUMMARY.fullmatch(cell) is not None for cell in column.rsplit("\n", 9)[1:]]
        if labels and not labels[0]:
            totals[-len(labels) :] |= labels
    sums = [
        np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3, atol=0)
        for values in reading.values.values()
        if values.dtype == float and values[-1]
    ]
    totals[-1] |= len(reading) > 6 and len(sums) > 1 and all(sums)
    reading.leave_out(totals, "a total or another summary of the rows above")


def take(reading: Reading, table: CellTable, headings: dict[int, ColumnHeading]) -> None:
    """Fill ``reading`` with the columns at the given positions."""
    reading.fill(table.lines)
    numeric = {}
    for position, heading in headings.items():
        name, cells = heading.column.name, table.columns[position]
        if heading.column.quantity == "word":
            reading[name] = np.array([cell[:20].lower() for cell in cells.split("\n")])
        else:
            numeric[name], heading = _without_unit(cells, heading)
        reading.headings[name] = heading
    for name, values in zip(numeric, floats(reading, table, list(numeric.values())), strict=True):
        reading[name] = values
    _refuse_typos(reading, numeric)
    _leave_out_totals(reading, table)
    reading.remarks = "\n".join(table.remarks.values())


def floats(reading: Reading, table: CellTable, columns: Sequence[str]) -> list[Floats]:
    """``columns`` of ``table`` as numbers, with NaN for every other cell."""
    columns = [numbers.tidy(column) for column in columns]
    return [
        numbers.to_floats(column, _decimal_mark(reading, table, column, columns))
        for column in columns
    ]


def _decimal_mark(reading: Reading, table: CellTable, column: str, columns: Sequence[str]) -> str:
    """The decimal mark of ``column``, which matters only for cells such as ``1,500``."""
    if reading.options.decimal:
        return "." if reading.options.decimal == "point" else ","
    own = numbers.decimal_marks([column])
    cell = numbers.two_way_cell(column, ",") or numbers.two_way_cell(column, ".")
    if cell is None or own == {cell[0][-4]}:
        return max(own, default=".")
    mark, hundreds = cell[0][-4], numbers.has_hundreds(column)
    shown = own or numbers.decimal_marks(columns)
    if mark == "." and "," not in shown and (shown or not hundreds or table.delimiter == ","):
        return "."
    if not shown and mark == "," and table.delimiter == ("," if hundreds else ";"):
        shown = {"." if hundreds else ","}
    line = int(table.lines[column.count("\n", 0, cell.start())])
    decimal, whole = cell[0].replace(",", "."), cell[0].replace(mark, "")
    # One hand-typed 12.345 among values such as 11,9 is no count of thousands.
    is_lone = mark not in shown and own and not re.search(r"\d{3}[.,]|^-?\d{3}$", column, re.M)
    if len(shown) != 1 or is_lone:
        raise reading.source.error(
            f"{cell[0]!r} could be {decimal} or {whole}; give --decimal point or --decimal comma.",
            line,
        )
    message = (
        f"{cell[0]!r} on line {line} was read as {decimal if mark in shown else whole}, "
        "and the like elsewhere; if that is wrong, give --decimal."
    )
    if all(notice.message != message for notice in reading.notices):
        reading.assume(message)
    return min(shown)


def _without_unit(cells: str, heading: ColumnHeading) -> tuple[str, ColumnHeading]:
    """Move a unit that follows the numbers, as in ``12 ms``, to the heading."""
    found = _WITH_UNIT.search(cells[:200].rpartition("\n")[0])
    unit = unit_named(found[1]) if found else None
    if found and unit and fits(unit, heading.column.quantity) and heading.unit in (None, unit):
        cells = re.sub(rf"(?<=[\d.]) ?{re.escape(found[1])}$", "", cells, flags=re.MULTILINE)
        heading = replace(heading, unit=unit)
    return numbers.tidy(cells), heading


def _refuse_typos(reading: Reading, numeric: dict[str, str]) -> None:
    """Stop at a cell such as ``12.3.4`` in a row of data: it is a measurement, mistyped."""
    gaps = {name: np.isnan(reading[name]) for name in numeric}
    is_data = np.sum(list(gaps.values()), axis=0) < len(gaps)
    for name, column in numeric.items():
        suspects = np.flatnonzero(gaps[name] & is_data)
        cells = column.split("\n") if len(suspects) else []
        for row in suspects:
            if re.match(r"\W*\d", cells[row]) and not numbers.is_missing(cells[row]):
                raise reading.source.error(
                    f"{name} is {cells[row][:40]!r}, which is not a number; correct or empty it.",
                    int(reading["line"][row]),
                )


def _named(
    reading: Reading, table: CellTable, vocabulary: Sequence[Column]
) -> dict[int, ColumnHeading]:
    found = recognised(table.headers, vocabulary)
    headings: dict[int, ColumnHeading] = {}
    for column in vocabulary:
        matching = {i: heading for i, heading in found.items() if heading.column is column}
        matching = {i: h for i, h in matching.items() if table.columns[i].strip()} or matching
        matching = {i: h for i, h in matching.items() if not h.is_vague} or matching
        matching = {i: h for i, h in matching.items() if not is_on_map(h.text)} or matching
        matching = {i: h for i, h in matching.items() if h.unit} or matching
        if len({table.columns[i] for i in matching}) > 1:
            raise reading.source.error(
                f"{listed(repr(h.text) for h in matching.values())} could each be {column.name}; "
                f"give the order with --columns, writing {SKIP} for a column to skip.",
                table.header_line,
            )
        headings |= dict(list(matching.items())[:1])
    others = (text for at, text in enumerate(table.headers) if text and at not in headings)
    unused = [repr(text[:40]) for text in others if not (reading.on_map and is_on_map(text))]
    if len(headings) < 2 and unused:
        raise reading.source.error(
            f"the header's {listed(unused)} cannot be recognised; rename the columns, or give "
            f"their order with --columns, from: {_names(vocabulary)}.",
            table.header_line,
        )
    if unused:
        reading.say("note", f"Columns not used: {listed(unused)}.")
    return headings


def _given(
    reading: Reading, table: CellTable, vocabulary: Sequence[Column]
) -> dict[int, ColumnHeading]:
    names = reading.options.columns or []
    headings = {}
    for position, name in enumerate(names[: len(table.columns)]):
        heading = recognise(name, vocabulary)
        header = table.headers[position] if table.headers else ""
        if heading:
            unit = heading.unit or _unit_in(header, heading.column.quantity)
            headings[position] = replace(heading, unit=unit)
        elif name.lower() not in (*_SKIPS, header.lower()):
            raise unknown("column", name, [*(column.name for column in vocabulary), SKIP])
    used = [heading.column for heading in headings.values()]
    unnamed = recognised(table.headers[len(names) :], vocabulary).values()
    if len(names) > len(table.columns) or any(heading.column in used for heading in unnamed):
        raise reading.error(
            f"--columns names {len(names)} columns, but the file has {len(table.columns)}; "
            f"name each in order, writing {SKIP} for one to skip."
        )
    if len(set(used)) < len(used):
        raise InputError(f"--columns names a column twice; write {SKIP} for the one to skip.")
    if table.headers or len(names) < len(table.columns):
        theirs = listed((t[:40] for t in table.headers), 12) or f"{len(table.columns)} in all"
        reading.say("note", f"The file's columns ({theirs}) were read as {listed(names, 12)}.")
    return headings


def _unit_in(header: str, quantity: str) -> str | None:
    """The unit of ``quantity`` that a header ends in, whatever the name before it."""
    heading = recognise(header, [Column("any", quantity, ".*")])
    return heading.unit if heading and heading.unit and fits(heading.unit, quantity) else None


def _guessed(
    reading: Reading, table: CellTable, vocabulary: Sequence[Column], guess: Guess
) -> dict[int, ColumnHeading]:
    columns = np.array(floats(reading, table, table.columns))
    is_numeric = np.isnan(columns).mean(axis=1) < 0.5
    complete = (np.abs(columns[is_numeric]) < 1e20).all(axis=0)
    names = None
    if is_numeric.any() and complete.any():
        names = guess(list(columns[is_numeric][:, complete]))
    if names is None:
        raise reading.error(
            f"it has no header, and the order of its {len(table.columns)} columns is not plain "
            f"from their values; give it with --columns, from: {_names(vocabulary)}."
        )
    reading.assume(
        f"The file has no header, so its columns of numbers were read as {', '.join(names)}. "
        "If that is wrong, give --columns."
    )
    positions = np.flatnonzero(is_numeric).tolist()
    return {positions[i]: h for i, h in recognised(names[: len(positions)], vocabulary).items()}


def _names(vocabulary: Sequence[Column]) -> str:
    return ", ".join(column.name for column in vocabulary)
