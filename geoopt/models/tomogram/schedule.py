"""Least squares down a regularisation schedule: each weight starts from the last fit."""

from dataclasses import dataclass

import numpy as np

from geoopt.algorithms.running.trials import Trials
from geoopt.core.arrays import rms
from geoopt.core.noise import autocorrelation, residuals_of
from geoopt.core.search import Fit, Searcher
from geoopt.models.tomogram.cells import CellProblem

_ITERATIONS, _SMOOTH_STEPS = 10, 2
#: Without errors, times are not fitted closer than this share: no grid of cells is that true.
CLOSEST = 0.002
#: Larger residuals than this share of the times are not taken for noise, whatever they look like.
_NOISIEST = 0.03
#: A correlation between neighbouring residuals that noise does not give.
PATTERNED = 0.4


@dataclass(frozen=True)
class Step:
    """One point of the L-curve. ``misfit`` is the norm of the residuals in standard errors."""

    alpha: float
    fit: Fit
    #: The schedule's evaluations so far.
    evaluations: int
    misfit: float
    roughness: float
    rmse: float
    chi2: float
    #: At lag 1, of neighbouring rays' residuals.
    autocorrelation: float
    #: Whether only noise is left: neighbouring rays' residuals are unlike, or too small to matter.
    only_noise: bool

    @property
    def slope(self) -> float:
        """-d ln(roughness) / d ln(misfit), which at a minimum needs no neighbour (Hansen 2001)."""
        return (self.misfit / (self.alpha * self.roughness + 1e-100)) ** 2


class Schedule(Trials):
    def __init__(self, problem: CellProblem, search: Searcher) -> None:
        super().__init__(search)
        self.problem = problem
        self.steps: list[Step] = []

    def add(self, alpha: float, start: Step | None, iterations: int = _ITERATIONS) -> Step:
        # The last problem knows the rays of its own model.
        problem = (start.fit.problem if start else self.problem).with_alpha(alpha)
        if problem.landscape.step_smoothing:  # few of its steps are wasted
            iterations = min(iterations, _SMOOTH_STEPS + (not start))
        fit = self.descend(problem, start.fit.x if start else None, iterations)
        self.steps.append(_step(fit, self.evaluations))
        return self.steps[-1]

    def prepend_to(self, fit: Fit) -> None:
        """Make the schedule the start of the fit's record, its models judged at the final alpha."""
        problem = fit.problem
        scale = problem.unit / np.sqrt(problem.n_data + problem.differences.shape[0])
        steps = [
            (r.evaluations, float(scale * np.hypot(r.misfit, problem.alpha * r.roughness)), r.fit.x)
            for r in self.steps
        ]
        fit.record.follow(steps, self.evaluations)


def _step(fit: Fit, evaluations: int) -> Step:
    problem, predicted = fit.problem, fit.predicted
    assert predicted is not None
    residuals, penalties = (rows / problem.unit for rows in residuals_of(fit))
    correlation = autocorrelation(residuals, problem.series)
    share = rms(predicted / problem.observed - 1)
    white = -PATTERNED < correlation < problem.n_data**-0.5 and share < _NOISIEST
    return Step(
        alpha=problem.alpha,
        fit=fit,
        evaluations=evaluations,
        misfit=float(np.linalg.norm(residuals)),
        roughness=float(np.linalg.norm(penalties)) / problem.alpha,
        rmse=problem.rmse(predicted),
        chi2=rms(residuals) ** 2,
        autocorrelation=correlation,
        only_noise=white or share < CLOSEST,
    )
