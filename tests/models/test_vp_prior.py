"""The prior on a free Vp, read from the residuals that follow the data's."""

import numpy as np
import pytest
from scipy import stats

from geoopt import DispersionProblem


def squared_ratio(poisson):
    """(Vs / Vp)^2."""
    return (1 - 2 * np.asarray(poisson)) / (2 - 2 * np.asarray(poisson))


def cost(*poisson):
    """-2 ln prior of three layers, under a fit so poor that the prior has its full weight."""
    problem = DispersionProblem([5, 10, 20], [500, 400, 300], 0.1, layers=3)
    vs = np.array([300, 400, 500])
    residuals = problem.residuals([8, 12, *vs, *vs / np.sqrt(squared_ratio(poisson))])
    return (residuals[problem.n_data :] ** 2).sum()


def student(deviations):
    """-2 ln of Student's t with two degrees of freedom, as curved at its peak as a unit normal."""
    density = stats.t(2, scale=np.sqrt(1.5))
    return 2 * (density.logpdf(0) - density.logpdf(deviations))


def test_a_poissons_ratio_of_0_3_costs_nothing():
    assert cost(0.3, 0.3, 0.3) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("poisson", [0.2, 0.378])
def test_one_deviation_spans_usual_soils_and_is_paid_once_for_like_layers(poisson):
    assert cost(poisson, poisson, poisson) == pytest.approx(student(1), rel=0.03)


def test_a_jump_to_saturation_is_paid_once_and_on_a_heavy_tail():
    jump = (squared_ratio(0.3) - squared_ratio(0.49)) / (squared_ratio(0.2) - squared_ratio(0.3))
    assert cost(0.3, 0.49, 0.49) == pytest.approx(student(jump), rel=0.03)
    assert cost(0.3, 0.49, 0.3) == pytest.approx(2 * student(jump), rel=0.03)
