"""CMA-ES with restarts."""

from typing import Any

import numpy as np

from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.population import UnitCubeAlgorithm
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.search import Batch

_SAMPLE = 20
_MOST_DENSE = 200  # variables; beyond, a full covariance matrix costs more than it can learn


class CMAES(UnitCubeAlgorithm):
    """CMA-ES (Hansen 2016), restarted with a doubled population when it has converged.

    This drives the engine behind pymoo's CMAES, pycma, by ask and tell: pymoo's class seeds numpy
    globally and cannot be pickled mid-run. Each start is the best of 20 random models, and
    ``sigma`` is a share of each range.
    """

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        sigma: float = 0.25,
        restarts: int = 9,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if pop_size is not None:
            pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=4)
        self.pop_size = pop_size
        self.sigma = number("sigma", sigma, 1e-9, 1)
        self.restarts = limits.check_count("restarts", restarts, 12, least=0)

    def _begin(self) -> None:
        self._strategy: Any = None
        self._starts = 0

    def _normal(self, *shape: int) -> Floats:
        return self.random_state.standard_normal(shape)

    def _propose(self) -> Floats:
        if self._strategy is None:
            self._points = self.first_points(_SAMPLE)
            self.start = None  # a restart must not return to it
        else:
            self._asked = self._strategy.ask()
            # Mirroring at the faces keeps the bounds, and needs no penalty.
            folded = np.abs((np.array(self._asked) + 1) % 2 - 1)
            self._points = folded[:, : self.problem.n_var]
        return self.to_models(self._points)

    def _accept(self, batch: Batch) -> bool:
        self._last = self._points, batch.misfit
        if self._strategy is None:
            self._launch(self._points[batch.misfit.argmin()])
            return True
        self._strategy.tell(self._asked, batch.misfit.tolist())
        if self._strategy.stop():
            self._strategy = None
            self.done = self._starts > self.restarts
        return True

    def _launch(self, mean: Floats) -> None:
        from cma import CMAEvolutionStrategy

        size = self.pop_size or 4 + int(3 * np.log(len(mean)))
        options = {
            "popsize": size * 2**self._starts,
            "randn": self._normal,
            "seed": np.nan,
            "verbose": -9,
            "tolfun": 0,
            "tolfunhist": 0,
            "tolfunrel": 1e-12,
            "tolx": 1e-12,
            "maxstd": 0.5,
            "CMA_diagonal": len(mean) > _MOST_DENSE,
            "signals_filename": "",
        }
        padded = np.resize(mean, max(len(mean), 2))  # pycma needs two variables
        self._strategy = CMAEvolutionStrategy(padded, self.sigma, options)
        self._starts += 1

    def _members(self) -> tuple[Floats, Floats] | None:
        return (self.to_models(self._last[0]), self._last[1]) if self._starts else None
