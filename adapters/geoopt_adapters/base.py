"""What the adapters share: one budget count, one seed, and a thread that is always cleaned up."""

import sys
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from geoopt.algorithms.engine.base import HORIZON, ArrayAlgorithm, first_population
from geoopt.algorithms.engine.objective import from_cube, to_cube
from geoopt.algorithms.engine.options import PYMOO_OPTIONS
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, unknown
from geoopt.core.search import Batch
from geoopt_adapters.bridge import Bridge, Evaluate

#: Most libraries ask for one point at a time; so many evaluations count as a generation.
_GENERATION = 20


@dataclass
class Job:
    """What a library's loop is given. It works on the unit cube, and never sees the algorithm."""

    member: Any
    options: dict[str, Any]
    problem: Any
    budget: int
    rng: np.random.Generator
    start: Floats | None

    @property
    def size(self) -> int:
        return self.problem.n_var

    def seed(self) -> int:
        return int(self.rng.integers(1, 2**31))

    def population(self, count: int) -> Floats | None:
        """The problem's own first points, led by the start if any; None if there is neither."""
        models = first_population(self.problem, self.start, self.rng, count)
        return None if models is None else self.to_points(models)

    def first_point(self) -> Floats:
        """A random point unless there is a start: the centre of the box is no fair place."""
        points = self.population(1)
        return self.rng.random(self.size) if points is None else points[0]

    def to_points(self, models: Floats) -> Floats:
        return np.clip(to_cube(self.problem, models), 0.0, 1.0)

    def to_models(self, points: Floats) -> Floats:
        return from_cube(self.problem, np.clip(np.where(np.isnan(points), 0.5, points), 0.0, 1.0))


class Adapter(ArrayAlgorithm):
    """A family of another library's optimisers. A subclass writes ``find`` and ``drive``."""

    family = True
    #: True for a library that draws from numpy's global generator.
    uses_global_random: ClassVar[bool] = False

    def __init__(self, member: str, /, **options: Any) -> None:
        super().__init__(
            **{key: options.pop(key) for key in {"x0", *PYMOO_OPTIONS} & options.keys()}
        )
        self.member, self.options = member, options
        self.find(member, options)

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        """The library's optimiser called ``name``; InputError for a bad name or option."""
        raise NotImplementedError

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        """Run ``job.member``. ``evaluate`` takes (points, size), and unwinds at the budget."""
        raise NotImplementedError

    def mended(self) -> AbstractContextManager[Any]:
        """Repairs to the library, which hold only while its loop has the turn."""
        return nullcontext()

    def _begin(self) -> None:
        budget = self.limits.evaluations
        job = Job(
            self.find(self.member, self.options),
            dict(self.options),
            self.problem,
            int(budget) if budget < np.inf else HORIZON * self.problem.n_var,
            self.random_state,
            self.start,
        )
        # The thread must not hold self, or self would never be collected.
        self._bridge = Bridge(partial(_loop, self.drive, job))
        weakref.finalize(self, self._bridge.close)
        self._to_models = job.to_models
        self._global_state = np.random.RandomState(job.seed()).get_state()
        self._asked: Floats | None = None
        self._in_generation = 0

    def _step(self, values: Floats | None) -> None:
        with warnings.catch_warnings(action="ignore"), self._own_global_state(), self.mended():
            self._asked = self._bridge.step(values)

    @contextmanager
    def _own_global_state(self) -> Iterator[None]:
        if not self.uses_global_random:
            yield
            return
        callers = np.random.get_state()  # noqa: NPY002
        np.random.set_state(self._global_state)  # noqa: NPY002
        try:
            yield
        finally:
            self._global_state = np.random.get_state()  # noqa: NPY002
            np.random.set_state(callers)  # noqa: NPY002

    def _propose(self) -> Floats:
        if self._asked is None:
            self._step(None)
        if self._asked is None:
            raise InputError(f"{self.member} ended before its first evaluation; check its options.")
        return self._to_models(self._asked)

    def _accept(self, batch: Batch) -> bool:
        if self.remaining > 0:
            self._step(batch.misfit.copy())
        self.done = self._asked is None
        self._in_generation += len(batch.misfit)
        if self._in_generation >= _GENERATION:
            self._in_generation = 0
        return self._in_generation == 0

    def accept(self, batch: Batch) -> bool:
        ended = super().accept(batch)
        if self.done:
            self._bridge.close()
        return ended

    def next(self) -> None:
        try:
            super().next()
        except BaseException:
            self._bridge.close()
            raise

    def _finalize(self) -> None:
        self._bridge.close()


def _loop(drive: Callable[[Job, Evaluate], None], job: Job, evaluate: Evaluate) -> None:
    if job.start is not None:  # some libraries take it only as a hint, and some not at all
        evaluate(job.to_points(job.start)[None])
    drive(job, evaluate)


def library(name: str) -> ModuleType:
    """The optional module ``name``, or the command that installs it."""
    if sys.modules.get(name):
        return sys.modules[name]
    package = name.partition(".")[0]
    state = np.random.get_state()  # noqa: NPY002
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise InputError(
            f"{package} is not installed; install it with: python -m pip install {package}"
        ) from None
    finally:
        np.random.set_state(state)  # noqa: NPY002 - nevergrad draws as it is imported


def pick(kind: str, name: str, members: Mapping[str, Any]) -> Any:
    """The member called ``name``, in any case of letters."""
    by_lower = {known.lower(): known for known in members}
    if name not in members and name.lower() not in by_lower:
        raise unknown(kind, name, members)
    return members[name if name in members else by_lower[name.lower()]]


def check_options(name: str, options: Iterable[str], valid: Iterable[str]) -> None:
    known = list(dict.fromkeys(valid))
    for key in options:
        if key not in known:
            raise unknown(f"{name} option", key, known)


def one_at_a_time(evaluate: Evaluate) -> Callable[[Floats], float]:
    return lambda point: float(evaluate(np.array(point, dtype=float, ndmin=2))[0])
