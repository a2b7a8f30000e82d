"""Least squares spent on a problem's open choices, before the user's algorithm runs."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.core.arrays import Floats
from geoopt.core.search import Fit, Searcher

T = TypeVar("T")
#: Evaluations that a descent needs to take a step, and to be linearised afterwards.
_FEWEST = 4


class Trials:
    """Descents that take most of the budget for ``auto``, and half of it for any other."""

    def __init__(self, search: Searcher) -> None:
        self.search, self.auto = search, search.algorithm.lower() == "auto"
        self.allowance = np.floor((0.9 if self.auto else 0.5) * search.remaining)
        self.evaluations = 0

    @property
    def affordable(self) -> bool:
        return self.allowance - self.evaluations >= _FEWEST

    def descend(self, problem: Any, start: Floats | None, iterations: int) -> Fit:
        left = self.allowance - self.evaluations - 1
        fit = self.search(
            problem,
            start=start,
            algorithm=LevenbergMarquardt(iterations=iterations),
            share=left / self.search.remaining if np.isfinite(left) else 1.0,
        )
        self.evaluations += fit.evaluations
        return fit

    def linearise(self, using: Callable[[Fit], T], fit: Fit) -> T:
        """``using(fit)``, counting against the budget any evaluation that it takes."""
        before, found = fit.problem.evaluations, using(fit)
        self.evaluations += (spent := fit.problem.evaluations - before)
        self.search.used += spent
        return found

    def finish(self, whole: Any, chosen: Any, start: Floats | None) -> Fit:
        """The user's search of the ``chosen`` problem; ``whole`` is charged with everything.

        Only ``auto`` goes on from ``start``: any other begins afresh, to show its own worth.
        """
        fit = self.search(chosen, start=start if self.auto else None)
        whole.evaluations += self.evaluations + fit.evaluations
        return fit
