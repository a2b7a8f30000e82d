"""Surface-wave velocities of flat elastic layers over a half-space."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError
from geoopt.physics.surface_waves.by_disba import differ, matched
from geoopt.physics.surface_waves.modes import ellipticities, phase_velocities
from geoopt.physics.surface_waves.nearest import GROUP_STEP, mode_numbers, nearest_modes
from geoopt.physics.surface_waves.tracking import near_velocities
from geoopt.runtime.arguments import check_names
from geoopt.runtime.threads import in_parallel

WAVES = ("rayleigh", "love")
KINDS = ("phase", "group")
SOLVERS = ("counted", "disba")
HIGHEST_MODE = 100
#: Below this Vp/Vs the bulk modulus is negative.
LEAST_VP_VS = float(np.sqrt(4 / 3))

# disba's roots are too coarse for a difference as short as GROUP_STEP.
_DISBA_GROUP_STEP = 5e-3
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
        solver: str = "counted",
    ) -> None:
        check_names("solver", [solver], SOLVERS)
        self.solver, self._step = solver, GROUP_STEP if solver == "counted" else _DISBA_GROUP_STEP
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
        omega[self._group] *= 1 - self._step
        omega[size:] *= 1 + self._step
        curve = 2 * self.mode[rows] + (self.wave[rows] == "love")
        roots, where = np.unique(curve - 1j * omega, return_inverse=True)  # sorts by both parts
        self._below, self._above = where[:size], where[size:]
        curve = roots.real.astype(np.intp)
        self.roots = (curve % 2 == 1, curve // 2, -roots.imag)

    def velocities(self, earths: Floats, near: Floats | None = None) -> Floats:
        """Velocities (models, points) in m/s, NaN where no trapped mode exists.

        ``earths`` is (models, 4, layers), with rows of thickness, Vp, Vs and density, and is
        not checked. Models with velocities ``near`` (points,) these are several times faster.
        """
        earths, (love, mode, omega) = np.ascontiguousarray(earths), self.roots
        speeds, guesses = np.zeros((len(earths), len(omega))), np.empty(len(omega))
        grain = 1 + _WORK_PER_THREAD // max(len(omega) * earths.shape[2], 1)

        def afresh(start: int, stop: int) -> None:
            phase_velocities(earths[start:stop], love, mode, omega, speeds[start:stop])

        def followed(start: int, stop: int) -> None:
            near_velocities(
                earths[start:stop], mode.astype(float), omega, guesses, speeds[start:stop]
            )

        def by_disba(start: int, stop: int) -> None:
            for at in range(start, stop):
                found, counted = self._both(earths[at])
                speeds[at] = np.where(differ(found, counted, earths[at]), np.nan, found)

        if self.solver == "disba":
            in_parallel(by_disba, len(earths), grain=8)
        elif near is None or love.any() or len(self._group):
            in_parallel(afresh, len(earths), grain=grain)
        else:
            guesses[self._below] = near
            in_parallel(followed, len(earths), grain=3 * grain)
        velocity = speeds[:, self._below]
        if len(self._group):
            lower = (1 - self._step) / velocity[:, self._group]
            upper = (1 + self._step) / speeds[:, self._above]
            velocity[:, self._group] = 2 * self._step / (upper - lower)
        return velocity

    def nearest(self, earths: Floats, measured: Floats, highest: int) -> tuple[Floats, Indices]:
        """The velocities (models, points) nearest to ``measured``, of modes 0 to ``highest``,
        whatever the points' own; and those modes."""
        earths, size = np.ascontiguousarray(earths), (len(earths), len(measured))
        found, modes = np.empty(size), np.empty(size, np.intp)
        where = self.wave == "love", self.kind == "group", highest, 2 * np.pi * self.frequency

        def job(start: int, stop: int) -> None:
            nearest_modes(
                earths[start:stop], *where, measured, found[start:stop], modes[start:stop]
            )

        in_parallel(job, len(earths), grain=1 + _WORK_PER_THREAD // (size[1] * earths.shape[2]))
        for at in range(len(earths) * (self.solver == "disba")):
            numbered = Points(self.frequency, self.wave, modes[at], self.kind, self.solver)
            found[at] = numbered.velocities(earths[at, None])[0]
        return found, modes

    def modes_at(self, earths: Floats, velocities: Floats, highest: int) -> Indices:
        """The modes (models, points), to ``highest``, whose phase ``velocities`` these are; 0 at a
        group velocity or a NaN. It takes a count for each, and no search."""
        phase = np.where(self.kind == "phase", velocities, np.nan)
        where = self.wave == "love", 2 * np.pi * self.frequency
        return mode_numbers(np.ascontiguousarray(earths), *where, phase, highest)

    def _both(self, earth: Floats, once: bool = False) -> tuple[Floats, Floats]:
        """disba's roots, and the counted ones."""

        def counted(guesses: Floats) -> Floats:
            phase_velocities(earth[None], *self.roots, guesses[None])
            return guesses

        return matched(earth, self.roots, counted, once=once)

    def disputed(self, earth: Floats) -> np.ndarray:
        """The points at which disba, at any step, finds another root than the count does."""
        apart = differ(*self._both(np.ascontiguousarray(earth), once=True), earth)
        return apart[self._below]

    def ellipticities(self, earths: Floats) -> Floats:
        """Horizontal over vertical motion (models, points), for Rayleigh phase velocities."""
        found = np.ascontiguousarray(self.velocities(earths))
        ellipticities(np.ascontiguousarray(earths), 2 * np.pi * self.frequency, found)
        return found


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
    solver: str = "counted",
) -> Floats:
    """The surface-wave velocities of flat, elastic layers.

    Args:
        thickness: Of each layer but the half-space (m).
        vp: Of each layer (m/s), from the surface to the half-space.
        vs: Likewise (m/s).
        density: In kg/m3; one value, or one a layer.
        frequency: In Hz, in any order.
        wave: "rayleigh" or "love"; one, or one a point.
        mode: 0 for the fundamental; likewise.
        kind: "phase" or "group"; likewise.
        solver: "counted" accepts a root only as the mode that a count of the modes says it is
            (Wittrick & Williams 1971). With "disba" the values are disba's own, and NaN where that
            count cannot vouch for one.

    Returns:
        The velocity (m/s) at each frequency; NaN where no trapped mode exists.

    Examples:
        >>> geoopt.dispersion_curve([], [1732.05], [1000], 2000, [10]).round(1).tolist()
        [919.4]
    """
    earth = checked_ground(thickness, vp, vs, density)
    names = wave, mode, kind, solver
    if all(isinstance(name, str | int) for name in names):
        return _kept_points(vector("frequency", frequency).tobytes(), *names).velocities(
            earth[None]
        )[0]
    return Points(frequency, *names).velocities(earth[None])[0]


@lru_cache(maxsize=16, typed=True)
def _kept_points(frequency: bytes, *names: Any) -> Points:
    """A loop over models asks for the same points, which take as long to set out as to solve."""
    return Points(np.frombuffer(frequency), *names)


def ellipticity_curve(
    thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike, frequency: ArrayLike
) -> Floats:
    """The fundamental Rayleigh mode's ellipticity, at the roots that ``dispersion_curve`` finds.

    Args:
        thickness: Of each layer but the half-space (m).
        vp: Of each layer (m/s), from the surface to the half-space.
        vs: Likewise (m/s).
        density: In kg/m3; one value, or one a layer.
        frequency: In Hz, in any order.

    Returns:
        Horizontal over vertical motion at the surface, unsigned, at each frequency; NaN where the
        mode is not trapped.

    Examples:
        >>> geoopt.ellipticity_curve([], [1732.05], [1000], 2000, [10]).round(3).tolist()
        [0.681]
    """
    return Points(frequency).ellipticities(checked_ground(thickness, vp, vs, density)[None])[0]


def refuse_water(vs: ArrayLike, vp: ArrayLike = 0.0) -> None:
    """Stop at a layer with no rigidity, or next to none under water's Vp."""
    vs = vector("vs", vs)
    fluid = (vs == 0) | ((vs > 0) & (vs < 1e-3 * vector("vp", vp, size=len(vs))))
    if fluid.any():
        raise InputError(
            f"Layer {fluid.argmax() + 1} has a Vs of {vs[fluid][0]:g} m/s, which is water. Every "
            "layer must be solid: Scholte waves under water are not modelled. For ground water, "
            "give a Vp of 1500 m/s or more, or --water-table."
        )


def checked_ground(
    thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike
) -> Floats:
    """A user's earth model as one array (4, layers)."""
    refuse_water(vs)
    vs = vector("vs", vs, positive=True)
    if not len(vs):
        raise InputError("vs is empty; give one value for each layer, the half-space included.")
    vp = vector("vp", vp, size=len(vs), positive=True)
    refuse_water(vs, vp)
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


def _words(name: str, values: ArrayLike, valid: tuple[str, ...], size: int) -> np.ndarray:
    words = np.char.lower(np.asarray(values, dtype=str))
    if words.ndim and words.shape != (size,):
        raise InputError(f"{name} has {words.size} values where 1 or {size} are needed.")
    check_names(name, words.ravel().tolist(), valid)
    return np.broadcast_to(words, size)
