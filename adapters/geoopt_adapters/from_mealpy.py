"""mealpy's metaheuristics, as ``mealpy:NAME``."""

import math
from typing import Any

import numpy as np

from geoopt.algorithms.engine.own_loop import Job
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.runtime.arguments import named_arguments
from geoopt_adapters.base import Adapter, library

_TRIAL_EPOCHS, _MOST_EPOCHS = 4, 100_000


def _mealpy() -> Any:
    try:
        return library("mealpy")
    except (InputError, ModuleNotFoundError):
        raise InputError(
            "mealpy is not installed. It asks for a numpy too old for geoopt, yet runs on a newer "
            "one; install it with: python -m pip install --no-deps mealpy"
        ) from None


class Mealpy(Adapter):
    """Any mealpy optimiser by its class name, such as OriginalWOA or OriginalHHO."""

    kind = "mealpy optimiser"

    def members(self) -> dict[str, Any]:
        return _mealpy().get_all_optimizers(verbose=False)

    @staticmethod
    def defaults(member: Any) -> dict[str, Any]:
        return named_arguments(member) | {"epoch": "set by the run"}

    @staticmethod
    def drive(job: Job) -> None:
        epochs = job.options.pop("epoch", None) or _epochs(job)
        optimiser = job.member(epoch=epochs, **job.options)
        first = job.population(optimiser.pop_size)
        optimiser.solve(_cube(job.size, job.value), starting_solutions=first, seed=job.seed())


def _cube(size: int, function: Any) -> dict[str, Any]:
    bounds = _mealpy().FloatVar(lb=[0.0] * size, ub=[1.0] * size)
    # Unless it is told, it spends an evaluation on counting the objectives.
    one_objective = {"_n_objs": 1, "obj_weights": np.ones(1)}
    return {"obj_func": function, "bounds": bounds, "log_to": None, **one_objective}


def _epochs(job: Job) -> int:
    """Schedules follow the epochs, so these must end with the budget. What one costs is counted
    on a stand-in function."""
    calls = 0

    def bowl(point: Floats) -> float:
        nonlocal calls
        calls += 1
        return 1 + float(np.sum((point - 0.4) ** 2))

    trial = job.member(epoch=1000, **job.options)  # some refuse options that need more than a few
    trial.solve(_cube(job.size, bowl), termination={"max_epoch": _TRIAL_EPOCHS}, seed=0)
    each = max(calls - trial.pop_size, 1) / _TRIAL_EPOCHS
    return min(max(math.ceil((job.budget - trial.pop_size) / each), _TRIAL_EPOCHS), _MOST_EPOCHS)
