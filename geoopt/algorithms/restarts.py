"""Least squares again and again, for a problem with its own Jacobian and a few shallow minima."""

import numpy as np

from geoopt.algorithms.least_squares.sparse_descent import SparseDescent
from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.core.search import Batch


class Restarts(LevenbergMarquardt):
    """Each descent starts from the best model, shaken, until many in a row have gained nothing."""

    def _begin(self) -> None:
        super()._begin()
        self._leader, self._unbeaten = np.inf, 0

    def _accept(self, batch: Batch) -> bool:
        assert isinstance(self._run, SparseDescent) and self.record.x is not None
        self._run.accept(batch)
        if self._run.converged:
            problem, rng = self.problem, self.random_state
            gained = self.record.misfit < self._leader * (1 - problem.landscape.tolerance)
            self._leader, self._unbeaten = self.record.misfit, 0 if gained else self._unbeaten + 1
            self.done = self._unbeaten >= problem.landscape.restarts
            shake = 10 ** rng.uniform(-1.8, -0.4) * rng.standard_normal(problem.n_var)
            point = np.clip(problem.scaling.to_unit(self.record.x) + shake, 0.0, 1.0)
            self._run = SparseDescent(problem, problem.scaling.from_unit(point), None)
        return True
