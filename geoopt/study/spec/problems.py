"""Getting one concrete problem: from a name or the user's code, and with its choices made."""

import copy
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.objective import check_problem, is_integer
from geoopt.core.errors import InputError, Notice, unknown
from geoopt.core.parameters import bound_pair
from geoopt.core.problem import InverseProblem
from geoopt.runtime.arguments import check_names, named_arguments
from geoopt.runtime.registry import load_object
from geoopt.study.run.plan import seed_for
from geoopt.study.run.task import described
from geoopt.study.spec.file import CaseKeys
from geoopt.workflow.searching import select_model


def made_concrete(problem: InverseProblem, seed: int) -> tuple[InverseProblem, list[Notice]]:
    """The problem with its open choices, such as the number of layers, made once for all."""
    if not problem.is_open:
        return problem, []
    fit = select_model(problem, seed_for(seed, "settle"))  # released studies drew from this seed
    notices = list(fit.notices)
    if candidates := fit.details.get("candidates"):
        message = f"The case left the model open; every algorithm fits {candidates[0]['name']}."
        notices.append(Notice("assumed", message))
    return fit.problem, notices


def find_problem(named: Any) -> Any:
    """A problem, or what makes one, from an object, ``module:name`` or a pymoo name."""
    if not isinstance(named, str):
        return named
    name = named.removeprefix("pymoo:")
    return load_object(named) if ":" in name else _test_function(name)


def arguments_of(source: Any) -> dict[str, Any]:
    return named_arguments(source) if callable(source) and not isinstance(source, Problem) else {}


def check_arguments(source: Any, name: str, options: Mapping[str, Any]) -> None:
    accepted = arguments_of(source)
    check_names("key", options.keys() - accepted.keys(), [*accepted, *CaseKeys.model_fields])
    for key, default in accepted.items():
        if default is inspect.Parameter.empty and key not in options:
            raise InputError(f"{name} needs {key}; add it to the case.")


def build_problem(source: Any, options: Mapping[str, Any], box: Any) -> tuple[Any, list[Notice]]:
    """A new, concrete problem. ``box`` moves the bounds of one without named parameters."""
    problem = source(**options) if callable(source) else _copied(source)
    if not isinstance(problem, Problem):
        raise InputError("problem is not a pymoo Problem, nor a function that returns one.")
    check_problem(problem, "A study", any_objectives=True)
    if isinstance(problem, InverseProblem):
        if box is not None:
            raise InputError(
                "This problem has named parameters; set their bounds where it is made."
            )
        return made_concrete(problem, 0)
    if box is not None:
        problem.xl, problem.xu = (np.full(problem.n_var, end) for end in bound_pair("x", box))
        check_problem(problem, "A study", any_objectives=True)
    message = "The variables are integers: algorithms search the box, and each model is rounded."
    return problem, [Notice("note", message)] * is_integer(problem)


def _copied(problem: Any) -> Any:
    try:
        return copy.deepcopy(problem)
    except Exception as error:
        raise InputError(
            f"The problem cannot be copied ({described(error)}); give a function that makes it."
        ) from None


def _test_function(name: str) -> type:
    from pymoo.problems import many, multi, single

    functions = {
        key.lower(): value
        for package in (many, multi, single)
        for key, value in vars(package).items()
        if isinstance(value, type) and value.__module__.startswith(package.__name__)
    }
    if name.lower().replace("_", "") not in functions:
        raise unknown("test function", name, functions)
    return functions[name.lower().replace("_", "")]


def known_optimum(problem: Any) -> float | None:
    if problem.n_obj > 1 or not type(problem).__module__.startswith("pymoo.problems.single"):
        return None
    value, where = problem.pareto_front(), problem.pareto_set()
    outside = where is not None and ((where < problem.xl) | (where > problem.xu)).any()
    return None if value is None or outside else float(np.min(value))
