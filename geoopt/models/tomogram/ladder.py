"""Least squares down a ladder of smoothing weights, each rung starting from the last."""

from dataclasses import dataclass

import numpy as np

from geoopt.algorithms.running.trials import Trials
from geoopt.core.arrays import rms
from geoopt.core.search import Fit, Searcher
from geoopt.models.tomogram.cells import CellProblem

_ITERATIONS = 10
#: Without errors, times are not fitted closer than this share: no grid of cells is that true.
CLOSEST = 0.002
#: Larger residuals than this share of the times are not taken for noise, whatever they look like.
_NOISIEST = 0.03
#: A correlation between neighbouring residuals that noise does not give.
PATTERNED = 0.4


@dataclass(frozen=True)
class Rung:
    """One point of the L-curve. ``misfit`` is the norm of the residuals in standard errors."""

    alpha: float
    fit: Fit
    #: The ladder's evaluations so far.
    evaluations: int
    misfit: float
    roughness: float
    rmse: float
    chi2: float
    #: The correlation of neighbouring rays' residuals.
    likeness: float
    #: Whether only noise is left: neighbouring rays' residuals are unlike, or too small to matter.
    only_noise: bool

    @property
    def slope(self) -> float:
        """-d ln(roughness) / d ln(misfit), which at a minimum needs no neighbour (Hansen 2001)."""
        return (self.misfit / (self.alpha * self.roughness + 1e-100)) ** 2


class Ladder(Trials):
    def __init__(self, problem: CellProblem, search: Searcher) -> None:
        super().__init__(search)
        self.problem = problem
        self.rungs: list[Rung] = []

    def add(self, alpha: float, start: Rung | None, iterations: int = _ITERATIONS) -> Rung:
        fit = self.descend(
            self.problem.with_alpha(alpha), start.fit.x if start else None, iterations
        )
        self.rungs.append(_rung(fit, self.evaluations))
        return self.rungs[-1]

    def prepend_to(self, fit: Fit) -> None:
        """Make the ladder the start of the fit's record, its models judged at the final alpha."""
        problem, record = fit.problem, fit.record
        scale = problem.unit / np.sqrt(problem.n_data + problem.differences.shape[0])
        steps = [
            (r.evaluations, float(scale * np.hypot(r.misfit, problem.alpha * r.roughness)), r.fit.x)
            for r in self.rungs
        ]
        steps += [(self.evaluations + count, misfit, x) for count, misfit, x in record.trace]
        best = np.minimum.accumulate([np.inf, *(step[1] for step in steps)])
        record.trace = [step for step, before in zip(steps, best, strict=False) if step[1] < before]
        record.evaluations += self.evaluations


def _rung(fit: Fit, evaluations: int) -> Rung:
    problem, predicted = fit.problem, fit.predicted
    assert predicted is not None
    rows = problem.weigh(problem.models(fit.x), predicted[None])[0] / problem.unit
    residuals, penalties = np.split(rows, [problem.n_data])
    alike = sum(residuals[fan[1:]] @ residuals[fan[:-1]] for fan in problem.series)
    likeness = float(alike / (residuals @ residuals + 1e-100))
    share = rms(predicted / problem.observed - 1)
    white = -PATTERNED < likeness < problem.n_data**-0.5 and share < _NOISIEST
    return Rung(
        alpha=problem.alpha,
        fit=fit,
        evaluations=evaluations,
        misfit=float(np.linalg.norm(residuals)),
        roughness=float(np.linalg.norm(penalties)) / problem.alpha,
        rmse=problem.rmse(predicted),
        chi2=rms(residuals) ** 2,
        likeness=likeness,
        only_noise=white or share < CLOSEST,
    )
