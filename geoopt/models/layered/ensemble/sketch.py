"""A cheap likelihood that is near the true one: a few points of each curve, and the rest from them.

Curves are smooth, and those of one posterior differ in few ways. So the roots are found at the
points that say most of the others, which follow by a regression over models from burn-in.
"""

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.models.layered.ensemble.kernels import FOLLOWS, MODE
from geoopt.models.layered.ensemble.likelihood import HIGHEST_CORRELATION, Data, noise_of
from geoopt.models.layered.term import CURVE

#: Points are taken so many at a time, which fill a processor's vectors.
_AT_ONCE = 4
#: The variance that may be left unexplained, over all the points, in squared standard errors.
_LEFT = 0.3
#: A sketch of over this share of a curve's points saves too little.
_LARGEST = 0.7


def sketch_of(data: Data, residuals: Floats, state: Floats) -> Data:
    """``residuals`` (models, terms, any) are of plausible models, with the noise of ``state``."""
    solved, points = data.tables.copy(), data.sizes.copy()
    spread = np.zeros((len(points), solved.shape[2] + 1, solved.shape[2]))
    for term in np.flatnonzero(data.kernel == CURVE):
        table, own = data.tables[term, :, : points[term]], residuals[:, term, : points[term]]
        kept = _telling(own / noise_of(data, state, term)[0], table[MODE] < 0)
        if len(kept) > _LARGEST * points[term]:
            continue
        known = np.column_stack([own[:, kept], np.ones(len(own))])
        weights = np.linalg.lstsq(known, own)[0]
        weights[:, kept] = np.eye(len(weights), len(kept))
        spread[term, : len(weights), : points[term]], points[term] = weights, len(kept)
        solved[term, :, : len(kept)] = table[:, kept]
        # Points that are further apart share less of their noise, and those of two curves none.
        one_curve = np.diff(np.cumsum(table[FOLLOWS] == 0)[kept]) == 0
        shared = one_curve * HIGHEST_CORRELATION ** (np.diff(kept) - 1)
        solved[term, FOLLOWS, : len(kept)] = 0, *shared
    return data._replace(solved=solved, points=points, spread=spread)


def _telling(residuals: Floats, needed: np.ndarray) -> Indices:
    """The ``needed`` points, and then one by one that which explains most of what is left."""
    left, kept = np.atleast_2d(np.cov(residuals.T)), list[int]()
    while len(kept) < len(left):
        is_full = len(kept) >= 2 * _AT_ONCE and len(kept) % _AT_ONCE == 0
        if is_full and not needed.any() and left.trace() < _LEFT:
            break
        gain = np.where(needed, np.inf, (left**2).sum(axis=0) / (left.diagonal() + 1e-9))
        gain[kept] = -1
        kept.append(best := int(gain.argmax()))
        left = left - np.outer(left[best], left[best]) / (left[best, best] + 1e-9)
        needed = needed & (np.arange(len(left)) != best)
    return np.sort(kept)
