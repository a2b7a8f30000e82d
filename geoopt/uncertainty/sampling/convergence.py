"""Whether chains have mixed (Gelman et al. 2013, chapter 11). States are (steps, chains, axes)."""

import numpy as np

from geoopt.core.arrays import Floats


def _halves(states: Floats) -> Floats:
    half = len(states) // 2
    return np.concatenate([states[:half], states[-half:]], axis=1)


def _variances(halves: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and the pooled estimate that adds the variance between them."""
    within = halves.var(axis=0, ddof=1).mean(axis=0) + 1e-300
    return within, within * (1 - 1 / len(halves)) + halves.mean(axis=0).var(axis=0, ddof=1)


def split_r_hat(states: Floats) -> Floats:
    """Near 1 when both halves of every chain tell the same story; one value per axis."""
    within, pooled = _variances(_halves(states))
    return np.sqrt(pooled / within)


def effective_size(states: Floats) -> Floats:
    """The number of independent draws that the chains are worth; one value per axis."""
    halves = _halves(states)
    steps, chains, _ = halves.shape
    within, pooled = _variances(halves)
    spectrum = np.fft.rfft(halves - halves.mean(axis=0), 2 * steps, axis=0)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1), axis=0)[:steps] / steps
    correlation = 1 - (within - covariance) / pooled
    pairs = correlation[: steps // 2 * 2].reshape(steps // 2, 2, -1).sum(axis=1)
    usable = np.maximum(np.minimum.accumulate(pairs), 0)  # Geyer's initial monotone sequence
    return steps * chains / np.maximum(2 * usable.sum(axis=0) - 1, 1)
