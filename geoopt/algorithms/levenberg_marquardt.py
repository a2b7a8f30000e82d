"""Levenberg-Marquardt least squares."""

from typing import Any

import numpy as np

from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.objective import from_cube, require_residuals, with_residuals
from geoopt.algorithms.engine.options import number, one_of
from geoopt.algorithms.least_squares.descent import Descents
from geoopt.algorithms.least_squares.smooth_steps import SmoothSteps
from geoopt.algorithms.least_squares.sparse_descent import SparseDescent
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.search import Batch

_TOLERANCE = 1e-9


class LevenbergMarquardt(ArrayAlgorithm):
    """Bounded Levenberg-Marquardt on the weighted residuals: a local search.

    Each step is corrected for curvature (Transtrum & Sethna 2012). Finite differences count as
    evaluations.

    Args:
        damping: Adaptive unless given. A number is squared and added to J'J, in the parameters' own
            units.
        iterations: It stops after so many, or when it has converged.
        start: Without ``x0``: "centre" for the problem's ``local_start``, or "random".
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> t = np.linspace(0, 2, 9)
        >>> problem = geoopt.FunctionProblem(lambda x: x[0] * t, 3 * t, {"slope": (0, 10)})
        >>> minimize(problem, geoopt.algorithms.LevenbergMarquardt(x0=9)).X.round(6).tolist()
        [3.0]
    """

    uses_residuals = True

    def __init__(
        self,
        *,
        damping: float | None = None,
        iterations: int = 200,
        start: str = "centre",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.damping = None if damping is None else number("damping", damping, 0)
        self.iterations = limits.check_count("iterations", iterations, limits.BUDGET)
        self.random_start = one_of("start", start, "centre", "random") == "random"
        self._other_options["start"] = start

    def _begin(self) -> None:
        require_residuals(self.problem)
        self._launch(self._choose_start() if self.start is None else self.start)

    def _launch(self, start: Floats) -> None:
        problem = self.problem
        self._run: Descents | SparseDescent
        if problem.has_jacobian and problem.landscape.step_smoothing and self.damping is None:
            self._run = SmoothSteps(problem, start)
        elif problem.has_jacobian:
            self._run = SparseDescent(problem, start, self.damping)
        else:
            self._run = Descents(problem, 1, self.damping)
            self._run.launch(np.array([0]), start[None])

    def _choose_start(self) -> Floats:
        if self._first_sample is not None and (sample := self.first_models(1)) is not None:
            return sample[0]
        return self._random_model() if self.random_start else self.problem.local_start()

    def _random_model(self) -> Floats:
        problem, rng = self.problem, self.random_state
        drawn = problem.starting_models(1, rng)
        return from_cube(problem, rng.random(problem.n_var)) if drawn is None else drawn[0]

    def _propose(self) -> Floats:
        return self._run.propose(self.remaining)

    def _accept(self, batch: Batch) -> bool:
        ended = self._run.accept(with_residuals(batch))
        if ended:
            self.done = self._has_converged() or self.generations >= self.iterations
        return ended

    def _has_converged(self) -> bool:
        run = self._run
        return bool(run.converged(_TOLERANCE)[0] if isinstance(run, Descents) else run.converged)


class RestartedLM(LevenbergMarquardt):
    """Levenberg-Marquardt from one random model after another, until the budget is spent.

    It is the plainest use of residuals on a problem with several minima, and so the rival that any
    cleverer search has to beat. ``iterations`` limits each descent.
    """

    def __init__(self, *, start: str = "random", **kwargs: Any) -> None:
        super().__init__(start=start, **kwargs)

    def _begin(self) -> None:
        self._iteration = 0
        super()._begin()

    def _accept(self, batch: Batch) -> bool:
        ended = self._run.accept(with_residuals(batch))
        self._iteration += ended
        if ended and (self._has_converged() or self._iteration >= self.iterations):
            self._iteration, self.start = 0, None
            drawn = self.first_models(1) if callable(self._first_sample) else None
            self._launch(self._random_model() if drawn is None else drawn[0])
        return ended
