"""Between every algorithm and its problem: the bounds are kept, and each model is counted."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pymoo.core.problem import Problem

from geoopt.algorithms.engine.objective import (
    NO_VALUE,
    evaluate,
    from_box,
    is_integer,
    outputs,
    repaired,
    to_batch,
)
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.search import Batch, Record

Observer = Callable[[Floats, Batch], None]
Mask = NDArray[np.bool_]
#: What a problem may offer that tells more than the misfit, and what gives its answer away.
_RESIDUALS = ("assess", "forward", "predict", "residuals", "jacobian")
_ANSWERS = ("truth", "best_known", "pareto_set", "pareto_front")


class OutOfBudget(BaseException):
    """Not an Exception, so that an algorithm's own handlers let it through."""


class Meter:
    """One run's account. ``observer`` hears every batch, and ``outer`` is that of a sequence."""

    def __init__(self, problem: Any, budget: float) -> None:
        self.problem, self.budget = problem, budget
        self.record = Record()
        self.observer: Observer | None = None
        self.outer: Meter | None = None
        self._blanks, self._integer = 0, is_integer(problem)

    @property
    def remaining(self) -> float:
        return self.budget - self.record.evaluations

    def admit(self, models: Floats) -> tuple[Floats, Mask | None]:
        """``models`` clipped to the bounds, and which of them held NaN, if any did.

        Those cost an evaluation too, which is spent on a model that is known already.
        """
        low, high = self.problem.xl, self.problem.xu
        models = np.minimum(np.maximum(models, low), high)
        if self._integer:
            models[:] = repaired(self.problem, models)
        if not math.isnan(np.add.reduce(models, axis=None)):
            return models, None
        blank = np.isnan(models).any(axis=1)
        models[blank] = low if self.record.x is None else self.record.x
        return models, blank

    def enter(self, models: Floats, batch: Batch, blank: Mask | None = None) -> Batch:
        """Count admitted models. Returns the batch as the algorithm may see it."""
        if blank is not None:
            self._blanks += int(blank.sum())
            batch = batch._replace(misfit=np.where(blank, NO_VALUE, batch.misfit))
        self.record.add(models, batch)
        if self.observer:
            self.observer(models, batch)
        return batch

    def spend(self, models: Floats, measure: Callable[[Any, Floats], Batch] = evaluate) -> Batch:
        """Evaluate ``models`` now. If not all fit the budget, those that do count; then unwind."""
        if not len(models):
            return Batch(np.empty(0))
        if self.remaining < 1:
            raise OutOfBudget
        admitted, blank = self.admit(models[: int(min(self.remaining, len(models)))])
        batch = self.enter(admitted, measure(self.problem, admitted), blank)
        outer = self.outer
        while outer is not None:
            outer.enter(admitted, batch)
            outer = outer.outer
        if len(admitted) < len(models):
            raise OutOfBudget
        return batch

    def note_residuals(self) -> None:
        self.record.saw_residuals = True
        if self.outer is not None:
            self.outer.note_residuals()

    def check_numbers(self) -> None:
        """A run that was mostly NaN must not pass for a poor search."""
        if 2 * self._blanks > self.record.evaluations:
            raise InputError(
                f"{self._blanks} of the {self.record.evaluations} models that the algorithm tried "
                "held NaN; look for a division by zero in it."
            )


class Metered(Problem):
    """The problem as any pymoo algorithm may see it: ``in_box``, or in physical units."""

    def __init__(self, meter: Meter, *, in_box: bool = False) -> None:
        problem = meter.problem
        super().__init__(
            n_var=problem.n_var,
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ieq_constr,
            n_eq_constr=problem.n_eq_constr,
            xl=problem.xl.copy(),
            xu=problem.xu.copy(),
        )
        self.meter, self.in_box = meter, in_box

    def __deepcopy__(self, memo: dict[int, Any]) -> "Metered":
        """A copy with an account of its own would evaluate for nothing."""
        return self

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        def measure(problem: Problem, models: Floats) -> Batch:
            values = outputs(problem, models)
            out.update({key: values[key] for key in "FGH"})
            return to_batch(values)

        x = np.array(x, dtype=float, ndmin=2)
        batch = self.meter.spend(from_box(self.meter.problem, x) if self.in_box else x, measure)
        if len(batch.misfit):
            out["F"] = np.where(batch.misfit[:, None] == NO_VALUE, NO_VALUE, out["F"])


class Watched:
    """The problem as a move sees it: itself, except that every way to evaluate is metered.

    Reading the residuals is recorded, and in a study the answer is withheld.
    """

    __slots__ = ("_meter",)
    _meter: Meter

    def __init__(self, meter: Meter) -> None:
        object.__setattr__(self, "_meter", meter)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._meter.problem)

    def __reduce_ex__(self, protocol: Any) -> tuple[type, tuple[Meter]]:
        return Watched, (self._meter,)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._meter.problem, name, value)

    def __getattr__(self, name: str) -> Any:
        if name in _ANSWERS and getattr(self._meter.problem, "_in_study", False):
            raise AttributeError(f"A study keeps {name} from its algorithms; search without it.")
        found = getattr(self._meter.problem, name)
        if name in _RESIDUALS:
            self._meter.note_residuals()
        if name in ("evaluate", "do", "_evaluate"):
            return getattr(Metered(self._meter), name)
        if name == "assess":
            return self._assess
        if name == "forward":
            return lambda models: self._assess(models[:, self.free]).predicted
        if name in ("misfit", "residuals", "predict") and hasattr(self._meter.problem, "assess"):
            seen_by = _MisfitOnly(self._meter) if name == "misfit" else self
            return found.__func__.__get__(seen_by)  # these go through assess
        return found

    def _assess(self, X: ArrayLike) -> Batch:
        return self._meter.spend(np.array(X, dtype=float, ndmin=2))


class _MisfitOnly(Watched):
    __slots__ = ()
    assess = Watched._assess
