"""The gravity anomaly of a simple buried body: g = A z0^eta / ((x - x0)^2 + z0^2)^q."""

from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats

G = 6.6743e-11  # m3 / (kg s2), CODATA 2018
MGAL = 1e-5  # m/s2


class Shape(NamedTuple):
    """A body's exponents, and how its mass and radius follow from A.

    A = ``factor`` G mass, where mass = ``volume`` radius^``dimensions`` times the density contrast.
    """

    q: float
    eta: float
    factor: float
    volume: float
    dimensions: int
    amplitude_unit: str
    mass_unit: str

    def mass(self, amplitude: Floats) -> Floats:
        """Excess mass, in ``mass_unit``, for A in mGal and metres."""
        return amplitude * MGAL / (self.factor * G)

    def radius(self, amplitude: Floats, density_contrast: float) -> Floats:
        """In metres, for a contrast in kg/m3."""
        return np.abs(self.mass(amplitude) / (self.volume * density_contrast)) ** (
            1 / self.dimensions
        )


SHAPES = {
    "sphere": Shape(1.5, 1.0, 1.0, 4 * np.pi / 3, 3, "mGal m2", "kg"),
    "horizontal-cylinder": Shape(1.0, 1.0, 2.0, np.pi, 2, "mGal m", "kg/m"),
    "vertical-cylinder": Shape(0.5, 0.0, 1.0, np.pi, 2, "mGal m", "kg/m"),
}


def anomaly(
    x: Floats, A: Floats | float, z0: Floats, q: Floats | float, eta: Floats | float, x0: Floats
) -> Floats:
    """Gravity in mGal at ``x`` (m); the arguments broadcast.

    ``z0`` is the depth of the centre, or of a vertical cylinder's top. Equation 4 of
    Turan-Karaoğlan & Göktürkler (2022).
    """
    return A * z0**eta * ((x - x0) ** 2 + z0**2) ** -q
