"""Several objectives: an inverse problem split into its parts, and the front of a search."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError

_MOST_WAITING = 200


class Objectives(Problem):
    """``inner``, with the columns of its ``objectives(residuals)`` in place of one misfit."""

    starting_models: Callable[[int, np.random.Generator], Floats | None]

    def __init__(self, inner: Any) -> None:
        if not hasattr(inner, "objective_names"):
            raise InputError(
                "This problem has one objective. A joint inversion and a tomogram have two; for "
                "any other, write a pymoo Problem."
            )
        self.inner, self.objective_names = inner, inner.objective_names
        super().__init__(inner.n_var, len(self.objective_names), xl=inner.xl, xu=inner.xu)
        self.starting_models = inner.starting_models

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.inner.objectives(self.inner.residuals(x))


def nondominated(points: Floats) -> np.ndarray:
    """Which rows no other is as good as in every objective. Of equal ones, the first."""
    import moocore  # here, since a search of one objective loads this module too

    kept, first = np.zeros(len(points), dtype=bool), np.unique(points, axis=0, return_index=True)[1]
    if len(points):
        kept[first] = moocore.is_nondominated(points[first])
    return kept


class Front:
    """The feasible models that none so far dominates, whether or not the algorithm kept them."""

    def __init__(self, size: int, objectives: int) -> None:
        self._models, self._rows = np.empty((0, size)), np.empty((0, 1 + objectives))
        self._waiting: list[tuple[Floats, Floats]] = []
        self._members = 0
        self._entered = [self._rows]

    def add(self, evaluations: Floats, models: Floats, values: Floats) -> None:
        """``evaluations`` has the count at which each of the ``models`` was tried."""
        self._waiting.append((models, np.column_stack([evaluations, values])))
        self._members += len(models)
        if self._members >= _MOST_WAITING:
            self._sift()

    def _sift(self) -> None:
        """In batches, since some algorithms try one model at a time."""
        if not self._waiting:
            return
        models, rows = (np.vstack(part) for part in zip(*self._waiting, strict=True))
        self._waiting, self._members = [], 0
        known = np.vstack([self._rows, rows])
        covers = (known[:, None, 1:] <= rows[:, 1:]).all(axis=2)
        self._entered.append(rows[~(covers & (known[:, :1] < rows[:, 0])).any(axis=0)])
        kept = nondominated(known[:, 1:])
        self._models, self._rows = np.vstack([self._models, models])[kept], known[kept]

    def final(self) -> tuple[Floats, Floats]:
        """The models and their objectives, in the order of the first."""
        self._sift()
        order = self._rows[:, 1].argsort(kind="stable")
        return self._models[order], self._rows[order, 1:]

    def history(self) -> Floats:
        """A row (evaluations, objectives...) for each model that joined the front, even briefly."""
        self._sift()
        return np.vstack(self._entered)
