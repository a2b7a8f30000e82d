"""New starts for least squares, made from the best minima so far."""

from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats

#: A hop tries so many sets of parameters, each with at most so many members.
_SETS, _MOST_SCATTERED, _MOST_NEIGHBOURS = 8, 3, 5
#: Minima whose misfits are within this share of each other count as one.
_ALIKE = 0.01
#: A redrawn parameter moves by at least this share of its range.
_LEAST_MOVE = 0.1


class _Minimum(NamedTuple):
    misfit: float
    point: Floats
    jacobian: Floats


class Hops:
    """Keeps the ``most`` best minima, on the unit cube, and proposes ways out of them.

    A false minimum tends to have most of the model right, and one body or layer misplaced. So a hop
    redraws a few parameters, ``draws`` times for each of several sets. Such a trial always fits
    badly, and is judged instead by the misfit that it would have once the other parameters had
    adjusted, which the minimum's Jacobian predicts without any evaluation.
    """

    def __init__(self, most: int, draws: int) -> None:
        self._most, self._draws = most, draws
        self._minima: list[_Minimum] = []

    def remember(self, misfit: float, point: Floats, jacobian: Floats) -> None:
        alike = [one for one in self._minima if abs(one.misfit - misfit) <= _ALIKE * misfit]
        if all(misfit < one.misfit for one in alike):
            kept = [one for one in self._minima if abs(one.misfit - misfit) > _ALIKE * misfit]
            kept.append(_Minimum(misfit, point.copy(), jacobian.copy()))
            self._minima = sorted(kept, key=lambda one: one.misfit)[: self._most]

    def _favoured(self, count: int, rng: np.random.Generator) -> list[_Minimum]:
        return [self._minima[int(at)] for at in len(self._minima) * rng.random(count) ** 4]

    def shaken(self, count: int, rng: np.random.Generator) -> Floats:
        """Good minima (count, n_var) with every parameter perturbed."""
        points = np.array([one.point for one in self._favoured(count, rng)])
        sizes = 10 ** rng.uniform(-1.8, -0.6, (count, 1))
        return np.clip(points + sizes * rng.standard_normal(points.shape), 0.0, 1.0)

    def trials(self, count: int, rng: np.random.Generator) -> Floats:
        """The points (any, n_var) to evaluate for ``count`` hops."""
        self._from = self._favoured(count, rng)
        points = np.array([one.point for one in self._from])[:, None, None]
        size, sets = points.shape[-1], (count, _SETS, 1)
        # Half of the sets are of neighbours, since a body's or a layer's parameters often are.
        in_a_row = (np.arange(size) - rng.integers(size, size=sets)) % size
        neighbours = in_a_row <= rng.integers(_MOST_NEIGHBOURS, size=sets)
        scattered = rng.permuted(in_a_row, axis=-1) <= rng.integers(_MOST_SCATTERED, size=sets)
        self._kept = ~np.where(rng.random(sets) < 0.5, neighbours, scattered)
        moves = rng.uniform(_LEAST_MOVE, 1 - _LEAST_MOVE, (count, _SETS, self._draws, size))
        self._trials = np.where(self._kept[:, :, None], points, (points + moves) % 1)
        return self._trials.reshape(-1, size)

    def chosen(self, residuals: Floats) -> Floats:
        """From the residuals of the trials, each hop's most promising start (count, n_var)."""
        count, _, _, size = self._trials.shape
        residuals = residuals.reshape(count, _SETS * self._draws, -1)
        jacobian, kept = np.array([one.jacobian for one in self._from]), self._kept[..., None]
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        # Crossing a whole range costs as much as the minimum's own misfit.
        damping = residuals.shape[-1] * np.array([one.misfit for one in self._from]) ** 2
        damping += 1e-12 * np.trace(normal, axis1=1, axis2=2) + 1e-300
        damped = normal[:, None] * kept * kept.swapaxes(2, 3)
        damped += damping[:, None, None, None] * np.eye(size)
        slopes = (residuals @ jacobian.transpose(0, 2, 1)).reshape(self._trials.shape)
        slopes *= kept.swapaxes(2, 3)
        steps = -np.linalg.solve(damped, slopes.swapaxes(2, 3)).swapaxes(2, 3)
        promised = (residuals**2).sum(axis=-1) + (slopes * steps).sum(axis=-1).reshape(count, -1)
        starts = (self._trials + steps).reshape(count, -1, size)
        return np.clip(starts[np.arange(count), promised.argmin(axis=1)], 0.0, 1.0)
