"""One contract for every algorithm, whoever wrote it, as the forward function sees it."""

import random
import threading

import numpy as np
import pytest
from geoopt_adapters import from_pygmo, from_pymoo, from_scipy
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES, SimpleCMAES
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from geoopt import FunctionProblem, InputError
from geoopt.algorithms import Sequential, get_algorithm
from geoopt.algorithms.running.driver import run_search
from geoopt.algorithms.running.registry import ALGORITHMS
from tests.algorithms import guests

#: Of nevergrad's hundreds and the others' dozens, one of each way of working.
FAMILIES = {
    "scipy": from_scipy.members(),
    "pymoo": from_pymoo._members(),
    "nevergrad": ["NGOpt", "CMA", "TwoPointsDE", "Powell", "CmaFmin2", "MetaModelFmin2"],
    "niapy": ["GreyWolfOptimizer", "HarmonySearch", "NelderMeadMethod"],
    "mealpy": ["OriginalWOA", "OriginalHHO", "OriginalABC", "L_SHADE"],
    "pygmo": from_pygmo._COSTS,
    "nlopt": ["GN_CRS2_LM", "GN_DIRECT_L_RAND", "GN_ISRES", "GN_MLSL", "LN_BOBYQA", "LN_PRAXIS"],
}
LISTED = [
    *ALGORITHMS.built_in,
    *(f"{family}:{member}" for family, members in FAMILIES.items() for member in members),
    "na+lm",
]
GUESTS = {
    "unclipped": guests.Walk(),
    "unseeded": guests.Unseeded(),
    "some NaN": guests.SomeNaN(),
    **{
        f"problem.{name}": guests.Peeks(name)
        for name in ("evaluate", "misfit", "residuals", "predict", "assess", "forward")
    },
    "one at a time": guests.OneAtATime(),
    "grey wolf": guests.GreyWolf(),
    "guests as stages": Sequential(guests.Peeks(), guests.endless, guests.OneAtATime(), split=0.4),
    "function": guests.endless,
    "pycma": guests.by_pycma,
    "foreign": guests.Foreign(),
    "pymoo's CMAES": CMAES(),
    "pymoo's SimpleCMAES": SimpleCMAES(),
    "pymoo's PatternSearch": PatternSearch(),
    "pymoo's PatternSearch as a stage": Sequential(PatternSearch()),
}
BUDGET = 113


def sphere(seen):
    """Over [1, 3] in each parameter, so that a model below the bounds would win."""

    def forward(x):
        seen.append(x)
        return x

    return FunctionProblem(forward, np.zeros(3), dict.fromkeys("abc", (1, 3)))


class PlainSphere(Problem):
    def __init__(self, seen):
        super().__init__(n_var=3, xl=1.0, xu=3.0)
        self.seen = seen

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen += list(x)
        out["F"] = (x**2).mean(axis=1)


def shared_state():
    numpy = np.random.get_state()  # noqa: NPY002
    return numpy[1].tolist(), numpy[2:], random.getstate(), np.random.default_rng


def test_every_family_is_under_the_contract():
    assert set(ALGORITHMS.targets()) - set(ALGORITHMS.built_in) == set(FAMILIES)
    assert "Optuna" in FAMILIES["pymoo"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize("name", [*LISTED, *GUESTS])
def test_bounds_are_kept_evaluations_counted_and_seeds_repeated(name, seed):
    if name.startswith(("mealpy:", "pygmo:")):  # which cannot be installed everywhere
        pytest.importorskip(name.partition(":")[0])
    algorithm, first, again = get_algorithm(GUESTS.get(name, name)), [], []
    before = shared_state()
    fit = run_search(sphere(first), algorithm, budget=BUDGET, seed=seed)
    assert shared_state() == before
    np.random.random(), random.random()  # noqa: NPY002
    run_search(sphere(again), algorithm, budget=BUDGET, seed=seed)
    assert 0 < len(first) == fit.evaluations <= BUDGET
    assert np.min(first) >= 1 and np.max(first) <= 3
    assert fit.misfit == pytest.approx(np.sqrt(np.square(first).mean(axis=1)).min())
    np.testing.assert_array_equal(first, again)
    assert "geoopt-adapter" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize(
    "name", ["unclipped", "unseeded", "some NaN", "problem.evaluate", "function"]
)
def test_the_same_holds_in_pymoos_own_minimize_on_a_plain_problem(name):
    tried = [], [], []
    for seen, seed in zip(tried, (0, 0, 1), strict=True):
        problem = PlainSphere(seen)
        result = minimize(problem, get_algorithm(GUESTS[name]), ("n_eval", BUDGET), seed=seed)
        assert len(seen) == result.algorithm.evaluator.n_eval == BUDGET
        assert np.min(seen) >= 1 and result.F[0] >= 1 and result.problem is problem
    np.testing.assert_array_equal(tried[0], tried[1])
    assert not np.array_equal(tried[0][-20:], tried[2][-20:])


@pytest.mark.slow
def test_ngopt_repeats_at_a_budget_where_it_turns_to_pycma():
    tried = [], []
    for seen in tried:
        run = get_algorithm("nevergrad:NGOpt").setup(
            sphere(seen), termination=("n_eval", 400), seed=1
        )
        while len(seen) < 40:
            run.next()
        run.finalize()
    np.testing.assert_array_equal(*tried)


class OnlyNaN(guests.Walk):
    def move(self):
        return np.full_like(self.points, np.nan)


class OneNaN(guests.Walk):
    def move(self):
        self.movers = [0]
        return np.full_like(self.points[:1], np.nan)


class ForeignNaN(guests.Foreign):
    def _advance(self, **kwargs):
        self.problem.evaluate(np.full((50, 3), np.nan))


def only_nan(f, bounds, budget, seed):
    f(bounds[:, 0])
    while True:
        f(np.nan * bounds[:, 0])


@pytest.mark.parametrize("algorithm", [OnlyNaN, OneNaN, ForeignNaN, only_nan])
def test_an_algorithm_that_gives_nan_fails(algorithm):
    seen = []
    with pytest.raises(InputError, match=r"NaN.*division by zero"):
        run_search(sphere(seen), algorithm, budget=BUDGET, seed=1)
    assert np.isfinite(seen).all()
