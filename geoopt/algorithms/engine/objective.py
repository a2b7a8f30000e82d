"""Any bounded pymoo problem, seen as one finite number to lower: its first objective."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

# Feasible models rank first, then infeasible ones by violation, then those with no value.
INFEASIBLE = 1e110
NO_VALUE = 1e150
_EQUALITY_TOLERANCE = 1e-4  # pymoo's own


def check_problem(problem: Problem, algorithm: str, *, any_objectives: bool = False) -> None:
    if problem.n_obj != 1 and not any_objectives:
        raise InputError(
            f"{algorithm} takes one objective, and this problem has {problem.n_obj}; use one that "
            "takes several, such as pymoo:NSGA2."
        )
    limits = [problem.xl, problem.xu]
    if getattr(problem, "vars", None):
        raise InputError(
            f"{algorithm} cannot search mixed variables; give the problem n_var, xl and xu, with "
            "vtype=int if they are all integers."
        )
    if not all(isinstance(limit, np.ndarray) and np.isfinite(limit).all() for limit in limits):
        raise InputError(f"{algorithm} needs finite bounds; give the problem xl and xu.")
    if (problem.xl > problem.xu).any():
        raise InputError("The problem's bounds are reversed: xl must not exceed xu.")
    if is_integer(problem) and (np.ceil(problem.xl) > problem.xu).any():
        raise InputError("No integer lies between the problem's bounds; widen xl and xu.")


def is_integer(problem: Problem) -> bool:
    """Whether its variables are whole numbers, or true and false. Algorithms search the same box,
    and each of their models is rounded."""
    kind = getattr(problem, "vtype", None)
    return isinstance(kind, type | np.dtype) and np.dtype(kind).kind in "iub"


def evaluate(problem: Problem, X: Floats) -> Batch:
    """Evaluate a population, skipping pymoo's bookkeeping where nothing could observe it."""
    plain = getattr(problem._evaluate, "__func__", None) is InverseProblem._evaluate
    if plain and problem.callback is None:
        return problem.assess(X)
    return to_batch(outputs(problem, X))


def outputs(problem: Problem, X: Floats) -> dict[str, Any]:
    X = X.astype(problem.vtype) if is_integer(problem) else X
    return problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)


def to_batch(out: dict[str, Any]) -> Batch:
    """pymoo's outputs as a batch."""
    misfit = out["F"][:, 0].astype(float)
    if out.get("residuals") is not None:
        return Batch(misfit, out["residuals"], out["predicted"])
    violation = np.maximum(out["G"], 0).sum(axis=1)
    violation += np.maximum(np.abs(out["H"]) - _EQUALITY_TOLERANCE, 0).sum(axis=1)
    usable = (out["F"] < NO_VALUE).all(axis=1) & np.isfinite(violation)
    misfit = np.where(violation > 0, INFEASIBLE * (1 + violation), misfit)
    together = np.hstack([out["F"], out["G"], out["H"]])
    return Batch(np.where(usable, misfit, NO_VALUE), None, together)


def read_population(evaluated: Population) -> Batch:
    """What a caller of ask and tell has set on the individuals."""
    if any(np.size(individual.F) == 0 for individual in evaluated):
        raise InputError("Evaluate the population before you tell it to the algorithm.")
    out = {key: evaluated.get(key).reshape(len(evaluated), -1) for key in ("F", "G", "H")}
    if evaluated[0].has("residuals"):
        out["residuals"], out["predicted"] = evaluated.get("residuals", "predicted")
    return to_batch(out)


def repaired(problem: Problem, X: Floats) -> Floats:
    if is_integer(problem):
        return np.clip(np.round(X), np.ceil(problem.xl), np.floor(problem.xu))
    return problem.repair(X) if isinstance(problem, InverseProblem) else X


def require_residuals(problem: Any) -> InverseProblem:
    if not isinstance(problem, InverseProblem):
        raise InputError(
            f"Least squares needs residuals, which {type(problem).__name__} does not have; "
            "use a FunctionProblem, or another algorithm."
        )
    return problem


def with_residuals(batch: Batch) -> Batch:
    if batch.residuals is None:
        raise InputError("Least squares needs residuals: evaluate with pymoo's Evaluator.")
    return batch


def is_scaled(problem: Problem) -> bool:
    """Whether global algorithms search any of the problem's parameters in its own scale."""
    return (
        isinstance(problem, InverseProblem)
        and problem.search_in_scale
        and problem.scaling.is_curved
    )


def to_cube(problem: Problem, X: Floats) -> Floats:
    return problem.scaling.to_unit(X) if is_scaled(problem) else _share(problem, X)


def from_cube(problem: Problem, points: Floats) -> Floats:
    return problem.scaling.from_unit(points) if is_scaled(problem) else _along(problem, points)


def to_box(problem: Problem, X: Floats) -> Floats:
    """Models as an algorithm sees them that works between the bounds, and not on the unit cube.

    Along a scale, its coordinate runs from one bound to the other as the logarithm does.
    """
    return _along(problem, to_cube(problem, X)) if is_scaled(problem) else X


def from_box(problem: Problem, points: Floats) -> Floats:
    if not is_scaled(problem):
        return points
    return from_cube(problem, np.clip(_share(problem, points), 0.0, 1.0))


def _share(problem: Problem, X: Floats) -> Floats:
    span = problem.xu - problem.xl
    return (X - problem.xl) / np.where(span > 0, span, 1.0)


def _along(problem: Problem, points: Floats) -> Floats:
    return np.minimum(problem.xl + points * (problem.xu - problem.xl), problem.xu)
