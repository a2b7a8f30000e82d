"""One run, from a problem, an algorithm and a seed to a row of plain numbers; and many."""

import copy
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.running.driver import run_search
from geoopt.core.arrays import Floats, thinned
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Fit
from geoopt.runtime.processes import WorkerDiedError, as_they_end

_MOST_NAMED = 100
_MODELS_KEPT = 60
_MOST_DATA_KEPT = 5000


@dataclass
class Subject:
    """A problem, with what its runs are scored against. ``factor`` takes misfits to their unit."""

    problem: Any
    truth: dict[str, Any]
    clean: Floats | None
    factor: float


@dataclass
class Task:
    """``key`` and ``run`` file the outcome in the store."""

    key: str
    run: int
    seed: int
    budget: int
    subject: Subject
    algorithm: Algorithm


def _nothing() -> Floats:
    return np.empty(0)


@dataclass
class Outcome:
    """A finished run; a failed one has only ``error`` and the evaluations it had spent.

    ``trace`` has a row (evaluations, misfit) for every new best, and ``path`` a row (evaluations,
    misfit, parameters...) for some, except of a field. ``values`` names the best model's values.
    """

    evaluations: int = 0
    seconds: float = 0.0
    error: str = ""
    misfit: float = np.nan
    rmse: float = np.nan
    clean_rmse: float = np.nan
    model_error: float = np.nan
    values: dict[str, float] = field(default_factory=dict)
    x: Floats = field(default_factory=_nothing)
    predicted: Floats = field(default_factory=_nothing)
    trace: Floats = field(default_factory=_nothing)
    path: Floats = field(default_factory=_nothing)


def perform(task: Task) -> Outcome:
    """Run ``task``. Whatever the problem or the algorithm raises becomes a failed outcome."""
    failed, started = Outcome(), time.perf_counter()

    def count(models: int) -> None:
        failed.evaluations += models

    try:
        problem = copy.deepcopy(task.subject.problem)  # no run may see another's caches
        fit = run_search(
            problem, task.algorithm, budget=task.budget, seed=task.seed, on_progress=count
        )
        seconds = time.perf_counter() - started
        outcome = _scored(fit, task.subject)
    except (Exception, SystemExit) as error:
        failed.seconds, failed.error = time.perf_counter() - started, described(error)
        return failed
    outcome.seconds = seconds
    return outcome


def described(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def _scored(fit: Fit, subject: Subject) -> Outcome:
    problem, factor, steps = fit.problem, subject.factor, fit.record.trace
    trace = np.array([(count, misfit * factor) for count, misfit, _ in steps])
    outcome = Outcome(
        fit.evaluations,
        misfit=fit.misfit * factor,
        rmse=fit.misfit,
        values=named_values(problem, fit.x),
        x=fit.x,
        trace=trace,
    )
    if not isinstance(problem, InverseProblem):
        if (
            problem.has_constraints()
            and fit.predicted is not None
            and fit.misfit != fit.predicted[0]
        ):
            return Outcome(fit.evaluations, error="No model that was tried met the constraints.")
        return outcome
    assert fit.predicted is not None
    # A model that predicts nothing at some data must not look better for it.
    missing = problem.stand_in(problem.models(fit.x))
    predicted = np.where(np.isnan(fit.predicted), missing, fit.predicted).ravel()
    outcome.rmse = problem.rmse(predicted)
    if subject.truth:
        outcome.model_error = problem.model_error(fit.x, subject.truth)
    if subject.clean is not None:
        outcome.clean_rmse = problem.rmse(problem.observed + predicted - subject.clean)
    if problem.n_data <= _MOST_DATA_KEPT:
        outcome.predicted = fit.predicted
    if problem.listed:
        kept = thinned(len(steps), _MODELS_KEPT)
        outcome.path = np.array([[*trace[index], *steps[index][2]] for index in kept])
    return outcome


def named_values(problem: Any, x: Floats) -> dict[str, float]:
    """The free parameters of one model, unless they are too many to list, and what they imply."""
    few = problem.n_var <= _MOST_NAMED
    if not isinstance(problem, InverseProblem):
        return {f"x{index}": float(value) for index, value in enumerate(x, 1)} if few else {}
    named = dict(zip(problem.listed, x.tolist(), strict=False))
    derived = {name: float(v[0]) for name, (v, _) in problem.derived(problem.models(x)).items()}
    return (named if few else {}) | derived


Outcomes = Generator[tuple[Task, Outcome], None, None]
DIED = "The worker process died in this run, as from a crash or a lack of memory."


def run_locally(tasks: Sequence[Task], workers: int) -> Outcomes:
    """Each task with its outcome, as they end."""
    if workers <= 1:
        yield from ((task, perform(task)) for task in tasks)
        return
    with closing(as_they_end(perform, tasks, workers)) as ended:
        for index, future in ended:
            if (error := future.exception()) is None:
                yield tasks[index], future.result()
            else:  # perform catches its own, so this is from the worker or the journey
                unsent = f"{described(error)} Run with one worker, which sends nothing."
                died = isinstance(error, WorkerDiedError)
                yield tasks[index], Outcome(error=DIED if died else unsent)
