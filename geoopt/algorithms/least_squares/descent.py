"""Bounded Levenberg-Marquardt runs, advanced side by side so that each step is one batch."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

_FIRST_DAMPING = 1e-3
_MOST_FAILURES = 7


class Descents:
    """``width`` slots, each idle or running least squares on the problem's scaled unit cube.

    An iteration takes up to three batches: differences for the runs that moved, unless the
    problem has a Jacobian; a damped step; and that step again, corrected for the curvature it met.
    The correction costs one evaluation, and lets a run follow a bent valley (after Transtrum &
    Sethna 2012).

    ``damping`` None adapts it. A number is squared and added to J'J in the parameters' own
    units, and a step that fails is shortened instead.
    """

    def __init__(self, problem: InverseProblem, width: int, damping: float | None = None) -> None:
        self.problem, self.fixed_damping = problem, damping
        self.points = np.zeros((width, problem.n_var))
        self.misfit = np.full(width, np.inf)
        self.running = np.zeros(width, dtype=bool)
        self.iterations = np.zeros(width, dtype=int)
        #: The fall in log misfit over each run's last two successful steps.
        self.gains = np.zeros((width, 2))
        self._damping = np.zeros(width)
        self._failures = np.zeros(width, dtype=int)
        self._moved = np.zeros(width, dtype=bool)
        self._residuals = self.jacobian = np.empty(0)
        self._stage = "linearise"

    def launch(self, slots: np.ndarray, models: Floats) -> None:
        """Start runs in ``slots`` from ``models``; only between iterations."""
        self.points[slots] = self.problem.scaling.to_unit(self.problem.repair(models))
        self.misfit[slots], self.gains[slots] = np.inf, np.inf
        self.running[slots] = self._moved[slots] = True
        self.iterations[slots] = self._failures[slots] = 0
        self._damping[slots] = _FIRST_DAMPING

    def models(self, slots: np.ndarray) -> Floats:
        return self.problem.scaling.from_unit(self.points[slots])

    def converged(self, tolerance: float) -> np.ndarray:
        """The runs that can go no further, or have stopped gaining more than ``tolerance``."""
        stuck = (self._failures >= _MOST_FAILURES) | (self.misfit == 0)
        return self.running & (stuck | (self.gains.max(axis=1) < tolerance))

    def unfinished(self, slot: int) -> Floats | None:
        """If the run ended with its slope still pointing downhill, a covariance to search with.

        That happens on a kink, such as where a pick changes from one branch to the next.
        """
        point, jacobian, residuals = self.points[slot], self.jacobian[slot], self._residuals[slot]
        gradient = jacobian @ residuals * (np.abs(point - 0.5) < 0.5 - 1e-9)
        variance = self.misfit[slot] ** 2
        covariance = np.linalg.inv(jacobian @ jacobian.T / variance + 100 * np.eye(len(point)))
        promise = gradient @ covariance @ gradient / variance**2  # the fall in chi-squared
        return min(promise, 1.0) / len(point) * covariance if promise > 1e-3 else None

    def propose(self, remaining: float) -> Floats:
        """The next models, with ``remaining`` evaluations left."""
        if self._stage == "linearise" and self.problem.has_jacobian:
            self._differentiate(remaining)
        if self._stage == "linearise" and not (self.running & self._moved).any():
            self._stage = "step"
        propose = {"linearise": self._neighbours, "step": self._step, "correct": self._correction}
        return self.problem.scaling.from_unit(propose[self._stage]())

    def accept(self, batch: Batch) -> bool:
        """Take the proposed models' values; True if that ends an iteration."""
        assert batch.residuals is not None
        if self._stage == "linearise":
            self._linearise(batch.misfit, batch.residuals)
            self._stage = "linearise" if self.problem.has_jacobian else "step"
            return False
        if self._stage == "step":
            self._first = self._trials, batch.misfit, batch.residuals
            self._stage = "correct"
        else:
            self._move(batch.misfit, batch.residuals)
            self._stage = "linearise"
        return self._stage == "linearise"

    def _differentiate(self, remaining: float) -> None:
        """Take the problem's own Jacobians, each of which may cost an evaluation."""
        slots = np.flatnonzero(self.running & self._moved)
        if np.isinf(self.misfit[slots]).any():
            return
        affordable = slots[: int(min(max(remaining - 1, 0), len(slots)))]
        for slot, model in zip(affordable, self.models(affordable), strict=True):
            jacobian = self.problem.jacobian(model)
            dense = jacobian.toarray() if hasattr(jacobian, "toarray") else np.asarray(jacobian)
            self.jacobian[slot] = (dense * self.problem.scaling.slope(model)).T
        self._moved[slots] = False

    def _neighbours(self) -> Floats:
        self._slots = np.flatnonzero(self.running & self._moved)
        points = self.points[self._slots]
        step = self.problem.difference_step
        self._offsets = np.where(points + step > 1, -step, step)
        shifted = points[:, None, :] + self._offsets[:, :, None] * np.eye(points.shape[1])
        unevaluated = points[np.isinf(self.misfit[self._slots])]
        if self.problem.has_jacobian:
            return unevaluated
        return np.vstack([unevaluated, shifted.reshape(-1, points.shape[1])])

    def _linearise(self, misfit: Floats, residuals: Floats) -> None:
        if not self._residuals.size:
            self._residuals = np.zeros((len(self.points), residuals.shape[1]))
            self.jacobian = np.zeros((*self.points.shape, residuals.shape[1]))
        new = self._slots[np.isinf(self.misfit[self._slots])]
        self.misfit[new], self._residuals[new] = misfit[: len(new)], residuals[: len(new)]
        if self.problem.has_jacobian:
            return
        shifted = residuals[len(new) :].reshape(*self._offsets.shape, -1)
        change = shifted - self._residuals[self._slots, None]
        self.jacobian[self._slots] = change / self._offsets[:, :, None]
        self._moved[self._slots] = False

    def _step(self) -> Floats:
        slots = self._slots = np.flatnonzero(self.running)
        points, jacobian = self.points[slots], self.jacobian[slots]
        gradient = _times(jacobian, self._residuals[slots])
        held = ((points <= 1e-12) & (gradient > 0)) | ((points >= 1 - 1e-12) & (gradient < 0))
        self._free = jacobian * ~held[:, :, None]
        normal = self._free @ self._free.transpose(0, 2, 1)
        axes = np.arange(points.shape[1])
        largest = normal[:, axes, axes].max(axis=1, keepdims=True)
        if self.fixed_damping is None:
            damping, length = self._damping[slots, None] * largest, np.ones(len(slots))
        else:
            damping = (self.fixed_damping * self.problem.scaling.slope(self.models(slots))) ** 2
            length = 0.25 ** self._failures[slots]
        normal[:, axes, axes] += damping + 1e-14 * largest + 1e-300
        self._inverse = np.linalg.inv(normal)
        step = -length[:, None] * _times(self._inverse, gradient * ~held)
        self._trials = np.clip(points + step, 0.0, 1.0)
        return self._trials

    def _correction(self) -> Floats:
        trials, _, residuals = self._first
        step = trials - self.points[self._slots]
        linear = np.einsum("kd,kdn->kn", step, self.jacobian[self._slots])
        bend = residuals - self._residuals[self._slots] - linear
        correction = -_times(self._inverse, _times(self._free, bend))
        # A correction as long as the step means the step was too long: try a shorter one.
        wild = np.abs(correction).max(axis=1) > np.abs(step).max(axis=1)
        self._trials = np.clip(trials + np.where(wild[:, None], -0.7 * step, correction), 0.0, 1.0)
        return self._trials

    def _move(self, misfit: Floats, residuals: Floats) -> None:
        slots, (first, first_misfit, first_residuals) = self._slots, self._first
        second = (misfit < first_misfit)[:, None]
        misfit = np.minimum(misfit, first_misfit)
        better = misfit < self.misfit[slots]
        moved, failed = slots[better], slots[~better]
        if len(moved):
            scaling = self.problem.scaling
            points = np.where(second, self._trials, first)[better]
            self.points[moved] = scaling.to_unit(self.problem.repair(scaling.from_unit(points)))
            self._residuals[moved] = np.where(second, residuals, first_residuals)[better]
            self.gains[moved, 0] = self.gains[moved, 1]
            self.gains[moved, 1] = np.log(self.misfit[moved] / np.maximum(misfit[better], 1e-200))
            self.misfit[moved] = misfit[better]
        self._moved[moved], self._failures[moved] = True, 0
        self._damping[moved] /= 5
        self._failures[failed] += 1
        self._damping[failed] = np.maximum(self._damping[failed], 1e-13) * (
            3.0 ** self._failures[failed]
        )
        self.iterations[slots] += 1


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[:, :, None])[:, :, 0]
