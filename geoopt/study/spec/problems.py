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
from geoopt.runtime.arguments import named_arguments
from geoopt.runtime.registry import load_object
from geoopt.study.run.plan import seed_for
from geoopt.study.run.user_code import source_hashes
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


def load_problem(named: Any, options: Mapping[str, Any], folder: Path) -> tuple[Any, Any]:
    """A new problem from an object, ``module:name`` or a pymoo name, and a hash of its code."""
    code: Any = None
    if not isinstance(named, str):
        found, code = named, hashlib.sha256(cloudpickle.dumps(named)).hexdigest()
    elif ":" in named.removeprefix("pymoo:"):
        found, code = load_object(named), source_hashes(named.partition(":")[0], folder)
    else:
        found = _test_function(named.removeprefix("pymoo:"))
    accepted = {} if isinstance(found, Problem) or not callable(found) else named_arguments(found)
    for key in sorted(options.keys() - accepted.keys()):
        raise unknown("key", key, [*accepted, *CaseKeys.model_fields])
    for key, default in accepted.items():
        if default is inspect.Parameter.empty and key not in options:
            raise InputError(f"{named} needs {key}; add it to the case.")
    problem = found(**options) if callable(found) else copy.deepcopy(found)
    if not isinstance(problem, Problem):
        raise InputError(f"{named} is not a pymoo Problem, nor a function that returns one.")
    return problem, code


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
