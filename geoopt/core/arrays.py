"""Array types, and checks on arrays that users pass in."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoopt.core.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def vector(
    name: str, values: ArrayLike, *, size: int | None = None, positive: bool = False
) -> Floats:
    """``values`` as a new, finite 1-D array. With ``size``, one number stands for all."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers.") from None
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a flat list of numbers.")
    if size is not None and np.ndim(values) == 0:
        array = np.full(size, array[0])
    if size is not None and len(array) != size:
        raise InputError(f"{name} has {len(array)} values where {size} are needed.")
    bad = ~np.isfinite(array) | (positive & (array <= 0))
    if bad.any():
        index = int(bad.argmax())
        kind = "positive, finite" if positive else "finite"
        raise InputError(f"{name}[{index}] is {array[index]:g}; every value must be {kind}.")
    return array


def rms(values: Floats) -> float:
    """Root mean square of the finite values; NaN when there are none."""
    finite = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if finite.size else float("nan")


def thinned(size: int, most: int) -> np.ndarray:
    """At most ``most`` evenly spread indices into a series of ``size``, with both ends."""
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(int))


def at_depths(thickness: Floats, values: Floats, depths: Floats) -> Floats:
    """(models, depths): the ``values`` (models, layers) of the layers that hold each depth.

    ``thickness`` leaves out the half-space. An interface belongs to the layer beneath it.
    """
    layer = np.zeros((len(values), len(depths)), dtype=np.intp)
    for base in np.cumsum(thickness, axis=1).T:
        layer += base[:, None] <= depths
    return np.take_along_axis(values, layer, axis=1)
