"""What an algorithm may know of a problem, besides its bounds and its misfit."""

from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from geoopt.core.arrays import Floats
from geoopt.core.parameters import Scaling
from geoopt.core.search import SearchPlan


class Landscape(NamedTuple):
    """Whether one descent is enough, and the share of the misfit that is not worth chasing."""

    one_minimum: bool
    tolerance: float
    #: ``auto`` runs as many descents side by side as can each take this many iterations.
    iterations: int = 200
    #: Given no model to start from, ``auto`` repeats its one descent until so many gain nothing.
    restarts: int = 0


RUGGED, SMOOTHED = Landscape(False, 1e-9), Landscape(True, 1e-3)


class Searchable(Problem):
    scaling: Scaling
    #: Step of finite differences, as a share of each parameter's range.
    difference_step = 1e-7
    #: Evaluations for one search when the user names no budget.
    default_budget = 20_000

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats | None:
        """A first population (count, n_var) for every algorithm; None for uniform in the box."""
        return None

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to ``count`` models read off the data without the forward model, for ``auto``."""
        return np.empty((0, self.n_var))

    def local_start(self) -> Floats:
        """Where least squares begins when given no model."""
        return self.scaling.from_unit(np.full(self.n_var, 0.5))

    def search_plan(self) -> SearchPlan:
        """The searches to run, such as one for each candidate number of layers."""
        return SearchPlan()
