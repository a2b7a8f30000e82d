"""Linearised intervals for a smoothed field of many cells."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.results import Findings
from geoopt.core.search import Fit
from geoopt.uncertainty.noise import Noise


def field_intervals(fit: Fit, noise: Noise) -> tuple[Floats, Floats, Findings]:
    """95 % limits (n_var,) of the free parameters, with the smoothing as the prior."""
    from scipy import sparse

    problem = fit.problem
    slope = problem.scaling.slope(fit.x)
    jacobian = sparse.csr_array(problem.jacobian(fit.x)) @ sparse.diags_array(
        slope / noise.deviation
    )
    precision = (jacobian.T @ jacobian).toarray() + 4 * np.eye(problem.n_var)
    reach = 1.96 * np.sqrt(np.diag(np.linalg.inv(precision)))
    point = problem.scaling.to_unit(fit.x)
    low, high = problem.scaling.from_unit(np.clip([point - reach, point + reach], 0.0, 1.0))
    return low, high, Findings()
