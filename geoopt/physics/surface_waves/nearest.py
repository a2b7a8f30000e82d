"""The mode that lies nearest to a measured velocity, however high its number."""

import math

import numpy as np
from numpy.typing import NDArray

from geoopt.core.arrays import Floats, Indices
from geoopt.physics.earths import VS
from geoopt.physics.surface_waves.modes import (
    EXACT,
    count_modes,
    find_root,
    root_within,
    slowest_mode,
)
from geoopt.runtime.compiled import compiled

#: Group velocity is a central difference over this share of the frequency, either side.
GROUP_STEP = 5e-4
#: Group velocities cross, so no count finds the nearest. So many modes are tried.
_GROUP_MODES = 3
_JUST_UNDER = 1e-4


@compiled
def mode_velocity(
    ground: Floats, love: bool, group: bool, mode: int, omega: float, guess: float, tolerance: float
) -> tuple[float, float]:
    """One mode's phase or group velocity, or NaN; and its root, which is the next good guess."""
    floor, tolerance = slowest_mode(ground), EXACT if group else tolerance
    below, above = omega * (1 - GROUP_STEP * group), omega * (1 + GROUP_STEP)
    root, slope = find_root(ground, love, mode, below, floor, guess, math.nan, tolerance)
    if not (group and root > 0):
        return root, root
    other = find_root(ground, love, mode, above, floor, root, slope, tolerance)[0]
    return (above - below) / (above / other - below / root), root


@compiled
def nearest_mode(
    ground: Floats,
    love: bool,
    group: bool,
    highest: int,
    omega: float,
    observed: float,
    guess: float,
    tolerance: float,
) -> tuple[float, float, int]:
    """As ``mode_velocity`` for the nearest of modes 0 to ``highest``; then that mode's number."""
    nearest, its_root, its_mode = math.nan, math.nan, 0
    if group:
        for mode in range(min(_GROUP_MODES, highest + 1)):
            found, root = mode_velocity(ground, love, group, mode, omega, guess, tolerance)
            if found > 0 and not abs(nearest - observed) <= abs(found - observed):
                nearest, its_root, its_mode = found, root, mode
        return nearest, its_root, its_mode
    floor, ceiling = slowest_mode(ground), ground[VS, -1]
    speed = min(max(observed, floor), ceiling)
    slower = count_modes(ground, love, omega, speed, highest + 1)
    for above in (guess > observed, guess <= observed):
        mode = slower if above else min(slower - 1, highest)
        if not 0 <= mode <= highest:
            continue
        low, high = (speed, ceiling) if above else (floor, speed)
        if nearest > 0:  # the other neighbour matters only if it is nearer
            guess = min(max(2 * observed - nearest, low), high)
            if count_modes(ground, love, omega, guess, highest + 1) == slower:
                break
        elif not low < guess < high:
            guess = speed * (1.001 if above else 0.999)
        root = root_within(ground, love, mode, omega, low, high, guess, math.nan, tolerance)[0]
        if root > 0 and not abs(nearest - observed) <= abs(root - observed):
            nearest, its_mode = root, mode
    return nearest, nearest, its_mode


@compiled
def nearest_modes(
    grounds: Floats,
    love: NDArray[np.bool_],
    group: NDArray[np.bool_],
    highest: int,
    omega: Floats,
    observed: Floats,
    velocities: Floats,
    modes: Indices,
) -> None:
    """Fill ``velocities`` and ``modes`` (models, points) for ``grounds`` (models, 4, layers)."""
    for model in range(len(grounds)):
        for at in range(len(omega)):
            velocities[model, at], _, modes[model, at] = nearest_mode(
                grounds[model], love[at], group[at], highest, omega[at], observed[at], 0.0, EXACT
            )


@compiled
def mode_numbers(
    grounds: Floats, love: NDArray[np.bool_], omega: Floats, roots: Floats, highest: int
) -> Indices:
    """The number of each of ``roots`` (models, points), up to ``highest``; 0 for a NaN."""
    modes = np.zeros(roots.shape, np.intp)
    for model in range(len(grounds)):
        for at in range(len(omega)):
            under = roots[model, at] * (1 - _JUST_UNDER)
            if under > 0:
                modes[model, at] = count_modes(
                    grounds[model], love[at], omega[at], under, highest - 1
                )
    return modes
