"""Residuals to misfit, plain or robust."""

from collections.abc import Sequence

import numpy as np

from geoopt.core.arrays import Floats, Indices

_KNEE = 3.0  # as a likelihood, Student's t with two degrees of freedom
MAD_TO_DEVIATION = 1.4826


def root_mean_square(residuals: Floats) -> Floats:
    """One misfit per row of ``residuals`` (models, residuals)."""
    return np.sqrt(np.einsum("ij,ij->i", residuals, residuals) / residuals.shape[1])


def soften(residuals: Floats, scale: float) -> Floats:
    """Residuals whose squares are Student's t loss: unchanged when small, damped past ``scale``."""
    knee = _KNEE * scale**2
    return np.sign(residuals) * np.sqrt(knee * np.log1p(residuals**2 / knee))


def roughness(values: Floats, series: Sequence[Indices]) -> float:
    """A noise level that needs no model: the robust scatter of values about their neighbours."""
    bends = [np.diff(values[indices], 2) for indices in series if len(indices) > 2]
    scatter = np.median(np.abs(np.concatenate(bends))) if bends else 0.0
    return max(float(MAD_TO_DEVIATION * scatter / np.sqrt(6)), 1e-3 * float(np.std(values)), 1e-30)
