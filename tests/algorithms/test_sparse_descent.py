import numpy as np
import pytest
from scipy.optimize import lsq_linear

from geoopt.algorithms import LevenbergMarquardt
from geoopt.algorithms.running.driver import run_search
from tests.sparse_problems import random_walk_survey


@pytest.mark.parametrize(("is_field", "tolerance"), [(True, 2e-3), (False, 1e-7)])
@pytest.mark.parametrize("limit", [100.0, 2.0])
@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_bounded_least_squares_solution(seed, limit, is_field, tolerance):
    problem, _ = random_walk_survey(seed, limit=limit)
    problem.is_field = is_field
    best = lsq_linear(problem.matrix, problem.target, (-limit, limit), method="bvls").x
    fit = run_search(problem, "lm", budget=100, seed=0)
    assert fit.misfit == pytest.approx(problem.misfit(best), rel=tolerance)
    assert fit.evaluations < 40


def test_a_fixed_damping_is_squared_and_in_the_parameters_units():
    problem, _ = random_walk_survey(0)
    fit = run_search(problem, LevenbergMarquardt(damping=3, iterations=1), budget=9, seed=0)
    normal = problem.matrix.T @ problem.matrix + 9 * np.eye(problem.n_var)
    assert fit.x == pytest.approx(
        np.linalg.solve(normal, problem.matrix.T @ problem.target), abs=0.05
    )


def test_a_perfect_start_ends_at_once():
    problem, _ = random_walk_survey(0)
    problem.observed[:] = 0
    assert run_search(problem, "lm", budget=100, seed=0).evaluations == 1
