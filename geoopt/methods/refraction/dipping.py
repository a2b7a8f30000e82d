"""Planar dipping layers, fitted to all the shots of a line together."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError
from geoopt.core.parameters import Bounds, Fixed, Parameter
from geoopt.core.results import Inversion
from geoopt.methods.refraction.forward import dipping_branches
from geoopt.methods.refraction.problem import LayeredPicks

_STEEPEST = 30.0


class DippingRefractionProblem(LayeredPicks):
    """Planar layers from picks between ``shot`` and ``receiver`` positions (m), at ``time`` (s).

    ``h1..`` are vertical thicknesses below the middle of the line, and ``dip1..`` the interfaces'
    angles from the horizontal in degrees, positive where they deepen with x. No interface may
    cross another, or the surface, within the line. Elevations (m, up) are optional; given
    for one end only, they are interpolated to the other.
    """

    label = "dipping layers"

    def __init__(
        self,
        shot: ArrayLike,
        receiver: ArrayLike,
        time: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        layers: int | None = None,
        shot_elevation: ArrayLike | None = None,
        receiver_elevation: ArrayLike | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        delay: bool = False,
        robust: bool = False,
    ) -> None:
        receiver = vector("receiver", receiver)
        size = len(receiver)
        self.x = np.array([vector("shot", shot, size=size), receiver])
        self.elevation = _elevations(self.x, shot_elevation, receiver_elevation)
        offset = self.x[1] - self.x[0]
        shots = np.unique(self.x[0])
        if len(shots) < 2 and not (offset.min(initial=0) < 0 < offset.max(initial=0)):
            raise InputError("One shot in one direction cannot show dip; add a reverse shot.")
        stations, first = np.unique(self.x, return_index=True)
        self.surface = np.array([stations, self.elevation.ravel()[first]])
        self.centre = (stations[0] + stations[-1]) / 2
        self.datum = float(np.interp(self.centre, *self.surface))
        self._ends = np.stack([self.x - self.centre, self.datum - self.elevation], axis=-1)
        self._options: dict[str, Any] = {"bounds": bounds, "fixed": fixed, "robust": robust}
        order = np.lexsort(self.x[::-1])
        series = np.split(order, np.flatnonzero(np.diff(self.x[0, order])) + 1)
        super().__init__(
            np.abs(offset), time, sigma, layers=layers, delay=delay, series=series, **self._options
        )
        self._dips = slice(len(self.parameters) - self.layers + 1, None)
        self.sampling_budget = int(np.clip(4e7 / size, 30_000, self.sampling_budget))

    def _defaults(self, time: Floats, layers: int) -> list[Parameter]:
        dips = [Parameter(f"dip{n}", -_STEEPEST, _STEEPEST, "deg") for n in range(1, layers)]
        return super()._defaults(time, layers) + dips

    def _independent_picks(self) -> int:
        return np.unique(self.x, axis=1).shape[1]

    def with_layers(self, layers: int) -> Self:
        options: dict[str, Any] = self._options | {"layers": layers, "delay": self.has_delay}
        options |= {"shot_elevation": self.elevation[0], "receiver_elevation": self.elevation[1]}
        return type(self)(self.x[0], self.x[1], self.observed, self.sigma, **options)

    def branches(self, models: Floats) -> Floats:
        thickness, dips = models[:, : self.layers - 1], models[:, self._dips]
        return dipping_branches(thickness, dips, models[:, self._speeds], *self._ends)

    def make_valid(self, models: Floats) -> Floats:
        """Also turns each interface just enough to keep it below the one above."""
        x, above = self.surface[0] - self.centre, self.datum - self.surface[1][None]
        depths = np.cumsum(models[:, : self.layers - 1], axis=1)
        for depth, column in zip(depths.T, range(len(self.parameters))[self._dips], strict=True):
            touching = np.degrees(np.arctan((above - depth[:, None]) / np.where(x, x, 1.0)))
            dip = np.maximum(models[:, column], touching[:, x > 0].max(axis=1))
            dip = np.minimum(dip, touching[:, x < 0].min(axis=1))
            models[:, column] = dip.clip(self.parameters[column].low, self.parameters[column].high)
            x = x[[0, -1]]  # between two planes, only the ends matter
            above = depth[:, None] + np.tan(np.radians(models[:, column, None])) * x
        return super().make_valid(models)

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        guesses = super().guesses(count, rng)
        dips = [name.startswith("dip") for name in self.names]
        slope = np.degrees(np.arctan(-np.polyfit(self.surface[0], self.surface[1], 1)[0]))
        guesses[:, dips] = slope + 3 * rng.standard_normal((count, sum(dips)))
        return guesses

    def coordinates(self) -> dict[str, ArrayLike]:
        return {"shot": self.x[0], "receiver": self.x[1], "offset": self.distance}

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        inversion.details["line"] = {"centre": self.centre, "elevation": self.datum}
        inversion.arrays["surface"] = self.surface


def _elevations(x: Floats, shot: ArrayLike | None, receiver: ArrayLike | None) -> Floats:
    """Elevations (2, picks) of the shots and receivers at ``x``."""
    given = {
        end: vector("elevation", values, size=x.shape[1])
        for end, values in enumerate([shot, receiver])
        if values is not None
    }
    if not given:
        return np.zeros_like(x)
    known = min(given)
    order = x[known].argsort()
    between = np.interp(x, x[known, order], given[known][order])
    return np.array([given.get(end, between[end]) for end in range(2)])
