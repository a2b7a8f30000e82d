"""One bounded Levenberg-Marquardt run on a problem that supplies its own Jacobian."""

from functools import partial
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.jacobians import unit_jacobian
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

_FIRST_DAMPING = 1e-4
_MOST_FAILURES = 5


class SparseDescent:
    """Least squares in sparse algebra, at one evaluation a step. ``damping`` as in ``Descents``."""

    def __init__(self, problem: InverseProblem, start: Floats, damping: float | None) -> None:
        self.problem, self.fixed_damping = problem, damping
        self.model = self._trial = problem.repair(start)
        self.misfit = np.inf
        self.converged = False
        self._tolerance = problem.landscape.tolerance
        self._damping, self._failures, self._slow = _FIRST_DAMPING, 0, 0
        self._promised = np.inf

    def propose(self, remaining: float) -> Floats:
        """The next model. With one evaluation ``remaining``, no new Jacobian is asked for."""
        if self.misfit < np.inf and remaining > 1:
            self._trial = self._step()
        return self._trial[None]

    def accept(self, batch: Batch) -> bool:
        assert batch.residuals is not None
        misfit = float(batch.misfit[0])
        gain = 1 - misfit / self.misfit
        if gain > 0:
            self.model, self.misfit, self._residuals = self._trial, misfit, batch.residuals[0]
            self._damping *= 0.2 if gain >= 0.5 * self._promised else 1.0
            self._failures, self._slow = 0, self._slow + 1 if gain < self._tolerance else 0
        else:
            self._failures += 1
            self._damping *= 4.0
        self.converged = (
            self.misfit == 0
            or 0 <= self._promised < self._tolerance
            or self._slow >= 2
            or self._failures >= _MOST_FAILURES
        )
        return True

    def _step(self) -> Floats:
        scaling = self.problem.scaling
        point, slope = scaling.to_unit(self.model), scaling.slope(self.model)
        if not self._failures:
            self._jacobian = unit_jacobian(self.problem, self.model)
        jacobian, residuals = self._jacobian, self._residuals
        gradient = residuals @ jacobian
        held = ((point <= 1e-12) & (gradient > 0)) | ((point >= 1 - 1e-12) & (gradient < 0))
        banded = self.problem.landscape.is_banded
        if self.fixed_damping is None:
            # Strong ties would set a damping under which their stations could not move together.
            entries = jacobian.data[: jacobian.indptr[self.problem.n_data] if banded else None]
            typical = entries @ entries / len(point)
            damping = np.full(len(point), self._damping * typical)
        else:
            damping = (self.fixed_damping * slope) ** 2
        solve = partial(_solve_banded, jacobian) if banded else self._solve
        step = solve(damping, -gradient, ~held)
        return self._taken(point, 0.4**self._failures * step)

    def _taken(self, point: Floats, step: Floats) -> Floats:
        target = np.clip(point + step, 0.0, 1.0)
        expected = self._residuals + self._jacobian @ (target - point)
        self._promised = 1 - np.linalg.norm(expected) / np.linalg.norm(self._residuals)
        return self.problem.repair(self.problem.scaling.from_unit(target))

    def _solve(self, damping: Floats, right: Floats, free: np.ndarray) -> Floats:
        # The step is solved no closer than the misfit, since the next Jacobian will differ anyway.
        return solve_smoothed(
            self._jacobian, self.problem.n_data, damping, right, free, self._tolerance
        )


def solve_smoothed(
    jacobian: Any, count: int, damping: Floats, right: Floats, free: np.ndarray, tolerance: float
) -> Floats:
    """The damped normal equations over the ``free`` parameters, by conjugate gradients.

    The penalties, which follow ``count`` data, tie only neighbours together, so they are cheap to
    factorise. With the data's diagonal they make a preconditioner for any strength of smoothing.
    """
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, cg, splu

    shape = len(right), len(right)
    data, penalties, transposed = slice(jacobian.indptr[count]), jacobian[count:], jacobian.T
    diagonal = damping + np.bincount(jacobian.indices[data], jacobian.data[data] ** 2, shape[0])
    diagonal += 1e-14 * (jacobian.data @ jacobian.data) + 1e-300
    near = splu(
        sparse.csc_array(penalties.T @ penalties + sparse.diags_array(diagonal)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
    )
    normal = LinearOperator(
        shape, lambda step: free * (transposed @ (jacobian @ step) + damping * step), dtype=float
    )
    guide = LinearOperator(shape, lambda left: free * near.solve(left), dtype=float)
    return cg(normal, free * right, rtol=tolerance, maxiter=500, M=guide)[0]


def _solve_banded(jacobian: Any, damping: Floats, right: Floats, free: np.ndarray) -> Floats:
    from scipy.linalg import solveh_banded

    normal = (jacobian.T @ jacobian).tocoo()
    kept = (normal.row >= normal.col) & free[normal.row] & free[normal.col]
    below, column = (normal.row - normal.col)[kept], normal.col[kept]
    bands = np.zeros((below.max(initial=0) + 2, len(right)))
    bands[below, column] = normal.data[kept]
    bands[0] += damping + 1e-13 * bands[0].max() + ~free
    return solveh_banded(bands, free * right, lower=True, check_finite=False)
