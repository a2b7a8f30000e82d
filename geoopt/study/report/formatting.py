"""From numbers to a table that reads evenly, and from titles to the names of files."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.io.writing import csv_text
from geoopt.report.blocks import Chart, Section, Table
from geoopt.study.report.latex import TEXT_WIDTH, latex_pages

_LONGEST_STEM = 70


def number_format(values: ArrayLike, digits: int = 3) -> str:
    """One format for them all: ``digits`` figures for a typical one, and two for the smallest."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if (sizes == sizes.round()).all() and (sizes < 1e12).all():
        return ".0f"
    if sizes.min() < 1e-3 or sizes.max() >= min(1e7, 1e5 * sizes.min()):
        return f".{min(digits, 4) - 1}e"
    typical, least = (int(np.floor(np.log10(size))) for size in (np.median(sizes), sizes.min()))
    decimals = max(digits - 1 - typical, 1 - least, 0)
    # A rank or a published figure gets no digits that it does not have.
    return f".{next((n for n in range(decimals) if (sizes.round(n) == sizes).all()), decimals)}f"


def written(value: Any, form: str) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return "" if np.isnan(value) else "∞" if np.isinf(value) else format(value + 0.0, form)


def table(
    title: str,
    frame: pd.DataFrame,
    caption: str = "",
    *,
    digits: int = 3,
    marked: Collection[str] = (),
    shown: pd.DataFrame | None = None,
) -> Table:
    """``frame`` without its empty columns, as ``shown`` or with one format in each column.

    Cells and headings whose text is in ``marked`` stand out.
    """
    frame = frame.reset_index(drop=True)
    if shown is None:
        shown = (frame := frame.dropna(axis=1, how="all")).astype(object)
        for at in range(frame.shape[1]):
            cells = shown.iloc[:, at].tolist()
            form = number_format([one for one in cells if isinstance(one, float)], digits)
            shown.iloc[:, at] = [written(one, form) for one in cells]
    rows = enumerate([shown.columns, *shown.itertuples(index=False)], -1)
    strong = {(row, at) for row, cells in rows for at, text in enumerate(cells) if text in marked}
    return Table(title, shown, caption, numbers=frame, strong=strong)


def distinct(names: Iterable[str], form: str = "{} ({})") -> list[str]:
    """The names, with a number after any that an earlier one has taken."""
    found: dict[str, None] = {}
    for name in names:
        tried = (form.format(name, n) if n > 1 else name for n in count(1))
        found[next(one for one in tried if one not in found)] = None
    return list(found)


def named(sections: Sequence[Section], kind: type[Chart] | type[Table]) -> dict[str, Any]:
    """The figures or the tables, each under a name of its own."""
    blocks = [
        (section.topic, block)
        for section in sections
        for block in section.blocks
        if isinstance(block, Chart | Table) and isinstance(block, kind)
        if isinstance(block, Chart) or not (block.numbers is None or block.numbers.empty)
    ]
    names = (
        one.title if not topic or one.title.endswith(f": {topic}") else f"{topic}: {one.title}"
        for topic, one in blocks
    )
    return dict(zip(distinct(names), (block for _, block in blocks), strict=True))


def stems(names: Collection[str]) -> dict[str, str]:
    """A file name for each, in plain letters, and distinct on any file system."""
    return dict(zip(names, distinct(map(_stem, names), "{}-{}"), strict=True))


def _stem(name: str) -> str:
    def spelt(character: str) -> str:
        words = unicodedata.name(character, "").split()
        return f"-{words[-1]}-" if words[:1] == ["GREEK"] else character

    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    text = re.sub(r"[^a-z0-9]+", "-", "".join(map(spelt, letters)).lower()).strip("-")
    half = _LONGEST_STEM // 2
    text = text if len(text) <= _LONGEST_STEM else f"{text[:half]}-{text[-half:]}"
    return re.sub("-+", "-", text) or "unnamed"


def table_files(stem: str, table: Table, width: float = TEXT_WIDTH) -> Iterator[tuple[str, str]]:
    """No stem has a dot, so the later pages of one table cannot take the name of another."""
    assert table.numbers is not None
    yield f"{stem}.csv", csv_text(table.numbers)
    for page, text in enumerate(latex_pages(table, width), 1):
        yield f"{stem}{f'.page{page}' * (page > 1)}.tex", text
