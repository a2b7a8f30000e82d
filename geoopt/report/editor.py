"""Blocks with which the reader corrects picks. ``templates/editor.js`` does the work."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import pandas as pd

from geoopt.io.writing import jsonable
from geoopt.report.blocks import Chart, Text


@dataclass
class PickFile(Text):
    """The page's one table of picks, which is downloaded as ``name``."""

    name: str = ""
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def data(self) -> dict[str, Any]:
        rows = jsonable(self.table.to_dict("records"))
        numbers = self.table.select_dtypes("number")
        return {
            "name": self.name,
            "columns": [*self.table],
            "numbers": [*numbers],
            "needed": [name for name in numbers if numbers[name].notna().all()],
            "rows": rows,
            # The browser keeps edits under this name.
            "digest": sha256(self.table.to_csv().encode()).hexdigest()[:20],
        }


@dataclass
class PickChart(Chart):
    """A figure on which the rows that match ``where`` are drawn, and can be changed.

    ``axes`` names the columns for x, y and the error of y. Each row of ``slots`` is a place for a
    pick, with every column but y, its error and the mode. Each of the ``ridges`` that can be
    followed lists rows of slot number, y and error. A pick set by hand has an error of at least
    ``least_error[0]`` plus ``least_error[1]`` times its y. ``units`` are those of x and y. Where
    the first trace is a gather's wiggles, ``traces`` has the x of each.
    """

    axes: tuple[str, ...] = ()
    where: dict[str, float] = field(default_factory=dict)
    slots: pd.DataFrame = field(default_factory=pd.DataFrame)
    ridges: list[Any] = field(default_factory=list)
    least_error: tuple[float, float] = (0.0, 0.0)
    has_modes: bool = False
    units: tuple[str, str] = ("Hz", "m/s")
    traces: list[float] = field(default_factory=list)

    @property
    def data(self) -> dict[str, Any]:
        names = ("axes", "where", "least_error", "has_modes", "units", "traces")
        return {name: getattr(self, name) for name in names} | {
            "slots": jsonable(self.slots.to_dict("records")),
            "ridges": [ridge.round(3).tolist() for ridge in self.ridges],
        }
