"""Artificial jellyfish search."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geoopt.algorithms.engine.population import PopulationAlgorithm
from geoopt.core.arrays import Floats


class JellyfishSearch(PopulationAlgorithm):
    """Jellyfish search (Chou & Truong 2021), moving a whole generation at once.

    Args:
        pop_size: The number of members.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> algorithm = geoopt.algorithms.JellyfishSearch(pop_size=20)
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(self, pop_size: int = 50, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)

    def scatter(self, count: int) -> Floats:
        points = super().scatter(count)
        for row in range(1, count):
            mapped = 4 * points[row - 1] * (1 - points[row - 1])
            # The map never leaves 0 or 3/4, and 1/4, 1/2 and 1 lead there: keep the random draw.
            stuck = np.abs(4 * mapped - np.round(4 * mapped)) < 1e-9
            points[row] = np.where(stuck, points[row], mapped)
        return points

    def moves(self) -> Sequence[Callable[[], Floats]]:
        return (self.drift,)

    def drift(self) -> Floats:
        x, rng, count = self.points, self.random_state, self.pop_size
        r_control, r_current, r_active, r_passive = rng.random((4, count, 1))
        r = rng.random(x.shape)
        other = (np.arange(count) + rng.integers(1, count, count)) % count
        control = (1 - self.progress) * (2 * r_control - 1)
        current = r * (self.best - 3 * r_current * x.mean(axis=0))
        towards = np.where(self.values[other] < self.values, 1.0, -1.0)[:, None]
        swarm = np.where(r_active <= 1 - control, r * towards * (x[other] - x), 0.1 * r_passive)
        trials = x + np.where(np.abs(control) >= 0.5, current, swarm)
        return np.where((trials < 0) | (trials > 1), trials % 1.0, trials)
