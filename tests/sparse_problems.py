"""A smoothed field whose data are linear in its cells, so that every answer has a closed form."""

import numpy as np
from scipy import sparse

from geoopt import InverseProblem, Parameter


class LinearField(InverseProblem):
    is_field = has_jacobian = True

    def __init__(self, kernel, observed, sigma, alpha, limit=100.0):
        cells = kernel.shape[1]
        super().__init__([Parameter(f"m{i}", -limit, limit) for i in range(cells)], observed, sigma)
        self.kernel, self.smoothing = kernel, alpha * np.diff(np.eye(cells), axis=0)
        self.matrix = np.vstack([kernel / sigma, self.smoothing])
        self.target = np.append(observed / sigma, np.zeros(cells - 1))

    def forward(self, models):
        return models @ self.kernel.T

    def penalties(self, models):
        return models @ self.smoothing.T

    def jacobian(self, x):
        return sparse.csr_array(self.matrix)


def random_walk_survey(seed, cells=40, seen=40, alpha=1.0, **options):
    """A walk of unit steps, and noisy local means of its first ``seen`` cells."""
    rng = np.random.default_rng(seed)
    truth = np.cumsum(rng.standard_normal(cells))
    kernel = 1.0 * (np.abs(np.arange(cells) - rng.integers(2, seen - 2, (60, 1))) <= 2) / 5
    observed = kernel @ truth + 0.2 * rng.standard_normal(60)
    return LinearField(kernel, observed, 0.2, alpha, **options), truth
