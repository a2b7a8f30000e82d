"""A uniform random walk inside Voronoi cells (Sambridge 1999), compiled and pruned."""

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.runtime.compiled import compiled

#: Points made together lie together, so the archive is searched by blocks of this many.
_BLOCK = 128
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
    least, most = _boxes(archive, size)
    gaps, measured = np.empty(least.shape[1]), np.empty(least.shape[1], np.bool_)
    squared, slack, found = np.empty(size), np.empty(size), np.empty(size, np.uint64)
    near = np.empty((axes, size))
    walker, origin = np.zeros(axes), np.zeros(axes)
    taken, beyond = 0, 0.0
    for index in range(len(parents)):
        if index == 0 or parents[index] != parents[index - 1]:
            origin[:] = archive[:, parents[index]]
            walker[:], measured[:] = 0.0, False
            _box_gaps(least, most, origin, scale, gaps)
            taken, beyond = 0, 0.0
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
                shell = min(reach, 4 * beyond)
                count = _collect(archive, origin, scale, shell, gaps, measured, squared, found)
                seen, taken, beyond = taken, taken + count, _extremes(gaps)[0]
                slack[seen:taken] = 0.0
                for k in range(axes):
                    offsets = near[k, seen:taken]
                    for new in range(count):
                        offsets[new] = (archive[k, found[new]] - origin[k]) * scale[k]
                    _add_slack(offsets, slack[seen:taken], walker[k])
            walker[axis] = low + draws[index, axis] * (high - low)
            _shift(near[axis, :taken], slack[:taken], walker[axis] - here)
        for axis in range(axes):
            points[index, axis] = min(max(origin[axis] + walker[axis] / scale[axis], 0.0), 1.0)
    return points


@compiled(fastmath=True, allocates=True)
def _boxes(archive: Floats, size: int) -> tuple[Floats, Floats]:
    """The least and the greatest coordinates in each block, (axes, blocks) each."""
    shape = len(archive), (size + _BLOCK - 1) // _BLOCK
    least, most = np.empty(shape), np.empty(shape)
    for axis in range(shape[0]):
        for block in range(shape[1]):
            row = archive[axis, block * _BLOCK : min((block + 1) * _BLOCK, size)]
            least[axis, block], most[axis, block] = _extremes(row)
    return least, most


@compiled(fastmath=True)
def _box_gaps(least: Floats, most: Floats, origin: Floats, scale: Floats, gaps: Floats) -> None:
    """Fill ``gaps`` with the squared distance from ``origin`` to each block's box."""
    gaps[:] = 0.0
    for axis in range(len(origin)):
        centre, factor = origin[axis], scale[axis]
        for block in range(len(gaps)):
            outside = max(least[axis, block] - centre, centre - most[axis, block], 0.0)
            gaps[block] += (outside * factor) ** 2


@compiled(fastmath=True)
def _collect(
    archive: Floats,
    origin: Floats,
    scale: Floats,
    shell: float,
    gaps: Floats,
    measured: np.ndarray,
    squared: Floats,
    found: np.ndarray,
) -> int:
    """List in ``found`` the points not yet taken within ``shell``, and return how many.

    No point left in a block is nearer than its gap. A block's ``squared`` distances are measured
    when a shell first reaches it, and are far for points already taken.
    """
    count = 0
    for block in range(len(gaps)):
        if gaps[block] > shell:
            continue
        start = block * _BLOCK
        part = squared[start : start + _BLOCK]
        if not measured[block]:
            _distances(archive, start, origin, scale, part)
            measured[block], gaps[block] = True, _extremes(part)[0]
        if gaps[block] <= shell:
            for other in range(len(part)):
                found[np.uint64(count)] = start + other
                count += part[other] <= shell
            for other in range(len(part)):
                part[other] = part[other] if part[other] > shell else _FAR
            gaps[block] = _extremes(part)[0]
    return count


@compiled(fastmath=True)
def _distances(archive: Floats, start: int, origin: Floats, scale: Floats, squared: Floats) -> None:
    squared[:] = 0.0
    for axis in range(len(origin)):
        row, centre, factor = archive[axis, start:], origin[axis], scale[axis]
        for other in range(len(squared)):
            squared[other] += ((row[other] - centre) * factor) ** 2
    for other in range(len(squared)):
        squared[other] = squared[other] if squared[other] > 0 else _FAR  # the parent, and copies


@compiled(fastmath=True)
def _extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest of values that are not negative."""
    low = high = _bits(values[0])
    for other in range(len(values)):
        low, high = min(low, _bits(values[other])), max(high, _bits(values[other]))
    return _float(low), _float(high)


@compiled(fastmath=True)
def _tightest(offsets: Floats, slack: Floats) -> tuple[float, float]:
    """The reciprocals of the longest steps back and forth that leave every slack positive."""
    back = forth = _bits(_TINY)
    for other in range(len(offsets)):
        closeness = offsets[other] / max(slack[other], _TINY)
        back, forth = max(back, _bits(-closeness)), max(forth, _bits(closeness))
    return -_float(back), _float(forth)


@compiled(fastmath=True)
def _add_slack(offsets: Floats, slack: Floats, position: float) -> None:
    for other in range(len(offsets)):
        slack[other] += offsets[other] * (offsets[other] / 2 - position)


@compiled(fastmath=True)
def _shift(offsets: Floats, slack: Floats, step: float) -> None:
    for other in range(len(offsets)):
        slack[other] -= step * offsets[other]


@compiled
def _bits(value: float) -> np.int64:
    """Positive floats order as their bit patterns do, and only integer extremes vectorise."""
    return np.float64(value).view(np.int64)


@compiled
def _float(bits: np.int64) -> np.float64:
    return np.int64(bits).view(np.float64)
