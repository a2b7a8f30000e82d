"""The resonance of upward S waves in flat layers, which is where an H/V curve has its peak.

Peaks of noise H/V curves lie near that of the SH transfer function, whichever waves make them
(Bonnefoy-Claudet et al. 2008).
"""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.physics.earths import DENSITY, THICKNESS, VS
from geoopt.runtime.compiled import compiled

#: A clear peak is this many times the trough after it.
_CLEAR = 1.7
#: Peaks are sought from this share of the measured one to that multiple, in steps of this ratio.
_LOWEST, _HIGHEST, _STEP = 0.15, 5.0, 1.08


@compiled(fastmath=True)
def _weakness(ground: Floats, omega: float) -> float:
    """One over the squared amplification of the surface, against an outcrop of the half-space."""
    motion, traction = 1.0, 0.0
    for layer in range(ground.shape[1] - 1):
        phase, impedance = (
            omega * ground[THICKNESS, layer] / ground[VS, layer],
            ground[DENSITY, layer] * ground[VS, layer],
        )
        cos, sin = math.cos(phase), math.sin(phase)
        motion, traction = (
            cos * motion + sin * traction / impedance,
            cos * traction - sin * motion * impedance,
        )
    return motion**2 + (traction / (ground[DENSITY, -1] * ground[VS, -1])) ** 2


@compiled
def peak_frequency(ground: Floats, near: float) -> float:
    """The frequency (Hz) of the lowest clear peak about ``near`` (Hz); NaN where there is none."""
    omega = 2 * math.pi * _LOWEST * near
    before, here = _weakness(ground, omega / _STEP), _weakness(ground, omega)
    least, peak = math.inf, math.nan
    while omega < 2 * math.pi * _HIGHEST * near:
        after = _weakness(ground, omega * _STEP)
        if before > here <= after and here < least:
            shift = (before - after) / (2 * (before - 2 * here + after))
            least, peak = here, omega * _STEP**shift / (2 * math.pi)
        if after > _CLEAR**2 * least:
            return peak
        omega, before, here = omega * _STEP, here, after
    return math.nan


@compiled
def peak_frequencies(grounds: Floats, near: float) -> Floats:
    found = np.empty(len(grounds))
    for model in range(len(grounds)):
        found[model] = peak_frequency(grounds[model], near)
    return found
