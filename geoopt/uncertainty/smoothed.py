"""Linearised intervals for a smoothed field of many cells."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, Notice
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Findings, Inversion
from geoopt.core.search import Fit
from geoopt.uncertainty.diagnostics import WIDEN, close_candidates, on_bounds
from geoopt.uncertainty.intervals import ErrorBars, Intervals, Request
from geoopt.uncertainty.noise import Noise

#: The variance of the true field's sum under each column of weights, on the unit cube.
Texture = Callable[[Floats], Floats]

_BLOCK = 256
#: What the bounds alone say of a cell: its deviation is half of their span.
_BOUNDS_PRECISION = 4.0


class SmoothedIntervals(Intervals):
    """Cells are too many to sample, and are judged together."""

    def check(self, method: str) -> None:
        if method == "mcmc":
            raise InputError("A tomogram has too many cells to sample; use --uncertainty linear.")

    def spread(self, asked: Request) -> ErrorBars:
        low, high, findings = field_intervals(asked.best, asked.noise, self.texture(asked.best))
        details = findings.details | {"uncertainty": {"method": "linear"}}
        return ErrorBars(details=details, extremes=np.array([low, high]))

    def texture(self, best: Fit) -> Texture | None:
        return None

    def review(self, best: Fit, inversion: Inversion) -> Findings:
        pinned = on_bounds(best.problem, best.x, inversion)[0]
        message = f"{pinned.sum()} of {len(pinned)} cells are at a bound. {WIDEN}"
        notices = [Notice("at-bound", message)] if pinned.any() else []
        return Findings([*notices, *close_candidates(inversion)], {"field": True})


def intervals_of(problem: InverseProblem) -> Intervals:
    return problem.intervals or (Intervals() if problem.listed else SmoothedIntervals())


def field_intervals(
    fit: Fit, noise: Noise, texture: Texture | None = None
) -> tuple[Floats, Floats, Findings]:
    """95 % limits (n_var,) of the free parameters.

    A cell errs by the noise that reaches it, and by what the smoothing has blurred away. The
    smoothing's weight is no measure of the second part, which is usually the larger. It is scaled
    instead to the roughness that the data forced on the field, per pattern that they resolve
    (MacKay 1992): the patterns they do not resolve are taken to be as rough. Where the ``texture``
    of the ground would be blurred more than that, it counts instead.
    """
    problem, count = fit.problem, fit.problem.n_data
    assert fit.predicted is not None
    jacobian = _scaled_jacobian(fit, noise.deviation)
    rows = problem.weigh(problem.models(fit.x), fit.predicted[None])[0] / noise.deviation
    misfit, roughness = rows[:count] @ rows[:count], rows[count:] ** 2
    # Most is blurred away where the field is already rough, at the edges of bodies.
    edges = np.maximum(len(roughness) * roughness / (roughness.sum() or 1.0), 1.0)
    total, smoothed, blurred, lost, resolved = _variances(jacobian, count, edges, texture)
    noise_factor = max(misfit / max(count - resolved, 1.0), 1.0)
    blur_factor = max(roughness.sum() / max(resolved, 1.0), noise_factor)
    blur = np.maximum(blur_factor * blurred, lost)
    reach = 1.96 * np.sqrt(noise_factor * np.maximum(total - smoothed, 0) + blur)
    point = problem.scaling.to_unit(fit.x)
    low, high = problem.scaling.from_unit(np.clip([point - reach, point + reach], 0.0, 1.0))
    return low, high, Findings(details={"resolved_patterns": resolved})


def resolved_patterns(fit: Fit) -> float:
    """The trace of the resolution matrix, for a problem that has a ``unit`` of one error."""
    problem = fit.problem
    jacobian = _scaled_jacobian(fit, problem.unit)
    smoothing, covariance = jacobian[problem.n_data :], _covariance(jacobian)
    held = (smoothing.T @ smoothing).multiply(covariance).sum()
    return float(problem.n_var - held - _BOUNDS_PRECISION * covariance.trace())


def _scaled_jacobian(fit: Fit, deviation: float) -> Any:
    """In standard errors, on the unit cube."""
    from scipy import sparse

    jacobian = sparse.csr_array(fit.problem.jacobian(fit.x), copy=True)
    jacobian.data *= fit.problem.scaling.slope(fit.x)[jacobian.indices] / deviation
    return jacobian


def _variances(
    jacobian: Any, n_data: int, edges: Floats, texture: Texture | None
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Each cell's variance, the smoothing's part in it, and that part with rows weighted by
    ``edges``; what the smoothing takes from a field of that ``texture``; then the trace of the
    resolution matrix.
    """
    covariance, smoothing = _covariance(jacobian), jacobian[n_data:]
    size = len(covariance)
    (smoothed, blurred, lost), unresolved = np.zeros((3, size)), 0.0
    for first in range(0, size, _BLOCK):
        block = slice(first, first + _BLOCK)
        response = smoothing @ covariance[:, block]
        unresolved += smoothing[:, block].multiply(response).sum()
        if texture:
            lost[block] = texture(smoothing.T @ response)
        response *= response
        smoothed[block], blurred[block] = response.sum(axis=0), edges @ response
    total = covariance.diagonal().copy()
    return (
        total,
        smoothed,
        blurred,
        lost,
        float(size - unresolved - _BOUNDS_PRECISION * total.sum()),
    )


def _covariance(jacobian: Any) -> Floats:
    """The inverse of J'J, built and inverted within one dense matrix."""
    from scipy.linalg import lapack

    size, columns = jacobian.shape[1], jacobian.T.tocsr()
    matrix = np.empty((size, size))
    for first in range(0, size, _BLOCK):
        (columns[first : first + _BLOCK] @ jacobian).toarray(out=matrix[first : first + _BLOCK])
    # The second term keeps the matrix definite under rounding, however small the errors.
    matrix.flat[:: size + 1] += _BOUNDS_PRECISION + 1e-13 * size * matrix.diagonal().max()
    factor = lapack.dpotrf(matrix.T, overwrite_a=True)[0]
    upper = lapack.dpotri(factor, overwrite_c=True)[0]
    for column in range(size - 1):
        upper[column + 1 :, column] = upper[column, column + 1 :]
    return upper.T
