"""What the papers' algorithms share: a population on the unit cube, moves and selection."""

from collections.abc import Callable, Sequence
from functools import partial
from math import gamma, pi, sin
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.meter import Watched
from geoopt.algorithms.engine.objective import from_cube, to_cube
from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError
from geoopt.core.search import Batch, child_seed
from geoopt.runtime.randomness import SharedRandomness

_BETA = 1.5
LEVY_DEVIATION = (
    gamma(1 + _BETA)
    * sin(pi * _BETA / 2)
    / (gamma((1 + _BETA) / 2) * _BETA * 2 ** ((_BETA - 1) / 2))
) ** (1 / _BETA)


class UnitCubeAlgorithm(ArrayAlgorithm):
    """Works on points of the unit cube, since some rules depend on where the origin is."""

    def to_models(self, points: Floats) -> Floats:
        return from_cube(self.problem, points)

    def first_points(self, count: int) -> Floats:
        models = self.first_models(count)
        return self.scatter(count) if models is None else to_cube(self.problem, models)

    def scatter(self, count: int) -> Floats:
        return self.random_state.random((count, self.problem.n_var))


class PopulationAlgorithm(UnitCubeAlgorithm):
    """The base for a new algorithm: each generation makes its ``moves`` in turn.

    A move reads ``points`` (pop_size, n_var), ``values``, ``best`` and ``progress``, and returns
    one trial in the unit cube for each member, or for each of ``self.movers`` if it sets them.
    Trials are clipped to the cube, and the survivors are selected after each move. A move may also
    ``evaluate``, and if it has then updated the members itself, it returns None.

    Args:
        pop_size: The number of members.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> class Shake(geoopt.algorithms.PopulationAlgorithm):
        ...     def moves(self):
        ...         return [lambda: self.random_state.normal(self.best, 0.05, self.points.shape)]
        >>> algorithm = Shake()
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(self, pop_size: int = 30, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=3)

    # What a subclass writes

    def moves(self) -> Sequence[Callable[[], Floats | None]]:
        raise NotImplementedError

    def begin_run(self) -> None:
        """Make any state of your own, such as velocities. The first population has its values."""

    def select_survivors(self, trials: Floats, values: Floats) -> None:
        """Update ``self.points`` and ``self.values``: here, a trial that is no worse replaces its
        parent. ``trials`` is (any, n_var) and ``values`` their misfits."""
        parents = self.values if self.movers is None else self.values[self.movers]
        if len(parents) != len(trials):
            raise InputError(
                f"A move gave {len(trials)} trials for {len(parents)} members; give one each, set "
                "self.movers, or write select_survivors."
            )
        kept = (values <= parents).nonzero()[0]
        places = kept if self.movers is None else np.asarray(self.movers)[kept]
        self.points[places], self.values[places] = trials[kept], values[kept]

    # What it may use

    @property
    def best(self) -> Floats:
        """The best point so far, whether or not it is still a member."""
        leader = self.values.argmin()
        if self.values[leader] <= self.record.misfit or self.record.x is None:
            return self.points[leader]
        return to_cube(self.problem, self.record.x)

    def evaluate(self, points: ArrayLike) -> Any:
        """The misfit of one point of the cube, or of each row, at one evaluation each.

        At the budget, the run ends inside this call.
        """
        rows = self._in_cube(np.array(points, dtype=float, ndmin=2), "evaluate was given")
        misfit = self.meter.spend(self.to_models(rows)).misfit
        return float(misfit[0]) if np.ndim(points) == 1 else misfit

    # The loop

    def _begin(self) -> None:
        self.points = self.first_points(self.pop_size)
        self.values = np.full(self.pop_size, np.inf)
        self._next_move: int | None = None
        # The built-in moves need no watching, and so do not pay for it.
        ours = type(self).__module__.startswith("geoopt.")
        self._randomness = None if ours else SharedRandomness(child_seed(self.seed, 2))

    def _watch(self, hook: Callable[[], Any]) -> Any:
        """Call a subclass's code, with its evaluations counted and its random draws seeded."""
        if self._randomness is None:
            return hook()
        problem, self.problem = self.problem, Watched(self.meter)
        try:
            with self._randomness.turn():
                return hook()
        finally:
            self.problem = problem

    def _propose(self) -> Floats:
        self.movers: Indices | None = None
        self._trials = self.points if self._next_move is None else self._watch(self._move)
        return self.to_models(self._trials)

    def _move(self) -> Floats:
        move, before = self.moves()[self._next_move or 0], self.record.evaluations
        made = move()
        if self._randomness is None and made is not None:
            return made
        name = f"The move {getattr(move, '__name__', move)}"
        if made is None and self.record.evaluations == before:
            raise InputError(f"{name} gave nothing; return its trials, or [] to skip a turn.")
        if made is None or not len(made):
            return np.empty((0, self.problem.n_var))
        trials = self._in_cube(np.asarray(made, dtype=float), f"{name} gave")
        if len(trials) > 1 and np.isnan(trials).any(axis=1).all():
            raise InputError(f"{name} gave NaN in every trial; look for a division by zero in it.")
        return trials

    def _in_cube(self, points: Floats, source: str) -> Floats:
        if points.ndim != 2 or points.shape[1] != self.problem.n_var:
            raise InputError(
                f"{source} shape {points.shape}; give one row of {self.problem.n_var} coordinates "
                "for each point."
            )
        return clip(points)

    def _accept(self, batch: Batch) -> bool:
        values = batch.misfit.copy()
        if self._next_move is None:
            self._next_move, self.values = 0, values
            self._watch(self.begin_run)
            return True
        self._next_move = (self._next_move + 1) % len(self.moves())
        if len(values):
            self._watch(partial(self.select_survivors, self._trials, values))
        return self._next_move == 0

    def _members(self) -> tuple[Floats, Floats] | None:
        started = self._next_move is not None
        return (self.to_models(clip(self.points)), self.values) if started else None


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Lévy steps of index 1.5, by Mantegna's (1994) method."""
    u, v = rng.standard_normal((2, *shape))
    return LEVY_DEVIATION * u / np.abs(v) ** (1 / _BETA)


def clip(points: Floats) -> Floats:
    return np.minimum(np.maximum(points, 0.0), 1.0)
