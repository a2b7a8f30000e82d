"""The base of every algorithm here: pymoo's interface over state kept in plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.util.display.single import SingleObjectiveOutput

from geoopt.algorithms.engine.objective import check_problem, evaluate, read_population, repaired
from geoopt.algorithms.engine.options import PYMOO_OPTIONS, UnknownOptionError, declared_options
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError, unknown
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch, Record

#: Evaluations per variable that schedules assume when nothing limits evaluations or generations.
HORIZON = 2000


class Limits(NamedTuple):
    evaluations: float
    generations: float


class ArrayAlgorithm(Algorithm):
    """A pymoo algorithm that never passes an evaluation limit, and refuses unknown options.

    A subclass writes ``_begin``, ``_propose`` and ``_accept``, draws only from
    ``self.random_state``, and sets ``self.done`` when it has nothing more to try. pymoo's
    per-individual objects cost more than a cheap forward model, so ``pop`` and ``opt`` are built
    only when read. ``x0`` is a model to start from; one number stands for every parameter.
    """

    problem: Any
    random_state: np.random.Generator
    termination: Any
    is_initialized: bool

    def __init__(self, *, x0: ArrayLike | None = None, **kwargs: Any) -> None:
        self._refuse_unknown(kwargs)
        super().__init__(**{"output": SingleObjectiveOutput()} | kwargs)
        self.x0 = x0

    def _refuse_unknown(self, options: dict[str, Any]) -> None:
        for name in sorted(options.keys() - PYMOO_OPTIONS):
            if name in declared_options(type(self)):
                raise UnknownOptionError(f"Give {name} to {type(self).__name__}() itself.")
            fault = unknown(f"{type(self).__name__} option", name, declared_options(type(self)))
            raise UnknownOptionError(str(fault))

    # What a subclass writes

    def _begin(self) -> None:
        """Set up the state. ``problem``, ``limits``, ``start`` and ``random_state`` are ready."""

    def _propose(self) -> Floats:
        """The next models to evaluate, (one or more, n_var), in physical units."""
        raise NotImplementedError

    def _accept(self, batch: Batch) -> bool:
        """Learn from the models last proposed; True if that ends a generation."""
        raise NotImplementedError

    def _members(self) -> tuple[Floats, Floats] | None:
        """The current population and its misfits; None for the best model alone."""
        return None

    def minima(self) -> list[tuple[float, Floats]]:
        """The (misfit, model) of local minima converged to, where the algorithm knows them."""
        return []

    # The loop, on arrays

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._refuse_unknown(kwargs)
        check_problem(problem, type(self).__name__)
        self.limits = find_limits(self.termination)
        if self.limits.evaluations < 1:
            raise InputError("The budget must be at least 1 evaluation.")
        self.start = None
        if self.x0 is not None:
            self.start = np.clip(vector("x0", self.x0, size=problem.n_var), problem.xl, problem.xu)
        self.record = Record()
        self.generations = 0
        self.done = False
        #: Called with (models, batch) after every evaluation.
        self.observer: Any = None
        self._pending: Floats | None = None
        self._cut_short = False
        self._built: dict[str, Population] = {}
        self._begin()

    @property
    def remaining(self) -> float:
        return self.limits.evaluations - self.record.evaluations

    @property
    def progress(self) -> float:
        """The share of the budget that is used, from 0 to 1."""
        evaluations, generations = self.limits
        if evaluations == generations == np.inf:
            evaluations = HORIZON * self.problem.n_var
        return min(1.0, max(self.record.evaluations / evaluations, self.generations / generations))

    def propose(self) -> Floats:
        """The next models, cut to the budget; the same ones until they are accepted."""
        if self._pending is None:
            if self.done:
                raise InputError("This run has ended; set up a new one to go on.")
            counted = isinstance(self.problem, InverseProblem)
            before = self.problem.evaluations if counted else 0
            models = self._propose()
            if counted:  # an analytic Jacobian may have run the forward model
                self.record.evaluations += self.problem.evaluations - before
            self._cut_short = len(models) > self.remaining
            self._pending = models[: int(self.remaining)] if self._cut_short else models
        return self._pending

    def accept(self, batch: Batch) -> bool:
        """Take the values of the proposed models; True if that ends a generation."""
        models = self._pending
        if models is None or len(models) != len(batch.misfit):
            raise InputError("Tell the algorithm the whole population that it last asked for.")
        self._pending = None
        self._built = {}
        self.record.add(models, batch)
        if self.observer:
            self.observer(models, batch)
        # To pymoo, the first batch is always a whole generation.
        ended = self._cut_short or self._accept(batch) or not self.generations
        self.generations += ended
        if self.remaining <= 0 or self.generations >= self.limits.generations:
            self.done = True
        return ended or self.done

    # pymoo's interface

    def next(self) -> None:
        if (
            type(self.evaluator) is not Evaluator
            or self.evaluator.callback
            or self.archive is not None
        ):
            super().next()
            return
        if not self.is_initialized:
            self._initialize()
            self.is_initialized = True
        if self._tell(evaluate(self.problem, self.propose())):
            self._post_advance()
            if self.termination.has_terminated():
                self.finalize()

    def _infill(self) -> Population:
        return Population.new("X", self.propose())

    _initialize_infill = _infill

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        return self._tell(read_population(infills))

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(infills)

    def _tell(self, batch: Batch) -> bool:
        ended = self.accept(batch)
        self.evaluator.n_eval = self.record.evaluations
        if self.done:
            self.termination.terminate()
        return ended

    def _set_optimum(self) -> None:
        pass

    @property
    def opt(self) -> Population | None:
        if not hasattr(self, "record") or self.record.x is None:
            return None
        if "opt" not in self._built:
            best = self._population(self.record.x[None], np.array([self.record.misfit]))
            if self.problem.has_constraints() and self.record.predicted is not None:
                split = [1, 1 + self.problem.n_ieq_constr]
                best[0].F, best[0].G, best[0].H = np.split(self.record.predicted, split)
            self._built["opt"] = best
        return self._built["opt"]

    @opt.setter
    def opt(self, value: Any) -> None:
        """pymoo assigns these; here they follow from the arrays."""

    @property
    def pop(self) -> Population | None:
        if self.opt is None:
            return None
        if "pop" not in self._built:
            members = self._members()
            self._built["pop"] = self.opt if members is None else self._population(*members)
        return self._built["pop"]

    @pop.setter
    def pop(self, value: Any) -> None:
        """pymoo assigns these; here they follow from the arrays."""

    def _population(self, models: Floats, misfit: Floats) -> Population:
        return Population.new("X", repaired(self.problem, models), "F", misfit[:, None])


def find_limits(termination: Termination) -> Limits:
    """The hard limits within a pymoo termination; infinite where it has none."""
    if isinstance(termination, TerminateIfAll):
        return Limits(np.inf, np.inf)
    parts = getattr(termination, "criteria", None) or getattr(termination, "terminations", ())
    found = [find_limits(part) for part in parts]
    own = [getattr(termination, name, None) for name in ("n_max_evals", "n_max_gen")]
    found.append(Limits(*(np.inf if limit is None else np.floor(limit) for limit in own)))
    return Limits(*(float(min(limits)) for limits in zip(*found, strict=True)))


def first_models(algorithm: ArrayAlgorithm, count: int) -> Floats | None:
    return first_population(algorithm.problem, algorithm.start, algorithm.random_state, count)


def first_population(
    problem: Problem, start: Floats | None, rng: np.random.Generator, count: int
) -> Floats | None:
    """The problem's own first population, led by ``start`` if any; None if there is neither."""
    models = problem.starting_models(count, rng) if isinstance(problem, InverseProblem) else None
    if start is not None:
        if models is None:
            models = rng.uniform(problem.xl, problem.xu, (count, problem.n_var))
        models[0] = start
    return models
