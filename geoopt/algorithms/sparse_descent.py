"""One bounded Levenberg-Marquardt run on a problem that supplies its own Jacobian."""

from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

_FIRST_DAMPING = 1e-4
_MOST_FAILURES = 5
#: The run has settled when a step could lower the misfit by no more than this share.
_FIELD_TOLERANCE, _TOLERANCE = 1e-3, 1e-9
#: A field's step is solved only this closely, since the next Jacobian will differ anyway.
_FIELD_STEP_TOLERANCE = 1e-3


class SparseDescent:
    """Least squares in sparse algebra, at one evaluation a step. ``damping`` as in ``Descents``."""

    def __init__(self, problem: InverseProblem, start: Floats, damping: float | None) -> None:
        self.problem, self.fixed_damping = problem, damping
        self.model = self._trial = problem.repair(start)
        self.misfit = np.inf
        self.settled = False
        self._tolerance = _FIELD_TOLERANCE if problem.is_field else _TOLERANCE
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
        self.settled = (
            self.misfit == 0
            or 0 <= self._promised < self._tolerance
            or self._slow >= 2
            or self._failures >= _MOST_FAILURES
        )
        return True

    def _step(self) -> Floats:
        from scipy import sparse

        scaling = self.problem.scaling
        point, slope = scaling.to_unit(self.model), scaling.slope(self.model)
        if not self._failures:
            self._jacobian = sparse.csr_array(self.problem.jacobian(self.model), copy=True)
            self._jacobian.data *= slope[self._jacobian.indices]
        jacobian, residuals = self._jacobian, self._residuals
        gradient = residuals @ jacobian
        diagonal = np.bincount(jacobian.indices, jacobian.data**2, len(point))
        held = ((point <= 1e-12) & (gradient > 0)) | ((point >= 1 - 1e-12) & (gradient < 0))
        if self.fixed_damping is None:
            damping = np.full(len(point), self._damping * diagonal.mean())
        else:
            damping = (self.fixed_damping * slope) ** 2
        tolerance = _FIELD_STEP_TOLERANCE if self.problem.is_field else _TOLERANCE
        step = _solve(jacobian, diagonal, damping, -gradient, ~held, tolerance)
        target = np.clip(point + 0.4**self._failures * step, 0.0, 1.0)
        expected = residuals + jacobian @ (target - point)
        self._promised = 1 - np.linalg.norm(expected) / np.linalg.norm(residuals)
        return self.problem.repair(scaling.from_unit(target))


def _solve(
    jacobian: Any, diagonal: Floats, damping: Floats, right: Floats, free: Any, tolerance: float
) -> Floats:
    """The damped normal equations over the ``free`` parameters, by conjugate gradients."""
    from scipy.sparse.linalg import LinearOperator, cg

    shape, transposed = (len(right), len(right)), jacobian.T
    scale = free / (diagonal + damping + 1e-14 * diagonal.max() + 1e-300)
    normal = LinearOperator(
        shape, lambda step: free * (transposed @ (jacobian @ step) + damping * step), dtype=float
    )
    scaled = LinearOperator(shape, lambda residual: scale * residual, dtype=float)
    return cg(normal, free * right, rtol=tolerance, maxiter=500, M=scaled)[0]
