"""Intervals of a constant fitted to synthetic residuals of a set size and correlation."""

import numpy as np
import pytest
from scipy import stats

import geoopt
from tests.cases import codes, said

N = 240


def wave(correlation, size=N):
    """Residuals of mean 0 and mean square 1, with about this correlation between neighbours."""
    values = np.cos(np.arccos(correlation) * np.arange(size))
    return (values - values.mean()) / values.std()


def constant(data, sigma, uncertainty="linear"):
    problem = geoopt.FunctionProblem(
        lambda X: X + np.zeros(len(data)), data, {"a": (-20, 20)}, sigma=sigma, vectorized=True
    )
    return geoopt.invert(problem, budget=500, uncertainty=uncertainty, samples=40_000)


def reach(result):
    return (result.parameters["high"]["a"] - result.parameters["low"]["a"]) / 2


@pytest.mark.parametrize("method", ["linear", "mcmc"])
@pytest.mark.parametrize("sigma", [1.0, None], ids=["stated", "estimated"])
@pytest.mark.parametrize(
    ("correlation", "independent"),
    [(0.0, N), (0.6, N * (1 - 0.6) / (1 + 0.6)), (0.99, 10)],
    ids=["white", "correlated", "down-to-ten"],
)
def test_correlated_residuals_count_as_fewer_data(correlation, independent, sigma, method):
    quantile = stats.norm.ppf(0.975) if sigma else stats.t.ppf(0.975, independent)
    result = constant(wave(correlation), sigma, method)
    assert reach(result) == pytest.approx(quantile / np.sqrt(independent), rel=0.08)


@pytest.mark.parametrize(("correlation", "warned"), [(0.38, False), (0.56, True)])
def test_a_correlation_that_few_data_give_by_chance_is_not_warned_of(correlation, warned):
    # Among 30 pairs, white noise passes 2.58 / sqrt(30) = 0.47 once in 200 times.
    result = constant(wave(correlation, 31), None)
    assert ("follow one another" in said(result, "poor-fit")) == warned


@pytest.mark.parametrize(("p", "scaled"), [(0.006, False), (0.004, True)])
def test_stated_errors_are_scaled_up_only_once_chi_squared_rejects_them(p, scaled):
    squares = stats.chi2.isf(p, 7)
    result = constant(np.sqrt(squares / 8) * wave(0, 8), 1.0)
    factor = result.inversions[0].details["uncertainty"]["error_factor"]
    assert factor == pytest.approx(np.sqrt(squares / 7) if scaled else 1)
    assert ("poor-fit" in codes(result)) == scaled


@pytest.mark.parametrize(("deviations", "warned"), [(5.7, False), (6.3, True)])
def test_a_datum_six_deviations_out_is_named(deviations, warned):
    data = 0.5 * wave(0)
    data[16] = deviations
    assert ("(number 17 in" in said(constant(data, 1.0), "large-residual")) == warned
