"""The algorithms' own cost, beside mealpy, neighpy and bare numpy."""

from functools import partial

import numpy as np
from pymoo.optimize import minimize

import geoopt
from geoopt.algorithms import Neighbourhood, get_algorithm
from geoopt.runtime.threads import using_threads
from tests.benchmarks.bare_loops import bare_search
from tests.benchmarks.harness import Row, peer, seconds, side_by_side
from tests.cases import OFFSETS, THREE_LAYERS, around, three_layers

BUDGET = 15_000


def per_evaluation(name):
    problem = three_layers(bounds=around(THREE_LAYERS))
    ours, bare = side_by_side(
        partial(minimize, problem, get_algorithm(name, pop_size=50), ("n_eval", BUDGET), seed=0),
        partial(bare_search, name, problem, BUDGET),
        repeats=21,
    )
    arrays = {
        "offset": OFFSETS,
        "time": problem.observed,
        "low": problem.xl,
        "high": problem.xu,
    }
    request = {key: array.tolist() for key, array in arrays.items()} | {"name": name}
    theirs = peer("numpy1", "mealpy_refraction.py", request)
    work, micro = f"`{name}`, per evaluation", 1e6 / BUDGET
    yield Row(work, "mealpy", ours * micro, theirs * 1e6, "µs", 0.1)
    yield Row(work, "bare numpy loop", ours * micro, bare * micro, "µs", 2)


def beside_neighpy():
    centre = np.linspace(0.15, 0.8, 9)
    bounds = dict.fromkeys("abcdefghi", (0, 1))
    problem = geoopt.FunctionProblem(lambda x: x, centre, bounds, vectorized=True)
    search = Neighbourhood(n_s=100, n_r=10, n_s0=200)
    (ours,) = side_by_side(partial(minimize, problem, search, ("n_eval", 10_000), seed=0))
    request = {"centre": centre.tolist(), "settings": {"ns": 100, "nr": 10, "ni": 200, "n": 98}}
    theirs = peer("numpy1", "neighpy_search.py", request)
    return Row("`na`, 10,000 models of 9 parameters", "neighpy", ours, theirs, "s", 0.1)


def beside_the_forward():
    frequency, vs = np.linspace(5, 50, 30), np.array([180.0, 260, 350, 480, 700])
    curve = geoopt.dispersion_curve([3, 5, 7, 9], 1.9 * vs, vs, [1800] * 5, frequency)
    problem = geoopt.DispersionProblem(frequency, curve, layers=5, vp_vs=1.9)
    minimize(problem, Neighbourhood(), ("n_eval", 500), seed=0)
    forward, spent = problem.forward, []

    def timed(models):
        spent.append(seconds(lambda: values.append(forward(models))))
        return values.pop()

    problem.forward, values = timed, []
    whole = seconds(partial(minimize, problem, Neighbourhood(), ("n_eval", 50_000), seed=0))
    work = "`na`'s own work, 50,000 dispersion models of 9 parameters"
    return Row(work, "their forward calls", whole - sum(spent), sum(spent), "s", 1)


def wrapper(name):
    """What geoopt's count, bounds and record add to pymoo's own loop."""
    problem = three_layers(bounds=around(THREE_LAYERS))
    wrapped = get_algorithm(name)
    jobs = (
        partial(minimize, problem, one, ("n_eval", 10_000)) for one in (wrapped, wrapped._make())
    )
    return Row(f"`{name}`, 10,000 evaluations", "pymoo's own loop", *side_by_side(*jobs), "s", 1.1)


def run():
    with using_threads(1):
        rows = [row for name in ("mrfo", "cs", "fpa") for row in per_evaluation(name)]
        return [*rows, wrapper("de"), wrapper("pso"), beside_neighpy(), beside_the_forward()]
