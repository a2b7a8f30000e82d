"""The base of every algorithm here: pymoo's interface over state kept in plain arrays."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.misc import termination_from_tuple

from geoopt.algorithms.engine.meter import Mask, Meter, OutOfBudget
from geoopt.algorithms.engine.objective import check_problem, evaluate, read_population, repaired
from geoopt.algorithms.engine.options import PYMOO_OPTIONS, UnknownOptionError, declared_options
from geoopt.algorithms.engine.starts import checked_sampling, first_population
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError, unknown
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Batch

#: Evaluations per variable that schedules assume when nothing limits evaluations or generations.
HORIZON = 2000
#: A run ends after so many steps in a row that evaluate nothing.
_MOST_IDLE = 1000
_NOTHING = Batch(np.empty(0))


class Limits(NamedTuple):
    evaluations: float
    generations: float


@dataclass
class _Proposal:
    """Models within the bounds. Where the budget cut them short, ``parts`` has the first values."""

    models: Floats
    blank: Mask | None
    evaluated: int = 0
    parts: list[Batch] = field(default_factory=list)

    def batch(self) -> Batch:
        if len(self.parts) <= 1:
            return self.parts[0] if self.parts else _NOTHING
        columns: Any = zip(*self.parts, strict=True)
        joined: Any = (None if rows[0] is None else np.concatenate(rows) for rows in columns)
        return Batch(*joined)


class ArrayAlgorithm(Algorithm):
    """A pymoo algorithm that keeps to its bounds and its budget, and refuses unknown options.

    A subclass writes ``_begin``, ``_propose`` and ``_accept``, draws only from
    ``self.random_state``, and sets ``self.done`` when it has nothing more to try. pymoo's
    per-individual objects cost more than a cheap forward model, so ``pop`` and ``opt`` are built
    only when read. ``x0`` is a model to start from; one number stands for every parameter.
    ``sampling`` is pymoo's, and gives the first population. A finished run goes on when it is
    given a new ``termination``.
    """

    problem: Any
    random_state: np.random.Generator
    termination: Any
    is_initialized: bool
    #: True if it reads each datum's residual, and not the misfit alone.
    uses_residuals = False
    #: Set by a caller that keeps the front itself, since ``opt`` is always a single model.
    front_is_kept = False
    #: True if it can search where there are several objectives.
    any_objectives = False

    def __init__(self, *, x0: ArrayLike | None = None, sampling: Any = None, **kwargs: Any) -> None:
        self._refuse_unknown(kwargs)
        super().__init__(**{"output": SingleObjectiveOutput()} | kwargs)
        self.x0, self._first_sample = x0, checked_sampling(sampling)
        #: For reports: the options that no attribute of their name holds.
        self._other_options = {"sampling": self._first_sample}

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
        """The next models to evaluate, (any, n_var), in physical units."""
        raise NotImplementedError

    def _accept(self, batch: Batch) -> bool:
        """Learn from the models last proposed; True if that ends a generation."""
        raise NotImplementedError

    def _extend(self) -> None:
        """Go on under new ``limits``."""

    def _members(self) -> tuple[Floats, Floats] | None:
        """The current population and its misfits; None for the best model alone."""
        return None

    def minima(self) -> list[tuple[float, Floats]]:
        """The (misfit, model) of local minima converged to, where the algorithm knows them."""
        return []

    # The loop, on arrays

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._refuse_unknown(kwargs)
        several = self.any_objectives and self.front_is_kept
        check_problem(problem, type(self).__name__, any_objectives=several)
        self.limits, self._limited_by = find_limits(self.termination), self.termination
        if self.limits.evaluations < 1:
            raise InputError("The budget must be at least 1 evaluation.")
        self.start = None
        if self.x0 is not None:
            self.start = np.clip(vector("x0", self.x0, size=problem.n_var), problem.xl, problem.xu)
        self._unused_sample = self._first_sample
        self.meter = Meter(problem, self.limits.evaluations)
        self.record = self.meter.record
        self.generations = self._idle = self._counted = 0
        self.done = self._at_limit = False
        self._proposal: _Proposal | None = None
        self._pending: Floats | None = None
        self._built: dict[str, Population] = {}
        self._begin()

    def _follow_termination(self) -> None:
        """pymoo's way to continue a run is to assign it another termination."""
        if self.termination is self._limited_by:
            return
        self._limited_by = self.termination = termination_from_tuple(self.termination)
        self.limits = find_limits(self.termination)
        self.meter.budget = self.limits.evaluations
        if self._at_limit:
            self.done = self._at_limit = False
        self._stop_at_limit()
        if not self.done:
            self._pending = None
            self._extend()
        if self.done:
            self.termination.terminate()
            self.termination.update(self)

    def _stop_at_limit(self) -> None:
        if not self.done and (self.remaining <= 0 or self.generations >= self.limits.generations):
            self.done = self._at_limit = True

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
        self._follow_termination()
        if self._pending is None:
            if self.done:
                raise InputError("This run has ended; give it a new termination to go on.")
            proposal = self._proposal = self._proposal or self._new_proposal()
            if proposal is None:
                self._pending = np.empty((0, self.problem.n_var))
            else:
                first = proposal.evaluated
                last = min(first + max(self.remaining, 0), len(proposal.models))
                self._pending = proposal.models[first : int(last)]
        return self._pending

    def _new_proposal(self) -> _Proposal | None:
        """None if the algorithm's own evaluations used up the budget."""
        counted = isinstance(self.problem, InverseProblem)
        unmetered = self.problem.evaluations - self.record.evaluations if counted else 0
        try:
            return _Proposal(*self.meter.admit(self._propose()))
        except OutOfBudget:
            return None
        finally:
            if counted:  # an analytic Jacobian may have run the forward model
                self.record.evaluations = max(
                    self.record.evaluations, self.problem.evaluations - unmetered
                )

    def accept(self, batch: Batch) -> bool:
        """Take the values of the proposed models; True if that ends a generation."""
        models, proposal, ended = self._pending, self._proposal, True
        if models is None or len(models) != len(batch.misfit):
            raise InputError("Tell the algorithm the whole population that it last asked for.")
        self._pending = None
        self._built = {}
        if proposal and len(models):
            blank = proposal.blank
            blank = None if blank is None else blank[proposal.evaluated :][: len(models)]
            proposal.parts.append(self.meter.enter(models, batch, blank))
            proposal.evaluated += len(models)
        if proposal and proposal.evaluated == len(proposal.models):
            self._proposal = None
            try:
                # To pymoo, the first batch is always a whole generation.
                ended = self._accept(proposal.batch()) or not self.generations
            except OutOfBudget:
                ended = True
        self.generations += ended
        self._idle = self._idle + 1 if self._counted == self.record.evaluations else 0
        self._counted = self.record.evaluations
        self.done = self.done or self._idle >= _MOST_IDLE
        self._stop_at_limit()
        if self.done:
            self.meter.check_numbers()
        return ended or self.done

    def first_models(self, count: int) -> Floats | None:
        """A first population (count, n_var); None where it would be uniform in the box."""
        return first_population(
            self.problem, self.start, self.random_state, count, self.take_sampling()
        )

    def take_sampling(self) -> Any:
        """An operator serves every restart; given models serve once."""
        sampling = self._unused_sample
        self._unused_sample = sampling if callable(sampling) else None
        return sampling

    # pymoo's interface

    def has_next(self) -> bool:
        if self.problem is not None:
            self._follow_termination()
        return super().has_next()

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
        models = self.propose()
        if self._tell(evaluate(self.problem, models) if len(models) else _NOTHING):
            self._post_advance()
            if self.termination.has_terminated():
                self.finalize()

    def _infill(self) -> Population:
        models = self.propose()
        return Population.new("X", models) if len(models) else Population.empty()

    _initialize_infill = _infill

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        return self._tell(
            read_population(infills) if infills is not None and len(infills) else _NOTHING
        )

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
