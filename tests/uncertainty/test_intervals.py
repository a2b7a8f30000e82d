import numpy as np
import pytest
from scipy import stats

import geoopt
from geoopt import FunctionProblem
from geoopt.uncertainty.sampling import metropolis
from geoopt.uncertainty.sampling.convergence import effective_size, split_r_hat
from geoopt.uncertainty.sampling.mixture import Mixture
from tests.cases import THREE_LAYERS, around, codes, said, three_layers

T = np.linspace(0, 2, 15)
G = np.column_stack([np.ones(15), T, T**2])
SIGMA = 0.3
DATA = G @ [1, -2, 0.5] + SIGMA * np.random.default_rng(0).standard_normal(15)
MEAN = np.linalg.lstsq(G, DATA)[0]
COVARIANCE = SIGMA**2 * np.linalg.inv(G.T @ G)


def parabola(data=DATA, bounds=(-30, 30), **options):
    return FunctionProblem(
        lambda x: x @ G.T, data, dict.fromkeys("abc", bounds), vectorized=True, **options
    )


def is_the_posterior(samples):
    white = (samples - MEAN) @ np.linalg.inv(np.linalg.cholesky(COVARIANCE)).T
    return abs(white.mean(axis=0)).max() < 0.1 and abs(np.cov(white.T) - np.eye(3)).max() < 0.12


def sampled():
    return geoopt.invert(parabola(sigma=SIGMA), uncertainty="mcmc", samples=150_000)


def test_the_sampler_reproduces_a_linear_gaussian_posterior():
    result = sampled()
    assert is_the_posterior(result.samples.to_numpy())
    assert result.inversions[0].details["uncertainty"]["converged"] and not result.warnings


def test_the_same_check_rejects_a_sampler_without_the_hastings_ratio(monkeypatch):
    monkeypatch.setattr(Mixture, "log_density", lambda self, points: np.zeros(len(points)))
    assert not is_the_posterior(sampled().samples.to_numpy())


@pytest.mark.parametrize("method", ["linear", "mcmc"])
@pytest.mark.parametrize("sigma", [SIGMA, None], ids=["stated", "estimated"])
def test_intervals_equal_the_regression_formula(method, sigma):
    reach = 1.96 * np.sqrt(np.diag(COVARIANCE))
    if sigma is None:
        noise = np.sqrt(((G @ MEAN - DATA) ** 2).sum() / 12)
        reach *= stats.t.ppf(0.975, 12) / 1.96 * noise / SIGMA
    result = geoopt.invert(parabola(sigma=sigma), uncertainty=method)
    table = result.parameters
    np.testing.assert_allclose((table["high"] - table["low"]) / 2, reach, rtol=0.08)
    assert result.inversions[0].details["uncertainty"]["method"] == method


def test_the_sampler_weighs_two_modes():
    def density(points):
        x = points[:, 0]
        return np.logaddexp(np.log(3) - (x - 4) ** 2 / 0.5, -((x + 4) ** 2) / 0.5)

    rng = np.random.default_rng(0)
    starts = np.tile([[-4.0], [4.0]], (16, 1))
    chains = metropolis.sample(density, starts, rng.normal(size=(99, 1)), rng, most_steps=4000)
    assert chains.converged and (chains.states > 0).mean() == pytest.approx(0.75, abs=0.04)


def test_diagnostics_on_chains_of_known_correlation():
    rng = np.random.default_rng(0)
    states = rng.standard_normal((4000, 8, 1))
    for step in range(1, 4000):
        states[step] = 0.8 * states[step - 1] + 0.6 * states[step]
    assert effective_size(states)[0] == pytest.approx(32_000 * 0.2 / 1.8, rel=0.15)
    assert split_r_hat(states)[0] < 1.01
    assert split_r_hat(states + np.linspace(0, 3, 4000)[:, None, None])[0] > 1.1


def test_resolution_matrices():
    inversion = geoopt.invert(parabola(sigma=SIGMA)).inversions[0]
    spread = np.sqrt(np.diag(COVARIANCE))
    expected = {
        "parameter_resolution": np.eye(3),
        "data_resolution": G @ np.linalg.pinv(G),
        "correlation": COVARIANCE / np.outer(spread, spread),
    }
    for name, matrix in expected.items():
        np.testing.assert_allclose(inversion.arrays[name], matrix, atol=2e-3)
    values = inversion.details["resolution"]["singular_values"]
    np.testing.assert_allclose(values, np.linalg.svd(60 * G / SIGMA)[1], rtol=1e-6)


def test_repeated_runs_are_reported_apart_from_the_intervals():
    problem = three_layers(noise=0.002, bounds=around(THREE_LAYERS))
    inversion = geoopt.invert(
        problem, "mrfo", budget=4000, runs=6, uncertainty="linear"
    ).inversions[0]
    runs, about = inversion.arrays["runs"][:, 0], inversion.details["repeatability"]
    h1 = about["parameters"]["h1"]
    expected = stats.t.interval(0.95, 5, runs.mean(), stats.sem(runs))
    assert (h1["mean_low"], h1["mean_high"]) == pytest.approx(expected)
    assert inversion.rmse == about["rmse"]["best"] == inversion.arrays["runs_rmse"].min()
    assert len(set(runs)) == 6 and about["evaluations"] == 24_000
    assert inversion.parameters["h1"].high - inversion.parameters["h1"].low > 4 * h1["deviation"]


def test_warns_of_a_bound():
    assert "b is at its lower bound (-1)" in said(
        geoopt.invert(parabola(bounds=(-1, 5))), "at-bound"
    )


def test_errors_that_are_too_small_warn_and_do_not_narrow_the_intervals():
    honest, hopeful = (geoopt.invert(parabola(sigma=sigma)) for sigma in (SIGMA, SIGMA / 10))
    assert "times the data's errors" in said(hopeful, "poor-fit")
    widths = [one.parameters["high"] - one.parameters["low"] for one in (honest, hopeful)]
    assert (widths[1] > 0.7 * widths[0]).all()


def test_warns_of_correlated_residuals():
    t = np.linspace(0, 1, 60)
    problem = FunctionProblem(lambda x: x[0] * t, 3 * t + 0.1 * np.sin(9 * t), {"a": (0, 9)})
    assert "follow one another" in said(geoopt.invert(problem), "poor-fit")


def test_names_parameters_that_only_act_together():
    bounds = {"a": (0, 4), "b": (0, 4), "c": (-5, 5), "idle": (0, 1)}
    problem = FunctionProblem(lambda x: (x[0] + x[1]) * T + x[2], 3 * T, bounds, sigma=0.01)
    message = said(geoopt.invert(problem), "unresolved")
    assert "fix a and b only in combination" in message and "by the data: idle (" in message


@pytest.mark.parametrize("method", ["linear", "mcmc"])
def test_distinct_equal_models_are_named_and_inside_the_interval(method):
    noise = 0.05 * np.random.default_rng(0).standard_normal(15)
    problem = FunctionProblem(lambda x: x[0] ** 2 * T, 4 * T + noise, {"a": (-3, 4)}, sigma=0.05)
    result = geoopt.invert(problem, uncertainty=method, samples=20_000)
    assert "non-unique" in codes(result)
    assert result.parameters["low"]["a"] < -1.9 and result.parameters["high"]["a"] > 1.9


def test_warns_when_sampling_is_cut_short_or_outdoes_the_search():
    assert "not-converged" in codes(geoopt.invert(three_layers(noise=0.004), samples=1000))
    result = geoopt.invert(three_layers(noise=0.001), "random", budget=50, samples=30_000)
    assert "search-unfinished" in codes(result)


def test_a_well_known_value_near_a_distant_bound_is_not_at_it():
    noise = 0.01 * np.random.default_rng(0).standard_normal(15)
    assert not geoopt.invert(
        FunctionProblem(lambda x: x[0] * T, 2 * T + noise, {"a": (0, 1e4)})
    ).warnings


def test_warns_of_an_interval_that_a_bound_cuts_off():
    problem = FunctionProblem(lambda x: x[0] * T, 2 * T, {"a": (0, 2.1)}, sigma=0.5)
    assert "interval of a runs into its upper bound (2.1)" in said(
        geoopt.invert(problem), "at-bound"
    )


def test_no_spare_data_and_no_errors_give_no_intervals():
    result = geoopt.invert(FunctionProblem(lambda x: x, [0.5, 0.2], {"a": (0, 1), "b": (0, 1)}))
    assert result.parameters["low"].isna().all() and "no more data" in said(result, "unresolved")


def test_every_repeated_run_has_the_whole_budget_when_layers_are_chosen():
    result = geoopt.invert(three_layers(layers=None), "cs", budget=600, runs=3, uncertainty="none")
    assert result.inversions[0].details["repeatability"]["evaluations"] == 1800
    assert "candidates" in result.inversions[0].details


def test_a_smooth_model_keeps_every_residual_in_its_resolution():
    frequency = np.geomspace(5, 50, 20)
    curve = geoopt.dispersion_curve([3, 8], [300, 480, 800], [150, 240, 400], 1900, frequency)
    curve *= 1 + 0.002 * np.random.default_rng(0).standard_normal(20)
    problem = geoopt.DispersionProblem(frequency, curve, sigma=0.01 * curve, layers=3)
    inversion = geoopt.invert(problem, uncertainty="linear").inversions[0]
    importance = inversion.arrays["data_importance"]
    assert len(importance) == 20 and (importance > 1e-6).all()
    # The curve alone leaves Vp open; its prior, whose residuals bend sharply, must still count.
    assert np.diag(inversion.arrays["parameter_resolution"])[-3:].min() > 0.3
