"""The linearised posterior of a line of stations, each tied to the next alone.

Its precision is block tridiagonal, so all work grows with the line's length, and not with its cube.
"""

from typing import Any

import numpy as np

from geoopt.core.arrays import Floats


class ChainPosterior:
    """Of a sparse ``jacobian``, in standard errors, whose columns are blocks of ``size``."""

    def __init__(self, jacobian: Any, size: int) -> None:
        normal = (jacobian.T @ jacobian).tocoo()
        (upper, row), (lower, column) = divmod(normal.row, size), divmod(normal.col, size)
        blocks, kept = np.zeros((2, jacobian.shape[1] // size, size, size)), lower >= upper
        blocks[(lower - upper)[kept], upper[kept], row[kept], column[kept]] = normal.data[kept]
        own, self._links = blocks
        own[:, *np.diag_indices(size)] *= 1 + 1e-11  # definite, whatever the rounding
        # Each block's covariance were the next one known, and how it then follows that one.
        self._given, self._gains = np.empty((2, *own.shape))
        for at, precision in enumerate(own):
            if at:
                precision = precision - self._links[at - 1].T @ self._gains[at - 1]
            inverse = np.linalg.inv(precision)
            self._given[at] = (inverse + inverse.T) / 2
            self._gains[at] = self._given[at] @ self._links[at]

    @property
    def log_precision(self) -> float:
        """The logarithm of the precision's determinant."""
        return -float(np.linalg.slogdet(self._given)[1].sum())

    def variance_of(self, rows: Any) -> Floats:
        """That of each of the sparse ``rows``, which may span two neighbouring blocks."""
        from scipy import sparse

        count, size = self._given.shape[:2]
        blocks = np.zeros((count, 2, size, size))
        blocks[-1, 0] = self._given[-1]
        for at in range(count - 2, -1, -1):
            shared = self._gains[at] @ blocks[at + 1, 0]
            blocks[at] = self._given[at] + shared @ self._gains[at].T, -2 * shared
        columns = (np.arange(count)[:, None] + [0, 1]).ravel()[:-1]
        starts = np.minimum(2 * np.arange(count + 1), len(columns))
        upper = sparse.bsr_array((blocks.reshape(-1, size, size)[:-1], columns, starts)).tocsr()
        return np.asarray((rows @ upper).multiply(rows).sum(axis=1)).ravel()

    def solve(self, right: Floats) -> Floats:
        """The covariance times ``right``, (blocks, size, any)."""
        left = right.copy()
        for at in range(1, len(left)):
            left[at] -= self._gains[at - 1].T @ left[at - 1]
        return self._back(self._given @ left)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Departures from the best model, (blocks, size, count), in opposite pairs."""
        values, vectors = np.linalg.eigh(self._given)
        roots = vectors * np.sqrt(values.clip(0))[:, None]
        half = self._back(roots @ rng.standard_normal((*values.shape, -(-count // 2))))
        return np.concatenate([half, -half], axis=2)[..., :count]

    def _back(self, values: Floats) -> Floats:
        for at in range(len(values) - 2, -1, -1):
            values[at] -= self._gains[at] @ values[at + 1]
        return values
