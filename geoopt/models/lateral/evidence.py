"""How well the data support one reading of a line, and what they say of their own noise."""

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, rms
from geoopt.core.misfit import MAD_TO_DEVIATION
from geoopt.core.noise import autocorrelation, residuals_of
from geoopt.core.search import Fit
from geoopt.uncertainty.banded import ChainPosterior

if TYPE_CHECKING:
    from geoopt.models.lateral.problem import LateralProblem

#: The most data that count as one. An unfinished fit has correlated residuals too, and a wider
#: allowance would let it stay so.
_MOST_INFLATION = 4.0
#: The weight that holds a fixed parameter.
_HELD = 1e6


class Evidence:
    """A fit, with its posterior."""

    def __init__(self, fit: Fit) -> None:
        self.fit, problem = fit, fit.problem
        jacobian = problem.point_jacobian(fit.x) / problem.unit
        self._prior = jacobian[problem.n_data :][: len(problem.neighbours.centre)]
        posterior = posterior_of(problem, jacobian)
        #: The posterior variance of each of the prior's residuals.
        self.variance, self._precision = posterior.variance_of(self._prior), posterior.log_precision
        self._data, self._penalties = residuals_of(fit)

    @cached_property
    def penalty(self) -> float:
        """-2 ln of the share of the prior that the data leave."""
        problem = self.fit.problem
        narrowing = self._precision - posterior_of(problem, self._prior).log_precision
        return float(
            ((self._penalties / problem.unit) ** 2).sum() + narrowing + problem.neighbours.cost()
        )

    def score(self, unit: float) -> float:
        return float(((self._data / unit) ** 2).sum() + self.penalty)


def posterior_of(problem: "LateralProblem", jacobian: Any) -> ChainPosterior:
    from scipy import sparse

    held = _HELD * np.array([one.is_fixed for one in problem.parameters], float)
    if held.any():
        jacobian = sparse.vstack([jacobian, sparse.diags_array(held)], format="csr")
    return ChainPosterior(jacobian, problem.column.size)


class Noise(NamedTuple):
    """In the residuals' unit: their ``scatter``, the ``least`` that is believed of the noise, and
    the ``unit`` that counts as one standard error, which allows for data that repeat one another.
    """

    scatter: float
    least: float
    unit: float

    @classmethod
    def of(cls, fit: Fit, spent: float = 0.0) -> "Noise":
        """``spent`` is the effective number of parameters."""
        problem, residuals = fit.problem, residuals_of(fit)[0]
        scatter = rms(residuals) / np.sqrt(max(1 - spent / problem.n_data, 0.25))
        scatter = min(scatter, 1.5 * MAD_TO_DEVIATION * float(np.median(np.abs(residuals))))
        term = problem.terms[0][1]
        size = np.median(term.size / (1 if term.sigma is None else term.sigma))
        stated, assumed, none = np.multiply(term.least_noise, size)
        along = autocorrelation(residuals, problem.series), _between_stations(problem, residuals)
        alike = np.clip(along, 0, 0.9)
        wider = np.sqrt(min(np.prod((1 + alike) / (1 - alike)), _MOST_INFLATION))
        if term.sigma is None or term.errors_assumed:
            least = assumed if term.errors_assumed else none
            return cls(scatter, least, max(least, scatter * wider))
        # Stated errors that do not show as scatter are smooth ones.
        least = max(stated, 1)
        return cls(scatter, least, max(least, scatter) * wider)


def _between_stations(problem: "LateralProblem", residuals: Floats) -> float:
    """The correlation of neighbours' residuals, which overlapping spreads make high."""
    curves = []
    for one, first in zip(problem.soundings, problem.firsts, strict=True):
        run = one.terms[0].main_series
        places = [np.asarray(at) for at in one.terms[0].positions.values() if np.ndim(at)]
        along = places[0][run] if places else np.arange(len(run))
        curves.append((along, residuals[first + run]))
    pairs = [
        (own, np.interp(at, *other, np.nan, np.nan))
        for (at, own), other in pairwise(curves)
        if len(other[0])
    ]
    own, other = np.nan_to_num(np.hstack([np.zeros((2, 1)), *map(np.array, pairs)]))
    return float(own @ other / (np.linalg.norm(own[other != 0]) * np.linalg.norm(other) or 1))
