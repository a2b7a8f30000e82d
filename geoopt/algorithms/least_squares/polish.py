"""A derivative-free finish, for a minimum on a kink, where least squares stalls."""

import numpy as np

from geoopt.core.arrays import Floats

_MOST_GENERATIONS = 60
_LEARNING = 0.35
_TOLERANCE = 1e-7


class Polish:
    """An evolution strategy on the unit cube that learns its covariance from the best samples.

    It starts at ``point`` with ``covariance``, and so needs no time to find the valley's shape.
    """

    def __init__(self, point: Floats, covariance: Floats) -> None:
        self.mean, self.covariance = point, covariance
        self.size = 8 + 3 * len(point)
        weights = np.log(self.size // 3 + 0.5) - np.log(np.arange(1, self.size // 3 + 1))
        self.weights = weights / weights.sum()
        self.generations = 0
        self.done = False

    @property
    def most_evaluations(self) -> int:
        return _MOST_GENERATIONS * self.size

    def propose(self, rng: np.random.Generator) -> Floats:
        values, vectors = np.linalg.eigh(self.covariance)
        normal = rng.standard_normal((self.size, len(values)))
        self._points = np.clip(self.mean + (normal * np.sqrt(np.abs(values))) @ vectors.T, 0.0, 1.0)
        return self._points

    def accept(self, misfit: Floats) -> None:
        steps = self._points[misfit.argsort()[: len(self.weights)]] - self.mean
        self.mean = self.mean + self.weights @ steps
        self.covariance += _LEARNING * ((self.weights * steps.T) @ steps - self.covariance)
        self.generations += 1
        level = np.median(misfit) - misfit.min() < _TOLERANCE * misfit.min()
        self.done = bool(level) or self.generations >= _MOST_GENERATIONS
