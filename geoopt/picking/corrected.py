"""A picking's table read back, after whatever a person or a spreadsheet has done to it."""

from collections import Counter
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from geoopt.core.errors import joined
from geoopt.io.surveys.declared import size_in
from geoopt.io.tables.columns import table_in, take, text_lines
from geoopt.io.tables.headers import Column, recognised
from geoopt.io.tables.reading import Reading
from geoopt.io.units import QUANTITIES


def read_corrected(path: Path, units: Mapping[str, str | None]) -> pd.DataFrame:
    """The table, with the columns that ``units`` names as numbers in those units, and the rest as
    text. The numbers before the error make a pick, and a row that lacks one is dropped.
    """
    reading = Reading.of(path)
    vocabulary = [
        Column(name, QUANTITIES.get(str(unit), "number"), name.split()[0].replace("_", ""))
        for name, unit in units.items()
    ]
    table = table_in(reading, text_lines(reading), vocabulary)
    take(reading, table, headings := recognised(table.headers, vocabulary))
    needed = _of_a_pick(units)
    if missing := [name for name in needed if name not in reading]:
        raise reading.error(f"it has no column {missing[0]!r}; restore the header that was saved.")
    columns = {}
    for position, header in enumerate(table.headers):
        if position in headings:
            unit = units[name := headings[position].column.name]
            columns[name] = pd.Series(reading[name]) * (size_in(reading, name, unit) if unit else 1)
        else:
            columns[header] = pd.Series(table.columns[position].split("\n"))
    return pd.DataFrame(columns).drop(columns="", errors="ignore").dropna(subset=needed)


def _of_a_pick(units: Mapping[str, str | None]) -> list[str]:
    return [*takewhile(lambda name: not name.startswith("sigma"), units)]


def picks_of(table: pd.DataFrame, units: Mapping[str, str | None]) -> list[str]:
    """Each pick as a line of text: its mode, its place, and last its value."""
    rows = table.reindex(columns=["mode", *_of_a_pick(units)]).fillna(0).to_numpy(float)
    return [" ".join(f"{value:.7g}" for value in row + 0.0) for row in rows]


def corrections(
    record: Mapping[str, Any], table: pd.DataFrame, units: Mapping[str, str | None]
) -> str:
    """How ``table`` differs from the picks as they were made, in a sentence; or nothing."""
    if "automatic" not in record:
        before = record.get("n_picks", len(table))
        return f"{before} picks were made; the corrected file has {len(table)}." * (
            before != len(table)
        )
    old, new = Counter(record["automatic"]), Counter(picks_of(table, units))
    went, came = ([one.split() for one in some.elements()] for some in (old - new, new - old))

    def paired(part: slice) -> int:
        return (
            Counter(tuple(one[part]) for one in went) & Counter(tuple(one[part]) for one in came)
        ).total()

    moved = paired(slice(-1))
    renumbered = min(paired(slice(1, None)), len(went) - moved, len(came) - moved)
    counts = {"moved": moved, "given another mode": renumbered}
    counts |= {"added": len(came) - moved - renumbered, "removed": len(went) - moved - renumbered}
    said = joined([f"{count} {what}" for what, count in counts.items() if count] or [""])
    total = sum(counts.values())
    return f"{total} pick{'s have' if total > 1 else ' has'} been corrected: {said}." * bool(total)
