"""Map coordinates as distances along a line."""

import numpy as np

from geoopt.core.arrays import Floats


def along_line(x: Floats, y: Floats) -> tuple[Floats, float]:
    """Distances along the points' best line, from its first, and the farthest any is off it."""
    points = np.unique(x + 1j * y)
    centre = points.mean()
    heading = np.exp(0.5j * np.angle(np.sum((points - centre) ** 2)))
    turned = (x + 1j * y - centre) / heading
    return np.round(turned.real - turned.real.min(), 6), float(np.abs(turned.imag).max())
