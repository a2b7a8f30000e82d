"""Descents that take several steps for each Jacobian, where differences make it costly."""

import numpy as np

from geoopt.algorithms.least_squares.descent import Descents
from geoopt.core.arrays import Floats
from geoopt.core.problem import InverseProblem

#: A step that gains less than this is too short to say anything of the slopes.
_LEAST_GAIN = 1e-4


class SecantDescents(Descents):
    """After a good step, the Jacobian is updated by Broyden's rule and used again.

    An iteration goes on while its last step gained more for each evaluation than the whole of it
    has, differences included. A step that fails on an updated Jacobian only asks for a new one.
    """

    def __init__(self, problem: InverseProblem, width: int) -> None:
        super().__init__(problem, width)
        self._updates = np.zeros(width, dtype=int)

    def launch(self, slots: np.ndarray, models: Floats) -> None:
        super().launch(slots, models)
        self._updates[slots] = 0

    def _move(self, misfit: Floats, residuals: Floats) -> None:
        slots = self._slots
        points, before, gains = self.points[slots], self._residuals[slots], self.gains[slots]
        damping, higher, again = self._damping[slots], self.misfit[slots], self._updates[slots] > 0
        super()._move(misfit, residuals)
        gain = np.log(np.maximum(higher, 1e-200) / np.maximum(self.misfit[slots], 1e-200))

        gains[:, 1] += gain
        self.gains[slots[again]] = gains[again]
        self.iterations[slots[again]] -= 1
        failed = again & (gain == 0)
        self._failures[slots[failed]], self._damping[slots[failed]] = 0, damping[failed]

        spent = self.problem.n_var + 2 * (self._updates[slots] + 1)
        going = (gain / 2 > self.gains[slots, 1] / spent) & (gain > _LEAST_GAIN)
        self._updates[slots] = (self._updates[slots] + 1) * going
        self._moved[slots[failed]], self._moved[own := slots[going]] = True, False
        step = self.points[own] - points[going]
        missed = self._residuals[own] - before[going]
        missed -= np.einsum("kd,kdn->kn", step, self.jacobian[own])
        step /= np.maximum((step**2).sum(axis=1, keepdims=True), 1e-300)
        self.jacobian[own] += step[:, :, None] * missed[:, None, :]
