"""SeisImager's pick files (.vs): for each shot, its position and count, then its picks in ms."""

import re

import numpy as np

from geoopt.io.tables.cells import SPACES, commonest, tabulate
from geoopt.io.tables.columns import floats
from geoopt.io.tables.reading import Reading

_SIGNATURE = re.compile(r"\s*1996\s+0\s+3([.,]0*)?\s*$")


def is_vs(lines: list[str]) -> bool:
    return _SIGNATURE.match(next((line for line in lines if line.strip()), "")) is not None


def read_vs(reading: Reading, lines: list[str]) -> None:
    """Fill ``reading`` with sx, rx and time. The counts lead, as the trailer looks like a shot."""
    filled = [n for n, line in enumerate(lines, 1) if line.strip()]

    def count(index: int) -> int:
        if index >= len(filled):
            raise reading.error("it ends before its last shot; check that the file is whole.")
        found = re.match(r"\s*\S+\s+(\d{1,9})([.,]0*)?(\s|$)", lines[filled[index] - 1])
        if not found:
            raise reading.source.error(
                "a count is due in the second cell; correct the counts above.", filled[index]
            )
        return int(found[1])

    shots, picks, sizes, at = [], [], [], 2
    for _ in range(count(1)):
        sizes.append(count(at))
        shots.append(filled[at])
        picks += filled[at + 1 : at + 1 + sizes[-1]]
        at += 1 + sizes[-1]
    if at > len(filled):
        raise reading.error("it ends before its last pick; check that the file is whole.")
    if surplus := [n for n in filled[at:] if re.match(r"\s*\S+\s+\S*[1-9]\S*\s+\S", lines[n - 1])]:
        reading.say(
            "rows-left-out", f"Left out what follows the last shot, from line {surplus[0]}."
        )
    width = commonest([len(lines[n - 1].split()) for n in picks[:200]] or [3])
    if width not in (2, 3, 4):
        raise reading.error(f"its picks have {width} cells, not 3; export them as a table.")
    heads = tabulate(reading.source, lines, shots, 3, SPACES)
    table = tabulate(reading.source, lines, picks, width, SPACES)
    reading.values = {"line": table.lines}
    reading["sx"] = np.repeat(floats(reading, heads, heads.columns[:1])[0], sizes)
    reading["rx"], reading["time"] = floats(reading, table, table.columns[:2])
    reading.customary = {"time": "ms", "length": "m"}
