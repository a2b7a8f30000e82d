"""pymoo's single-objective algorithms with their own defaults, as ``pymoo:NAME``."""

import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real

from geoopt.algorithms.engine.bridge import Evaluate
from geoopt.algorithms.engine.options import declared_options
from geoopt.algorithms.engine.own_loop import Job
from geoopt.algorithms.engine.wrapped import start_from
from geoopt.core.arrays import Floats
from geoopt_adapters.base import Adapter, check_options, library, one_at_a_time, pick

_PACKAGE = "pymoo.algorithms.soo.nonconvex"
_BINARY = {"BGA"}


@cache
def _members() -> dict[str, type]:
    found: dict[str, type] = {}
    for listed in pkgutil.iter_modules(import_module(_PACKAGE).__path__):
        with suppress(Exception):  # one that wraps a library which is not installed
            module = import_module(f"{_PACKAGE}.{listed.name}")
            found |= {
                name: value
                for name, value in vars(module).items()
                if isinstance(value, type)
                and issubclass(value, Algorithm)
                and value.__module__ == module.__name__
                and name not in _BINARY
            }
    return found


class _Cube(Problem):
    def __init__(self, size: int, evaluate: Evaluate) -> None:
        super().__init__(n_var=size, xl=0.0, xu=1.0)
        self.misfit = lambda points: evaluate(points)  # a function, which copies share

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.misfit(np.array(x, dtype=float))


class _NamedCube(ElementwiseProblem):
    """Optuna takes only declared variables, and gives each model as a mapping."""

    def __init__(self, size: int, evaluate: Evaluate) -> None:
        super().__init__(vars={f"x{index}": Real(bounds=(0.0, 1.0)) for index in range(size)})
        self.misfit = one_at_a_time(evaluate)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.misfit(np.array([x[name] for name in self.vars]))


class Pymoo(Adapter):
    """Any single-objective pymoo algorithm by its class name, such as ES, G3PCX or NelderMead."""

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        if name.lower() == "optuna":
            library("optuna")
        member = pick("pymoo algorithm", name, _members())
        check_options(name, options, declared_options(member))
        return member

    def member_defaults(self) -> dict[str, Any]:
        return declared_options(self.find(self.member, {}))

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        inner = job.member(**job.options)
        start_from(inner, job.population)
        cube = (_NamedCube if job.member.__name__ == "Optuna" else _Cube)(job.size, evaluate)
        inner.setup(cube, termination=("n_eval", job.budget), seed=job.seed()).run()
