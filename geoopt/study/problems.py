"""Getting one concrete problem: from a name or the user's code, and with its choices made."""

import copy
import hashlib
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from pymoo.core.problem import Problem

from geoopt.core.errors import InputError, Notice, unknown
from geoopt.core.problem import InverseProblem
from geoopt.core.registry import load_object
from geoopt.core.search import Fit
from geoopt.study.plan import seed_for
from geoopt.study.spec import CaseKeys
from geoopt.study.user_code import source_hashes
from geoopt.workflow.searching import settle


class _FirstSearch(Exception):
    """A ``Searcher`` that searches nothing: it ends ``solve`` with what was first asked of it."""

    algorithm = "auto"
    remaining = np.inf

    def __call__(self, problem: Any, **how: Any) -> Fit:
        self.problem, self.how = problem, how
        raise self


def _is_concrete(problem: InverseProblem) -> bool:
    try:
        problem.solve(_FirstSearch())
    except _FirstSearch as asked:
        return asked.problem is problem and not asked.how
    return False


def settled(problem: InverseProblem, seed: int) -> tuple[InverseProblem, list[Notice]]:
    """The problem with its open choices, such as the number of layers, made once for all."""
    if _is_concrete(problem):
        return problem, []
    fit = settle(problem, seed_for(seed, "settle"))
    notices = list(fit.notices)
    if rivals := fit.details.get("candidates"):
        message = f"The case left the model open; every algorithm fits {rivals[0]['name']}."
        notices.append(Notice("assumed", message))
    return fit.problem, notices


def load_problem(named: Any, options: Mapping[str, Any], folder: Path) -> tuple[Any, Any]:
    """A new problem from an object, ``module:name`` or a pymoo name, and a hash of its code."""
    code: Any = None
    if not isinstance(named, str):
        found, code = named, hashlib.sha256(cloudpickle.dumps(named)).hexdigest()
    elif ":" in named.removeprefix("pymoo:"):
        found, code = load_object(named), source_hashes(named.partition(":")[0], folder)
    else:
        found = _test_function(named.removeprefix("pymoo:"))
    accepted = {} if isinstance(found, Problem) or not callable(found) else _arguments(found)
    for key in sorted(options.keys() - accepted.keys()):
        raise unknown("key", key, [*accepted, *CaseKeys.model_fields])
    for key, argument in accepted.items():
        if argument.default is argument.empty and key not in options:
            raise InputError(f"{named} needs {key}; add it to the case.")
    problem = found(**options) if callable(found) else copy.deepcopy(found)
    if not isinstance(problem, Problem):
        raise InputError(f"{named} is not a pymoo Problem, nor a function that returns one.")
    return problem, code


def _arguments(function: Any) -> dict[str, inspect.Parameter]:
    return {
        name: argument
        for name, argument in inspect.signature(function).parameters.items()
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }


def _test_function(name: str) -> type:
    from pymoo.problems import single

    functions = {
        key.lower(): value
        for key, value in vars(single).items()
        if isinstance(value, type) and value.__module__.startswith(single.__name__)
    }
    if name.lower().replace("_", "") not in functions:
        raise unknown("test function", name, functions)
    return functions[name.lower().replace("_", "")]


def known_optimum(problem: Any) -> float | None:
    if not type(problem).__module__.startswith("pymoo.problems.single"):
        return None
    value, where = problem.pareto_front(), problem.pareto_set()
    outside = where is not None and ((where < problem.xl) | (where > problem.xu)).any()
    return None if value is None or outside else float(np.min(value))
