"""Suites of our own physics: numbered families, their seeded instances, and what is known of them.

Within a version no instance ever changes. A new family takes a new number.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geoopt.algorithms import get_algorithm
from geoopt.algorithms.running.driver import run_search
from geoopt.core.arrays import Floats
from geoopt.core.parameters import Bounds
from geoopt.core.problem import InverseProblem

#: A run has solved an instance within this many standard errors of its best-known misfit.
SOLVED, FINEST = 1e-2, 1e-4
#: The evaluations of each search from the truth.
_EFFORT = 5000


class Draft(NamedTuple):
    """``make(bounds=...)`` gives the problem, whose data are in standard errors.

    Without a ``box``, one is drawn about the truth: ``widths`` then has the range of each parameter
    that is no positive scale.
    """

    make: Callable[..., InverseProblem]
    truth: dict[str, float]
    widths: Mapping[str, float] = {}
    box: Bounds | None = None


class Family(NamedTuple):
    name: str
    draft: Callable[[np.random.Generator], Draft]


def family(name: str, recipe: Callable[..., Draft], **options: Any) -> Family:
    return Family(name, partial(recipe, **options))


@dataclass(frozen=True)
class Suite:
    """``stream`` keeps its random draws apart from those of other suites."""

    name: str
    version: int
    families: Mapping[int, Family]
    stream: tuple[int, ...] = ()

    @property
    def file(self) -> Path:
        return Path(__file__).with_name(f"{self.name}.json")

    @cached_property
    def record(self) -> dict[str, Any]:
        """By family: its measured ``difficulty``, and the least ``misfits`` yet found."""
        return json.loads(self.file.read_text(encoding="utf-8"))

    def described(self) -> dict[int, tuple[str, tuple[str, ...]]]:
        labels = self.record["difficulty"]
        return {n: (one.name, tuple(labels.get(str(n), ()))) for n, one in self.families.items()}

    def drawn(self, family: int, instance: int) -> Any:
        """The problem, with the true values of its parameters as ``truth``."""
        rng = np.random.Generator(np.random.PCG64([self.version, family, instance, *self.stream]))
        draft = self.families[family].draft(rng)
        bounds = draft.box or {
            name: _range(rng, value, draft.widths.get(name)) for name, value in draft.truth.items()
        }
        problem: Any = draft.make(bounds=bounds)
        problem.search_in_scale = False  # the box is part of the benchmark
        problem.truth = {name: float(draft.truth[name]) for name in problem.names}
        return problem

    def best_known(self, problem: Any, family: int, instance: int) -> float:
        """The recorded least misfit. Past the record, that of searches from the truth."""
        if instance <= len(known := self.record["misfits"].get(str(family), [])):
            return known[instance - 1]
        misfit, _ = nearest_minimum(problem, np.array(list(problem.truth.values())))
        problem.evaluations = 0
        return misfit


def nearest_minimum(problem: Any, x: Floats) -> tuple[float, Floats]:
    """The misfit and model of the minimum near ``x``. CMA-ES takes a descent past a kink."""
    close = get_algorithm("cmaes", sigma=0.02, restarts=0)
    for algorithm in ["lm"] if problem.has_jacobian else ["lm", close, "lm"]:
        fit = run_search(problem, algorithm, budget=_EFFORT, seed=0, start=x)
        x = fit.x
    return fit.misfit, x


def _range(rng: np.random.Generator, truth: float, width: float | None) -> tuple[float, float]:
    """The truth is 10 to 40 % of the way in from either end. A scale's range stays positive."""
    share, lowest = 0.5 + rng.choice([-1, 1]) * rng.uniform(0.1, 0.4), rng.uniform(0.2, 0.6)
    width = width or (1 - lowest) * truth / share
    return truth - share * width, truth + (1 - share) * width
