"""Random search."""

from typing import Any

from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.wrapped import Wrapped
from geoopt.core import limits
from geoopt.core.arrays import Floats


class RandomSearch(Wrapped):
    """pymoo's uniform random search: the floor that any algorithm should beat."""

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION)

    def _make(self) -> Algorithm:
        from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch

        return RandomSearch(self.pop_size)

    def _propose(self) -> Floats:
        models = self.first_models(self.pop_size)
        return super()._propose() if models is None else models
