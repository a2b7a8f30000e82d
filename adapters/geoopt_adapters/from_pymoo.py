"""pymoo's algorithms with their own defaults, as ``pymoo:NAME``."""

import pkgutil
import re
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real

from geoopt.algorithms.engine.options import declared_options, is_algorithm_class
from geoopt.algorithms.engine.own_loop import Job
from geoopt.algorithms.engine.wrapped import start_from
from geoopt.algorithms.multiobjective import MEMBERS, MultiObjective
from geoopt.core.arrays import Floats
from geoopt_adapters.base import Adapter, library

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
                if is_algorithm_class(value)
                and value.__module__ == module.__name__
                and name not in _BINARY
            }
    return found


class _Cube(Problem):
    def __init__(self, job: Job) -> None:
        super().__init__(n_var=job.size, xl=0.0, xu=1.0)
        self.misfit = lambda points: job.values(points)  # a function, which copies share

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.misfit(x)


class _NamedCube(ElementwiseProblem):
    """Optuna takes only declared variables, and gives each model as a mapping."""

    def __init__(self, job: Job) -> None:
        super().__init__(vars={f"x{index}": Real(bounds=(0.0, 1.0)) for index in range(job.size)})
        self.misfit = lambda point: job.value(point)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.misfit(np.array([x[name] for name in self.vars]))


class Pymoo(Adapter):
    """A pymoo algorithm by its class name, such as ES or, for several objectives, NSGA2."""

    kind = "pymoo algorithm"
    defaults = staticmethod(declared_options)

    def __new__(cls, member: str = "", /, **options: Any) -> Any:
        several = {name.lower(): name for name in MEMBERS}.get(re.sub(r"\W", "", member.lower()))
        return MultiObjective(several, **options) if several else super().__new__(cls)

    def members(self) -> dict[str, Any]:
        if self.member.lower() == "optuna":
            library("optuna")
        return _members() | dict.fromkeys(MEMBERS)

    @staticmethod
    def drive(job: Job) -> None:
        inner = job.member(**job.options)
        start_from(inner, job.population)
        cube = (_NamedCube if job.member.__name__ == "Optuna" else _Cube)(job)
        inner.setup(cube, termination=("n_eval", job.budget), seed=job.seed()).run()
