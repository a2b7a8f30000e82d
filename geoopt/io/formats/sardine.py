"""Sardine's geometry files."""

from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, listed
from geoopt.io.source import Source
from geoopt.io.tables import numbers
from geoopt.io.tables.cells import split_lines


@dataclass
class Layout:
    """A geometry file: where each named file's source, and each channel, is along the line."""

    name: str
    sources: dict[str, float]
    receivers: Floats

    def source_of(self, file: str) -> float:
        by_name = {PureWindowsPath(name).name.lower(): x for name, x in self.sources.items()}
        if file.lower() not in by_name:
            raise InputError(
                f"{self.name} lists no source for {file}, only for {listed(self.sources)}. "
                "Add a line for it, or give --source."
            )
        return by_name[file.lower()]


def read_layout(source: Source) -> Layout:
    """``SOURCES`` with rows of file, x and z, then ``RECEIVERS`` with x and z of each channel."""
    sources, receivers, section = {}, [], ""
    for line, text in enumerate(split_lines(source, source.text), 1):
        cells = [cell.strip() for cell in text.split("\t" if "\t" in text.strip() else None)]
        cells = [cell for cell in cells if cell]
        if not cells or cells[0].startswith("#"):
            continue
        if cells[0].upper() in ("SOURCES", "RECEIVERS"):
            section = cells[0].upper()
            continue
        position = cells[1:2] if section == "SOURCES" else cells[:1]
        x = numbers.to_floats("".join(position).replace(",", "."), ".")[0]
        if not section or np.isnan(x):
            raise source.error(
                "expected SOURCES and rows of 'file x z', then RECEIVERS and rows of 'x z'.", line
            )
        if section == "SOURCES":
            sources[cells[0]] = float(x)
        else:
            receivers.append(x)
    if not receivers:
        raise source.error("it lists no receivers; add RECEIVERS and a row of 'x z' a channel.")
    return Layout(source.name, sources, np.array(receivers))
