"""Fitting layers to surface-wave dispersion curves."""

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats
from geoopt.core.parameters import Bounds, Fixed
from geoopt.core.results import Inversion
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import POISSON_LIMITS, SOIL_DENSITY, Assumptions
from geoopt.models.layered.site_findings import unseen_interfaces
from geoopt.models.layered.site_problem import SiteProblem
from geoopt.physics.site import SATURATED_VP
from geoopt.physics.surface_waves.curves import Points


class DispersionProblem(SiteProblem):
    """Layers ``h1..``, ``vs1..`` and ``vp1..`` from ``velocity`` (m/s) at ``frequency`` (Hz).

    ``wave``, ``mode`` and ``kind`` are as in ``dispersion_curve``: one value, or one a point.
    ``layers`` counts the half-space; without it, ``geoopt.invert`` chooses the count. Vs rises
    with depth unless ``reversals``. Bounds that are not given come from the wavelengths.

    Vp is free, with Poisson's ratio inside ``poisson_limits``, unless one of ``vp_vs``,
    ``poisson`` or ``vp`` (m/s) sets it. These and ``density`` (kg/m3) take one value, or one a
    layer. Below ``water_table`` (m), Vp is at least 1500 m/s.
    """

    method = "dispersion"

    def __init__(
        self,
        frequency: ArrayLike,
        velocity: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        layers: int | None = None,
        wave: ArrayLike = "rayleigh",
        mode: ArrayLike = 0,
        kind: ArrayLike = "phase",
        reversals: bool = False,
        vp_vs: ArrayLike | None = None,
        poisson: ArrayLike | None = None,
        vp: ArrayLike | None = None,
        poisson_limits: ArrayLike = POISSON_LIMITS,
        density: ArrayLike = SOIL_DENSITY,
        water_table: float | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
    ) -> None:
        curve = Curve(Points(frequency, wave, mode, kind), velocity, sigma)
        assumed = Assumptions(
            bounds, fixed, reversals, vp_vs, poisson, vp, poisson_limits, density, water_table
        )
        super().__init__([curve], curve.ranges(), layers, assumed, robust)

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        thickness = self.curve.rough_thicknesses(count, self.layers, rng)
        vs = self.curve.rough_vs(thickness, rng)
        # Half are saturated from some layer down; and where it may be, one layer of many is soft.
        wet = np.arange(self.layers) >= rng.integers(min(self.layers, 3), size=(count, 1))
        wet &= rng.random((count, 1)) < 0.5
        if self.stack.assumed.reversals and self.layers > 2:
            rows, soft = np.arange(0, count, 2), rng.integers(1, self.layers - 1, (count + 1) // 2)
            vs[rows, : self.layers - 1] *= rng.uniform(1, 2, (len(rows), 1))
            vs[rows, soft] = self.curve.velocity.min() * rng.uniform(0.75, 1.1, len(rows))
        vp = np.hypot(vs * (1.7 + rng.exponential(0.3, (count, 1))), SATURATED_VP * wet)
        return self.stack.pack(thickness, vs, vp)[:, self.free]

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        inversion.notices += unseen_interfaces(
            inversion, self.layers, self.curve.depth_of_investigation
        )
