"""pymoo's single-objective algorithms with their own defaults, as ``pymoo:NAME``."""

import pkgutil
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.options import declared_options
from geoopt.algorithms.engine.wrapped import seeded, start_from
from geoopt.core.arrays import Floats
from geoopt_adapters.base import Adapter, Job, check_options, pick
from geoopt_adapters.bridge import Evaluate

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


class Pymoo(Adapter):
    """Any single-objective pymoo algorithm by its class name, such as ES, G3PCX or NelderMead."""

    uses_global_random = True

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        member = pick("pymoo algorithm", name, _members())
        check_options(name, options, declared_options(member))
        return member

    def mended(self) -> AbstractContextManager[Any]:
        return seeded(self.random_state)

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        inner = job.member(**job.options)
        start_from(inner, job.population)
        cube = _Cube(job.size, evaluate)
        inner.setup(cube, termination=("n_eval", job.budget), seed=job.seed()).run()
