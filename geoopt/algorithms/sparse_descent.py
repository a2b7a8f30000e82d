"""One bounded Levenberg-Marquardt run on a problem that supplies its own Jacobian."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

_MOST_FAILURES = 5
_TOLERANCE = 1e-4


class SparseDescent:
    """Least squares in sparse algebra, at one evaluation a step. ``damping`` as in ``Descents``."""

    def __init__(self, problem: InverseProblem, start: Floats, damping: float | None) -> None:
        self.problem, self.fixed_damping = problem, damping
        self.model = self._trial = problem.repair(start)
        self.misfit = np.inf
        self.settled = False
        self._damping, self._failures = 1e-3, 0

    def propose(self, remaining: float) -> Floats:
        """The next model. With one evaluation ``remaining``, no new Jacobian is asked for."""
        if self.misfit < np.inf and remaining > 1:
            self._trial = self._step()
        return self._trial[None]

    def accept(self, batch: Batch) -> bool:
        assert batch.residuals is not None
        misfit = float(batch.misfit[0])
        if misfit < self.misfit:
            self.settled = misfit > self.misfit * (1 - _TOLERANCE)
            self.model, self.misfit, self._residuals = self._trial, misfit, batch.residuals[0]
            self._damping, self._failures = self._damping / 5, 0
        else:
            self._failures += 1
            self._damping *= 4.0**self._failures
            self.settled = self._failures >= _MOST_FAILURES
        return True

    def _step(self) -> Floats:
        from scipy import sparse
        from scipy.sparse.linalg import lsmr

        scaling = self.problem.scaling
        point, slope = scaling.to_unit(self.model), scaling.slope(self.model)
        if not self._failures:
            jacobian = sparse.csr_array(self.problem.jacobian(self.model))
            self._jacobian = jacobian @ sparse.diags_array(slope)
        gradient = self._jacobian.T @ self._residuals
        held = ((point <= 1e-12) & (gradient > 0)) | ((point >= 1 - 1e-12) & (gradient < 0))
        if self.fixed_damping is None:
            damping = self._damping * self._jacobian.power(2).sum(axis=0).max()
            columns, length = 1.0 * ~held, 1.0
        else:
            damping, columns, length = self.fixed_damping**2, ~held / slope, 0.25**self._failures
        free = self._jacobian @ sparse.diags_array(columns)
        step = columns * lsmr(free, -self._residuals, damp=np.sqrt(damping))[0]
        return self.problem.repair(scaling.from_unit(np.clip(point + length * step, 0.0, 1.0)))
