"""Phase velocities from disba's own root search, which watches for a change of sign.

Its default step misses close pairs of roots, and one too fine can land on the root below. So the
step is scaled to the model, and a disputed root is sought again alone, at finer ones.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.physics.earths import THICKNESS, VS

#: Whether each root is of a Love wave; its mode; and its angular frequency, falling along a curve.
Roots = tuple[np.ndarray, Indices, Floats]

#: Steps, as shares of the least Vs: for a whole curve, then for a root alone.
_STEPS = (1 / 15, 1 / 60, 1 / 500, 1 / 4000)
#: Two searches that come this close have found the same root. disba's are good to about 1e-6.
AGREEMENT = 1e-3
#: Roots times layers times modes that the interpreter gets through while disba would load.
_MOST_INTERPRETED = 2000
_WATER = 10.0  # disba takes any slower layer for a fluid


def matched(
    earth: Floats, roots: Roots, wanted: Callable[[Floats], Floats], *, once: bool = False
) -> tuple[Floats, Floats]:
    """disba's roots (m/s, NaN for none), unpolished, and the ``wanted`` ones.

    ``wanted`` gives those from disba's first. Where the two differ, disba tries again. For a
    model that is checked only ``once``, its first search is not worth compiling.
    """
    love, mode, omega = roots
    brief = once and len(omega) * earth.shape[1] * (1 + mode.max()) <= _MOST_INTERPRETED
    found = np.empty(len(omega))
    for curve in np.unique(2 * mode + love):
        own = 2 * mode + love == curve
        found[own] = _search(earth, omega[own], curve % 2, curve // 2, _STEPS[0], brief)
    others = wanted(np.nan_to_num(found))
    for step in _STEPS[1:]:
        for at in np.flatnonzero(differ(found, others, earth)):
            few = brief and step == _STEPS[1]
            found[at] = _search(earth, omega[at : at + 1], love[at], mode[at], step, few)[0]
    return found, others


def differ(one: Floats, other: Floats, earth: Floats) -> np.ndarray:
    """A mode that is absent counts as one at its cut-off, the half-space's Vs."""
    one, other = (np.fmin(speeds, earth[VS, -1]) for speeds in (one, other))
    return np.abs(one / other - 1) > AGREEMENT


def _search(earth: Floats, omega: Floats, love: int, mode: int, step: float, brief: bool) -> Floats:
    disba = (_interpreted() if brief else None) or import_module("disba")
    if earth.shape[1] == 1:  # which disba does not take
        earth = np.repeat(earth, 2, axis=1)
        earth[THICKNESS, 0] = 1.0
    thickness, vp, vs, density = earth / 1000
    speeds, period = np.zeros(len(omega)), 2 * np.pi / omega
    if earth[VS].min() > _WATER:
        with suppress(disba.DispersionError, ZeroDivisionError), np.errstate(all="ignore"):
            equation, step = 1 if love else 2, step * vs.min()
            speeds = disba.surf96(
                period, thickness, vp, vs, density, int(mode), 0, equation, step, 0.025
            )
    return np.where((speeds > 0) & (speeds < vs[-1]), 1000 * speeds, np.nan)


@cache
def _interpreted() -> ModuleType | None:
    """disba's ``surf96`` module as plain Python, under another name; None if it has moved.

    The package itself imports matplotlib, and compiles for longer than all our search does.
    """
    name = "_uncompiled_disba"
    folders = getattr(find_spec("disba"), "submodule_search_locations", ())
    for part, below in ((name, ""), (f"{name}._cps", "/_cps")):
        sys.modules[part] = ModuleType(part)
        sys.modules[part].__path__ = [folder + below for folder in folders]
    with suppress(ImportError):
        vars(import_module(f"{name}._common"))["jitted"] = lambda function: function
        found = import_module(f"{name}._cps._surf96")
        return found if {"surf96", "DispersionError"} <= set(vars(found)) else None
    return None
