"""Planar dipping layers, fitted to all the shots of a line together."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError
from geoopt.core.parameters import Bounds, Fixed, Parameter
from geoopt.core.results import Inversion
from geoopt.methods.refraction.problem import HeadWaveProblem
from geoopt.methods.refraction.stack import VelocityStack
from geoopt.models.layered.picks import Picks
from geoopt.physics.head_waves import dipping_branches

_STEEPEST = 30.0


class LinePicks(Picks):
    """The picks of all the shots of a line, with the ground surface that their elevations trace."""

    def __init__(self, shot: Any, receiver: Any, time: Any, sigma: Any, elevations: Any) -> None:
        receiver = vector("receiver", receiver)
        x = np.array([vector("shot", shot, size=len(receiver)), receiver])
        elevation = _elevations(x, *elevations)
        offset = x[1] - x[0]
        shots = np.unique(x[0])
        if len(shots) < 2 and not (offset.min(initial=0) < 0 < offset.max(initial=0)):
            raise InputError("One shot in one direction cannot show dip; add a reverse shot.")
        stations, first = np.unique(x, return_index=True)
        self.surface = np.array([stations, elevation.ravel()[first]])
        self.centre = (stations[0] + stations[-1]) / 2
        self.datum = float(np.interp(self.centre, *self.surface))
        self._ends = np.stack([x - self.centre, self.datum - elevation], axis=-1)
        super().__init__(offset, time, sigma)
        order = np.lexsort(x[::-1])
        self.series = np.split(order, np.flatnonzero(np.diff(x[0, order])) + 1)
        self.positions |= {"shot": x[0], "receiver": x[1]}
        self.distinct = np.unique(x, axis=1).shape[1]
        self.sampling_budget = int(max(4e7 / len(receiver), 30_000))

    def branches(self, stack: Any, models: Floats) -> Floats:
        thickness, dips = models[:, stack.thickness], models[:, stack.dips]
        return dipping_branches(thickness, dips, models[:, stack.vp], *self._ends)


class DippingStack(VelocityStack):
    @property
    def dips(self) -> slice:
        return slice(len(self.parameters) - self.layers + 1, None)

    def defaults(self, layers: int) -> list[Parameter]:
        dips = [Parameter(f"dip{n}", -_STEEPEST, _STEEPEST, "deg") for n in range(1, layers)]
        return super().defaults(layers) + dips

    def make_valid(self, models: Floats) -> Floats:
        """Also turns each interface just enough to keep it below the one above."""
        line = self.picks
        x, above = line.surface[0] - line.centre, line.datum - line.surface[1][None]
        depths = np.cumsum(models[:, self.thickness], axis=1)
        for depth, column in zip(depths.T, range(len(self.parameters))[self.dips], strict=True):
            touching = np.degrees(np.arctan((above - depth[:, None]) / np.where(x, x, 1.0)))
            dip = np.maximum(models[:, column], touching[:, x > 0].max(axis=1))
            dip = np.minimum(dip, touching[:, x < 0].min(axis=1))
            models[:, column] = dip.clip(self.parameters[column].low, self.parameters[column].high)
            x = x[[0, -1]]  # between two planes, only the ends matter
            above = depth[:, None] + np.tan(np.radians(models[:, column, None])) * x
        return super().make_valid(models)


class DippingRefractionProblem(HeadWaveProblem):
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
        picks = LinePicks(shot, receiver, time, sigma, (shot_elevation, receiver_elevation))
        super().__init__(DippingStack(picks, bounds, fixed, delay), layers, robust)

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        guesses = super().guesses(count, rng)
        dips = [name.startswith("dip") for name in self.names]
        slope = np.degrees(
            np.arctan(-np.polyfit(self.picks.surface[0], self.picks.surface[1], 1)[0])
        )
        guesses[:, dips] = slope + 3 * rng.standard_normal((count, sum(dips)))
        return guesses

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        inversion.details["line"] = {"centre": self.picks.centre, "elevation": self.picks.datum}
        inversion.arrays["surface"] = self.picks.surface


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
