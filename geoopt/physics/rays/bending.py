"""Compiled pseudo-bending of one ray through a bilinear velocity field."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.physics.rays.field import Frame, mean_slowness, rows_at, sample, underground
from geoopt.runtime.compiled import compiled

#: Rows of the work array that ``bend`` needs, each as long as the path.
WORK_ROWS = 18
_TOLERANCE = 2e-5
#: A doubling of the velocity gets as many points as this many cells.
_PER_CHANGE = 6.0


_X, _Z, _SPEED, _SLOPE_X, _SLOPE_Z, _ALONG_X, _ALONG_Z, _SLOWNESS, _LENGTH = range(9)
_NORMAL_X, _NORMAL_Z, _PULL, _WEIGHT, _FORCE, _TENSION, _STIFFNESS, _MOVE, _RATIO = range(9, 18)


@compiled(fastmath=True)
def bend(field: Floats, frame: Frame, path: Floats, work: Floats, rounds: int) -> float:
    """Bend ``path`` (2, points) in place towards the nearest least time, and return that time.

    As in Um & Thurber (1987), each point moves at right angles to the path until the bend there
    balances the velocity gradient. They move one point at a time; here all move at once, by a
    tridiagonal solve, which needs a few rounds in place of dozens of sweeps.
    """
    points = path.shape[1]
    for k in range(points):
        work[_X, k], work[_Z, k], work[_STIFFNESS, k] = path[0, k], path[1, k], 0.0
    best, stride = _measure(field, frame, work, points), 1.0
    _balance(work, points)
    for _ in range(rounds):
        if stride * _solve(work, points, stride) < _TOLERANCE * best:
            break
        for k in range(1, points - 1):
            work[_X, k] = path[0, k] + work[_MOVE, k] * work[_NORMAL_X, k]
            z = path[1, k] + work[_MOVE, k] * work[_NORMAL_Z, k]
            work[_Z, k] = underground(frame.ground, frame.across, work[_X, k], z)
        time = _measure(field, frame, work, points)
        _stiffen(work, points, 0.5 if time < best else 1.0)
        if time < best:
            best, stride = time, min(1.0, 2 * stride)
            for k in range(1, points - 1):
                path[0, k], path[1, k] = work[_X, k], work[_Z, k]
            _balance(work, points)
        else:
            stride *= 0.5
    return best


@compiled(forceinline=True, fastmath=True)
def _measure(field: Floats, frame: Frame, work: Floats, points: int) -> float:
    """The time along the trial path, whose segments and velocities are left in ``work``."""
    for k in range(points):
        found = sample(field, frame, work[_X, k], work[_Z, k])
        work[_SPEED, k], work[_SLOPE_X, k], work[_SLOPE_Z, k] = found
    time = 0.0
    for k in range(points - 1):
        x, z = work[_X, k + 1] - work[_X, k], work[_Z, k + 1] - work[_Z, k]
        length = np.sqrt(x * x + z * z) + 1e-12
        slowness = mean_slowness(work[_SPEED, k], work[_SPEED, k + 1])
        work[_ALONG_X, k], work[_ALONG_Z, k] = x / length, z / length
        work[_SLOWNESS, k], work[_LENGTH, k] = slowness, length
        time += slowness * length
    return time


@compiled(forceinline=True, fastmath=True)
def _balance(work: Floats, points: int) -> None:
    """At each inner point: the normal, and the fall in time per metre moved along it."""
    for k in range(points - 1):
        work[_TENSION, k] = work[_SLOWNESS, k] / work[_LENGTH, k]
    for j in range(points - 2):
        k = j + 1
        before, after = work[_SLOWNESS, j], work[_SLOWNESS, k]
        x = -0.5 * (work[_ALONG_Z, j] + work[_ALONG_Z, k])
        z = 0.5 * (work[_ALONG_X, j] + work[_ALONG_X, k])
        weight = 0.5 * (work[_LENGTH, j] * before**2 + work[_LENGTH, k] * after**2)
        pull = work[_SLOPE_X, k] * x + work[_SLOPE_Z, k] * z
        turn = (before + after) * (work[_ALONG_X, k] * x + work[_ALONG_Z, k] * z)
        work[_NORMAL_X, k], work[_NORMAL_Z, k] = x, z
        work[_PULL, k], work[_WEIGHT, k], work[_FORCE, k] = pull, weight, weight * pull + turn


@compiled(forceinline=True, fastmath=True)
def _stiffen(work: Floats, points: int, memory: float) -> None:
    """Hold back points whose last move crossed a crest of velocity, as a head wave's do."""
    for k in range(1, points - 1):
        pull = work[_SLOPE_X, k] * work[_NORMAL_X, k] + work[_SLOPE_Z, k] * work[_NORMAL_Z, k]
        move = work[_MOVE, k]
        crest = work[_WEIGHT, k] * (work[_PULL, k] - pull) * move / (move * move + 1e-20)
        work[_STIFFNESS, k] = max(crest, memory * work[_STIFFNESS, k])


@compiled(forceinline=True, fastmath=True)
def _solve(work: Floats, points: int, stride: float) -> float:
    """Find ``stride`` of the moves that balance every point; return the time they should save."""
    ratio = move = saving = 0.0
    for j in range(points - 2):
        k = j + 1
        before, after = work[_TENSION, j], work[_TENSION, k]
        inverse = 1 / (before + after + work[_STIFFNESS, k] - before * ratio)
        ratio, move = after * inverse, (work[_FORCE, k] + before * move) * inverse
        work[_RATIO, k], work[_MOVE, k] = ratio, move
    move = 0.0
    for k in range(points - 2, 0, -1):
        move = work[_MOVE, k] + work[_RATIO, k] * move
        work[_MOVE, k] = stride * move
        saving += 0.5 * move * work[_FORCE, k]
    return saving


@compiled(fastmath=True)
def lay(
    field: Floats, frame: Frame, corners: Floats, count: int, end: Floats, path: Floats
) -> None:
    """Space ``path`` evenly along the first ``count`` of ``corners`` and on to an ``end``.

    The rows of ``corners`` are x, z and scratch. Under a surface, points gather where the ray
    crosses rows and where the velocity changes: bending would slip a long step past slow soil.
    """
    corners[0, count], corners[1, count] = end[0], end[1]
    count += 1
    corners[2, 0] = rows = speed = 0.0
    for k in range(count):
        x, z = corners[0, k], corners[1, k]
        length = np.sqrt((x - corners[0, k - 1]) ** 2 + (z - corners[1, k - 1]) ** 2) if k else 0.0
        if frame.ground is not None:
            before, rows = rows, rows_at(frame.ground, frame, x, z)[0]
            slower, speed = speed, sample(field, frame, x, z)[0]
            length = length * frame.across + abs(rows - before)
            length += _PER_CHANGE * abs(speed - slower) / min(speed, slower) if k else 0.0
        corners[2, k] = corners[2, k - 1] + length + 1e-12 if k else 0.0
    step, k = corners[2, count - 1] / (path.shape[1] - 1), 1
    for point in range(path.shape[1]):
        while k < count - 1 and corners[2, k] < point * step:
            k += 1
        share = (point * step - corners[2, k - 1]) / (corners[2, k] - corners[2, k - 1])
        path[0, point] = corners[0, k - 1] + share * (corners[0, k] - corners[0, k - 1])
        z = corners[1, k - 1] + share * (corners[1, k] - corners[1, k - 1])
        path[1, point] = underground(frame.ground, frame.across, path[0, point], z)
