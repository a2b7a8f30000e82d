"""Soundings tied along a line: the algebra against dense forms, and sections against the truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from scipy import sparse

import geoopt
from geoopt.core.boreholes import Borehole
from geoopt.models.ties import ROCK, Ties
from geoopt.uncertainty.banded import ChainPosterior

FREQUENCY = np.geomspace(6, 60, 22)
X = 5.0 * np.arange(12)


def curves(depths, noise=0.02, seed=0, **more):
    rng, found = np.random.default_rng(seed), []
    for depth in depths:
        clean = geoopt.dispersion_curve([depth], [360, 1100], [180, 550], 1900, FREQUENCY, **more)
        noisy = clean * (1 + noise * rng.standard_normal(len(clean)))
        found.append(geoopt.DispersionProblem(FREQUENCY, noisy, 0.02 * clean, **more))
    return found


def stations(result):
    return {name: np.array(one) for name, one in result.inversions[0].details["stations"].items()}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(2, 6), st.integers(1, 4), st.integers(0, 99))
def test_the_chain_is_the_dense_posterior(count, size, seed):
    rng = np.random.default_rng(seed)
    own = sparse.block_diag(rng.standard_normal((count, size + 2, size)))
    ties = sparse.kron(np.diff(np.eye(count), axis=0), rng.standard_normal((size, size)))
    jacobian = sparse.csr_array(sparse.vstack([own, ties]))
    chain, dense = ChainPosterior(jacobian, size), jacobian.toarray()
    covariance, right = np.linalg.inv(dense.T @ dense), rng.standard_normal((count * size, 2))
    assert chain.log_precision == pytest.approx(-np.linalg.slogdet(covariance)[1], abs=1e-6)
    assert np.allclose(chain.variance_of(jacobian), np.diag(dense @ covariance @ dense.T))
    assert np.allclose(
        chain.solve(right.reshape(count, size, 2)).reshape(-1, 2), covariance @ right
    )
    drawn = chain.draws(40_000, rng).reshape(count * size, -1)
    assert np.abs(np.cov(drawn) - covariance).max() < 0.06 * covariance.max()


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_the_jacobian_is_sparse_and_is_the_slope_of_the_residuals(wave):
    problem = geoopt.LateralProblem(curves([4, 6, 7, 9], wave=wave), X[:4], elevation=[0, 1, 3, 2])
    x = problem.starting_models(1, np.random.default_rng(0))[0]
    x = x.clip(problem.xl + 0.01 * np.abs(problem.xl), 0.99 * problem.xu)
    jacobian, steps = problem.jacobian(x), 1e-6 * problem.scaling.slope(x)
    expected = (problem.residuals(x + np.diag(steps)) - problem.residuals(x - np.diag(steps))).T / 2
    assert sparse.issparse(jacobian) and jacobian.nnz < 0.15 * np.prod(jacobian.shape)
    assert np.abs(jacobian.toarray() * steps - expected).max() < 2e-3 * np.abs(expected).max()


def test_any_pymoo_algorithm_can_search_it():
    problem = geoopt.LateralProblem(curves([4, 6]), X[:2])
    found = minimize(problem, DE(pop_size=10), ("n_gen", 3), seed=0)
    assert np.isfinite(found.F).all() and problem.evaluations == 30


def test_a_step_is_kept_and_level_ground_is_not_roughened():
    depths = np.where(X < 28, 5.0, 10.0)
    found = stations(geoopt.invert(geoopt.LateralProblem(curves(depths), X)))
    rock = found["interface_depth"]
    assert np.abs(rock / depths - 1).max() < 0.15
    assert rock[6] - rock[5] > 0.85 * (rock[-1] - rock[0])
    assert np.ptp(rock[:6]) < 0.3
    truth = 30 / (depths / 180 + (30 - depths) / 550)
    assert ((found["vs30_low"] < truth) & (truth < found["vs30_high"])).all()


def test_the_ties_are_as_strong_as_the_ground_is_even():
    def walk(depths):
        problem = geoopt.LateralProblem(curves(depths), X, layers=2)
        found = geoopt.invert(problem, uncertainty="none").parameters["value"]
        return np.array([found[f"depth1_{n + 1}"] for n in range(len(X))])

    rough = 7 * np.exp(0.25 * np.random.default_rng(1).standard_normal(len(X)))
    assert np.std(walk(np.full(len(X), 7.0))) < 0.05
    assert np.std(np.log(walk(rough) / rough)) < 0.04


def test_the_order_of_the_soundings_does_not_matter():
    soundings = curves(np.linspace(5, 8, 4))
    one, other = (
        geoopt.invert(geoopt.LateralProblem(soundings[::way], X[:4][::way], layers=2), budget=60)
        for way in (1, -1)
    )
    assert one.model.equals(other.model) and one.inversions[0].evaluations <= 60


def test_values_can_be_held_all_along_the_line():
    problem = geoopt.LateralProblem(curves([5, 6, 7]), X[:3], layers=2, fixed={"vs1": 180})
    found = geoopt.invert(problem)
    assert (found.parameters["value"].filter(like="vs1_") == 180).all()
    assert np.allclose(found.parameters["value"].filter(like="depth1"), [5, 6, 7], rtol=0.12)


def test_a_stray_curve_is_named_and_does_not_bend_the_section():
    soundings = curves(np.full(8, 7.0))
    velocity = soundings[4].observed * np.where(np.arange(22) % 3, 1, 1.5)
    soundings[4] = geoopt.DispersionProblem(FREQUENCY, velocity, soundings[4].sigma)
    found = geoopt.invert(geoopt.LateralProblem(soundings, X[:8], layers=2))
    assert any("x = 20 m" in one.message for one in found.warnings)
    assert np.ptp(stations(found)["vs30"]) < 12


@pytest.mark.slow
def test_a_borehole_is_met_and_a_wrong_one_is_left_out():
    depths = np.linspace(6, 10, 8)
    problem = geoopt.LateralProblem(curves(depths), X[:8], layers=2)
    holes = [Borehole("sound", 7.5, rock_depth=6.9), Borehole("wrong", 30, rock_depth=4.0)]
    problem.ties = Ties.of(holes, [ROCK], (0, 35))
    found = geoopt.invert(problem)
    sound, wrong = found.inversions[0].details["ties"]
    assert sound["used"] and sound["low"] < 7.2 and sound["high"] > 6.6 and not wrong["used"]
    assert "borehole-conflict" in {one.code for one in found.warnings}


def test_the_tie_serves_a_users_own_physics(tmp_path):
    z, depths, rng = np.arange(1.0, 21), np.linspace(5, 11, 7), np.random.default_rng(0)

    def down(thickness, v):
        tops = np.r_[0, np.cumsum(thickness)]
        return np.clip(z[:, None] - tops, 0, np.r_[thickness, np.inf]) @ (1 / v)

    speed = geoopt.Parameter("v", 100, 2000, "m/s", log=True)
    times = [down(np.array([d]), np.array([200, 600])) + rng.normal(0, 3e-4, 20) for d in depths]
    soundings = [
        geoopt.LayeredFunctionProblem(down, one, [speed], depth=(1, 19), sigma=3e-4)
        for one in times
    ]
    found = geoopt.invert(geoopt.LateralProblem(soundings, X[:7], layers=2))
    model = found.model
    truth = np.where(model["z"] < np.interp(model["x"], X[:7], depths), 200, 600)
    assert np.median(np.abs(model["v"] / truth - 1)) < 0.04
    assert ((model["low"] < truth) & (truth < model["high"])).mean() > 0.95
    found.save(tmp_path)
    assert "Section" in geoopt.load_result(tmp_path).figures()


def test_the_tie_serves_first_arrivals():
    offset, depths = np.arange(2.0, 50, 2), np.linspace(4, 7, 5)
    soundings = [
        geoopt.RefractionProblem(offset, geoopt.first_arrivals([d], [400, 1800], offset), 3e-4)
        for d in depths
    ]
    found = geoopt.invert(geoopt.LateralProblem(soundings, X[:5], layers=2)).parameters["value"]
    assert np.allclose(found.filter(like="depth1"), depths, rtol=0.08)


@pytest.mark.parametrize(
    ("soundings", "x", "said"),
    [
        (curves([5]), [0], "number of soundings"),
        (curves([5, 5]), [3, 3], "same x"),
        (curves([5, 5]), [1, 2, 3], "x has 3 values"),
        (["curve.csv", "other.csv"], [0, 1], "problems of flat layers"),
    ],
)
def test_bad_lines_are_refused(soundings, x, said):
    with pytest.raises(geoopt.InputError, match=said):
        geoopt.LateralProblem(soundings, x)
