import gc
import sys
import threading
from importlib.util import find_spec

import numpy as np
import pytest
from geoopt_adapters import from_scipy
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from geoopt import FunctionProblem, InputError
from geoopt.algorithms import get_algorithm
from geoopt.algorithms.running.driver import run_search

TIMES = np.linspace(0, 1, 9)
TRUTH = [2.0, 3.0, 0.5]
ONE_OF_EACH = [
    "scipy:dual_annealing",
    "pymoo:NelderMead",
    "nevergrad:TwoPointsDE",
    "niapy:GreyWolfOptimizer",
    "nlopt:GN_CRS2_LM",
    *(
        pytest.param(name, marks=pytest.mark.skipif(not find_spec(name.split(":")[0]), reason=name))
        for name in ("mealpy:OriginalWOA", "pygmo:pso")
    ),
]


class Decay:
    """A forward function that keeps every model it is given."""

    def __init__(self, fail_at=None):
        self.seen, self.fail_at = [], fail_at

    def __call__(self, x):
        if len(self.seen) == self.fail_at:
            raise ZeroDivisionError
        self.seen.append(x)
        return x[0] * np.exp(-x[1] * TIMES) + x[2]

    def problem(self):
        return FunctionProblem(self, Decay()(TRUTH), {"a": (0, 9), "b": (0, 10), "c": (-1, 5)})


def bridges():
    return [thread for thread in threading.enumerate() if thread.name == "geoopt-adapter"]


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_one_evaluation_is_a_budget_and_another_seed_another_run(name):
    runs = [Decay(), Decay()]
    for seed, forward in enumerate(runs):
        run_search(forward.problem(), name, budget=1, seed=seed)
    assert [len(forward.seen) for forward in runs] == [1, 1]
    assert not np.array_equal(runs[0].seen, runs[1].seen)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_works_as_either_stage(name):
    fit = run_search(Decay().problem(), f"{name}+lm", budget=400, seed=1)
    np.testing.assert_allclose(fit.x, TRUTH, rtol=1e-4)
    second = Decay()
    run_search(second.problem(), get_algorithm(f"random+{name}", split=0.5), budget=60, seed=1)
    best = min(second.seen[:30], key=Decay().problem().misfit)
    np.testing.assert_allclose(second.seen[30], best)
    assert not bridges()


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_plain_pymoo_minimises_a_test_function(name):
    sphere = get_problem("sphere", n_var=2)
    result = minimize(sphere, get_algorithm(name), ("n_eval", 300), seed=1, save_history=True)
    assert result.F[0] < 1e-2 and result.algorithm.evaluator.n_eval <= 300
    assert not bridges()


@pytest.mark.parametrize("name", ["OriginalGWO", "OriginalABC"])
def test_a_schedule_of_mealpys_ends_with_the_budget(name, monkeypatch):
    """The wolves cost one evaluation a member and epoch, and the bees two."""
    kind = pytest.importorskip("mealpy").get_all_optimizers(verbose=False)[name]
    evolve, reached = kind.evolve, []
    monkeypatch.setattr(kind, "evolve", lambda s, n: (reached.append(n / s.epoch), evolve(s, n)))
    algorithm = get_algorithm(f"mealpy:{name}", pop_size=10)
    assert run_search(get_problem("sphere"), algorithm, budget=500, seed=1).evaluations > 450
    assert reached[-1] > 0.9


def test_ngopt_gets_past_its_meta_model():
    assert run_search(Decay().problem(), "nevergrad:NGOpt", budget=121, seed=1).evaluations == 121


@pytest.mark.parametrize("name", [*from_scipy._local_methods(1, 1), "least_squares"])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_scipys_local_optimisers_converge_whatever_the_unit(name, unit):
    def forward(x):
        return unit * np.array([x[0] + x[1], x[0] - x[1], 0.0])

    problem = FunctionProblem(forward, unit * np.array([3, 1, 1]), {"a": (0, 9), "b": (-1, 5)})
    fit = run_search(problem, f"scipy:{name}", budget=300, seed=1)
    np.testing.assert_allclose(fit.x, [2, 1], atol=1e-3)


def test_least_squares_refuses_a_problem_without_residuals():
    with pytest.raises(InputError, match="needs residuals"):
        run_search(get_problem("sphere"), "scipy:least_squares", budget=100, seed=1)


def test_options_reach_the_library():
    forward = Decay()
    run_search(forward.problem(), get_algorithm("scipy:brute", Ns=2), budget=100, seed=1)
    assert len(forward.seen) == 2**3
    sizes = {"pymoo:GA": "pop_size", "nevergrad:TwoPointsDE": "popsize", "scipy:Powell": "maxfev"}
    for name, option in sizes.items():
        runs = [Decay(), Decay()]
        for size, forward in zip((5, 40), runs, strict=True):
            run_search(forward.problem(), get_algorithm(name, **{option: size}), budget=60, seed=1)
        assert not np.array_equal(runs[0].seen, runs[1].seen)


@pytest.mark.parametrize("name", ["scipy:direct", *ONE_OF_EACH[-3:]])
def test_the_thread_ends_when_the_forward_model_raises(name):
    with pytest.raises(ZeroDivisionError):
        run_search(Decay(fail_at=57).problem(), name, budget=100, seed=1)
    assert not bridges()


def test_the_thread_ends_when_a_run_is_abandoned():
    algorithm = get_algorithm("scipy:direct+lm").setup(Decay().problem(), seed=1)
    algorithm.ask()
    (thread,) = bridges()
    del algorithm
    gc.collect()
    thread.join(timeout=120)
    assert not bridges()


def test_a_fault_inside_the_library_reaches_the_caller():
    algorithm = get_algorithm("niapy:BatAlgorithm", loudness="loud")
    with pytest.raises(TypeError):
        run_search(Decay().problem(), algorithm, budget=200, seed=1)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("scipy:dual_anealing", {}, "Did you mean 'dual_annealing'"),
        ("scipy:dual_annealing", {"vist": 2}, "Did you mean 'visit'"),
        ("scipy:differential_evolution", {"workers": 2}, "Unknown .* option 'workers'"),
        ("scipy:Nelder-Mead", {"adaptve": True}, "Did you mean 'adaptive'"),
        ("pymoo:NSGA5", {}, "Unknown pymoo algorithm 'NSGA5'"),
        ("pymoo:NSGA3", {"popsize": 2}, "Did you mean 'pop_size'"),
        ("nlopt:LN_BOBYQUA", {}, "Did you mean 'LN_BOBYQA'"),
        ("pymoo:GA", {"popsize": 2}, "Did you mean 'pop_size'"),
        ("nevergrad:TwoPointDE", {}, "Did you mean 'TwoPointsDE'"),
        ("niapy:BatAlgorithm", {"pop_size": 9}, "Did you mean 'population_size'"),
    ],
)
def test_slips_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        get_algorithm(name, **options)


def test_shgo_refuses_what_it_cannot_triangulate():
    with pytest.raises(InputError, match="at most 8"):
        run_search(get_problem("sphere", n_var=20), "scipy:shgo", budget=100, seed=1)


@pytest.mark.parametrize("package", ["nevergrad", "niapy", "optuna", "nlopt", "pygmo", "mealpy"])
def test_a_missing_library_gives_the_command(package, monkeypatch):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(InputError, match=f"python -m pip install (--no-deps )?{package}"):
        get_algorithm("pymoo:Optuna" if package == "optuna" else f"{package}:Anything")
