"""A plain function as an algorithm."""

import inspect
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.algorithms.engine.objective import (
    INFEASIBLE,
    from_box,
    require_residuals,
    to_box,
    with_residuals,
)
from geoopt.algorithms.engine.options import (
    FUNCTION_ARGUMENTS,
    UnknownOptionError,
    declared_options,
)
from geoopt.algorithms.engine.own_loop import Job, OwnLoop
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, unknown
from geoopt.core.search import Batch
from geoopt.runtime.arguments import named_arguments


class FromFunction(OwnLoop):
    """``optimise(f, bounds, budget, seed, **options)``, cut off at the budget.

    ``bounds`` is (n_var, 2), in physical units; along a scale, ``f`` spaces the values between
    them logarithmically. It takes one point and gives its misfit, or (points, n_var) and gives one
    each; with several objectives, a row of them each. The result is the best model that ``f`` saw.
    A function with an argument ``x0`` also gets a point to start from, and one with an argument
    ``residuals`` gets a function that gives those.
    """

    defaults = staticmethod(declared_options)
    any_objectives = True

    @cached_property  # every evaluation asks, and reading a signature is slow
    def uses_residuals(self) -> bool:  # type: ignore[override]
        return _asks_for_residuals(self.member, self.options)

    def _begin(self) -> None:
        if self.uses_residuals:
            require_residuals(self.problem)
        super()._begin()

    def _answer(self, batch: Batch) -> Floats:
        """A row for each model: its objectives; or its misfit, then any residuals."""
        if self.problem.n_obj > 1:
            assert batch.predicted is not None
            misfit = batch.misfit[:, None]
            return np.where(misfit < INFEASIBLE, batch.predicted[:, : self.problem.n_obj], misfit)
        if self.uses_residuals:
            return np.column_stack([batch.misfit, np.asarray(with_residuals(batch).residuals)])
        return batch.misfit[:, None].copy()

    def find(self) -> Any:
        member, options = self.member, self.options
        name, signature = name_of(member), inspect.signature(member)
        try:
            given = signature.bind_partial(*FUNCTION_ARGUMENTS).arguments
        except TypeError:
            raise InputError(
                f"{name} is not a pymoo Algorithm class, nor a function of the form "
                "optimise(f, bounds, budget, seed); name one that is."
            ) from None
        own = {k: v for k, v in named_arguments(member).items() if k not in (*given, "x0")}
        if self.uses_residuals:
            del own["residuals"]
        takes_any = any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values())
        for key in options:
            if key in given or not (key in own or takes_any):
                raise UnknownOptionError(str(unknown(f"{name} option", key, own)))
        for key, default in own.items():
            if default is inspect.Parameter.empty and key not in options:
                raise InputError(f"{name} needs the option {key}; give it, or a default.")
        return member

    @staticmethod
    def drive(job: Job) -> None:
        def answers(x: ArrayLike) -> Floats:
            models = np.array(x, dtype=float, ndmin=2)
            if models.ndim != 2 or models.shape[1] != job.size:
                raise InputError(
                    f"f was given shape {np.shape(x)}; give it one model of {job.size} parameters, "
                    "or one in each row."
                )
            return job.evaluate(from_box(job.problem, models)) if len(models) else np.empty((0, 1))

        def f(x: ArrayLike) -> float | Floats:
            if job.problem.n_obj > 1:
                return answers(x) if np.ndim(x) == 2 else answers(x)[0]
            misfit = answers(x)[:, 0]
            return misfit if np.ndim(x) == 2 else float(misfit[0])

        def residuals(x: ArrayLike) -> Floats:
            return answers(x)[:, 1:] if np.ndim(x) == 2 else answers(x)[0, 1:]

        if _asks_for_residuals(job.member, job.options):
            job.options["residuals"] = residuals
        if "x0" in declared_options(job.member):
            job.options["x0"] = to_box(job.problem, job.to_models(job.first_point()))
        seed = job.run_seed
        bounds = np.column_stack([job.problem.xl, job.problem.xu]).astype(float)
        budget = job.budget - (job.start is not None)
        fits_anywhere = seed is not None and seed < 2**31
        job.member(f, bounds, budget, seed if fits_anywhere else job.seed(), **job.options)


def _asks_for_residuals(function: Any, options: dict[str, Any]) -> bool:
    """An argument of that name which has a value of its own is an option like any other."""
    default = (declared_options(function) | options).get("residuals", False)
    return default is None or default is inspect.Parameter.empty


def name_of(algorithm: Any) -> str:
    """A name as it is; else that of a function or a class, or of an instance's class."""
    if isinstance(algorithm, str):
        return algorithm
    if isinstance(algorithm, FromFunction):
        algorithm = algorithm.member
    algorithm = getattr(algorithm, "func", algorithm) if callable(algorithm) else algorithm
    return getattr(algorithm, "__name__", type(algorithm).__name__)
