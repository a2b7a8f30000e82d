"""First-arrival picks, as a data term."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError, listed
from geoopt.io.tables.traveltimes import SEISMIC
from geoopt.models.layered.problem import Term
from geoopt.physics.head_waves import flat_branches

FASTEST_ROCK = 8000.0
#: No picks are taken to be better than this share of their median time.
_BEST_PICKING = 0.005


class Picks(Term):
    """``time`` and ``sigma`` (s) of first arrivals at ``offset`` (m, of either sign)."""

    def __init__(self, offset: ArrayLike, time: ArrayLike, sigma: ArrayLike | None) -> None:
        self.offset, self.sigma = vector("offset", offset), sigma
        self.distance = np.abs(self.offset)
        self.observed = time = vector("time", time, size=len(self.offset), positive=True)
        self.series = [np.argsort(self.offset, kind="stable")]
        self.positions = {"shot": 0.0, "receiver": self.offset, "offset": self.distance}
        self.distinct = len(np.unique(self.distance))
        if not self.distance.all():
            raise InputError("A pick at zero offset says nothing about the ground; leave it out.")
        slowest, fastest = SEISMIC.possible
        if len(time) and not slowest <= (typical := np.median(self.distance / time)) <= fastest:
            raise InputError(
                f"The picks travel at about {typical:.3g} m/s, which no ground allows; give "
                "offsets in metres and times in seconds."
            )

    def branches(self, stack: Any, models: Floats) -> Floats:
        """The time through each layer: (layers, models, picks)."""
        return flat_branches(models[:, stack.thickness], models[:, stack.vp], self.distance)

    def predict(self, stack: Any, models: Floats) -> Floats:
        return self.branches(stack, models).min(axis=0)

    def per_layer(self, stack: Any, model: Floats) -> Indices:
        """How many picks each layer explains. One on a crossover belongs to neither."""
        branches = self.branches(stack, model)[:, 0]
        first = branches <= branches.min(axis=0) * (1 + 1e-5)
        return (first & (first.sum(axis=0) == 1)).sum(axis=1)


def pick_shot(table: pd.DataFrame, position: float) -> pd.DataFrame:
    shots = np.unique(table["shot"])
    nearest = shots[np.abs(shots - position).argmin()]
    if abs(nearest - position) > 0.01 + 1e-5 * abs(position):
        choices = listed((f"{shot:.10g}" for shot in shots), most=30)
        raise InputError(f"There is no shot at {position:g} m; --shot can be one of {choices}.")
    return table[table["shot"] == nearest]


def pick_scatter(distance: Floats, time: Floats) -> float:
    """The deviation (s) of picks about the best curve that flat layers, however many, can give.

    Those curves are the rising, concave ones: sums of ramps that level off.
    """
    from scipy.optimize import nnls

    knees = np.unique(np.quantile(distance, np.linspace(0, 1, 40), method="nearest"))
    weights, distance_left = nnls(np.minimum(distance[:, None], knees), time, maxiter=10_000)
    freedom = max(len(time) - 1.5 * np.count_nonzero(weights), 1)  # Meyer & Woodroofe 2000
    return float(max(distance_left / np.sqrt(freedom), _BEST_PICKING * np.median(time)))
