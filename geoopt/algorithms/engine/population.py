"""What the papers' algorithms share: a population on the unit cube, and greedy replacement."""

from collections.abc import Callable, Sequence
from math import gamma, pi, sin
from typing import Any

import numpy as np

from geoopt.algorithms.engine.base import ArrayAlgorithm, first_models
from geoopt.algorithms.engine.objective import from_cube, to_cube
from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices
from geoopt.core.search import Batch

_BETA = 1.5
LEVY_DEVIATION = (
    gamma(1 + _BETA)
    * sin(pi * _BETA / 2)
    / (gamma((1 + _BETA) / 2) * _BETA * 2 ** ((_BETA - 1) / 2))
) ** (1 / _BETA)


class UnitCubeAlgorithm(ArrayAlgorithm):
    """Works on points of the unit cube, since some rules depend on where the origin is."""

    def to_models(self, points: Floats) -> Floats:
        return from_cube(self.problem, points)

    def first_points(self, count: int) -> Floats:
        models = first_models(self, count)
        return self.scatter(count) if models is None else to_cube(self.problem, models)

    def scatter(self, count: int) -> Floats:
        return self.random_state.random((count, self.problem.n_var))


class PopulationAlgorithm(UnitCubeAlgorithm):
    """Each generation makes the ``moves`` in turn; a trial replaces its parent if no worse.

    A move reads ``points`` (pop_size, n_var), ``values``, ``best`` and ``progress``, and returns
    one trial in the unit cube for each member, or for each of ``self.movers`` if it sets them.
    """

    def __init__(self, pop_size: int = 30, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=3)

    def moves(self) -> Sequence[Callable[[], Floats]]:
        raise NotImplementedError

    @property
    def best(self) -> Floats:
        return self.points[self.values.argmin()]

    def _begin(self) -> None:
        self.points = self.first_points(self.pop_size)
        self.values = np.full(self.pop_size, np.inf)
        self._next_move = 0

    def _propose(self) -> Floats:
        self.movers: Indices | None = None
        self._trials = self.moves()[self._next_move]() if self.generations else self.points
        return self.to_models(self._trials)

    def _accept(self, batch: Batch) -> bool:
        movers = np.arange(self.pop_size) if self.movers is None else self.movers
        kept = batch.misfit <= self.values[movers]
        self.points[movers[kept]] = self._trials[kept]
        self.values[movers[kept]] = batch.misfit[kept]
        if self.generations:
            self._next_move = (self._next_move + 1) % len(self.moves())
        return self._next_move == 0

    def _members(self) -> tuple[Floats, Floats] | None:
        return (self.to_models(self.points), self.values) if self.values[0] < np.inf else None


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Lévy steps of index 1.5, by Mantegna's (1994) method."""
    u, v = rng.standard_normal((2, *shape))
    return LEVY_DEVIATION * u / np.abs(v) ** (1 / _BETA)


def clip(points: Floats) -> Floats:
    return np.minimum(np.maximum(points, 0.0), 1.0)
