"""Numbers as people write them: decimal commas, grouped thousands, other scripts' digits.

A column is one string with a cell on each line, so that each rule is one pass over it.
"""

import re
from collections.abc import Sequence

import numpy as np

from geoopt.core.arrays import Floats

_PLAIN: dict[int, str] = {
    **{zero + digit: str(digit) for zero in (0x660, 0x6F0) for digit in range(10)},
    **{code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)},  # full-width forms
    **dict.fromkeys(map(ord, "−‐‑‒–—﹣"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u061c\u2060\u066c"), ""),
    **dict.fromkeys(range(0x202A, 0x202F), ""),
    **dict(zip(map(ord, "٫،؛“”’"), '.,;""\'', strict=True)),
}
_HARD_SPACE_IN_NUMBER = re.compile(r"(?<![\d.,]\d{3})(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_NUMBER = re.compile(
    r"'?[+-]?(?:\d{1,3}(?:[ ',.]\d{3})+(?:[.,]\d+)?|\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[ed][+-]?\d+)?",
    re.IGNORECASE,
)
_MISSING = re.compile(r"[-.?*/]*|[+-]?(nan|inf(inity)?)|n[/.]?a\.?|null|none|#[\w/]+[!?a]", re.I)
_SPACED = re.compile(r"^[+-]?[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d*)?$", re.MULTILINE)
_REMARK = re.compile(r"^'|'$| #.*", re.MULTILINE)
_FORTRAN = re.compile(r"[dD](?<=[\d.].)(?=[+-]?\d)")


def _per_mark(pattern: str) -> dict[str, re.Pattern[str]]:
    """``pattern`` for each mark M, with O standing for the other one."""
    return {
        mark: re.compile(pattern.replace("M", f"[{mark}]").replace("O", f"[{other}]"), re.M)
        for mark, other in (".,", ",.")
    }


_GROUPED = _per_mark(r"^[+-]?[1-9]\d{0,2}(?:M\d{3})+(?:O\d*)?$")
_EITHER = _per_mark(r"^[+-]?[1-9]\d{0,2}M\d{3}$")
_SURELY_DECIMAL = _per_mark(
    r"^[+-]?(?:(?![1-9]\d{0,2}M\d{3}$)\d*M\d+(?:[eE][+-]?\d+)?|\d+(?:O\d{3})+(?:M\d+|O\d{3}))$"
)
_HUNDREDS = re.compile(r"^[+-]?\d{3}$", re.MULTILINE)


def plain(text: str) -> str:
    """``text`` with ASCII digits, signs and spaces, and no invisible direction marks."""
    if text.isascii():
        return text
    text = _HARD_SPACE_IN_NUMBER.sub("", text)
    for code, replacement in _PLAIN.items():
        text = text.replace(chr(code), replacement)
    return text


def is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """True for an empty cell and for marks such as ``NA``, ``-`` and ``#DIV/0!``."""
    return _MISSING.fullmatch(cell) is not None


def tidy(column: str) -> str:
    """``column`` without remarks, spaces between thousands and Fortran's ``D`` exponents."""
    if " " in column or "'" in column:
        column = _REMARK.sub("", column)
        column = _SPACED.sub(lambda found: re.sub("[ ']", "", found[0]), column)
    return _FORTRAN.sub("e", column)


def decimal_marks(columns: Sequence[str]) -> set[str]:
    """The marks that some cell shows to be decimal: ``1,5`` does, and ``1,500`` does not."""
    return {
        mark
        for mark, pattern in _SURELY_DECIMAL.items()
        if any(mark in column and pattern.search(column) for column in columns)
    }


def two_way_cell(column: str, mark: str) -> re.Match[str] | None:
    """The first cell, such as ``1,500``, in which ``mark`` could be decimal or group thousands."""
    return _EITHER[mark].search(column) if mark in column else None


def has_hundreds(column: str) -> bool:
    """Whether a cell such as ``950`` hints that a ``1.050`` beside it is a thousand and fifty."""
    return _HUNDREDS.search(column) is not None


def to_floats(column: str, decimal: str) -> Floats:
    """The cells of a tidy ``column``, with NaN for each that is not a finite number."""
    grouping = "," if decimal == "." else "."
    if grouping in column:
        column = _GROUPED[grouping].sub(lambda found: found[0].replace(grouping, ""), column)
    # Python would read 1_5 as fifteen.
    cells = column.replace(",", ".").replace("_", "?").split("\n")
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        values = np.fromiter(map(_float, cells), float, len(cells))
    values[np.isinf(values)] = np.nan
    return values + 0.0  # so that -0 and 0 are one position


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
