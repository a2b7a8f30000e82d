"""pymoo's multi-objective algorithms by name."""

from importlib import import_module
from math import comb
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.options import declared_options
from geoopt.core import limits
from geoopt.core.errors import InputError
from geoopt.runtime.arguments import check_names

#: Each one's module in ``pymoo.algorithms.moo``.
MEMBERS = {
    "NSGA2": "nsga2",
    "NSGA3": "nsga3",
    "UNSGA3": "unsga3",
    "MOEAD": "moead",
    "SMSEMOA": "sms",
    "SPEA2": "spea2",
    "RVEA": "rvea",
    "CTAEA": "ctaea",
    "AGEMOEA2": "age2",
    "GDE3": "gde3",
}
_USUAL_POPULATION = 100


class MultiObjective(Algorithm):
    """Stands for one of ``MEMBERS``, and turns into it once the number of objectives is known.

    Those that need reference directions get Das and Dennis's, as many as ``pop_size`` holds.
    """

    def __init__(self, member: str, /, **options: Any) -> None:
        super().__init__()
        self.member, self.options = member, options
        check_names(f"{member} option", options, [*declared_options(self._kind()), "pop_size"])
        limits.check_count("pop_size", self.defaults()["pop_size"], limits.POPULATION, least=2)

    def _kind(self) -> Any:
        return getattr(import_module(f"pymoo.algorithms.moo.{MEMBERS[self.member]}"), self.member)

    def defaults(self) -> dict[str, Any]:
        """Every option, with its value."""
        return declared_options(self._kind()) | {"pop_size": _USUAL_POPULATION} | self.options

    def made_for(self, problem: Problem) -> Algorithm:
        from pymoo.util.ref_dirs import get_reference_directions

        count, options = problem.n_obj, {"pop_size": _USUAL_POPULATION} | self.options
        if count < 2:
            raise InputError(f"{self.member} takes several objectives, and this problem has one.")
        if self.member == "MOEAD" and problem.has_constraints():
            raise InputError("pymoo's MOEAD takes no constraints, and this problem has some.")
        if "ref_dirs" in declared_options(self._kind()):
            size, parts = options.pop("pop_size"), 1
            while comb(parts + count, count - 1) <= size:
                parts += 1
            directions = get_reference_directions("das-dennis", count, n_partitions=parts)
            options["ref_dirs"] = np.asarray(options.get("ref_dirs", directions), dtype=float)
        return self._kind()(**options)

    def setup(self, problem: Problem, **kwargs: Any) -> Algorithm:
        made = self.made_for(problem)
        # pymoo's minimize goes on with this object, and not with the one that is returned.
        self.__class__, self.__dict__ = type(made), vars(made)
        return self.setup(problem, **kwargs)
