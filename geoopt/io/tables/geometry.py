"""Map coordinates as distances along a line."""

import numpy as np

from geoopt.core.arrays import Floats


def along_line(x: Floats, y: Floats) -> tuple[Floats, float]:
    """Distances along the points' best line, and the farthest any is off it.

    The line runs eastward, or northward where that is its main direction.
    """
    points = np.unique(x + 1j * y)
    centre = points.mean()
    angle = 0.5 * np.angle(np.sum((points - centre) ** 2))
    turned = (x + 1j * y - centre) / np.exp(1j * (angle + np.pi * (angle < -np.pi / 4)))
    return np.round(turned.real - turned.real.min(), 6), float(np.abs(turned.imag).max())


def projection_note(x: Floats, y: Floats, along: Floats) -> str:
    first, last = (f"({x[i]:.10g}, {y[i]:.10g})" for i in (along.argmin(), along.argmax()))
    return (
        "x and y were read as map coordinates, and turned into distances along the line from "
        f"{first} towards {last}."
    )
