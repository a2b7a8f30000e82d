"""Surfer's grid in text, which begins with DSAA."""

import numpy as np

from geoopt.core.arrays import Floats

_BLANK = "1.70141e+38"


def surfer_text(x: Floats, y: Floats, values: Floats) -> str:
    """``values`` (y, x) at evenly spaced, rising nodes; NaN is blank."""
    ends = [(one[0], one[-1]) for one in (x, y)] + [(np.nanmin(values), np.nanmax(values))]
    lines = ["DSAA", f"{len(x)} {len(y)}", *(f"{low:.10g} {high:.10g}" for low, high in ends)]
    lines += [" ".join(f"{one:.6g}" for one in row).replace("nan", _BLANK) for row in values]
    return "\n".join(lines) + "\n"
