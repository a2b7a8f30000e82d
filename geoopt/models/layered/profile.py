"""Velocity against depth, over many layered grounds."""

import numpy as np

from geoopt.core.arrays import Floats, at_depths
from geoopt.physics.surface_waves.modes import THICKNESS

_FINE_DEPTHS, _DEEP_DEPTHS = 120, 100


def values_at(grounds: Floats, row: int, depths: Floats) -> Floats:
    """(grounds, depths): one ``row`` of the ground arrays, such as Vs, at each depth (m)."""
    return at_depths(grounds[:, THICKNESS, :-1], grounds[:, row], depths)


def profile_of(best: Floats, drawn: Floats, row: int, fine: float, bottom: float) -> Floats:
    """The rows of ``Inversion.profile``: evenly down to ``fine``, and more sparsely to ``bottom``.

    With no grounds ``drawn``, the median is that of the ``best``, and there is no band.
    """
    depths = np.linspace(0, fine, _FINE_DEPTHS + 1)
    if bottom > fine:
        count = min(round(_FINE_DEPTHS * np.log(bottom / fine)) + 1, _DEEP_DEPTHS)
        depths = np.append(depths, np.geomspace(fine, bottom, count + 1)[1:].round(2))
    if not len(drawn):
        median = values_at(best, row, depths)[0]
        return np.column_stack([depths, median, np.full((len(depths), 3), np.nan)])
    values = values_at(drawn, row, depths)
    ends = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
    return np.column_stack([depths, *ends, np.log(values).std(axis=0)])
