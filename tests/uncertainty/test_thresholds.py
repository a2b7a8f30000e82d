"""The prior that is sampled, and each side of the thresholds of the intervals and warnings."""

import numpy as np
import pytest
from scipy import stats

import geoopt
from geoopt import InverseProblem, Parameter
from geoopt.uncertainty.sampling.metropolis import Chains
from tests.cases import codes


class Ordered(InverseProblem):
    """The data say nothing, and a model is valid where a <= b."""

    def forward(self, models):
        return np.zeros((len(models), self.n_data))

    def make_valid(self, models):
        models[:, 1] = models.max(axis=1)
        return models


class Direct(InverseProblem):
    """The one parameter is measured, in its logarithm if that is its scale."""

    def forward(self, models):
        return np.log(models) if self.parameters[0].log else models.copy()


def test_the_prior_is_flat_over_valid_models_and_repairs_add_nothing_to_it():
    problem = Ordered([Parameter("a", 0, 1), Parameter("b", 0, 1)], np.zeros(5), 1.0)
    samples = geoopt.invert(problem, budget=200, uncertainty="mcmc", samples=40_000).samples
    a, b = samples["a"], samples["b"]
    assert (a < b).all()
    # The smaller and the larger of two uniform numbers.
    assert stats.kstest(a, stats.beta(1, 2).cdf).statistic < 0.06
    assert stats.kstest(b, stats.beta(2, 1).cdf).statistic < 0.06


@pytest.mark.parametrize(("share", "warned"), [(0.55, False), (0.65, True)])
def test_an_interval_over_60_percent_of_the_bounds_is_unresolved(share, warned):
    problem = Direct([Parameter("a", 0, 1)], [0.5], share / 2 / 1.96)
    result = geoopt.invert(problem, budget=200, uncertainty="mcmc", samples=40_000)
    assert ("unresolved" in codes(result)) == warned


@pytest.mark.parametrize(("ratio", "warned"), [(2.8, False), (3.2, True)])
def test_an_interval_over_a_factor_of_three_is_unresolved(ratio, warned):
    problem = Direct([Parameter("a", 0.1, 1000, log=True)], [np.log(10)], np.log(ratio) / 2 / 1.96)
    result = geoopt.invert(problem, budget=200, uncertainty="mcmc", samples=40_000)
    assert ("unresolved" in codes(result)) == warned


@pytest.mark.parametrize(
    ("r_hat", "size", "converged"), [(1.09, 101, True), (1.11, 5000, False), (1.0, 99, False)]
)
def test_convergence_needs_both_r_hat_and_effective_samples(r_hat, size, converged):
    chains = Chains(np.zeros((2, 2, 1)), r_hat, size, acceptance=0.25, best_log_density=0.0)
    assert chains.converged == converged
