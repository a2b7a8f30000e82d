"""Least squares from many starts: what ``auto`` does where residuals exist."""

from typing import Any

import numpy as np

from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.objective import require_residuals, with_residuals
from geoopt.algorithms.engine.starts import sampled
from geoopt.algorithms.least_squares.descent import Descents
from geoopt.algorithms.least_squares.hops import Hops
from geoopt.algorithms.least_squares.polish import Polish
from geoopt.algorithms.least_squares.secant import SecantDescents
from geoopt.core.arrays import Floats
from geoopt.core.noise import noise_floor
from geoopt.core.search import Batch

_SAMPLE_SHARE = 0.1
_MOST_NUMBERS = 10_000_000  # in one batch of residuals
_TOLERANCE = 1e-7
#: A run is dropped when this many more steps at its present pace would not catch the leader.
_HORIZON = 10
_MOST_ITERATIONS = 150
#: Misfits within this share of each other agree.
_AGREEMENT = 1e-3
_AGREEING_RUNS = 5
_MINIMA_KEPT = 12
#: With fewer parameters, the further batches of secant steps cost more time than they save.
_COSTLY_JACOBIAN = 10
#: Where the starts come from, in turn.
_FRESH, _HOP, _SHAKEN = range(3)
_TURNS = np.array([_HOP, _FRESH, _HOP, _SHAKEN, _HOP, _FRESH])


class Multistart(ArrayAlgorithm):
    """Sample the box, then run least squares from distinct good starts and from ``Hops``.

    It stops at an exact fit, or once several runs agree on the best and many more have failed to
    beat it. A best run that stalled short of its minimum is then finished without derivatives.
    """

    def __init__(self, *, guesses: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.guesses = guesses

    def _begin(self) -> None:
        problem = require_residuals(self.problem)
        budget = min(self.limits.evaluations, 10 * problem.default_budget)
        if self.limits.evaluations == np.inf:
            budget = problem.default_budget
        room = max(1, _MOST_NUMBERS // problem.n_data)
        self._sample_size = int(np.clip(_SAMPLE_SHARE * budget, 1, min(60 * problem.n_var, room)))
        widest = max(1, min(32, room // problem.n_var))
        # Many parameters are put right a few at a time, by descents that follow one another.
        iterations = max(problem.landscape.iterations, problem.n_var**2 / 3)
        width = int(np.clip(budget / iterations / (problem.n_var + 2), 1, widest))
        costly = problem.n_var >= _COSTLY_JACOBIAN and not problem.has_jacobian
        self.runs = (SecantDescents if costly else Descents)(problem, width)
        draws = 1 if problem.has_jacobian else -(-problem.n_var // 4)
        self._hops, self._hopping = Hops(min(_MINIMA_KEPT, widest), draws), np.empty(0, dtype=int)
        self._patience = 20 + 12 * problem.n_var
        self._floor = noise_floor(problem)
        self._starts = np.empty((0, problem.n_var))
        self._ended: list[tuple[float, Floats]] = []
        self._leader, self._agreeing, self._unbeaten, self._launched = np.inf, 0, 0, 0
        self._sampling = True
        self._polish: Polish | None = None
        self._finishing = False

    def _propose(self) -> Floats:
        if self._finishing and self._polish:
            return self.problem.scaling.from_unit(self._polish.propose(self.random_state))
        if len(self._hopping):
            trials = self._hops.trials(len(self._hopping), self.random_state)
            return self.problem.scaling.from_unit(trials)
        if not self._sampling:
            return self.runs.propose(self.remaining)
        problem, rng, count = self.problem, self.random_state, self._sample_size
        guesses = np.empty((0, problem.n_var))
        if self.guesses:
            guesses = np.clip(problem.guesses(count // 2, rng), problem.xl, problem.xu)
        if (sampling := self.take_sampling()) is not None:
            guesses = np.vstack([sampled(sampling, problem, rng, count - len(guesses)), guesses])
            count = max(count, len(guesses) + 1)
        others = problem.starting_models(count - len(guesses), rng)
        if others is None:
            others = problem.scaling.from_unit(rng.random((count - len(guesses), problem.n_var)))
        self._sample = problem.repair(np.vstack([guesses, others]))
        if self.start is not None and not self._launched:
            self._sample[-1] = self.start
        return self._sample

    def _accept(self, batch: Batch) -> bool:
        if self._finishing and self._polish:
            self._polish.accept(batch.misfit)
            self.done = self._polish.done
            return True
        if len(self._hopping):
            assert batch.residuals is not None  # the descents before it had them
            starts = self._hops.chosen(batch.residuals)
            self.runs.launch(self._hopping, self.problem.scaling.from_unit(starts))
            self._hopping = self._hopping[:0]
            return False
        if self._sampling:
            ranked = self._sample[batch.misfit.argsort(kind="stable")]
            self._starts = self._distinct(ranked, max(len(self.runs.running), len(ranked) // 8))
            if self.start is not None and not self._launched:
                self._starts = np.vstack([self.start, self._starts])
            self._sampling = False
        elif self.runs.accept(with_residuals(batch)):
            self._retire()
        else:
            return False
        if self._polish and self._leader <= self.record.misfit * (1 + _AGREEMENT):
            needed = min(self._polish.most_evaluations, self.limits.evaluations / 5)
            self._finishing, self.done = self.done or self.remaining < needed, False
        if not (self.done or self._finishing):
            self._refill()
        return True

    def _distinct(self, ranked: Floats, count: int) -> Floats:
        """The best ``count`` models, skipping those that sit beside a better one."""
        points = self.problem.scaling.to_unit(ranked)
        apart = np.ones(len(points), dtype=bool)
        chosen: list[int] = []
        while apart.any() and len(chosen) < count:
            chosen.append(int(apart.argmax()))
            apart &= np.abs(points - points[chosen[-1]]).max(axis=1) > 0.03
        return ranked[chosen]

    def _retire(self) -> None:
        runs, best = self.runs, self.record.misfit
        behind = np.log((runs.misfit + self._floor) / (best + self._floor))
        hopeless = behind > _HORIZON * runs.gains.mean(axis=1)
        # Only a run that beats every finished one is worth polishing to the last digit.
        repeating = (runs.misfit >= self._leader) & (runs.gains.max(axis=1) < _AGREEMENT / 10)
        overlong = runs.iterations >= _MOST_ITERATIONS
        ended = np.flatnonzero(
            runs.converged(_TOLERANCE) | runs.running & (hopeless | repeating | overlong)
        )
        runs.running[ended] = False
        for slot, misfit, model in zip(ended, runs.misfit[ended], runs.models(ended), strict=True):
            if misfit < self._leader:
                covariance = runs.unfinished(int(slot)) if misfit > self._floor else None
                self._polish = (
                    None if covariance is None else Polish(runs.points[slot].copy(), covariance)
                )
            self._ended.append((float(misfit), model))
            self._hops.remember(misfit, runs.points[slot], runs.jacobian[slot])
            self._unbeaten += 1
            if misfit * (1 + _AGREEMENT) + self._floor < self._leader:
                self._agreeing = self._unbeaten = 0
            self._leader = min(self._leader, misfit)
            self._agreeing += misfit <= self._leader * (1 + _AGREEMENT) + self._floor
        patience = self._patience * (1 if self._agreeing >= _AGREEING_RUNS else 3)
        exact = self._leader < self._floor * (1 if self._agreeing > 1 else 1e-3)
        still_leading = (runs.misfit[runs.running] < self._leader * (1 - _AGREEMENT)).any()
        self.done = (exact or self._unbeaten >= patience) and not still_leading

    def _refill(self) -> None:
        slots = np.flatnonzero(~self.runs.running)
        if not len(slots):
            return
        turns = _TURNS[(self._launched + np.arange(len(slots))) % len(_TURNS)]
        if not self._ended:  # there is no minimum to start from yet
            turns[:] = _FRESH
        self._launched += len(slots)
        if len(fresh := slots[turns == _FRESH][: len(self._starts)]):
            self.runs.launch(fresh, self._starts[: len(fresh)])
            self._starts = self._starts[len(fresh) :]
        self._hopping = slots[turns == _HOP]
        if self._ended and len(rest := np.setdiff1d(slots[turns != _HOP], fresh)):
            shaken = self._hops.shaken(len(rest), self.random_state)
            self.runs.launch(rest, self.problem.scaling.from_unit(shaken))
        self._sampling = not len(self._starts) and bool(self._ended)

    def minima(self) -> list[tuple[float, Floats]]:
        return sorted(self._ended, key=lambda ended: ended[0])

    def _members(self) -> tuple[Floats, Floats] | None:
        slots = np.flatnonzero(np.isfinite(self.runs.misfit))
        return (self.runs.models(slots), self.runs.misfit[slots]) if len(slots) else None
