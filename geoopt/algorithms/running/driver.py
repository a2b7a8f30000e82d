"""One search: any pymoo algorithm on any problem, seeded and held to a budget."""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.base import ArrayAlgorithm, first_population
from geoopt.algorithms.engine.objective import NO_VALUE, check_problem, repaired, to_batch
from geoopt.algorithms.engine.wrapped import seeded, start_from
from geoopt.algorithms.running.registry import get_algorithm
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.search import Batch, Fit, Record

Observer = Callable[[Floats, Batch], None]


def run_search(
    problem: Problem,
    algorithm: str | Algorithm,
    *,
    budget: int,
    seed: int,
    start: Floats | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Fit:
    """Run a copy of ``algorithm`` for at most ``budget`` evaluations, and return the best seen.

    ``start`` is a model to begin from. ``on_progress`` hears the
    size of each evaluated batch.
    """
    budget = limits.check_count("The budget", budget, limits.BUDGET)
    run = get_algorithm(algorithm) if isinstance(algorithm, str) else copy.deepcopy(algorithm)
    if not isinstance(run, Algorithm) or run.problem is not None:
        raise InputError("algorithm must be a name, or a pymoo Algorithm that has not yet run.")

    def observe(models: Floats, batch: Batch) -> None:
        record.sample(models, batch)
        if on_progress:
            on_progress(len(models))

    if isinstance(run, ArrayAlgorithm):
        run.x0 = run.x0 if start is None else start
        run.setup(problem, termination=("n_eval", budget), seed=seed)
        record, run.observer = run.record, observe
        while run.has_next():
            run.next()
        minima = run.minima()
    else:
        check_problem(problem, type(run).__name__)
        metered = _Metered(problem, budget, observe)
        record, minima = metered.record, []
        rng = np.random.default_rng([seed, 1])
        start_from(run, partial(first_population, problem, start, rng))
        with suppress(_OutOfBudget), seeded(rng):
            run.setup(metered, termination=("n_eval", budget), seed=seed).run()
    if record.x is None or record.misfit >= NO_VALUE:
        raise InputError("No model that was tried gave a value; check the problem and its bounds.")
    return Fit(
        problem=problem,
        x=repaired(problem, record.x),
        misfit=record.misfit,
        predicted=record.predicted,
        record=record,
        minima=minima,
    )


class _OutOfBudget(BaseException):
    """Not an Exception, so that an algorithm's own handlers let it through."""


class _Metered(Problem):
    """The problem as another library's algorithm sees it: counted, and cut off at the budget."""

    def __init__(self, problem: Problem, budget: int, observe: Observer) -> None:
        super().__init__(
            n_var=problem.n_var,
            n_ieq_constr=problem.n_ieq_constr,
            n_eq_constr=problem.n_eq_constr,
            xl=problem.xl,
            xu=problem.xu,
        )
        self.inner, self.budget, self.observe = problem, budget, observe
        self.record = Record()

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        models = np.clip(x[: self.budget - self.record.evaluations], self.xl, self.xu)
        if len(models):
            values = self.inner.evaluate(
                models, return_values_of=["F", "G", "H"], return_as_dictionary=True
            )
            batch = to_batch(values)
            self.record.add(models, batch)
            self.observe(models, batch)
            out["F"] = np.nan_to_num(values["F"], nan=NO_VALUE, posinf=NO_VALUE)
            out["G"], out["H"] = values["G"], values["H"]
        if len(models) < len(x):
            raise _OutOfBudget
