"""How widely an algorithm spreads its models as a run goes on."""

from typing import Any

import numpy as np

from geoopt.algorithms.engine.objective import to_cube
from geoopt.core.arrays import Floats

#: Smaller batches are joined, so that an algorithm that tries one model at a time has a population.
_FEWEST_MEMBERS = 20
_GROWTH = 1.1


class Diversity:
    """Hears each evaluated batch. ``rows`` has (evaluations, diversity) as the count grows.

    Diversity is the mean distance of a population from its median, along each parameter, as a
    share of the range. It is 0.25 for models drawn evenly from the box.
    """

    def __init__(self) -> None:
        self.problem: Any = None
        self.evaluations = 0
        self.rows: list[tuple[int, float]] = []
        self._batches: list[Floats] = []
        self._members, self._next = 0, 0.0

    def __call__(self, models: Floats) -> None:
        self.evaluations += len(models)
        if self.evaluations + _FEWEST_MEMBERS <= self._next:
            return
        self._batches.append(models)
        self._members += len(models)
        if self._members >= _FEWEST_MEMBERS:
            points = to_cube(self.problem, np.concatenate(self._batches))
            spread = np.abs(points - np.median(points, axis=0)).mean()
            self.rows.append((self.evaluations, float(spread)))
            self._batches, self._members, self._next = [], 0, _GROWTH * self.evaluations
