"""Cuckoo search."""

from collections.abc import Callable, Sequence
from typing import Any

from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.population import PopulationAlgorithm, clip, levy
from geoopt.core.arrays import Floats


class CuckooSearch(PopulationAlgorithm):
    """Cuckoo search (Yang & Deb 2009), as used for gravity by Turan-Karaoğlan & Göktürkler (2022).

    A generation is a Lévy flight and then a discovery: 2 x ``pop_size`` evaluations.

    Args:
        pop_size: The number of members.
        pa: As in the authors' code, a coordinate moves in the discovery when its draw *exceeds*
            this.
        step: The scale of a Lévy flight, as a share of the distance to the best.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> algorithm = geoopt.algorithms.CuckooSearch(pa=0.05)
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(
        self, pop_size: int = 25, *, pa: float = 0.25, step: float = 0.01, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.pa = number("pa", pa, 0, 1)
        self.step = number("step", step, 0)

    def moves(self) -> Sequence[Callable[[], Floats]]:
        return self.fly, self.discover

    def fly(self) -> Floats:
        x, rng = self.points, self.random_state
        flight = self.step * levy(rng, x.shape) * (x - self.best)
        return clip(x + flight * rng.standard_normal(x.shape))

    def discover(self) -> Floats:
        x, rng = self.points, self.random_state
        moved = rng.random(x.shape) > self.pa
        difference = x[rng.permutation(len(x))] - x[rng.permutation(len(x))]
        return clip(x + rng.random() * moved * difference)
