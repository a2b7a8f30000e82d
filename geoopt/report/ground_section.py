"""A section as plain numbers, whichever method made it: what contours and exports are made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.core.arrays import Floats
from geoopt.report import theme

_ENDS = ("depth", "low", "high")


@dataclass
class GroundSection:
    """Under the ``ground``'s elevation at each ``x``, in m.

    ``cells`` is (3, depths, x): the velocity (m/s) and the ends of its interval at each ``depth``,
    with NaN where nothing is seen. Each of the named ``lines`` is (3, x): an interface's depth and
    the ends of its interval.
    """

    x: Floats
    ground: Floats
    depth: Floats = field(default_factory=lambda: np.empty(0))
    cells: Floats | None = None
    lines: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of_cells(cls, model: pd.DataFrame, column: str = "velocity") -> Self:
        """From a table of ``x``, ``z`` and the values, with any ``elevation`` and ``coverage``."""
        (x, across), (depth, down) = (np.unique(model[name], return_inverse=True) for name in "xz")
        cells, ground = np.full((3, len(depth), len(x)), np.nan), np.zeros(len(x))
        cells[:, down, across] = model[[column, "low", "high"]].to_numpy(float).T
        if "coverage" in model:
            unseen = (model["coverage"] == 0).to_numpy()
            cells[:, down[unseen], across[unseen]] = np.nan
        if "elevation" in model:
            ground[across] = (model["elevation"] + model["z"]).round(9)
        return cls(x, ground, depth, cells)

    def contour(self, velocity: float) -> Floats:
        """(3, x): the depth at which ``velocity`` is first reached, and its interval.

        It may be as shallow as where the cells' upper ends reach it, and as deep as their lower
        ends do. NaN is deeper than the survey sees.
        """
        assert self.cells is not None
        found = np.full((3, len(self.x)), np.nan)
        for row, cells in zip(found, self.cells[[0, 2, 1]], strict=True):
            for at, column in enumerate(cells.T):
                depth, values = self.depth[np.isfinite(column)], column[np.isfinite(column)]
                if (values >= velocity).any():
                    first = int((values >= velocity).argmax())
                    pair = slice(max(first - 1, 0), first + 1)
                    row[at] = np.interp(velocity, values[pair], depth[pair])
                    row[at] *= row[at] > self.depth[0]
        return found

    def contours(self, velocities: Sequence[float]) -> pd.DataFrame:
        """For contours.csv."""
        tables = [
            pd.DataFrame(
                {"x": self.x, "velocity": one} | dict(zip(_ENDS, self.contour(one), strict=True))
            )
            for one in velocities
        ]
        return pd.concat(tables, ignore_index=True)


def add_interface(
    figure: go.Figure, x: Floats, ground: Floats | None, depths: Floats, name: str, **line: object
) -> None:
    """``depths`` (1 or 3, x) below the ``ground``; or on an axis of depth, if that is None."""
    levels = depths if ground is None else ground - depths
    style = {"color": theme.RED, "width": 2} | line
    shared = {"x": x, "mode": "lines", "legendgroup": name}
    if len(levels) > 1:
        figure.add_scatter(
            **shared | {"x": [*x, None, *x], "y": [*levels[1], None, *levels[2]]},
            line=style | {"width": 1, "dash": "dot"},
            showlegend=False,
            hoverinfo="skip",
            name="95 % interval",
        )
    hover = f"{name}<br>x %{{x:.4g}} m: %{{customdata:.3g}} m down<extra></extra>"
    figure.add_scatter(
        y=levels[0], customdata=depths[0], name=name, line=style, hovertemplate=hover, **shared
    )
