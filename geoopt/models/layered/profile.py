"""A property against depth, over many layered earth models."""

import numpy as np

from geoopt.core.arrays import Floats, at_depths

_FINE_DEPTHS, _DEEP_DEPTHS = 120, 100


def values_at(earths: Floats, row: int, depths: Floats) -> Floats:
    """(earths, depths): one ``row`` of the earth models, such as Vs, at each depth (m)."""
    return at_depths(earths[:, 0, :-1], earths[:, row], depths)


def profile_depths(fine: float, bottom: float = 0.0) -> Floats:
    """Evenly down to ``fine`` (m), and more sparsely to ``bottom``."""
    depths = np.linspace(0, fine, _FINE_DEPTHS + 1)
    if bottom <= fine:
        return depths
    count = min(round(_FINE_DEPTHS * np.log(bottom / fine)) + 1, _DEEP_DEPTHS)
    return np.append(depths, np.geomspace(fine, bottom, count + 1)[1:].round(2))


def profile_of(best: Floats, drawn: Floats, row: int, depths: Floats) -> Floats:
    """The rows of ``Inversion.profile``. With none ``drawn``, it is the ``best``, with no band."""
    if not len(drawn):
        median = values_at(best, row, depths)[0]
        return np.column_stack([depths, median, np.full((len(depths), 3), np.nan)])
    return band_of(values_at(drawn, row, depths), depths)


def band_of(values: Floats, depths: Floats) -> Floats:
    """The same from ``values`` (earths, depths)."""
    ends = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
    logarithms = np.log(values, out=np.full_like(values, np.nan), where=values > 0)
    return np.column_stack([depths, *ends, logarithms.std(axis=0)])
