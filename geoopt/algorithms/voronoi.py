"""A uniform random walk inside Voronoi cells (Sambridge 1999), compiled and pruned."""

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.compiled import compiled

_FAR = 1e300
_TINY = 1e-150


@compiled(fastmath=True)
def walk_cells(
    archive: Floats, size: int, parents: Indices, draws: Floats, scale: Floats
) -> Floats:
    """One new point for each entry of ``parents``, inside that point's cell and the unit cube.

    The first ``size`` columns of ``archive`` (axes, capacity) are the points so far. Distances
    are taken after multiplying each axis by ``scale``. ``draws`` (new points, axes) are uniform.
    Equal neighbours in ``parents`` continue one walk.

    With the parent as origin, a walker y is in the cell while the slack |w|^2 / 2 - y.w is
    positive for every other point w. So a point farther than twice the reach of the walker's
    line cannot cut it, and points are taken in, nearest shells first, only as needed.
    """
    axes = archive.shape[0]
    points = np.empty((len(parents), axes))
    squared, slack = np.empty(size), np.empty(size)
    near = np.empty((axes, size))
    walker, origin = np.zeros(axes), np.zeros(axes)
    taken, beyond = 0, 0.0
    for index in range(len(parents)):
        if index == 0 or parents[index] != parents[index - 1]:
            origin[:] = archive[:, parents[index]]
            walker[:] = 0.0
            taken, beyond = 0, _distances(archive, origin, scale, squared)
        for axis in range(axes):
            here = walker[axis]
            aside = max(np.sum(walker * walker) - here * here, 0.0)
            low, high = -origin[axis] * scale[axis], (1 - origin[axis]) * scale[axis]
            seen = 0
            while True:
                back, forth = _tightest(near[axis, seen:taken], slack[seen:taken])
                low, high = max(low, here + 1 / back), min(high, here + 1 / forth)
                reach = 4 * (aside + max(low * low, high * high))
                if reach <= beyond:
                    break
                seen, shell = taken, min(reach, 4 * beyond)
                for other in range(size):
                    if squared[other] <= shell:
                        slack[taken] = squared[other] / 2
                        squared[other] = _FAR
                        for k in range(axes):
                            near[k, taken] = (archive[k, other] - origin[k]) * scale[k]
                            slack[taken] -= walker[k] * near[k, taken]
                        taken += 1
                beyond = shell if taken > seen else _smallest(squared)
            walker[axis] = low + draws[index, axis] * (high - low)
            _shift(near[axis, :taken], slack[:taken], walker[axis] - here)
        for axis in range(axes):
            points[index, axis] = min(max(origin[axis] + walker[axis] / scale[axis], 0.0), 1.0)
    return points


@compiled(fastmath=True)
def _distances(archive: Floats, origin: Floats, scale: Floats, squared: Floats) -> float:
    """Fill ``squared``, and return a squared distance within which no other point lies."""
    squared[:] = 0.0
    for axis in range(len(origin)):
        row, centre, factor = archive[axis], origin[axis], scale[axis]
        for other in range(len(squared)):
            squared[other] += ((row[other] - centre) * factor) ** 2
    for other in range(len(squared)):
        squared[other] = squared[other] if squared[other] > 0 else _FAR  # the parent, and copies
    return _smallest(squared)


@compiled(fastmath=True)
def _smallest(values: Floats) -> float:
    # Positive floats order as their bit patterns do, and an integer minimum vectorises.
    return np.array([values.view(np.int64).min()]).view(np.float64)[0]


@compiled(fastmath=True)
def _tightest(offsets: Floats, slack: Floats) -> tuple[float, float]:
    """The reciprocals of the longest steps back and forth that leave every slack positive."""
    back, forth = -_TINY, _TINY
    for other in range(len(offsets)):
        closeness = offsets[other] / max(slack[other], _TINY)
        back, forth = min(back, closeness), max(forth, closeness)
    return back, forth


@compiled(fastmath=True)
def _shift(offsets: Floats, slack: Floats, step: float) -> None:
    for other in range(len(offsets)):
        slack[other] -= step * offsets[other]
