"""SciPy's global and local optimisers, as ``scipy:NAME``."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from geoopt.algorithms.engine.bridge import Evaluate
from geoopt.algorithms.engine.objective import INFEASIBLE, require_residuals, with_residuals
from geoopt.algorithms.engine.own_loop import Job
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.search import Batch
from geoopt.runtime.arguments import named_arguments
from geoopt_adapters.base import Adapter, check_options, one_at_a_time, pick

#: Arguments that would change the count of evaluations, the seed or the objective's shape.
_RESERVED = {"func", "fun", "bounds", "ranges", "args", "kwargs", "x0", "seed", "rng"}
_RESERVED |= {"workers", "vectorized"}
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


def _step(job: Job) -> float:
    """SciPy's own step is lost in the rounding of a root finder."""
    return getattr(job.problem, "difference_step", 1e-8)


def _least_squares(job: Job) -> dict[str, Any]:
    limits = {"max_nfev": job.budget, "ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-14}
    return {"x0": job.first_point(), "bounds": (0.0, 1.0), "diff_step": _step(job)} | limits


def _local_methods(budget: int, step: float) -> dict[str, dict[str, Any]]:
    """The options of ``minimize``'s methods that take bounds and need no gradient."""
    from scipy import __version__

    gradient = {"eps": step, "gtol": 0}
    methods: dict[str, dict[str, Any]] = {
        "Nelder-Mead": {"maxfev": budget, "xatol": 1e-12, "fatol": np.inf, "adaptive": False},
        "Powell": {"maxfev": budget, "xtol": 1e-8, "ftol": 0},
        "L-BFGS-B": {"maxfun": budget, "maxiter": budget, "ftol": 0, "maxcor": 10} | gradient,
        "TNC": {"maxfun": budget, "ftol": 0, "xtol": 0} | gradient,
        "SLSQP": {"maxiter": budget, "ftol": 1e-30, "eps": step},
        "COBYLA": {"maxiter": max(budget, 10_000), "rhobeg": 0.25, "tol": 1e-12},
        "COBYQA": {"maxfev": budget, "initial_tr_radius": 0.25, "final_tr_radius": 1e-12},
        "trust-constr": {"maxiter": budget, "gtol": 0, "xtol": 1e-12, "finite_diff_rel_step": step},
    }
    if np.lib.NumpyVersion(__version__) < "1.14.0":
        del methods["COBYQA"]
    return methods


#: Each optimiser's arguments, set so that the budget, and not a tolerance, ends the run.
_SETTINGS: dict[str, Callable[[Job], dict[str, Any]]] = {
    "basinhopping": _basinhopping,
    "brute": _brute,
    "differential_evolution": _differential_evolution,
    "direct": _direct,
    "dual_annealing": _dual_annealing,
    "least_squares": _least_squares,
    "shgo": _shgo,
}


def members() -> dict[str, Any]:
    """Each optimiser's function, or the name of a method of ``minimize``."""
    from scipy import optimize

    functions = {name: getattr(optimize, name) for name in _SETTINGS}
    return functions | {name: name for name in _local_methods(1, 1)}


def _settings(job: Job) -> dict[str, Any]:
    if isinstance(job.member, str):
        return _local_methods(job.budget, _step(job))[job.member]
    return _SETTINGS[job.member.__name__](job)


def _sketch(member: Any, size: int) -> Job:
    problem = SimpleNamespace(n_var=size, difference_step=1e-8 * size)
    return Job(member, {}, problem, 10**6 * size, np.random.default_rng(size), None, None)


def _defaults(member: Any) -> dict[str, Any]:
    named = _local_methods(1, 1)[member] if isinstance(member, str) else named_arguments(member)
    return {key: value for key, value in named.items() if key not in _RESERVED}


class SciPy(Adapter):
    """SciPy's global optimisers, such as dual_annealing, and local ones, such as Nelder-Mead."""

    uses_global_random = False

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        member = pick("SciPy optimiser", name, members())
        check_options(name, options, _defaults(member))
        return member

    def member_defaults(self) -> dict[str, Any]:
        member = self.find(self.member, {})
        # What differs between two jobs follows from the run.
        one, other = (_settings(_sketch(member, size)) for size in (1, 2))
        ours = {k: v if repr(v) == repr(other[k]) else "set by the run" for k, v in one.items()}
        return {key: ours.get(key, default) for key, default in _defaults(member).items()}

    @property
    def uses_residuals(self) -> bool:  # type: ignore[override]
        return self.member.lower() == "least_squares"

    def _answer(self, batch: Batch) -> Any:
        if self.uses_residuals:
            return np.array(with_residuals(batch).residuals)
        return super()._answer(batch)

    def _begin(self) -> None:
        if self.member.lower() == "shgo" and self.problem.n_var > _SHGO_PARAMETERS:
            raise InputError(
                f"shgo cannot triangulate {self.problem.n_var} parameters in useful time; "
                f"use it on at most {_SHGO_PARAMETERS}, or choose another algorithm."
            )
        if self.uses_residuals:
            require_residuals(self.problem)
        super()._begin()

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        from scipy.optimize import least_squares, minimize

        settings = _settings(job)  # first, since it may take over some of the options
        settings |= job.options
        with np.errstate(all="ignore"):
            if isinstance(job.member, str):
                start, misfit = job.first_point(), _unitless(evaluate)
                minimize(misfit, start, method=job.member, bounds=_cube(job), options=settings)
            elif job.member is least_squares:
                least_squares(_unitless(evaluate), **settings)
            else:
                job.member(one_at_a_time(evaluate), **settings)


def _unitless(evaluate: Evaluate) -> Callable[[Floats], Any]:
    """Values over the size of the first, since the local methods have absolute thresholds."""
    size = 0.0

    def value(point: Floats) -> Any:
        nonlocal size
        found = evaluate(np.array(point, dtype=float, ndmin=2))[0]
        size = size or float(np.abs(found).max())
        return found / size if 0 < size < INFEASIBLE else found

    return value
