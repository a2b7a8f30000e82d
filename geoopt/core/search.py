"""The record of a search, and the interface through which a problem asks for searches."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.results import Findings

if TYPE_CHECKING:
    from geoopt.core.objectives import Front

_TRIED_KEPT = 600


class Batch(NamedTuple):
    """An evaluated population, one row per model.

    A plain pymoo problem has no residuals, and its ``predicted`` holds its own F, G and H.
    """

    misfit: Floats
    residuals: Floats | None = None
    predicted: Floats | None = None


class Landscape(NamedTuple):
    """Whether one descent is enough, and the share of the misfit that is not worth chasing."""

    one_minimum: bool
    tolerance: float
    #: ``auto`` runs as many descents side by side as can each take this many iterations.
    iterations: int = 200
    #: Given no model to start from, ``auto`` repeats its one descent until so many gain nothing.
    restarts: int = 0
    #: Steps are first smoothed with this multiple of the penalties' own weight.
    step_smoothing: float = 0.0
    #: Whether each residual spans only neighbouring parameters, so that steps are solved directly.
    is_banded: bool = False


RUGGED, SMOOTHED = Landscape(False, 1e-9), Landscape(True, 1e-3)


class Record:
    """Counts evaluations; keeps every new best, and an evenly thinned sample of all models."""

    def __init__(self) -> None:
        self.evaluations = 0
        self.x: Floats | None = None
        self.misfit = np.inf
        self.predicted: Floats | None = None
        self.trace: list[tuple[int, float, Floats]] = []
        self.tried: list[tuple[float, Floats]] = []
        #: True once a move has asked the problem for more than the misfit.
        self.saw_residuals = False
        self._stride = 1

    def add(self, models: Floats, batch: Batch) -> None:
        misfit, before = batch.misfit, self.evaluations
        self.evaluations += len(misfit)
        best = misfit.argmin()
        if misfit[best] < self.misfit or self.x is None:
            for index in np.flatnonzero(misfit[: best + 1] < self.misfit):
                if misfit[index] < self.misfit:
                    self.misfit = float(misfit[index])
                    self.trace.append((before + int(index) + 1, self.misfit, models[index].copy()))
            self.x = models[best].copy()
            self.predicted = None if batch.predicted is None else batch.predicted[best].copy()

    def sample(self, models: Floats, batch: Batch) -> None:
        """Keep a share of the batch that was just added."""
        first = -(self.evaluations - len(models)) % self._stride
        for index in range(first, len(models), self._stride):
            self.tried.append((float(batch.misfit[index]), models[index].copy()))
        while len(self.tried) > _TRIED_KEPT:
            self.tried = self.tried[::2]
            self._stride *= 2

    def follow(self, trace: list[tuple[int, float, Floats]], evaluations: int) -> None:
        """Make this the record of a search that went on from an earlier one, with that trace."""
        steps = [*trace, *((evaluations + count, misfit, x) for count, misfit, x in self.trace)]
        best = np.minimum.accumulate([np.inf, *(step[1] for step in steps)])
        self.trace = [step for step, before in zip(steps, best, strict=False) if step[1] < before]
        self.evaluations += evaluations


@dataclass(kw_only=True)
class Fit(Findings):
    """The outcome of one search. ``x`` holds the free parameters, repaired.

    ``minima`` lists the (misfit, x) of the local minima that the algorithm converged to, where it
    knows them. ``candidates`` are the models that it was chosen from, itself first.
    """

    problem: Any
    x: Floats
    misfit: float
    predicted: Floats | None
    record: Record
    minima: list[tuple[float, Floats]] = field(default_factory=list)
    candidates: list["Candidate"] = field(default_factory=list)
    algorithm: str = ""
    #: With several objectives. ``x`` is then only the best in the first.
    front: "Front | None" = None

    @property
    def evaluations(self) -> int:
        return self.record.evaluations


@dataclass
class Candidate:
    """One of several models of the same data, fitted.

    ``penalty`` is -2 ln of its prior odds. Those of one ``family`` are the same model but for
    nuisance parameters, such as a background. ``parameters`` is their effective number where a
    prior regularises them.
    """

    name: str
    fit: Fit
    penalty: float = 0.0
    family: str = ""
    parameters: float | None = None
    probability: float = 0.0


class Searcher(Protocol):
    """Runs the user's algorithm, within what is left of the user's budget."""

    algorithm: str
    #: True where the user left the algorithm to geoopt, and so any short cut is allowed.
    automatic: bool
    #: Evaluations to keep back for later searches.
    reserve: float
    used: int

    @property
    def remaining(self) -> float:
        """Evaluations left; infinite when the user set no budget."""

    def __call__(
        self,
        problem: Any,
        *,
        share: float = 1.0,
        start: Floats | None = None,
        algorithm: Any = None,
        effort: int | None = None,
    ) -> Fit:
        """Search ``problem`` with at most ``share`` of the remaining budget.

        Without a user's budget, it gets ``effort`` or else ``problem.default_budget``. ``start`` is
        a model to begin from. ``algorithm``, a name or an instance, replaces the user's.
        """


def child_seed(seed: int | None, *path: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1)[0])
