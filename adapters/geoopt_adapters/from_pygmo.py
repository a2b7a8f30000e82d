"""pygmo's single-objective algorithms, as ``pygmo:NAME``."""

import ast
import math
import re
from contextlib import suppress
from typing import Any

from geoopt.algorithms.engine.own_loop import Job
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt_adapters.base import Adapter, library

#: The evaluations of a generation, for each member; 0 where it makes only one in all.
_COSTS = dict.fromkeys(["de", "sade", "de1220", "gwo", "pso", "pso_gen", "sga", "gaco"], 1)
_COSTS |= {"cmaes": 1, "xnes": 1, "bee_colony": 2, "ihs": 0, "sea": 0}
_COSTS |= {"simulated_annealing": 0, "compass_search": 0}
#: So that the budget ends the run, and the box holds it.
_SETTINGS = {"ftol": 0.0, "xtol": 0.0, "force_bounds": True, "stop_range": 1e-12}
_BY_THE_RUN = ("gen", "max_fevals", "n_T_adj")
_USUAL_POPULATION = 40


class PyGMO(Adapter):
    """pygmo's own algorithms, such as sade, de1220, gaco or bee_colony."""

    kind = "pygmo algorithm"
    uses_global_random = False

    def members(self) -> dict[str, Any]:
        return {name: getattr(library("pygmo"), name) for name in _COSTS}

    @staticmethod
    def defaults(member: Any) -> dict[str, Any]:
        """A compiled class has no signature but the one in its documentation."""
        found: dict[str, Any] = {}
        heading = member.__doc__.strip().splitlines()[0]
        for name, text in re.findall(r"(\w+) ?= ?(\[.*?\]|[^,)]+)", heading):
            found[name] = text
            with suppress(ValueError, SyntaxError):
                found[name] = ast.literal_eval(text.removesuffix("u").replace("false", "False"))
        found.pop("seed", None)
        ours = _SETTINGS | dict.fromkeys(_BY_THE_RUN, "set by the run")
        alone = member.__name__ in ("simulated_annealing", "compass_search")
        size = 1 if alone else found.get("ker", _USUAL_POPULATION)
        return {name: ours.get(name, value) for name, value in found.items()} | {"pop_size": size}

    @staticmethod
    def drive(job: Job) -> None:
        pygmo, defaults = library("pygmo"), PyGMO.defaults(job.member)
        size = job.options.pop("pop_size", defaults["pop_size"])
        size = limits.check_count("pop_size", size, limits.POPULATION)
        each = max(size * _COSTS[job.member.__name__], 1)
        if "n_T_adj" in defaults:
            chosen = defaults | job.options
            each = chosen["n_range_adj"] * chosen["bin_size"] * job.size
        rounds = max(math.ceil((job.budget - size) / each), 1)
        ours = _SETTINGS | dict.fromkeys(_BY_THE_RUN, rounds)
        settings = {name: value for name, value in ours.items() if name in defaults} | job.options
        settings |= {} if "max_fevals" in defaults else {"seed": job.seed()}

        class Cube:
            """pygmo copies it, so it keeps no state."""

            def fitness(self, point: Floats) -> list[float]:
                return [job.value(point)]

            def get_bounds(self) -> tuple[list[float], list[float]]:
                return [0.0] * job.size, [1.0] * job.size

        algorithm = pygmo.algorithm(job.member(**settings))
        members, first = pygmo.population(Cube(), seed=job.seed()), job.population(size)
        first = job.rng.random((size, job.size)) if first is None else first
        for point, value in zip(first, job.values(first), strict=True):
            members.push_back(point, [value])
        algorithm.evolve(members)
