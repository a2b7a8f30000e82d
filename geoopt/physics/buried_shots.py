"""First arrivals at the surface of flat layers, from a shot beneath it."""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.runtime.compiled import compiled

_NEWTON_STEPS = 30


@compiled
def buried_branches(thickness: Floats, velocity: Floats, distance: Floats, depth: Floats) -> Floats:
    """As ``head_waves.flat_branches``, for a shot at ``depth`` (m) for each ``distance``."""
    times = np.empty((velocity.shape[1], len(velocity), len(distance)))
    for layer in range(velocity.shape[1]):
        for model in range(len(velocity)):
            layers, speeds = thickness[model], velocity[model]
            for at in range(len(distance)):
                times[layer, model, at] = _branch(layers, speeds, layer, distance[at], depth[at])
    return times


@compiled
def first_break(thickness: Floats, velocity: Floats, distance: float, depth: float) -> float:
    """The earliest time (s) through one ground."""
    time = math.inf
    for layer in range(len(velocity)):
        time = min(time, _branch(thickness, velocity, layer, distance, depth))
    return time


@compiled
def _branch(
    thickness: Floats, velocity: Floats, layer: int, distance: float, depth: float
) -> float:
    """The time (s) of the wave whose deepest ``layer`` is this; infinite where there is none."""
    top = 0.0
    for above in range(layer):
        top += thickness[above]
    if depth > top:
        inside = layer == len(velocity) - 1 or depth <= top + thickness[layer]
        return _rising(thickness, velocity, layer, distance, depth - top) if inside else math.inf
    slowness, time, critical, top = 1 / velocity[layer], 0.0, 0.0, 0.0
    for above in range(layer):
        if velocity[above] >= velocity[layer]:
            return math.inf
        crossed = 2 * thickness[above] - min(max(depth - top, 0.0), thickness[above])
        vertical = math.sqrt(1 / velocity[above] ** 2 - slowness**2)
        time, critical = time + crossed * vertical, critical + crossed * slowness / vertical
        top += thickness[above]
        if critical > distance:
            return math.inf
    return time + distance * slowness


@compiled
def _rising(thickness: Floats, velocity: Floats, layer: int, distance: float, part: float) -> float:
    """The direct wave from ``part`` (m) into ``layer``, by Newton's method on the tangent of its
    angle in the fastest layer, in which the distance is concave.
    """
    fastest = tangent = time = 0.0
    for at in range(layer + 1):
        fastest = max(fastest, velocity[at])
    for _ in range(_NEWTON_STEPS):
        reach, rate, time, secant = 0.0, 0.0, 0.0, math.sqrt(1 + tangent**2)
        for at in range(layer + 1):
            crossed, share = part if at == layer else thickness[at], velocity[at] / fastest
            root = math.sqrt(1 + (1 - share**2) * tangent**2)
            reach += crossed * share * tangent / root
            rate += crossed * share / root**3
            time += crossed * root / (secant * velocity[at])
        time += distance * tangent / (secant * fastest)
        if distance - reach <= 1e-6 * distance:
            break
        tangent += (distance - reach) / rate
    return time
