"""Compiled search for the trapped modes of flat elastic layers, guided by a count of the modes.

A search that only watches for a change of sign steps over close pairs of roots, and then follows
the wrong mode. Here each trial velocity also gives the number of modes slower than it (Wittrick &
Williams 1971), so a root is accepted only as the mode that was asked for. Over a strong contrast a
Rayleigh branch can fold back and carry its energy backward, and the count then falls across it.
There the roots are counted one by one, upward from the slowest that could fold.

Sources, by function. ``_love``: Haskell's (1953) layer matrix for SH motion, as in Aki & Richards
(2002, section 7.2). ``_rayleigh``: the same layers' P-SV matrix, of which only the 2 x 2 minors are
carried, so that growing exponentials cancel exactly (Dunkin 1965); the secular function is the
minor of the two surface tractions. ``to_potentials`` and ``from_potentials``: that matrix
factored into a change to P and S potentials, their separate passage, and the change back, as in
Knopoff (1964). The count: J = J0 + s(K) of Wittrick & Williams, where s is the number of negative
pivots of the dynamic stiffness matrix of Kausel & Roesset (1981), and J0, the modes of the clamped
layers, is zero once layers are cut into thin enough slices.

Depth is measured in units of 1 / wavenumber.
"""

import math

import numpy as np
from numpy.typing import NDArray

from geoopt.core.arrays import Floats, Indices
from geoopt.physics.earths import DENSITY, THICKNESS, VP, VS
from geoopt.runtime.compiled import compiled

# A slice of a layer with less vertical S phase than pi has no modes of its own to be counted.
SLICE_PHASE = 3.0
# A secant step leaves an error of about the product of the last two relative steps.
EXACT = 1e-13
_NEAR = 1e-3
_SECANT_STEPS = 16
_MOST_STEPS = 80
# No root travels backward below the first of these multiples of the least Vs, nor unless the
# half-space is over the second. Among 2,000 such roots of random grounds, the least were 2 and 7.
_FOLDS_ABOVE, _FOLDING_CONTRAST = 1.8, 6.0
# Two roots within one step of the scan pass for none.
_SCAN_STEP = 1.03

Minors = tuple[float, float, float, float, float]


@compiled
def _crossing(square: float, depth: float) -> tuple[float, float, float]:
    """cosh(r depth) and sinh(r depth) / r for r^2 = ``square``, and the scale applied to both."""
    root = math.sqrt(abs(square))
    phase = root * depth
    if phase < 1e-3:
        bend = square * depth * depth
        return 1 + bend / 2, depth * (1 + bend / 6), 1.0
    if square < 0:
        return math.cos(phase), math.sin(phase) / root, 1.0
    decay = math.exp(-phase)
    shared = 1 / ((1 + decay * decay) * root)
    return 1.0, (1 - decay * decay) * shared, 2 * decay * root * shared


@compiled
def _slices(square: float, depth: float) -> int:
    return 1 if square >= 0 else 1 + int(math.sqrt(-square) * depth / SLICE_PHASE)


@compiled
def _love(ground: Floats, omega: float, speed: float, most: int) -> tuple[int, float]:
    """The number of Love modes slower than ``speed``, and minus the surface traction.

    Counting stops, with NaN for the traction, once it passes ``most``.
    """
    vs = ground[VS, -1]
    motion = 1.0
    traction = -ground[DENSITY, -1] * vs * vs * math.sqrt(max(1 - (speed / vs) ** 2, 0.0))
    count = 0
    for layer in range(ground.shape[1] - 2, -1, -1):
        rigidity = ground[DENSITY, layer] * ground[VS, layer] ** 2
        s2 = 1 - (speed / ground[VS, layer]) ** 2
        depth = ground[THICKNESS, layer] * omega / speed
        slices = _slices(s2, depth)
        cosh, sinh, _ = _crossing(s2, depth / slices)
        for _ in range(slices):
            below = motion
            motion = cosh * below - sinh * traction / rigidity
            traction = cosh * traction - rigidity * s2 * sinh * below
            count += (motion < 0) != (below < 0)
            if count > most:
                return count, math.nan
    return count + (traction * motion > 0), -traction


@compiled(forceinline=True)
def from_potentials(potentials: Minors, m: float, g: float) -> Minors:
    """Minors of motion and traction from those of the P and S potentials and their slopes.

    With U, W the horizontal and vertical motion and T, S the shear and normal traction, they are
    [UW], [UT], [US], [WT] and [ST]. ``m`` is twice the rigidity and ``g`` is m - density speed^2.
    """
    own, x00, x01, x10, x11 = potentials
    return (
        2 * own + x00 - x11,
        (m + g) * own + g * x00 - m * x11,
        (m - g) * x01,
        (g - m) * x10,
        2 * m * g * own + g * g * x00 - m * m * x11,
    )


@compiled(forceinline=True)
def to_potentials(minors: Minors, m: float, g: float, per: float) -> Minors:
    """The inverse of ``from_potentials``; ``per`` is 1 / (m - g)."""
    uw, ut, us, wt, st = minors
    return (
        ((m + g) * ut - m * g * uw - st) * per * per,
        (m * m * uw - 2 * m * ut + st) * per * per,
        us * per,
        -wt * per,
        (2 * g * ut - g * g * uw - st) * per * per,
    )


@compiled
def _rayleigh(ground: Floats, omega: float, speed: float, most: int) -> tuple[int, float]:
    """As ``_love``."""
    count, minors = _surface_minors(ground, omega, speed, most)
    if count > most:
        return count, math.nan
    uw, wt, st = minors[0], minors[3], minors[4]
    return count + (1 if st * uw > 0 else 2 if wt * uw < 0 else 0), -st


@compiled
def count_modes(ground: Floats, love: bool, omega: float, speed: float, most: int) -> int:
    """The number of modes slower than ``speed``; any number over ``most`` is ``most + 1``."""
    found = _love(ground, omega, speed, most) if love else _rayleigh(ground, omega, speed, most)
    return min(found[0], most + 1)


@compiled
def ellipticity(ground: Floats, omega: float, speed: float) -> float:
    """Horizontal over vertical motion at the surface, unsigned, of the Rayleigh mode at ``speed``.

    With no traction, U / W is both [UT] / [WT] and [US] / [WS], and [WS] is as large as [UT].
    """
    if math.isnan(speed):
        return speed
    minors = _surface_minors(ground, omega, speed, 1 << 30)[1]
    return math.sqrt(abs(minors[2] / minors[3]))


@compiled(forceinline=True)
def _surface_minors(ground: Floats, omega: float, speed: float, most: int) -> tuple[int, Minors]:
    """The count below the surface, and the minors there of the two decaying solutions.

    The count is that of the negative eigenvalues met in eliminating the layers' dynamic
    stiffness matrix from the bottom up. Each 2 x 2 pivot is a ratio of the minors.
    """
    r = math.sqrt(1 - (speed / ground[VP, -1]) ** 2)
    s = math.sqrt(max(1 - (speed / ground[VS, -1]) ** 2, 0.0))
    m = 2 * ground[DENSITY, -1] * ground[VS, -1] ** 2
    minors = from_potentials((0.0, 1.0, -s, -r, r * s), m, m - ground[DENSITY, -1] * speed**2)
    count = 0
    for layer in range(ground.shape[1] - 2, -1, -1):
        m = 2 * ground[DENSITY, layer] * ground[VS, layer] ** 2
        g = m - ground[DENSITY, layer] * speed**2
        r2, s2 = 1 - (speed / ground[VP, layer]) ** 2, 1 - (speed / ground[VS, layer]) ** 2
        depth = ground[THICKNESS, layer] * omega / speed
        slices = _slices(s2, depth)
        cp, sp, p_scale = _crossing(r2, depth / slices)
        cs, ss, s_scale = _crossing(s2, depth / slices)
        clamped_uw = 2 * (cp * cs - p_scale * s_scale) - (1 + r2 * s2) * sp * ss  # never positive
        clamped_wt = (m - g) * (r2 * sp * cs - cp * ss)
        for _ in range(slices):
            uw, wt = minors[0], minors[3]
            own, x00, x01, x10, x11 = to_potentials(minors, m, g, 1 / (m - g))
            x00, x10 = cp * x00 - sp * x10, cp * x10 - r2 * sp * x00
            x01, x11 = cp * x01 - sp * x11, cp * x11 - r2 * sp * x01
            x00, x01 = cs * x00 - ss * x01, cs * x01 - s2 * ss * x00
            x10, x11 = cs * x10 - ss * x11, cs * x11 - s2 * ss * x10
            minors = from_potentials((own * p_scale * s_scale, x00, x01, x10, x11), m, g)
            if (minors[0] < 0) != (uw < 0):
                count += 1
            elif (clamped_wt * uw + clamped_uw * wt) * uw > 0:
                count += 2
            if count > most:
                return count, minors
    return count, minors


@compiled
def find_root(
    ground: Floats,
    love: bool,
    mode: int,
    omega: float,
    floor: float,
    speed: float,
    slope: float,
    tolerance: float,
) -> tuple[float, float]:
    """One mode's phase velocity, or NaN, and the secular function's slope there.

    ``speed`` and ``slope`` are guesses, and change only the time taken. ``tolerance`` is relative.
    """
    found = root_within(ground, love, mode, omega, floor, ground[VS, -1], speed, slope, tolerance)
    plain = math.inf if love else unfolded_below(ground)
    if found[0] <= plain or plain == math.inf:
        return found
    passed, low = _rayleigh(ground, omega, plain, mode + 1)[0], plain
    if passed > mode:
        return root_within(ground, love, mode, omega, floor, plain, speed, slope, tolerance)
    count = passed
    while low < ground[VS, -1]:
        high, before = min(low * _SCAN_STEP, ground[VS, -1]), count
        count = _rayleigh(ground, omega, high, mode + 1)[0]
        if passed + abs(count - before) > mode:
            if count < before:
                return _backward(ground, omega, low, high, before - mode + passed), math.nan
            if passed == before and low <= found[0] <= high:
                return found
            number = before + mode - passed
            return root_within(
                ground, love, number, omega, low, high, math.nan, math.nan, tolerance
            )
        passed, low = passed + abs(count - before), high
    return math.nan, math.nan


@compiled
def unfolded_below(ground: Floats) -> float:
    """The speed (m/s) up to which the count of Rayleigh modes only rises."""
    least = math.inf
    for layer in range(ground.shape[1]):
        least = min(least, ground[VS, layer])
    return _FOLDS_ABOVE * least if ground[VS, -1] > _FOLDING_CONTRAST * least else math.inf


@compiled
def _backward(ground: Floats, omega: float, low: float, high: float, count: int) -> float:
    """The speed at which the count falls below ``count``, by halving."""
    while high - low > EXACT * high:
        middle = (low + high) / 2
        low, high = (
            (low, middle) if _rayleigh(ground, omega, middle, count)[0] < count else (middle, high)
        )
    return low


@compiled
def root_within(
    ground: Floats,
    love: bool,
    mode: int,
    omega: float,
    floor: float,
    ceiling: float,
    speed: float,
    slope: float,
    tolerance: float,
) -> tuple[float, float]:
    """Where the count passes ``mode``, from ``floor`` to ``ceiling``; NaN if it does not.

    Secant steps start from the guesses. The count keeps a bracket around the root, which is halved
    whenever a step cannot be trusted.
    """
    near = max(_NEAR, 5 * math.sqrt(tolerance))
    low, high, trapped = floor, ceiling, False
    last_speed = last_value = math.nan
    speed = min(speed, ceiling) if speed > floor else (low + high) / 2
    for step in range(_MOST_STEPS):
        if love:
            count, value = _love(ground, omega, speed, mode + 1)
        else:
            count, value = _rayleigh(ground, omega, speed, mode + 1)
        if count > mode:
            high, trapped = speed, True
        elif speed == ceiling:
            return math.nan, math.nan
        else:
            low = speed
        if high - low < tolerance * high and trapped:
            break
        ahead = math.nan
        if mode <= count <= mode + 1:
            value = -value if mode % 2 else value  # now it falls through this mode's root
            moved = abs(speed - last_speed) / speed
            if moved > 0:
                slope = (value - last_value) / (speed - last_speed)
            if slope < 0:
                ahead = speed - value / slope
                converged = moved < near and moved * abs(ahead - speed) < tolerance * speed
                if converged and low <= ahead <= high:
                    return ahead, slope
            if step == 0 and not 1e-9 < abs(ahead / speed - 1) < 0.1:
                nudge = 1e-7 if abs(ahead / speed - 1) < 0.1 else _NEAR / 2
                ahead = speed * (1 + nudge if count == mode else 1 - nudge)
            last_speed, last_value = speed, value
        if low < ahead < high and step < _SECANT_STEPS:
            speed = ahead
        elif not trapped and (ahead >= high or high - low < 0.1 * high):
            speed = ceiling
        else:
            speed = (low + high) / 2
    return (low + high) / 2, math.nan


@compiled
def slowest_mode(ground: Floats) -> float:
    """No mode is slower than Rayleigh's wave in the softest material at the greatest density."""
    softest, densest = math.inf, 0.0
    for layer in range(ground.shape[1]):
        softest = min(softest, ground[DENSITY, layer] * ground[VS, layer] ** 2)
        densest = max(densest, ground[DENSITY, layer])
    return 0.68 * math.sqrt(softest / densest)


@compiled
def phase_velocities(
    grounds: Floats, love: NDArray[np.bool_], mode: Indices, omega: Floats, speeds: Floats
) -> None:
    """Fill ``speeds`` (models, points) for ``grounds`` (models, 4, layers); NaN for no mode.

    Positive entries of ``speeds`` are taken as first guesses. Otherwise each curve is continued
    from its previous points, so sort the points by curve and then by frequency.
    """
    for model in range(len(grounds)):
        ground, row = grounds[model], speeds[model]
        floor = slowest_mode(ground)
        slope, known = math.nan, 0
        for at in range(len(omega)):
            if at and (love[at] != love[at - 1] or mode[at] != mode[at - 1]):
                slope, known = math.nan, 0
            if row[at] > 0:
                guess = row[at]
            elif known > 1:
                trend = (row[at - 1] - row[at - 2]) / (omega[at - 1] - omega[at - 2])
                guess = row[at - 1] + trend * (omega[at] - omega[at - 1])
            elif known:
                guess = row[at - 1]
            else:
                guess = math.inf if at and math.isnan(row[at - 1]) else 0.93 * ground[VS, 0]
            row[at], slope = find_root(
                ground, love[at], mode[at], omega[at], floor, guess, slope, EXACT
            )
            known = 0 if math.isnan(row[at]) else known + 1


@compiled
def ellipticities(grounds: Floats, omega: Floats, speeds: Floats) -> None:
    """Turn Rayleigh ``speeds`` (models, points) into their ellipticities, in place."""
    for model in range(len(grounds)):
        for at in range(len(omega)):
            speeds[model, at] = ellipticity(grounds[model], omega[at], speeds[model, at])
