"""Signs of what a column holds, for tables without a header."""

import numpy as np

from geoopt.core.arrays import Floats


def correlation(a: Floats, b: Floats) -> float:
    """Rank correlation, which a stray value cannot sway; zero when either is constant."""
    ranks = [np.searchsorted(np.sort(values), values).astype(float) for values in (a, b)]
    if min(np.ptp(rank) for rank in ranks) == 0:
        return 0.0
    return float(np.corrcoef(np.array(ranks))[0, 1])


def is_stepped(values: Floats) -> bool:
    """Whether the values are distinct and evenly spaced, as stations are and readings are not."""
    steps = np.diff(np.sort(values))
    if len(steps) < 3:
        return False
    step = np.median(steps)
    return bool(step > 0 and np.mean(np.abs(steps - step) < 1e-6 * step) > 0.9)
