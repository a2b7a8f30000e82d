"""The picks in pyGIMLi's unified data format."""

import numpy as np
import pandas as pd

from geoopt.picking.first_breaks.report import DEPTH, HEIGHTS, RECEIVER, SHOT, SIGMA, TIME


def sgt_text(table: pd.DataFrame) -> str:
    """Points of x and elevation (m), then picks (s) between them. A buried shot lies lower."""
    full = table.reindex(columns=[SHOT, RECEIVER, *HEIGHTS, DEPTH], fill_value=0.0)
    shots = np.c_[full[SHOT], full[HEIGHTS[0]] - full[DEPTH]]
    ends = np.vstack([shots, full[[RECEIVER, HEIGHTS[1]]]]).round(3)
    points, index = np.unique(ends, axis=0, return_inverse=True)
    picks = zip(*(index.reshape(2, -1) + 1), table[TIME] / 1e3, table[SIGMA] / 1e3, strict=True)
    lines = [
        f"{len(points)} # shot/geophone points",
        "#x y",
        *(f"{x:.3f} {z:.3f}" for x, z in points),
        f"{len(table)} # measurements",
        "#s g t err",
        *(f"{s} {g} {time:.6f} {error:.6f}" for s, g, time, error in picks),
    ]
    return "\n".join(lines) + "\n"
