"""Measured dispersion curves, and what their wavelengths say before any model is tried."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError, Notice
from geoopt.models.layered.elastic import ElasticStack, Ranges
from geoopt.models.layered.problem import Term
from geoopt.physics.surface_waves.curves import Points

#: The share of each velocity taken as its error where none is given (Vantassel & Cox 2021).
USUAL_ERROR = 0.05
_FEWEST_POINTS = 3
_PLAUSIBLE = (10.0, 20_000.0)  # m/s
#: The slope of log velocity against log wavelength: 15 % over the last octave.
_STEEP = 0.2
_HIGHEST_SOIL_VP = 2500.0


class Curve(Term):
    """Velocities (m/s) at ``points``, which may mix waves, modes and kinds."""

    def __init__(self, points: Points, velocity: ArrayLike, sigma: ArrayLike | None = None) -> None:
        self.points, self.sigma = points, sigma
        self.observed = self.velocity = vector(
            "velocity", velocity, size=len(points.frequency), positive=True
        )
        if (distinct := len(np.unique(points.frequency))) < _FEWEST_POINTS:
            raise InputError(
                f"The curve has {distinct} frequencies; at least {_FEWEST_POINTS} are needed."
            )
        typical = np.median(self.velocity)
        if not _PLAUSIBLE[0] < typical < _PLAUSIBLE[1]:
            cause = "km/s read as m/s" if typical < _PLAUSIBLE[0] else "m/s read as km/s"
            raise InputError(
                f"Velocities near {typical:g} m/s are no ground's, and look like {cause}; give "
                "them in m/s, or name the unit in the file's header."
            )
        self.wavelength = self.velocity / points.frequency
        self.sampling_budget = int(max(12e6 / len(self.velocity), 50_000))
        names = ("frequency", "wave", "mode", "kind")
        self.positions = {name: np.array(getattr(points, name)) for name in names}
        #: The indices of each curve's points, by rising frequency.
        self.series = []
        for wave, mode, kind in sorted(
            set(zip(points.wave, points.mode, points.kind, strict=True))
        ):
            own = np.flatnonzero(
                (points.wave == wave) & (points.mode == mode) & (points.kind == kind)
            )
            self.series.append(own[points.frequency[own].argsort(kind="stable")])

    @property
    def depth_of_investigation(self) -> float:
        """Half the longest wavelength (m): the data say next to nothing below it."""
        return float(self.wavelength.max() / 2)

    def predict(self, stack: ElasticStack, models: Floats) -> Floats:
        return self.points.velocities_near(stack.grounds(models), self.velocity)

    def ranges(self) -> Ranges:
        """Default bounds. Those of thickness follow Vantassel & Cox (2021)."""
        slowest, fastest = float(self.velocity.min()), float(self.velocity.max())
        # Only the fundamental mode comes close to the slowest layer's velocity.
        low = slowest / (2 if self.points.mode.min() == 0 else 4)
        rock = max(4000.0, 1.5 * fastest)
        high = rock if self._still_rising() else min(3 * fastest, rock)
        reach = self.wavelength * (self.points.mode + 1)  # higher modes feel deeper interfaces
        thickness = (float(self.wavelength.min() / 3), float(reach.max() / 2))
        return Ranges(thickness, (low, high), _HIGHEST_SOIL_VP)

    def _still_rising(self) -> bool:
        """Whether velocity climbs steeply at the longest wavelengths, as it does over rock."""
        own = max(self.series, key=lambda series: self.wavelength[series].max())
        longest = own[self.wavelength[own] > self.wavelength[own].max() / 2]
        if len(longest) < 2:
            longest = own[:2]
        x, y = np.log(self.wavelength[longest]), np.log(self.velocity[longest])
        return bool((x - x.mean()) @ y > _STEEP * np.sum((x - x.mean()) ** 2))

    def rough_thicknesses(self, count: int, layers: int, rng: np.random.Generator) -> Floats:
        """Thicknesses (count, layers - 1) whose interfaces spread over the depths that are seen."""
        places = np.sort(rng.random((count, layers - 1)), axis=1)
        places = (places + (np.arange(layers - 1) + 0.5) / max(layers - 1, 1)) / 2
        shallowest, deepest = self.ranges().thickness
        return np.diff(shallowest * (deepest / shallowest) ** places, axis=1, prepend=0.0)

    def rough_vs(self, thickness: Floats, rng: np.random.Generator) -> Floats:
        """Vs (models, layers) for each row of ``thickness``.

        A wave travels at about the time-averaged Vs down to some share of its wavelength.
        """
        lowest = np.flatnonzero(self.points.mode == self.points.mode.min())
        lowest = lowest[self.wavelength[lowest].argsort()]
        wavelength, velocity = self.wavelength[lowest], self.velocity[lowest]
        reach = rng.uniform(0.35, 0.7, (len(thickness), 1))
        thickness = np.hstack([thickness, reach * wavelength[-1]])
        depth = np.cumsum(thickness, axis=1)
        time = depth / (1.08 * np.interp(depth / reach, wavelength, velocity))
        crossing = np.maximum(np.diff(time, axis=1, prepend=0.0), thickness / (2 * velocity.max()))
        vs = thickness / crossing * np.exp(0.12 * rng.standard_normal(thickness.shape))
        vs[:, -1] = np.maximum(vs[:, -1], 1.1 * self.velocity.max())  # so that modes are trapped
        return vs

    def penalty_values(self, stack: ElasticStack, models: Floats) -> Floats:
        """Velocities (models, points) for missing modes: far off, and more so the further the
        half-space is from trapping the measured wave."""
        return 1.3 * self.velocity + np.abs(models[:, stack.vs][:, -1:] - 1.1 * self.velocity)


def curve_in(table: pd.DataFrame, percent: float | None, notices: list[Notice]) -> dict[str, Any]:
    """A survey's curve, as a problem's arguments.

    ``sigma`` is ``percent`` of each velocity, the table's own, or the usual. 0 means none.
    """
    names = ("frequency", "velocity", "sigma", "wave", "mode", "kind")
    curve = {name: table[name].to_numpy() for name in names if name in table}
    if percent is None and "sigma" not in curve:
        percent = 100 * USUAL_ERROR
        message = f"The curve has no errors, so {percent:g} % was assumed; --errors sets another."
        notices.append(Notice("assumed", message))
    if percent is not None:
        curve["sigma"] = curve["velocity"] * percent / 100 if percent else None
    return curve
