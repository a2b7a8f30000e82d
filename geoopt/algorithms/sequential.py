"""One algorithm after another."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

from geoopt.algorithms.engine.base import HORIZON, ArrayAlgorithm
from geoopt.algorithms.engine.function import FromFunction
from geoopt.algorithms.engine.objective import require_residuals
from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.wrapped import Borrowed
from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.search import Batch

_HOW = "Give Sequential its stages, as in Sequential(MRFO(), ...)."


class Staged(ArrayAlgorithm):
    """Runs ``stages`` in turn, each from the best model so far."""

    stages: list[ArrayAlgorithm]
    split = 1.0

    def _begin(self) -> None:
        self._waiting = copy.deepcopy(self.stages)
        self._minima: list[tuple[float, Floats]] = []
        self._next_stage()

    def _next_stage(self) -> None:
        self.stage = self._waiting.pop(0)
        start = self.start if self.record.x is None else self.record.x
        if start is not None:
            self.stage.x0 = start
        if (sampling := self.take_sampling()) is not None:
            self.stage._first_sample, self._unused_sample = sampling, None
        seed = int(self.random_state.integers(2**63))
        self.stage.setup(self.problem, termination=self._allowance(0, 0), seed=seed)
        self.stage.meter.outer = self.meter

    def _allowance(self, spent: int, made: int) -> Termination:
        """For a stage that has had ``spent`` evaluations and ``made`` generations so far."""
        evaluations = self.remaining + spent
        generations = self.limits.generations - self.generations + made
        if self._waiting:
            if evaluations == generations == np.inf:
                evaluations = HORIZON * self.problem.n_var
            evaluations, generations = np.ceil(self.split * np.array([evaluations, generations]))
        return TerminationCollection(
            MaximumFunctionCallTermination(evaluations),
            MaximumGenerationTermination(generations),
        )

    def _extend(self) -> None:
        stage, self._proposal = self.stage, None
        stage.termination = self._allowance(stage.record.evaluations, stage.generations)
        stage.has_next()
        self._pass_on()

    def _pass_on(self) -> None:
        if self.stage.done and not self.done:
            self.done = not self._waiting
            if self._waiting:
                self._minima += self.stage.minima()
                self._next_stage()

    def _propose(self) -> Floats:
        return self.stage.propose()

    def _accept(self, batch: Batch) -> bool:
        return self.stage.accept(batch)

    def accept(self, batch: Batch) -> bool:
        ended = super().accept(batch)
        self._pass_on()
        return ended

    def _members(self) -> tuple[Floats, Floats] | None:
        return self.stage._members()

    def minima(self) -> list[tuple[float, Floats]]:
        return self._minima + self.stage.minima()


class Sequential(Staged):
    """Run algorithms in turn, each from the best model so far, as in ``na+lm``.

    Args:
        *stages: Algorithms, or functions ``optimise(f, bounds, budget, seed)``.
        split: The share of what is left of the budget that any stage but the last may spend. What
            it does not spend passes on.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> from geoopt.algorithms import FPA, MRFO
        >>> algorithm = geoopt.algorithms.Sequential(MRFO(), FPA())
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(
        self, *stages: Algorithm | Callable[..., Any], split: float = 0.8, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        if len(stages) == 1 and isinstance(stages[0], list | tuple):
            stages = tuple(stages[0])
        if not stages:
            raise InputError(_HOW)
        self.stages = [_as_stage(stage) for stage in stages]
        self.split = number("split", split, 0.01, 1)
        self.uses_residuals = any(stage.uses_residuals for stage in self.stages)

    def _begin(self) -> None:
        if any(isinstance(stage, LevenbergMarquardt) for stage in self.stages):
            require_residuals(self.problem)  # now, and not once the first stage has run
        super()._begin()


def _as_stage(stage: Any) -> ArrayAlgorithm:
    if isinstance(stage, Algorithm):
        return stage if isinstance(stage, ArrayAlgorithm) else Borrowed(stage)
    if isinstance(stage, type) or not callable(stage):
        raise InputError(_HOW)
    return FromFunction(stage)
