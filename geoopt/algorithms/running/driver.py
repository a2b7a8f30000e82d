"""One search: any pymoo algorithm on any problem, seeded and held to a budget."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.meter import Meter, Metered, OutOfBudget
from geoopt.algorithms.engine.objective import INFEASIBLE, NO_VALUE, check_problem, repaired
from geoopt.algorithms.engine.starts import first_population
from geoopt.algorithms.engine.wrapped import start_from
from geoopt.algorithms.multiobjective import MultiObjective
from geoopt.algorithms.running.registry import AnyAlgorithm, described, get_algorithm
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.objectives import Front
from geoopt.core.search import Batch, Fit, child_seed
from geoopt.runtime.randomness import SharedRandomness


def run_search(
    problem: Problem,
    algorithm: AnyAlgorithm,
    *,
    budget: int,
    seed: int,
    start: Floats | None = None,
    on_progress: Callable[[int], None] | None = None,
    on_models: Callable[[Floats], None] | None = None,
) -> Fit:
    """Run a copy of ``algorithm`` for at most ``budget`` evaluations, and return the best seen.

    ``start`` is a model to begin from. ``on_progress`` hears the size of each evaluated batch, and
    ``on_models`` its models.
    """
    budget = limits.check_count("The budget", budget, limits.BUDGET)
    run = prepared(algorithm, problem)
    front = Front(problem.n_var, problem.n_obj) if problem.n_obj > 1 else None

    def observe(models: Floats, batch: Batch) -> None:
        record.sample(models, batch)
        if front is not None and batch.predicted is not None:
            counts = record.evaluations + np.arange(1.0 - len(models), 1)
            met = batch.misfit < INFEASIBLE
            front.add(counts[met], models[met], batch.predicted[met, : problem.n_obj])
        if on_progress:
            on_progress(len(models))
        if on_models:
            on_models(models)

    if isinstance(run, ArrayAlgorithm):
        run.x0 = run.x0 if start is None else start
        run.setup(problem, termination=("n_eval", budget), seed=seed)
        record, run.meter.observer = run.record, observe
        while run.has_next():
            run.next()
        minima = run.minima()
    else:
        check_problem(problem, type(run).__name__, any_objectives=True)
        meter = Meter(problem, budget)
        record, meter.observer, minima = meter.record, observe, []
        rng = np.random.default_rng([seed, 1])
        start_from(run, partial(first_population, problem, start, rng), problem)
        with suppress(OutOfBudget), SharedRandomness(child_seed(seed, 2)).turn():
            run.setup(Metered(meter, in_box=True), termination=("n_eval", budget), seed=seed).run()
        meter.check_numbers()
    if record.x is None or record.misfit >= NO_VALUE:
        raise InputError("No model that was tried gave a value; check the problem and its bounds.")
    return Fit(
        problem=problem,
        x=repaired(problem, record.x),
        misfit=record.misfit,
        predicted=record.predicted,
        record=record,
        minima=minima,
        algorithm=described(algorithm, run),
        front=front,
    )


def prepared(algorithm: AnyAlgorithm, problem: Problem) -> Algorithm:
    """A copy that is ready to be set up on ``problem`` by a caller that keeps any front."""
    run = get_algorithm(algorithm)
    if isinstance(run, ArrayAlgorithm):
        run.front_is_kept = True
    return run.made_for(problem) if isinstance(run, MultiObjective) else run
