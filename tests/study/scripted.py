"""Problems and an algorithm whose misfits are written down in advance."""

from collections import Counter

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from geoopt import FunctionProblem

#: The runs made so far, by row.
made = Counter()


class Table(Problem):
    """The misfit at (i, j) is ``finals[i][j]``."""

    def __init__(self, finals):
        super().__init__(n_var=2, xl=0.0, xu=np.array(np.shape(finals)))
        self.finals = np.array(finals, dtype=float)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.finals[tuple(x.astype(int).T)]


class Row(Algorithm):
    """Each run tries the next entry in one row of a ``Table``, and after the last, the first."""

    def __init__(self, row=0):
        super().__init__()
        self.row = row

    def _initialize_infill(self):
        entry = made[self.row] % self.problem.xu[1]
        made[self.row] += 1
        return Population.new(X=np.array([[self.row, entry]], dtype=float))


def line(error):
    """Synthetic data of size 2, which the true model, a = 2, misses by ``error`` at every point."""
    signs = np.array([1.0, -1, 1, -1])
    data = 2 * signs + error * np.array([1, -1, 1, 1])
    return FunctionProblem(lambda x: x[0] * signs, data, {"a": (0, 9)})
