"""Surface-wave velocities of flat elastic layers over a half-space."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError, unknown
from geoopt.physics.surface_waves.modes import VS, phase_velocities
from geoopt.physics.surface_waves.tracking import near_velocities
from geoopt.runtime.threads import in_parallel

WAVES = ("rayleigh", "love")
KINDS = ("phase", "group")
HIGHEST_MODE = 100
#: Below this Vp/Vs the bulk modulus is negative.
LEAST_VP_VS = float(np.sqrt(4 / 3))

# Group velocity is a central difference over this share of the frequency, either side.
GROUP_STEP = 5e-4
# Waking a thread pays from about this many roots times layers.
_WORK_PER_THREAD = 1500


class Points:
    """Where curves are sampled. ``wave``, ``mode`` and ``kind`` are one value, or one a point."""

    def __init__(
        self,
        frequency: ArrayLike,
        wave: ArrayLike = "rayleigh",
        mode: ArrayLike = 0,
        kind: ArrayLike = "phase",
    ) -> None:
        self.frequency = vector("frequency", frequency, positive=True)
        size = len(self.frequency)
        self.wave = _words("wave", wave, WAVES, size)
        self.kind = _words("kind", kind, KINDS, size)
        modes = vector("mode", mode, size=size)
        for number in set(modes.tolist()):
            limits.check_count("mode", number, HIGHEST_MODE, least=0)
        self.mode = modes.astype(np.intp)

        # Each distinct root is found once, curve by curve, from high frequency to low.
        self._group = np.flatnonzero(self.kind == "group")
        rows = np.concatenate([np.arange(size), self._group])
        omega = 2 * np.pi * self.frequency[rows]
        omega[self._group] *= 1 - GROUP_STEP
        omega[size:] *= 1 + GROUP_STEP
        curve = 2 * self.mode[rows] + (self.wave[rows] == "love")
        roots, where = np.unique(curve - 1j * omega, return_inverse=True)  # sorts by both parts
        self._below, self._above = where[:size], where[size:]
        curve = roots.real.astype(np.intp)
        self.roots = (curve % 2 == 1, curve // 2, -roots.imag)

    def velocities(self, grounds: Floats, guesses: Floats | None = None) -> Floats:
        """Velocities (models, points) in m/s, NaN where no trapped mode exists.

        ``grounds`` is (models, 4, layers), with rows of thickness, Vp, Vs and density, and is
        not checked. ``guesses`` (models, roots) change only the speed of the search.
        """
        grounds = np.ascontiguousarray(grounds)
        count = len(self.roots[0])
        speeds = np.zeros((len(grounds), count)) if guesses is None else guesses.copy()
        in_parallel(
            lambda start, stop: phase_velocities(
                grounds[start:stop], *self.roots, speeds[start:stop]
            ),
            len(grounds),
            grain=1 + _WORK_PER_THREAD // max(count * grounds.shape[2], 1),
        )
        velocity = speeds[:, self._below]
        if len(self._group):
            lower = (1 - GROUP_STEP) / velocity[:, self._group]
            upper = (1 + GROUP_STEP) / speeds[:, self._above]
            velocity[:, self._group] = 2 * GROUP_STEP / (upper - lower)
        return velocity

    def velocities_near(self, grounds: Floats, measured: Floats) -> Floats:
        """The same, and several times as fast for grounds that come near ``measured`` (points,)."""
        love, mode, omega = self.roots
        if love.any() or len(self._group):
            return self.velocities(grounds)
        grounds, guesses = np.ascontiguousarray(grounds), np.empty(len(omega))
        guesses[self._below], speeds = measured, np.empty((len(grounds), len(omega)))
        in_parallel(
            lambda start, stop: near_velocities(
                grounds[start:stop], mode.astype(float), omega, guesses, speeds[start:stop]
            ),
            len(grounds),
            grain=1 + 3 * _WORK_PER_THREAD // (len(omega) * grounds.shape[2]),
        )
        return speeds[:, self._below]


def dispersion_curve(
    thickness: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    frequency: ArrayLike,
    wave: str = "rayleigh",
    mode: int = 0,
    *,
    kind: str = "phase",
) -> Floats:
    """Velocity (m/s) at each ``frequency`` (Hz, any order); NaN where no trapped mode exists.

    ``vp``, ``vs`` (m/s) and ``density`` (kg/m3, or one value for all) run from the surface to the
    half-space, and ``thickness`` (m) has one value fewer. ``wave`` is "rayleigh" or "love",
    ``mode`` 0 is the fundamental, and ``kind`` is "phase" or "group".

    disba proposes each root, which is then checked against a count of the modes, and polished
    or replaced.
    """
    ground = checked_ground(thickness, vp, vs, density)
    points = Points(frequency, wave, mode, kind)
    return velocities_by_disba(ground, points)


def velocities_by_disba(ground: Floats, points: Points) -> Floats:
    """One ground's velocities from disba's roots, each checked and then polished or replaced."""
    love, mode, omega = points.roots
    proposals = np.zeros(len(omega))
    for is_love, number in set(zip(love.tolist(), mode.tolist(), strict=True)):
        own = (love == is_love) & (mode == number)
        proposals[own] = _disba_roots(ground, 2 * np.pi / omega[own], is_love, number)
    return points.velocities(ground[None], proposals[None])[0]


def checked_ground(
    thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike
) -> Floats:
    """A user's model as a ground array (4, layers)."""
    vs = vector("vs", vs, positive=True)
    if not len(vs):
        raise InputError("vs is empty; give one value for each layer, the half-space included.")
    vp = vector("vp", vp, size=len(vs), positive=True)
    density = vector("density", density, size=len(vs), positive=True)
    thickness = vector("thickness", thickness)
    if len(thickness) == len(vs) and thickness[-1] == 0:  # as Geopsy writes the half-space
        thickness = thickness[:-1]
    if len(thickness) != len(vs) - 1:
        raise InputError(
            f"thickness has {len(thickness)} values where {len(vs) - 1} are needed: one for each "
            "layer above the half-space."
        )
    thickness = vector("thickness", thickness, positive=True)
    if (too_low := vp <= LEAST_VP_VS * vs).any():
        layer = int(too_low.argmax())
        relation = "below" if vp[layer] < vs[layer] else "too close to"
        raise InputError(
            f"In layer {layer + 1}, Vp ({vp[layer]:g} m/s) is {relation} Vs ({vs[layer]:g} m/s): a "
            f"solid has Vp above {LEAST_VP_VS:.3f} Vs. Check whether the two are swapped."
        )
    return np.array([np.append(thickness, 0.0), vp, vs, density])


def _disba_roots(ground: Floats, period: Floats, love: bool, mode: int) -> Floats:
    """Phase velocities at rising periods, at a step scaled to the model; zero where it fails."""
    from disba import DispersionError, surf96

    if ground.shape[1] > 1 and ground[VS].min() > 10:  # anything slower is water to disba
        thickness, vp, vs, density = ground / 1000
        equation, step = 1 if love else 2, vs.min() / 15
        with suppress(DispersionError, ZeroDivisionError):
            return 1000 * surf96(period, thickness, vp, vs, density, mode, 0, equation, step, 0.025)
    return np.zeros(len(period))


def _words(name: str, values: ArrayLike, valid: tuple[str, ...], size: int) -> np.ndarray:
    words = np.char.lower(np.asarray(values, dtype=str))
    if words.ndim and words.shape != (size,):
        raise InputError(f"{name} has {words.size} values where 1 or {size} are needed.")
    for word in sorted(set(words.ravel().tolist()) - set(valid)):
        raise unknown(name, word, valid)
    return np.broadcast_to(words, size)
