"""A tomogram as a table of depths."""

import numpy as np
import pandas as pd

from geoopt.core.results import Inversion
from geoopt.models.tomogram.figures import velocity_unit
from geoopt.report.blocks import Table
from geoopt.report.numbers import roughly

_BANDS = 6


def depth_table(inversion: Inversion) -> Table:
    """The cells that rays reach, in a few bands of rows."""
    factor, unit = velocity_unit(inversion)
    model, depths = inversion.model, np.unique(inversion.model["z"])
    seen = model[model["coverage"] > 0]
    halves = np.diff(depths) / 2 if len(depths) > 1 else np.zeros(1)
    edges = np.r_[max(depths[0] - halves[0], 0), (depths[:-1] + halves), depths[-1] + halves[-1]]

    def span(low: float, high: float) -> str:
        return f"{roughly(factor * low)} to {roughly(factor * high)}" if high > low else ""

    reached, rows = np.flatnonzero(np.isin(depths, seen["z"])), []
    for band in np.array_split(reached, min(_BANDS, len(reached))):
        cells = seen[seen["z"].isin(depths[band])].reindex(columns=["velocity", "low", "high"])
        velocity, low, high = cells.astype(float).median()
        rows.append(
            {
                "Top (m)": f"{edges[band[0]]:.1f}",
                "Bottom (m)": f"{edges[band[-1] + 1]:.1f}",
                f"Velocity ({unit})": roughly(factor * velocity),
                f"95 % interval ({unit})": span(low, high),
                f"Slowest to fastest ({unit})": span(*cells["velocity"].agg(["min", "max"])),
            }
        )
    frame = pd.DataFrame(rows)
    caption = "The velocity and its interval are the medians of the ground sampled at those depths."
    return Table("Velocity by depth", frame.loc[:, (frame != "").any()], caption, wide=False)
