"""First-arrival times of direct and head waves over flat or planar dipping layers."""

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, vector


def first_arrivals(thickness: ArrayLike, velocity: ArrayLike, offset: ArrayLike) -> Floats:
    """First-arrival times over flat layers, from the intercept-time equations (Özyalın 2023).

    A layer that is not faster than all above it gives no head wave, and only delays those below.

    Args:
        thickness: Of each layer but the half-space (m).
        velocity: Of each layer, the half-space included (m/s).
        offset: From the shot (m), of either sign.

    Returns:
        The time (s) at each offset.

    Examples:
        >>> geoopt.first_arrivals([8], [300, 750], [10, 40]).round(4).tolist()
        [0.0333, 0.1022]
    """
    velocity = vector("velocity", velocity, positive=True)
    thickness = vector("thickness", thickness, size=len(velocity) - 1, positive=True)
    distance = np.abs(vector("offset", offset))
    return flat_arrivals(thickness[None], velocity[None], distance)[0]


def intercept_times(thickness: Floats, velocity: Floats) -> Floats:
    """Each layer's head-wave time at zero offset (models, layers); infinite where it has none."""
    squared = velocity**-2.0
    vertical = np.sqrt(np.maximum(squared[:, :-1, None] - squared[:, None, :], 0.0))
    intercepts = 2 * np.einsum("mi,min->mn", thickness, vertical)
    hidden = velocity < np.maximum.accumulate(velocity, axis=1)
    if hidden.any():  # then layers below a refractor can be slower, and must not count
        above = np.arange(thickness.shape[1])[:, None] < np.arange(velocity.shape[1])
        intercepts = 2 * np.einsum("mi,min->mn", thickness, vertical * above)
        intercepts[hidden] = np.inf
    return intercepts


def flat_branches(
    thickness: Floats, velocity: Floats, distance: Floats, depth: Floats | None = None
) -> Floats:
    """The time through each layer, (layers, models, distances), for a population of models.

    ``depth`` (m) is that of the shot, for each distance.
    """
    if depth is not None and depth.any():
        from geoopt.physics.buried_shots import buried_branches  # which loads numba

        return buried_branches(thickness.copy(), velocity.copy(), distance, depth)
    return intercept_times(thickness, velocity).T[:, :, None] + distance / velocity.T[:, :, None]


def flat_arrivals(thickness: Floats, velocity: Floats, distance: Floats) -> Floats:
    """First arrivals (models, distances) for a population, with no checks."""
    return flat_branches(thickness, velocity, distance).min(axis=0)


def dipping_branches(
    thickness: Floats, dip: Floats, velocity: Floats, shot: Floats, receiver: Floats
) -> Floats:
    """The time through each of a set of planar dipping layers: (layers, models, picks).

    ``shot`` and ``receiver`` are (picks, 2), as x and depth. ``thickness`` (models, layers - 1) is
    vertical, below the origin; ``dip`` is in degrees, positive where an interface deepens with x.

    A head wave is a plane wave in every layer. Its slowness vector is carried up from the
    refractor by Snell's law, once for the rising leg and once for the falling one.
    """
    depth, slowness = np.cumsum(thickness, axis=1), 1 / velocity
    tangent = np.stack([np.cos(np.radians(dip)), np.sin(np.radians(dip))], axis=-1)
    normal = tangent[..., ::-1] * [-1, 1]
    forwards = receiver[:, 0] >= shot[:, 0]
    times = np.empty((velocity.shape[1], len(velocity), len(shot)))
    times[0] = slowness[:, :1] * np.hypot(*(receiver - shot).T)
    legs = np.array([-1.0, 1.0])[:, None, None]  # rising, falling
    for refractor in range(1, velocity.shape[1]):
        # Axes: leg, model, component. The wave travels towards +x; reciprocity gives the rest.
        vectors = np.tile(slowness[:, refractor, None] * tangent[:, refractor - 1], (2, 1, 1))
        phases = np.zeros((2, len(velocity)))
        for layer in range(refractor - 1, -1, -1):
            along = (vectors * tangent[:, layer]).sum(axis=-1, keepdims=True)
            square = slowness[:, layer, None] ** 2 - along**2
            across = np.sqrt(np.where(square > 0, square, np.nan))
            bent = along * tangent[:, layer] + legs * across * normal[:, layer]
            phases += (vectors - bent)[..., 1] * depth[:, layer]
            vectors = bent
        left = np.where(forwards[:, None], shot, receiver)
        right = np.where(forwards[:, None], receiver, shot)
        time = vectors[0] @ right.T - vectors[1] @ left.T + (phases[0] - phases[1])[:, None]
        times[refractor] = np.where(np.isnan(time), np.inf, time)
    return times
