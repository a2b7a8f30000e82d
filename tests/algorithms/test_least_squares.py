"""Restarts, secant steps and hops: what takes least squares past a false minimum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.sampling import Sampling

import geoopt
from geoopt.algorithms import get_algorithm
from geoopt.algorithms.engine.objective import evaluate
from geoopt.algorithms.least_squares.descent import Descents
from geoopt.algorithms.least_squares.hops import Hops
from geoopt.algorithms.least_squares.secant import SecantDescents
from geoopt.algorithms.running.driver import run_search

T = np.linspace(0, 1, 40)


def wave():
    return geoopt.FunctionProblem(lambda x: np.sin(x[0] * T), np.sin(50 * T), {"rate": (1, 60)})


def test_restarts_spend_the_budget_and_leave_a_false_minimum():
    assert run_search(wave(), get_algorithm("lm", x0=5), budget=3000, seed=1).misfit > 0.5
    fit = run_search(wave(), get_algorithm("lm-restarts", x0=5), budget=3000, seed=1)
    assert fit.x == pytest.approx(50) and fit.evaluations == 3000


def test_a_sampling_operator_gives_every_restart():
    class Low(Sampling):
        def _do(self, problem, n_samples, **kwargs):
            return np.full((n_samples, 1), 5.0)

    restarts = get_algorithm("lm-restarts", sampling=Low())
    assert run_search(wave(), restarts, budget=3000, seed=1).misfit > 0.5


def evaluations_without_and_with_secants(seed):
    rng = np.random.default_rng(seed)
    mix, truth = rng.standard_normal((60, 20)), rng.uniform(-0.5, 0.5, 20)
    data, spent = np.sinh(mix @ truth / 3) + 0.01 * rng.standard_normal(60), []
    bounds = {f"p{n}": (-1, 1) for n in range(20)}
    problem = geoopt.FunctionProblem(lambda x: np.sinh(mix @ x / 3), data, bounds)
    least = run_search(problem, "lm", budget=5000, seed=0).misfit
    for kind in Descents, SecantDescents:
        runs, problem.evaluations = kind(problem, 1), 0
        runs.launch(np.array([0]), np.zeros((1, 20)))
        while runs.misfit[0] > 3 * least and problem.evaluations < 999:
            runs.accept(evaluate(problem, runs.propose(np.inf)))
        spent.append(problem.evaluations)
        while not runs.converged(1e-9)[0]:
            runs.accept(evaluate(problem, runs.propose(np.inf)))
        assert runs.misfit[0] == pytest.approx(least, rel=1e-6)
    return spent


def test_secant_steps_reach_the_same_minimum_in_fewer_evaluations():
    plain, secant = np.sum([evaluations_without_and_with_secants(seed) for seed in range(20)], 0)
    assert secant < plain


@given(st.integers(0, 2**32))
def test_a_hop_starts_from_the_trial_that_refits_best(seed):
    """On a linear problem the prediction is exact, so each refit can be made by itself."""
    rng = np.random.default_rng(seed)
    slopes, point, left = 9 * rng.standard_normal((6, 15)), rng.random(6), rng.standard_normal(15)
    hops, misfit = Hops(most=3, draws=2), np.sqrt(np.mean(left**2))
    hops.remember(misfit, point, slopes)
    trials = hops.trials(1, rng)
    residuals, refits = left + (trials - point) @ slopes, []
    for trial, own in zip(trials, residuals, strict=True):
        kept = trial == point
        assert 1 <= (~kept).sum() <= 5 and (np.abs(trial - point)[~kept] >= 0.1).all()
        system = np.vstack([slopes[kept].T, np.linalg.norm(left) * np.eye(kept.sum())])
        step, cost, *_ = np.linalg.lstsq(system, np.append(-own, np.zeros(kept.sum())))
        start = trial.copy()
        start[kept] += step
        refits.append((cost[0], start.clip(0, 1)))
    expected = min(refits, key=lambda refit: refit[0])[1]
    np.testing.assert_allclose(hops.chosen(residuals)[0], expected, atol=1e-8)


def test_one_minimum_found_many_times_does_not_crowd_out_the_others():
    hops, slopes = Hops(most=2, draws=1), np.zeros((1, 1))
    for misfit, place in (2.0, 0.9), (1.001, 0.1), (1.0, 0.1), (1.002, 0.1), (3.0, 0.5):
        hops.remember(misfit, np.array([place]), slopes)
    assert [one.misfit for one in hops._minima] == [1.0, 2.0]
