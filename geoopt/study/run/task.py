"""One run, from a problem, an algorithm and a seed to a row of plain numbers; and many."""

import copy
import pickle
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.objective import from_cube
from geoopt.algorithms.running.driver import run_search
from geoopt.core.arrays import Floats, thinned
from geoopt.core.errors import InputError
from geoopt.core.objectives import Objectives
from geoopt.core.parameters import Parameter, Scaling
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Fit, child_seed
from geoopt.runtime.processes import TimedOutError, WorkerDiedError, as_they_end, time_limit
from geoopt.runtime.randomness import SharedRandomness
from geoopt.study.run.diversity import Diversity

_INFEASIBLE = "No model that was tried met the constraints."
_MOST_NAMED = 100
_MODELS_KEPT = 60
_MOST_DATA_KEPT = 5000
_MOST_CHARACTERS = 10_000  # of a traceback


@dataclass
class Subject:
    """A problem, with what its runs are scored against. ``factor`` takes misfits to their unit.

    A problem that cannot be copied or pickled has ``make``, which builds it again. With
    ``same_starts``, a run's first models follow from its seed, whatever the algorithm. ``scale``
    is the study's.
    """

    problem: Any
    truth: dict[str, Any]
    clean: Floats | None
    factor: float
    make: Callable[[], Any] | None = None
    same_starts: bool = False
    scale: str | None = None

    def fresh(self) -> Any:
        """No run may see another's caches."""
        problem = self.make() if self.make else copy.deepcopy(self.problem)
        problem._in_study = True
        if isinstance(problem, InverseProblem):
            problem.search_in_scale = self.scale == "log"
            inferred = self.scale is None and getattr(problem, "scales_inferred", False)
            if self.scale == "linear" or inferred:
                bounds = zip(problem.names, problem.xl, problem.xu, strict=True)
                problem.scaling = Scaling([Parameter(*one) for one in bounds])
        return problem

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"problem": None} if self.make else {})


class SharedStarts:
    """A problem's ``starting_models``: the next rows of one seeded, uniform sequence in its box."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng([seed, 5])

    def __call__(self, count: int, rng: np.random.Generator) -> Floats:
        return from_cube(self._problem, self._rng.random((count, self._problem.n_var)))


@dataclass
class Task:
    """``key`` and ``run`` file the outcome in the store."""

    key: str
    run: int
    seed: int
    budget: int
    subject: Subject
    algorithm: Algorithm
    timeout: float | None = None


def _nothing() -> Floats:
    return np.empty(0)


@dataclass
class Outcome:
    """A finished run; a failed one has ``error``, ``traceback`` and the evaluations it spent.

    ``trace`` has a row (evaluations, misfit) for every new best, and ``path`` a row (evaluations,
    misfit, parameters...) for some, except of a field. ``values`` names the best model's values.
    ``diversity`` has rows (evaluations, diversity). With several objectives, ``front`` has rows
    (evaluations, objectives...) as models joined it, and ``x`` and ``predicted`` its last ones.
    """

    evaluations: int = 0
    seconds: float = 0.0
    error: str = ""
    traceback: str = ""
    misfit: float = np.nan
    rmse: float = np.nan
    clean_rmse: float = np.nan
    model_error: float = np.nan
    values: dict[str, float] = field(default_factory=dict)
    x: Floats = field(default_factory=_nothing)
    predicted: Floats = field(default_factory=_nothing)
    trace: Floats = field(default_factory=_nothing)
    path: Floats = field(default_factory=_nothing)
    diversity: Floats = field(default_factory=_nothing)
    front: Floats = field(default_factory=_nothing)
    saw_residuals: bool = False


def perform(task: Task) -> Outcome:
    """Run ``task``. Whatever the problem or the algorithm raises becomes a failed outcome."""
    heard, spent, started = Diversity(), 0, time.perf_counter()
    try:
        # A forward model may draw random numbers too.
        with time_limit(task.timeout), SharedRandomness(child_seed(task.seed, 3)).turn():
            problem = heard.problem = task.subject.fresh()
            if task.subject.same_starts:
                problem.starting_models = SharedStarts(problem, task.seed)
            started, tally = time.perf_counter(), _tally(problem)
            fit = run_search(
                problem, task.algorithm, budget=task.budget, seed=task.seed, on_models=heard
            )
        seconds, spent = time.perf_counter() - started, max(tally(), fit.evaluations)
        if spent > task.budget:
            raise InputError(
                f"The run made {spent} evaluations on a budget of {task.budget}; let the algorithm "
                "evaluate only inside its moves."
            )
        outcome = _scored(fit, task.subject)
    except (Exception, SystemExit) as error:
        failed = Outcome(max(spent, heard.evaluations), time.perf_counter() - started)
        failed.error = described(error)
        failed.traceback = traceback.format_exc()[-_MOST_CHARACTERS:]
        return failed
    outcome.seconds, outcome.evaluations = seconds, spent
    outcome.diversity = np.array(heard.rows)
    outcome.saw_residuals = fit.record.saw_residuals
    return outcome


def _tally(problem: Any) -> Callable[[], int]:
    """The problem's own count from now on, for an algorithm that finds a way round the meter."""
    if getattr(problem._evaluate, "__func__", None) is InverseProblem._evaluate:
        before = problem.evaluations
        return lambda: problem.evaluations - before
    count, callback = 0, problem.callback

    def hear(X: Floats, out: dict[str, Any]) -> None:
        nonlocal count
        count += len(X)
        if callback is not None:
            callback(X, out)

    problem.callback = hear
    return lambda: count


def described(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def _scored(fit: Fit, subject: Subject) -> Outcome:
    if fit.front is not None:
        models, values = fit.front.final()
        if isinstance(fit.problem, Objectives):
            models = fit.problem.inner.repair(models)
        error = "" if len(models) else _INFEASIBLE
        return Outcome(error=error, x=models, predicted=values, front=fit.front.history())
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
            return Outcome(fit.evaluations, error=_INFEASIBLE)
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
DIED = "The worker process died in this run, as from an exit, a crash or a lack of memory."


def run_locally(tasks: Sequence[Task], workers: int) -> Outcomes:
    """Each task with its outcome, as they end. With no ``workers``, they run in this process."""
    if not workers:
        yield from ((task, perform(task)) for task in tasks)
        return
    with closing(as_they_end(perform, tasks, workers)) as ended:
        for index, future in ended:
            yield tasks[index], outcome_of(future, tasks[index].timeout)


def outcome_of(future: Future[Outcome], timeout: float | None) -> Outcome:
    """``perform`` catches its own errors, so any here is from the worker or from pickling."""
    error = future.exception()
    if isinstance(error, TimedOutError) and timeout:
        message = f"Timed out after {timeout:g} s; if it was not stuck, raise timeout."
        return Outcome(seconds=timeout, error=message, traceback=error.stack[:_MOST_CHARACTERS])
    if isinstance(error, WorkerDiedError):
        return Outcome(error=DIED, traceback=error.stack[:_MOST_CHARACTERS])
    if error is not None:
        return Outcome(error=described(error), traceback="".join(traceback.format_exception(error)))
    return future.result()


def pickling_fault(value: Any) -> str:
    """Why ``value`` cannot be copied, or sent to another process; empty if it can."""
    try:
        pickle.loads(cloudpickle.dumps(copy.deepcopy(value)))
    except Exception as error:
        return described(error)
    return ""
