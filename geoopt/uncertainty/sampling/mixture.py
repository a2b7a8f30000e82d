"""A heavy-tailed sketch of the posterior, from which the sampler can propose fresh points."""

import numpy as np

from geoopt.core.arrays import Floats

_FREEDOM = 6.0
_MOST_POINTS = 6000
_MOST_PARTS = 10
_PASSES = 12


class Mixture:
    """Student's t components fitted to ``points`` (count, axes) by expectation-maximisation."""

    def __init__(self, points: Floats, rng: np.random.Generator) -> None:
        points = points[rng.permutation(len(points))[:_MOST_POINTS]]
        count, axes = points.shape
        parts = int(np.clip(count // (40 * axes), 1, _MOST_PARTS))
        overall = np.atleast_2d(np.cov(points.T))
        overall += np.diag(1e-10 * np.diag(overall) + 1e-30)
        self._set(np.full(parts, 1 / parts), points[:parts], np.tile(overall, (parts, 1, 1)))
        for _ in range(_PASSES):
            parts_density = self._log_parts(points)
            shares = np.exp(parts_density - np.logaddexp.reduce(parts_density, axis=0))
            sizes = shares.sum(axis=1) + 1e-9
            means = shares @ points / sizes[:, None]
            offsets = points - means[:, None]
            scatter = (shares[:, :, None] * offsets).transpose(0, 2, 1) @ offsets
            # A few imagined points of the overall shape keep a small component from collapsing.
            covariances = (scatter + 0.1 * axes * overall) / (sizes + 0.1 * axes)[:, None, None]
            self._set((sizes + count / 200) / (sizes + count / 200).sum(), means, covariances)

    def _set(self, weights: Floats, means: Floats, covariances: Floats) -> None:
        self.weights, self.means = weights, means
        self.roots = np.linalg.cholesky(covariances)
        self._whiten = np.linalg.inv(self.roots).transpose(0, 2, 1)
        self._heights = np.log(weights) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)

    def _log_parts(self, points: Floats) -> Floats:
        white = (points - self.means[:, None]) @ self._whiten
        squares = np.einsum("kni,kni->kn", white, white)
        power = (_FREEDOM + points.shape[1]) / 2
        return self._heights[:, None] - power * np.log1p(squares / _FREEDOM)

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        return np.logaddexp.reduce(self._log_parts(points), axis=0)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        part = rng.choice(len(self.weights), count, p=self.weights)
        white = rng.standard_normal((count, self.means.shape[1]))
        white *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return self.means[part] + np.einsum("nij,nj->ni", self.roots[part], white)
