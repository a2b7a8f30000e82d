"""The noise in the data, judged from their stated errors and from the residuals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from geoopt.core.arrays import Floats, rms
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Fit
from geoopt.core.selection import noise_floor, signal

_SIGNIFICANT = 0.005
_FEWEST_INDEPENDENT = 10
_CORRELATED_Z = 2.6  # one-sided normal quantile at the same level
#: Residuals under this share of the data are too small for their pattern to matter.
NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Noise:
    """The likelihood, as a function of the misfit.

    ``variance`` is that of one residual. Where the data have no errors it is estimated, with
    ``freedom`` degrees of freedom; otherwise it is 1, or more if the fit is ``too_large``.
    ``inflation`` discounts neighbouring residuals that repeat one another.
    """

    n_data: int
    n_residuals: int
    variance: float
    estimated: bool
    freedom: int
    floor: float
    too_large: bool
    correlation: float
    inflation: float

    @property
    def deviation(self) -> float:
        """The standard error that error bars assume for one residual."""
        return float(np.sqrt(self.variance * self.inflation))

    def log_likelihood(self, misfit: Floats) -> Floats:
        """An estimated noise level is integrated out, under Jeffreys' prior."""
        squares = self.n_residuals * np.square(misfit)
        if not self.estimated:
            return -squares / (2 * self.deviation**2)
        # Only the degrees of freedom are discounted, so that the posterior stays proper.
        power = self.freedom / self.inflation + self.n_data - self.freedom
        return -power / 2 * np.log(squares + self.freedom * self.floor**2)


def spare_data(problem: InverseProblem) -> int:
    """Data beyond the unknowns. A smoothed field spends far fewer than it has cells."""
    return problem.n_data - len(set(problem.listed) - set(problem.held_by_prior))


def judge_noise(fit: Fit) -> Noise:
    problem = fit.problem
    assert fit.predicted is not None
    residuals = problem.weigh(problem.models(fit.x), fit.predicted[None])[0, : problem.n_data]
    freedom = max(spare_data(problem), 1)
    squares, floor = float(residuals @ residuals), noise_floor(problem)
    estimated = problem.sigma is None
    too_large = not estimated and bool(chdtrc(freedom, squares) < _SIGNIFICANT)
    variance = squares / freedom + floor**2 if estimated or too_large else 1.0
    correlation, pairs = neighbour_correlation(residuals, problem.series)
    matters = rms(residuals) > NEGLIGIBLE * signal(problem) if estimated else squares > freedom
    correlated = matters and correlation > max(0.3, _CORRELATED_Z / np.sqrt(pairs))
    inflation = (
        min((1 + correlation) / (1 - correlation + 1e-9), max(freedom / _FEWEST_INDEPENDENT, 1.5))
        if correlated
        else 1
    )
    return Noise(
        problem.n_data,
        problem.n_residuals,
        variance,
        estimated,
        freedom,
        floor,
        too_large,
        correlation,
        max(inflation, 1),
    )


def neighbour_correlation(residuals: Floats, series: list[np.ndarray]) -> tuple[float, int]:
    first = np.concatenate([residuals[indices[:-1]] for indices in series])
    second = np.concatenate([residuals[indices[1:]] for indices in series])
    spread = np.sqrt((first @ first) * (second @ second))
    return (float(first @ second / spread) if spread > 0 else 0.0), max(len(first), 1)
