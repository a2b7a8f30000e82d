"""Each released problem class, on synthetic data, with plain pymoo and with ``invert``."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize

import geoopt
from geoopt import algorithms

X = np.arange(2.0, 62, 4)
FREQUENCY = np.geomspace(6, 50, 10)
LAYERS = {"h1": 6, "v1": 400, "v2": 1500}
SOIL = {"h1": 6, "vs1": 200, "vs2": 500}


def picks():
    return geoopt.first_arrivals([6], [400, 1500], X)


def curve():
    return geoopt.dispersion_curve([6], [400, 1000], [200, 500], [1900, 1900], FREQUENCY)


def refraction():
    return geoopt.RefractionProblem(X, picks(), layers=2, bounds={"h1": (2, 12)}), LAYERS


def dipping():
    shot, receiver = np.repeat([0.0, 60.0], len(X)), np.r_[X, 60 - X]
    problem = geoopt.DippingRefractionProblem(shot, receiver, np.tile(picks(), 2), layers=2)
    return problem, LAYERS | {"dip1": 0}


def dispersion():
    return geoopt.DispersionProblem(FREQUENCY, curve(), layers=2, vp_vs=2, density=1900), SOIL


def joint():
    time = geoopt.first_arrivals([6], [400, 1000], X)
    errors = {"time_sigma": 1e-3, "velocity_sigma": 5}
    problem = geoopt.JointProblem(X, time, FREQUENCY, curve(), layers=2, density=1900, **errors)
    return problem, SOIL | {"vp1": 400, "vp2": 1000}


def crosshole():
    down, up = (depth.ravel() for depth in np.meshgrid(*[[1.0, 4, 7, 10]] * 2))
    sources, receivers = np.c_[0 * down, down], np.c_[0 * up + 8, up]
    time = np.hypot(8, down - up) / 1500
    smoothing = {"alpha": 1, "smoothing": "first", "horizontal_weight": 1, "vertical_weight": 0.3}
    problem = geoopt.CrossholeProblem(
        sources, receivers, time, cells="2x2", straight=True, checkerboard="none", **smoothing
    )
    return problem, dict.fromkeys(problem.names, 1500)


def gravity():
    anomaly = 500 * 10 / ((X - 30) ** 2 + 10**2) ** 1.5
    return geoopt.GravityProblem(X, anomaly, shape="sphere"), {"A": 500, "z0": 10, "x0": 30}


def function():
    bounds = {"size": (0, 10), "rate": (0, 1)}
    problem = geoopt.FunctionProblem(
        lambda x: x[0] * np.exp(-x[1] * X), 3 / np.e ** (X / 9), bounds
    )
    return problem, {"size": 3, "rate": 1 / 9}


every_problem = pytest.mark.parametrize(
    "make", [refraction, dipping, dispersion, joint, crosshole, gravity, function]
)


@every_problem
def test_a_problem_is_a_pymoo_problem_in_physical_units(make):
    problem, truth = make()
    assert problem.names == list(truth)
    true = np.array(list(truth.values()), dtype=float)
    np.testing.assert_allclose(problem.predict(true), problem.observed, rtol=1e-5)
    before = problem.evaluations
    found = minimize(problem, DE(pop_size=12), ("n_gen", 8), seed=1)
    assert problem.evaluations - before == found.algorithm.evaluator.n_eval == 96
    np.testing.assert_allclose(problem.repair(found.X), found.X)
    both = np.array([found.X, true])
    assert problem.misfit(both)[0] == pytest.approx(found.F[0]) and problem.misfit(true) < found.F
    spread = np.sqrt((problem.residuals(both) ** 2).mean(axis=1))
    np.testing.assert_allclose(spread, problem.misfit(both))


@every_problem
def test_invert_recovers_the_model(make):
    problem, truth = make()
    result = geoopt.invert(problem, seed=1, budget=3000, uncertainty="none", workers=1)
    assert result.parameters["value"].to_dict() == pytest.approx(truth, rel=0.01, abs=0.01)


@pytest.mark.parametrize(
    "make",
    [
        *[getattr(algorithms, name) for name in ("MRFO", "JellyfishSearch", "CuckooSearch")],
        *[getattr(algorithms, name) for name in ("FPA", "MFPA", "Neighbourhood")],
        algorithms.LevenbergMarquardt,
        lambda: algorithms.Sequential(algorithms.MRFO(10), algorithms.LevenbergMarquardt()),
    ],
)
def test_an_algorithm_gives_one_answer_to_minimize_and_to_invert(make):
    found = minimize(refraction()[0], make(), ("n_eval", 400), seed=3)
    result = geoopt.invert(refraction()[0], make(), seed=3, budget=400, uncertainty="none")
    np.testing.assert_allclose(result.parameters["value"], found.X)
    assert result.rmse == pytest.approx(1000 * found.F[0])


def test_a_refraction_problem_keeps_its_offsets():
    problem = geoopt.RefractionProblem([-5, 10, 15, 20], [0.01, 0.02, 0.025, 0.03], layers=1)
    assert problem.offset.tolist() == [-5, 10, 15, 20]
