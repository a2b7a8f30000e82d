"""Rayleigh roots that have moved only a little, followed at many frequencies at once.

This is the secular function and the count of ``modes._rayleigh``, written without a branch or a
library call so that the processor's vector units take several frequencies in each instruction.
It gives up on any root that it cannot vouch for, and the caller then asks ``modes.find_root``.
"""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.physics.earths import DENSITY, THICKNESS, VP, VS
from geoopt.physics.surface_waves.modes import (
    EXACT,
    SLICE_PHASE,
    find_root,
    from_potentials,
    slowest_mode,
    to_potentials,
    unfolded_below,
)
from geoopt.runtime.compiled import compiled

#: The most roots that one call follows.
MOST_ROOTS = 64
# The work array is flat, in rows of a fixed length, which shows the compiler that none overlap.
_ROW = 2 * MOST_ROOTS
_OMEGA, _SPEED, _SQUARE, _INVERSE, _NUMBER, _COUNT, _UW, _UT, _US, _WT, _ST = range(
    0, 11 * _ROW, _ROW
)
_WHICH, _LAST_SPEED, _LAST_VALUE, WORK_SIZE = range(11 * _ROW, 15 * _ROW, _ROW)
_LANES = 8
#: Past this squared phase, a wave is lost in a layer to ten digits.
_OPAQUE = 576.0
_NUDGE, _LONGEST, _MOST_PASSES = 1e-5, 0.15, 6
_UNCOUNTED = 1e3


@compiled(forceinline=True, fastmath=True)
def _crossing(square: float, depth: float) -> tuple[float, float, float]:
    """As in ``modes``, from the series at a sixteenth of the phase, doubled four times."""
    whole = square * depth * depth
    y = min(whole, _OPAQUE) / 256
    cosh = sinh = 1.0
    for n in range(14, 0, -2):
        cosh, sinh = 1 + y * (1 / (n * (n - 1))) * cosh, 1 + y * (1 / (n * (n + 1))) * sinh
    for _ in range(4):
        cosh, sinh = 2 * cosh * cosh - 1, sinh * cosh
    beyond = math.sqrt(max(whole / _OPAQUE, 1.0))
    shared = 1 / (max(cosh, 1.0) * beyond)
    return min(cosh, 1.0), depth * sinh * shared, shared * beyond


@compiled(fastmath=True)
def _secular(ground: Floats, layers: int, work: Floats, size: int) -> None:
    """For ``size`` pairs of frequency and speed, leave the count and minus the function in ST."""
    for lane in range(size, -(-size // _LANES) * _LANES):
        work[_OMEGA + lane], work[_SPEED + lane] = work[_OMEGA], work[_SPEED]
    size = -(-size // _LANES) * _LANES
    density, p_slow, s_slow = (
        ground[DENSITY, layers - 1],
        ground[VP, layers - 1] ** -2,
        ground[VS, layers - 1] ** -2,
    )
    m = 2 * density / s_slow
    for i in range(size):
        square = work[_SPEED + i] ** 2
        work[_SQUARE + i], work[_INVERSE + i] = square, 1 / square
        work[_NUMBER + i] = work[_OMEGA + i] / work[_SPEED + i]
        r, s = math.sqrt(max(1 - square * p_slow, 0.0)), math.sqrt(max(1 - square * s_slow, 0.0))
        work[_COUNT + i] = 0.0 if s > 0 else _UNCOUNTED
        uw, ut, us, wt, st = from_potentials((0.0, 1.0, -s, -r, r * s), m, m - density * square)
        work[_UW + i], work[_UT + i], work[_US + i], work[_WT + i], work[_ST + i] = (
            uw,
            ut,
            us,
            wt,
            st,
        )
    for layer in range(layers - 2, -1, -1):
        density, thickness = ground[DENSITY, layer], ground[THICKNESS, layer]
        p_slow, s_slow, light = ground[VP, layer] ** -2, ground[VS, layer] ** -2, 1 / density
        m = 2 * density / s_slow
        for i in range(size):
            square, depth = work[_SQUARE + i], thickness * work[_NUMBER + i]
            g, r2, s2 = m - density * square, 1 - square * p_slow, 1 - square * s_slow
            cp, sp, p_scale = _crossing(r2, depth)
            cs, ss, s_scale = _crossing(s2, depth)
            uw, wt = work[_UW + i], work[_WT + i]
            minors = uw, work[_UT + i], work[_US + i], wt, work[_ST + i]
            own, x00, x01, x10, x11 = to_potentials(minors, m, g, light * work[_INVERSE + i])
            x00, x10 = cp * x00 - sp * x10, cp * x10 - r2 * sp * x00
            x01, x11 = cp * x01 - sp * x11, cp * x11 - r2 * sp * x01
            x00, x01 = cs * x00 - ss * x01, cs * x01 - s2 * ss * x00
            x10, x11 = cs * x10 - ss * x11, cs * x11 - s2 * ss * x10
            minors = from_potentials((own * p_scale * s_scale, x00, x01, x10, x11), m, g)
            work[_UW + i], work[_UT + i], work[_US + i], work[_WT + i], work[_ST + i] = minors
            clamped_uw = 2 * (cp * cs - p_scale * s_scale) - (1 + r2 * s2) * sp * ss
            clamped_wt = (m - g) * (r2 * sp * cs - cp * ss)
            pair = 2.0 if (clamped_wt * uw + clamped_uw * wt) * uw > 0 else 0.0
            modes = 1.0 if minors[0] * uw < 0 else pair
            work[_COUNT + i] += _UNCOUNTED if s2 * depth * depth < -(SLICE_PHASE**2) else modes
    for i in range(size):
        pair = 2.0 if work[_WT + i] * work[_UW + i] < 0 else 0.0
        work[_COUNT + i] += 1.0 if work[_ST + i] * work[_UW + i] > 0 else pair


@compiled
def first_pass(
    ground: Floats,
    layers: int,
    omega: Floats,
    mode: Floats,
    roots: Floats,
    tolerance: float,
    work: Floats,
) -> int:
    """Take one Newton step from each of ``roots``, in place; NaN marks one that is given up.

    Returns how many are not yet within the relative ``tolerance``, for ``finish`` to go on with.
    """
    size, left = len(roots), 0
    for at in range(size):
        work[_OMEGA + at] = work[_OMEGA + size + at] = omega[at]
        work[_SPEED + at], work[_SPEED + size + at] = roots[at], roots[at] * (1 - _NUDGE)
    _secular(ground, layers, work, 2 * size)
    for at in range(size):
        speed, value = roots[at], work[_ST + at]
        slope = (value - work[_ST + size + at]) / (speed * _NUDGE)
        roots[at] = _ahead(speed, value, slope, work[_COUNT + at] - mode[at])
        if (roots[at] / speed - 1) ** 2 > tolerance / 4:
            work[_WHICH + left], work[_LAST_SPEED + left], work[_LAST_VALUE + left] = (
                at,
                speed,
                value,
            )
            left += 1
    return left


@compiled
def finish(
    ground: Floats,
    layers: int,
    omega: Floats,
    mode: Floats,
    roots: Floats,
    tolerance: float,
    work: Floats,
    left: int,
) -> None:
    """Secant steps for the ``left`` roots that ``first_pass`` did not settle."""
    for _ in range(_MOST_PASSES):
        if not left:
            break
        for lane in range(left):
            at = int(work[_WHICH + lane])
            work[_OMEGA + lane], work[_SPEED + lane] = omega[at], roots[at]
        _secular(ground, layers, work, left)
        size, left = left, 0
        for lane in range(size):
            at, value = int(work[_WHICH + lane]), work[_ST + lane]
            speed, moved = roots[at], roots[at] - work[_LAST_SPEED + lane]
            slope = (value - work[_LAST_VALUE + lane]) / moved
            roots[at] = _ahead(speed, value, slope, work[_COUNT + lane] - mode[at])
            if abs(moved * (roots[at] - speed)) > tolerance * speed**2:
                work[_WHICH + left], work[_LAST_SPEED + left], work[_LAST_VALUE + left] = (
                    at,
                    speed,
                    value,
                )
                left += 1
    for lane in range(left):
        roots[int(work[_WHICH + lane])] = np.nan
    # A fundamental that is followed from nearby is all but never on a fold.
    for at in range(len(roots)):
        if mode[at] and roots[at] > unfolded_below(ground[:, :layers]):
            roots[at] = np.nan


@compiled(forceinline=True)
def _ahead(speed: float, value: float, slope: float, modes_below: float) -> float:
    """The next speed to try, provided that the count too puts the wanted root on that side."""
    step = -value / slope
    if not ((modes_below == 0 and step >= 0) or (modes_below == 1 and step <= 0)):
        return math.nan
    return speed + min(max(step, -_LONGEST * speed), _LONGEST * speed)


@compiled
def near_velocities(
    grounds: Floats, mode: Floats, omega: Floats, guesses: Floats, speeds: Floats
) -> None:
    """Fill ``speeds`` (models, roots), as ``modes.phase_velocities`` does for Rayleigh waves.

    ``guesses`` (roots,) are near the answers for most of ``grounds``, as measured velocities are.
    """
    work, layers = np.empty(WORK_SIZE), grounds.shape[2]
    for model in range(len(grounds)):
        ground, row = grounds[model], speeds[model]
        for at in range(len(row)):
            row[at] = guesses[at]
        for first in range(0, len(row), MOST_ROOTS):
            last = first + MOST_ROOTS
            omegas, modes, roots = omega[first:last], mode[first:last], row[first:last]
            left = first_pass(ground, layers, omegas, modes, roots, EXACT, work)
            finish(ground, layers, omegas, modes, roots, EXACT, work, left)
        floor, slope = slowest_mode(ground), math.nan
        for at in range(len(row)):
            if math.isnan(row[at]):
                guess = guesses[at] * (
                    row[at - 1] / guesses[at - 1] if at and row[at - 1] > 0 else 1.0
                )
                row[at], slope = find_root(
                    ground, np.bool_(False), int(mode[at]), omega[at], floor, guess, slope, EXACT
                )


@compiled
def moved_roots(grounds: Floats, omega: Floats, roots: Floats) -> Floats:
    """Where the first ground's ``roots`` lie in each of ``grounds``, which barely differ from it.

    That takes one value of the secular function, and no search. A NaN stays at its cut-off.
    """
    work, layers = np.empty(WORK_SIZE), grounds.shape[2]
    speeds = np.empty((len(grounds), len(roots)))
    for first in range(0, len(roots), MOST_ROOTS):
        size = min(len(roots) - first, MOST_ROOTS)
        for at in range(size):
            root = roots[first + at] if roots[first + at] > 0 else grounds[0, VS, 0]
            work[_OMEGA + at] = work[_OMEGA + size + at] = omega[first + at]
            work[_SPEED + at], work[_SPEED + size + at] = root, root * (1 - _NUDGE)
        _secular(grounds[0], layers, work, 2 * size)
        for at in range(size):
            work[_LAST_VALUE + at] = work[_ST + at]
            work[_LAST_SPEED + at] = _NUDGE / (work[_ST + at] - work[_ST + size + at])
        for model in range(len(grounds)):
            _secular(grounds[model], layers, work, size)
            for at in range(size):
                share = (work[_LAST_VALUE + at] - work[_ST + at]) * work[_LAST_SPEED + at]
                # Under a skin of rock on soft soil, rounding can swamp the function's slope.
                root = roots[first + at] * (1 + (share if abs(share) < _LONGEST else 0.0))
                speeds[model, first + at] = root if root > 0 else grounds[model, VS, layers - 1]
    return speeds
