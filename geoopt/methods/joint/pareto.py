"""The trade-off between fitting the curve and fitting the picks, by a multi-objective search."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.objective import check_problem
from geoopt.algorithms.multiobjective import MEMBERS, MultiObjective
from geoopt.algorithms.running.registry import get_algorithm
from geoopt.core.arrays import Floats, thinned
from geoopt.core.errors import InputError
from geoopt.core.objectives import Objectives
from geoopt.core.search import Fit, Searcher

_FRONT_SHARE = 0.4
_POPULATION = 60
_MOST_GENERATIONS = 100
_MOST_KEPT = 100
#: Factors on the picks' errors. Least squares at each gives the search a point of the front to
#: start from, since genetic operators make slow headway among such correlated parameters.
_TILTS = (1 / 30, 1 / 3, 3.0, 30.0)


def front_algorithm(given: Any) -> Algorithm:
    """True stands for NSGA-II, and pymoo's names need no prefix."""
    name = "NSGA2" if given is True else given
    if isinstance(name, str) and name.upper() in MEMBERS:
        return MultiObjective(name.upper(), pop_size=_POPULATION)
    made = get_algorithm(name)
    if isinstance(made, ArrayAlgorithm) and not made.any_objectives:
        check_problem(Problem(n_obj=2), str(name))
    return made


def with_front(solve: Callable[[Searcher], Fit], search: Searcher, algorithm: Any) -> Fit:
    """The fit from ``solve``, with the front in its ``arrays``: ``pareto_models`` has all
    parameters, and ``pareto_misfit`` the curve's and the picks' misfit in standard errors."""
    reserve = _FRONT_SHARE * search.remaining if np.isfinite(search.remaining) else 0.0
    if 0 < reserve < 4 * _POPULATION:
        least = 4 * _POPULATION / _FRONT_SHARE
        raise InputError(f"The budget is too small for a Pareto front; give at least {least:.0f}.")
    search.reserve = reserve
    fit = solve(search)
    search.reserve = 0.0
    problem, starts = fit.problem, [fit.x]
    for tilt in _TILTS:
        tilted = copy.copy(problem)
        tilted.sigma = problem.sigma.copy()
        tilted.sigma[problem.rows[1]] *= tilt
        starts.append(search(tilted, share=0.1, start=fit.x, algorithm="lm").x)

    corners, split = np.array([*starts[1:3], fit.x, *starts[3:]]), Objectives(problem)
    split.starting_models = lambda count, rng: _along(corners, count)
    effort = _POPULATION * _MOST_GENERATIONS
    share = min(effort / max(search.remaining, 1), 1.0)
    found = search(split, algorithm=front_algorithm(algorithm), effort=effort, share=share)
    assert found.front is not None
    models, misfits = found.front.final()
    kept = thinned(len(models), _MOST_KEPT)
    fit.arrays |= {"pareto_models": problem.models(models[kept]), "pareto_misfit": misfits[kept]}
    return fit


def _along(corners: Floats, count: int) -> Floats:
    """Models on the path through ``corners``, those first."""
    places = np.arange(len(corners))
    between = np.linspace(0, places[-1], max(count - len(corners), 0) + 2)[1:-1]
    along = np.append(places, between)[:count]
    return np.column_stack([np.interp(along, places, values) for values in corners.T])
