"""SciPy's global optimisers, as ``scipy:NAME``."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from geoopt.core.errors import InputError
from geoopt.runtime.arguments import named_arguments
from geoopt_adapters.base import Adapter, Job, check_options, one_at_a_time, pick
from geoopt_adapters.bridge import Evaluate

#: Arguments that would change the count of evaluations, the seed or the objective's shape.
_RESERVED = {"func", "bounds", "ranges", "args", "x0", "seed", "rng", "workers", "vectorized"}
#: shgo triangulates the box, which takes hours or all the memory with more parameters.
_SHGO_PARAMETERS = 8


def _cube(job: Job) -> list[tuple[float, float]]:
    return [(0.0, 1.0)] * job.size


def _differential_evolution(job: Job) -> dict[str, Any]:
    first = job.population(max(5, job.options.get("popsize", 15) * job.size))
    settings = {"bounds": _cube(job), "seed": job.seed(), "maxiter": job.budget, "tol": 0}
    return settings if first is None else settings | {"init": first}


def _dual_annealing(job: Job) -> dict[str, Any]:
    limits = {"maxiter": job.budget, "maxfun": job.budget}
    return {"bounds": _cube(job), "seed": job.seed(), "x0": job.first_point()} | limits


def _basinhopping(job: Job) -> dict[str, Any]:
    local = {"method": "L-BFGS-B", "bounds": _cube(job)} | job.options.pop("minimizer_kwargs", {})
    return {
        "x0": job.first_point(),
        "seed": job.seed(),
        "niter": job.budget,
        "minimizer_kwargs": local,
    }


def _direct(job: Job) -> dict[str, Any]:
    limits = {"maxfun": job.budget, "maxiter": job.budget, "vol_tol": 0, "len_tol": 0}
    return {"bounds": _cube(job)} | limits


def _shgo(job: Job) -> dict[str, Any]:
    return {"bounds": _cube(job), "sampling_method": "sobol", "n": 64, "iters": 3}


def _brute(job: Job) -> dict[str, Any]:
    steps = max(1, int(job.budget ** (1 / job.size) + 1e-9))
    middles = slice(0.5 / steps, 1.0, 1 / steps)
    return {"ranges": _cube(job) if "Ns" in job.options else [middles] * job.size, "finish": None}


#: Each optimiser's arguments, set so that the budget, and not a tolerance, ends the run.
_SETTINGS: dict[str, Callable[[Job], dict[str, Any]]] = {
    "basinhopping": _basinhopping,
    "brute": _brute,
    "differential_evolution": _differential_evolution,
    "direct": _direct,
    "dual_annealing": _dual_annealing,
    "shgo": _shgo,
}


class SciPy(Adapter):
    """SciPy's basinhopping, brute, differential_evolution, direct, dual_annealing and shgo."""

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        from scipy import optimize

        member = pick("SciPy optimiser", name, {key: getattr(optimize, key) for key in _SETTINGS})
        check_options(
            name, options, [key for key in named_arguments(member) if key not in _RESERVED]
        )
        return member

    def _begin(self) -> None:
        if self.member.lower() == "shgo" and self.problem.n_var > _SHGO_PARAMETERS:
            raise InputError(
                f"shgo cannot triangulate {self.problem.n_var} parameters in useful time; "
                f"use it on at most {_SHGO_PARAMETERS}, or choose another algorithm."
            )
        super()._begin()

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        settings = _SETTINGS[job.member.__name__](job)
        with np.errstate(all="ignore"):
            job.member(one_at_a_time(evaluate), **settings | job.options)
