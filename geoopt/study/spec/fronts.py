"""A case of several objectives: its problem, and the reference that its fronts are held against."""

import copy
import urllib.request
from contextlib import suppress
from typing import Any

import numpy as np

from geoopt.core.errors import InputError
from geoopt.core.objectives import Objectives, nondominated
from geoopt.runtime.randomness import SharedRandomness, replaced
from geoopt.study.run.plan import Fronts, Scale
from geoopt.study.spec.file import CaseKeys

#: A run has succeeded once it lacks no more than this share of the best hypervolume.
_SUCCESS = 0.01
_NOT_WITH_FRONTS = {"optimum", "published", "appraise", "uncertainty", "samples"}


def fronts_of(problem: Any, keys: CaseKeys) -> tuple[Fronts, Scale]:
    for key in sorted(keys.model_fields_set & _NOT_WITH_FRONTS):
        raise InputError(f"{key} goes with one objective; drop it.")
    given = [*(keys.reference_front or []), *filter(None, [keys.reference_point])]
    if any(len(point) != problem.n_obj for point in given):
        raise InputError(
            f"A point of the reference needs {problem.n_obj} values, one an objective."
        )
    front = np.array(keys.reference_front) if keys.reference_front else _known_front(problem)
    if front is not None and keys.reference_point and (front >= keys.reference_point).any(1).all():
        raise InputError("No point of the front is under reference_point; raise it.")
    inner = problem.inner if isinstance(problem, Objectives) else None
    fronts = Fronts(
        names=getattr(problem, "objective_names", [f"f{n + 1}" for n in range(problem.n_obj)]),
        parameters=inner.names if inner else [f"x{n + 1}" for n in range(problem.n_var)],
        front=None if front is None else front[nondominated(front)].tolist(),
        point=keys.reference_point,
        origin="the study's" if keys.reference_front else "" if front is None else "the problem's",
    )
    slack = min(keys.target or _SUCCESS, _SUCCESS)
    return fronts, Scale(is_rmse=False, floor=1e-12, slack=slack, reference=0.0)


def _known_front(problem: Any) -> np.ndarray | None:
    """pymoo downloads some, which would make a score depend on the network."""

    def refuse(*arguments: Any) -> None:
        raise OSError

    offline = replaced(urllib.request, "urlretrieve", refuse)
    with suppress(Exception), offline, SharedRandomness(0).turn():
        front = np.array(copy.copy(problem).pareto_front(), dtype=float)
        if front.ndim == 2 and front.shape[1] == problem.n_obj and np.isfinite(front).all():
            return front
    return None
