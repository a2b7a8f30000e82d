"""The linearised posterior of a regularised model, which has too many parameters to sample."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.jacobians import normal_matrix, unit_jacobian
from geoopt.core.noise import Noise, residuals_of
from geoopt.core.parameters import BOUNDS_PRECISION
from geoopt.core.results import ErrorBars
from geoopt.core.search import Fit

#: The prior variance of the true field's sum under each column of weights, on the unit cube.
PriorVariance = Callable[[Floats], Floats]

_BLOCK = 256


class Posterior:
    """A fit with its own Jacobian, on the unit cube, where a residual of ``deviation`` is one
    standard error. ``data`` and ``prior`` are the residuals of each, in those errors.
    """

    def __init__(self, fit: Fit, deviation: float) -> None:
        problem = fit.problem
        jacobian = unit_jacobian(problem, fit.x) / deviation
        self.data, self.prior = (rows / deviation for rows in residuals_of(fit))
        self.prior_jacobian, self.covariance = jacobian[problem.n_data :], _covariance(jacobian)
        held = (self.prior_jacobian.T @ self.prior_jacobian).multiply(self.covariance).sum()
        #: The trace of the resolution matrix.
        self.effective_parameters = float(
            problem.n_var - held - BOUNDS_PRECISION * self.covariance.trace()
        )
        #: The variance of the data's residuals, over the degrees of freedom that are left.
        freedom = max(len(self.data) - self.effective_parameters, 1)
        self.variance = float(self.data @ self.data / freedom)

    def occam_penalty(self, measured: int = 0) -> float:
        """-2 ln of the share of the prior that the data leave (MacKay 1992). With the deviance,
        this gives the evidence for a model, which BIC only approximates. The last ``measured``
        penalties are data, and no part of the prior.
        """
        own = len(self.prior) - measured
        precision = (self.prior_jacobian[:own].T @ self.prior_jacobian[:own]).toarray()
        precision += BOUNDS_PRECISION * np.eye(len(precision))
        narrowing = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(self.covariance)[1]
        return float(self.prior[:own] @ self.prior[:own] - narrowing)

    def error_bars(self, **bars: Any) -> ErrorBars:
        details = {"uncertainty": {"method": "linear"}}
        return ErrorBars(details=details | {"resolved_patterns": self.effective_parameters}, **bars)


def field_intervals(fit: Fit, noise: Noise, variance: PriorVariance | None = None) -> ErrorBars:
    """A cell errs by the noise that reaches it, and by what the smoothing has blurred away.

    The smoothing's weight is no measure of the second part, which is usually the larger. It is
    scaled instead to the roughness that the data forced on the field, per effective parameter
    (MacKay 1992): what they do not resolve is taken to be as rough. Where ground of the given
    prior ``variance`` would be blurred more than that, it counts instead.
    """
    posterior, scaling = Posterior(fit, noise.deviation), fit.problem.scaling
    covariance, smoothing = posterior.covariance, posterior.prior_jacobian
    roughness = posterior.prior**2
    # Most is blurred away where the field is already rough, at the edges of bodies.
    edges = np.maximum(len(roughness) * roughness / (roughness.sum() or 1.0), 1.0)
    smoothed, blurred, lost = np.zeros((3, len(covariance)))
    for first in range(0, len(covariance), _BLOCK):
        block = slice(first, first + _BLOCK)
        response = smoothing @ covariance[:, block]
        if variance:
            lost[block] = variance(smoothing.T @ response)
        response *= response
        smoothed[block], blurred[block] = response.sum(axis=0), edges @ response
    noise_factor = max(posterior.variance, 1.0)
    blur_factor = max(roughness.sum() / max(posterior.effective_parameters, 1.0), noise_factor)
    blur = np.maximum(blur_factor * blurred, lost)
    reach = 1.96 * np.sqrt(noise_factor * np.maximum(covariance.diagonal() - smoothed, 0) + blur)
    point = scaling.to_unit(fit.x)
    ends = np.clip([point - reach, point + reach], 0.0, 1.0)
    return posterior.error_bars(extremes=scaling.from_unit(ends))


def _covariance(jacobian: Any) -> Floats:
    """The inverse of J'J, built and inverted within one dense matrix."""
    from scipy.linalg import lapack

    size, matrix = jacobian.shape[1], normal_matrix(jacobian)
    # The second term keeps the matrix definite under rounding, however small the errors.
    matrix.flat[:: size + 1] += BOUNDS_PRECISION + 1e-13 * size * matrix.diagonal().max()
    factor = lapack.dpotrf(matrix.T, overwrite_a=True)[0]
    upper = lapack.dpotri(factor, overwrite_c=True)[0]
    for column in range(size - 1):
        upper[column + 1 :, column] = upper[column, column + 1 :]
    return upper.T
