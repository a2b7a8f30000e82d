"""A problem's own Jacobian as sparse algebra wants it."""

from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.problem import InverseProblem

_ROWS_AT_ONCE = 384


def unit_jacobian(problem: InverseProblem, x: Floats) -> Any:
    """By each parameter's place on the unit cube, as compressed sparse rows."""
    jacobian = sparse_rows(problem.jacobian(x))
    jacobian.data *= problem.scaling.slope(x)[jacobian.indices]
    return jacobian


def sparse_rows(matrix: Any) -> Any:
    """A copy, which for a dense matrix takes a fifth of the time of scipy's."""
    from scipy import sparse

    if sparse.issparse(matrix):
        return sparse.csr_array(matrix, copy=True)
    matrix = np.asarray(matrix, dtype=float)
    filled, (rows, columns) = np.flatnonzero(matrix != 0), matrix.shape
    first = np.searchsorted(filled, columns * np.arange(rows + 1))
    return sparse.csr_array((matrix.ravel()[filled], filled % columns, first), matrix.shape)


def normal_matrix(jacobian: Any) -> Floats:
    """J'J of sparse rows, as a dense matrix. Neighbouring data use much the same few columns."""
    normal = np.zeros((jacobian.shape[1],) * 2)
    for first in range(0, jacobian.shape[0], _ROWS_AT_ONCE):
        rows = jacobian[first : first + _ROWS_AT_ONCE]
        used = np.flatnonzero(np.bincount(rows.indices))
        if rows.nnz < 0.01 * len(used) * rows.shape[0]:
            product = (rows.T @ rows).tocoo()
            normal[product.row, product.col] += product.data
            continue
        block = rows[:, used].toarray()
        for at in range(0, len(used), 4 * _ROWS_AT_ONCE):  # so that there is no second matrix
            some = slice(at, at + 4 * _ROWS_AT_ONCE)
            normal[np.ix_(used[some], used)] += block[:, some].T @ block
    return normal
