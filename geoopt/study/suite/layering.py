"""A random site cut down to a few uniform layers, so that a model's box can hold the truth."""

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.physics.surface_waves.modes import THICKNESS
from geoopt.study.suite.geology import Site

#: No layer is thinner than this share of the depth of its top.
_THINNEST = 0.2


def in_layers(site: Site, layers: int, by: int, reach: tuple[float, float]) -> Site:
    """``layers`` that keep the site's vertical travel times, with interfaces within ``reach`` (m).

    Each new interface goes where it best explains the logarithm of row ``by`` of the ground.
    """
    thickness = site.ground[THICKNESS]
    tops = np.cumsum(thickness) - thickness
    seen = tops < 1.5 * reach[1]
    values, cuts = np.log(site.ground[by, seen]), np.zeros(1, dtype=int)
    for _ in range(layers - 1):
        apart = np.abs(tops[:, None] - tops[cuts]).min(axis=1) > _THINNEST * tops
        places = np.flatnonzero(apart & (tops >= reach[0]) & (tops <= reach[1]))
        cuts = min((np.sort([*cuts, at]) for at in places), key=lambda one: _scatter(values, one))
    whole = np.add.reduceat(thickness[seen], cuts)
    ground = whole / np.add.reduceat((thickness[seen] / site.ground[1:, seen]), cuts, axis=1)
    return Site(np.vstack([whole, ground]), np.arange(layers), site.water_table, site.rock_depth)


def _scatter(values: Floats, cuts: Indices) -> float:
    return sum(len(part) * float(part.var()) for part in np.split(values, cuts[1:]))
