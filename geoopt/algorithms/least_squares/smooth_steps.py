"""Least squares for first arrivals, whose rays leap to another path when a step is rough.

Damping each cell alike leaves a step as rough as it was, so half of all steps would be undone. Here
it is the step's roughness that is damped. And a ray that leapt may leap back, so after a poor step
the derivatives are a mean of those before and after it.
"""

import numpy as np

from geoopt.algorithms.least_squares.sparse_descent import SparseDescent, solve_smoothed
from geoopt.core.arrays import Floats
from geoopt.core.jacobians import unit_jacobian
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

#: The damping of a step's size, as a share of that of its roughness.
_PLAIN = 0.04
_SOLVED_TO = 0.02


class SmoothSteps(SparseDescent):
    def __init__(self, problem: InverseProblem, start: Floats) -> None:
        super().__init__(problem, start, None)
        self._damping, self._kept = problem.landscape.step_smoothing**2, 0.0

    def accept(self, batch: Batch) -> bool:
        damping, share = self._damping, (1 - batch.misfit[0] / self.misfit) / self._promised
        is_first = self.misfit == np.inf
        super().accept(batch)
        if not is_first:
            factor = 1 / 3 if share > 0.6 else 1 if share > 0.25 else 2 if share > 0 else 4
            self._damping = factor * damping
            self._kept = 0.0 if share > 0.75 else 0.4
        return self.converged or not self._failures  # only a step that is kept is an iteration

    def _step(self) -> Floats:
        problem, latest = self.problem, unit_jacobian(self.problem, self._trial)
        jacobian = self._kept * self._jacobian + (1 - self._kept) * latest if self._kept else latest
        self._jacobian, point = jacobian, problem.scaling.to_unit(self.model)
        gradient, stiffer = self._residuals @ jacobian, jacobian.copy()
        held = ((point <= 1e-12) & (gradient > 0)) | ((point >= 1 - 1e-12) & (gradient < 0))
        penalties = stiffer.data[stiffer.indptr[problem.n_data] :]
        plain = np.full(len(point), _PLAIN * self._damping * (penalties @ penalties) / len(point))
        penalties *= np.sqrt(1 + self._damping)
        step = solve_smoothed(stiffer, problem.n_data, plain, -gradient, ~held, _SOLVED_TO)
        return self._taken(point, step)
