"""Running the searches that a problem asks for, on one seed and one budget."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.driver import search
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.problem import InverseProblem
from geoopt.core.processes import in_processes
from geoopt.core.progress import Progress, silent
from geoopt.core.search import Fit


def child_seed(seed: int, *path: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1)[0])


@dataclass
class Searches:
    """A ``Searcher``. The first search takes the seed itself, as pymoo's ``minimize`` would."""

    chosen: str | Algorithm
    algorithm: str
    budget: int | None
    seed: int
    progress: Progress = silent
    spent: int = 0
    count: int = 0

    @property
    def remaining(self) -> float:
        return np.inf if self.budget is None else self.budget - self.spent

    def __call__(
        self,
        problem: Any,
        *,
        share: float = 1.0,
        start: Floats | None = None,
        algorithm: Any = None,
    ) -> Fit:
        if self.remaining < 1:
            raise InputError(f"A budget of {self.budget} is too small for this problem; raise it.")
        unlimited = self.budget is None
        budget = problem.default_budget if unlimited else max(int(share * self.remaining), 1)
        fit = search(
            problem,
            algorithm or self.chosen,
            budget=budget,
            seed=child_seed(self.seed, 0, self.count) if self.count else self.seed,
            start=start,
            on_progress=self.progress(f"Search {self.count + 1}", budget),
        )
        self.spent += fit.evaluations
        self.count += 1
        return fit


def settle(problem: InverseProblem, seed: int) -> Fit:
    """The default search, which also makes the choices that the problem leaves open."""
    return problem.solve(Searches("auto", "auto", None, seed))


def repeat(
    problem: InverseProblem, done: list[Fit], searches: Searches, runs: int, workers: int
) -> list[Fit]:
    """Independent runs on ``problem``, of which those in ``done`` are made already."""
    budget = searches.budget or problem.default_budget
    again: Callable[[int], Fit] = partial(_run, problem, searches.chosen, budget)
    seeds = [child_seed(searches.seed, 1, run) for run in range(len(done), runs)]
    advance = searches.progress("Further runs", len(seeds))
    fits = list(done)
    for fit in in_processes(again, seeds, min(workers, len(seeds))):
        if fit.problem is not problem:  # it ran on a copy in another process
            fit.problem = problem
            problem.evaluations += fit.evaluations
        fits.append(fit)
        advance(1)
    return fits


def _run(problem: InverseProblem, algorithm: str | Algorithm, budget: int, seed: int) -> Fit:
    return search(problem, algorithm, budget=budget, seed=seed)
