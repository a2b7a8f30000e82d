"""Least squares for the trial fits. Their Jacobians are small and dense, so are solved directly."""

import numpy as np

from geoopt.algorithms.least_squares.sparse_descent import SparseDescent
from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.algorithms.running.trials import Trials
from geoopt.core.arrays import Floats
from geoopt.core.jacobians import normal_matrix
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Fit


class _DenseDescent(SparseDescent):
    def _solve(self, damping: Floats, right: Floats, free: np.ndarray) -> Floats:
        if not self._failures:
            self._normal = normal_matrix(self._jacobian)
        normal = self._normal * np.outer(free, free)
        normal += np.diag(damping + 1e-14 * normal.trace() + 1e-300)
        return np.linalg.solve(normal, free * right)


class _Dense(LevenbergMarquardt):
    def _launch(self, start: Floats) -> None:
        self._run = _DenseDescent(self.problem, start, self.damping)


class DenseTrials(Trials):
    def descend(self, problem: InverseProblem, start: Floats | None, iterations: int) -> Fit:
        left = self.allowance - self.evaluations - 1
        share = left / self.search.remaining if np.isfinite(left) else 1.0
        fit = self.search(
            problem, start=start, algorithm=_Dense(iterations=iterations), share=share
        )
        self.evaluations += fit.evaluations
        return fit
