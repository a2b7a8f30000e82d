"""Choosing the smoothing weight: least squares down a ladder of weights, each from the last."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import Notice
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.models.tomogram.cells import CellProblem

_RATIO = 2.5
#: The ladder is not given up before the fewest rungs, as small features enter only then.
_FEWEST_RUNGS, _MOST_RUNGS = 7, 16
_ITERATIONS = 10
#: How near to its target chi-squared must come, or nearer when there are many data.
_NEAR = 0.03
_MOST_REFINEMENTS = 4
#: A rung that leaves more than this share of chi-squared has levelled off.
_LEVEL = 0.9
#: Without errors, times are not fitted closer than this share: no grid of cells is that true.
_CLOSEST = 0.002
#: Larger residuals than this share of the times are not taken for noise, whatever they look like.
_NOISIEST = 0.03
#: The corner is where the L-curve has grown this much steeper than along its flat leg.
_CORNER = 1.5
#: A rung that leaves less than this share of the misfit is still on the way to the corner.
_STEEP_GAIN = 0.78
#: Errors met only this far below the corner's weight are probably understated.
_FAR_PAST_CORNER = 10.0
#: A correlation between neighbouring residuals that noise does not give.
_PATTERNED = 0.4


@dataclass(frozen=True)
class Rung:
    """One point of the L-curve. ``misfit`` is the norm of the residuals in standard errors."""

    alpha: float
    x: Floats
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


class _Ladder:
    def __init__(self, problem: CellProblem, search: Searcher, share: float) -> None:
        self.problem, self.search = problem, search
        self.by_errors = problem.sigma is not None and problem.options.alpha != "l-curve"
        self.rungs: list[Rung] = []
        self.allowance = np.floor(share * search.remaining)
        self.evaluations = 0
        #: The most chi-squared that noise of the stated size gives by chance.
        self.chance = 1 + 3 * np.sqrt(2 / problem.n_data)
        # The target is a little under 1, so that the last search does not end above that.
        self.near = min(_NEAR, 0.7 / np.sqrt(problem.n_data))
        self.target = 1 - 1.5 * self.near

    @property
    def affordable(self) -> bool:
        return self.allowance - self.evaluations >= 3

    def add(self, alpha: float, start: Rung | None) -> Rung:
        problem = self.problem.with_alpha(alpha)
        left = self.allowance - self.evaluations
        fit = self.search(
            problem,
            start=None if start is None else start.x,
            algorithm=LevenbergMarquardt(iterations=_ITERATIONS),
            share=left / self.search.remaining if np.isfinite(left) else 1.0,
        )
        self.evaluations += fit.evaluations
        self.rungs.append(_rung(fit, self.evaluations))
        return self.rungs[-1]

    def choose(self) -> tuple[Rung | None, str]:
        """Lower alpha until a rung can be chosen; return it, and the rule that chose it."""
        alpha, last = _stiffest(self.problem), None
        while self.affordable:
            rung = self.add(alpha, last)
            if self.by_errors and rung.chi2 <= self.target + self.near:
                return self._refine(last, rung) if last else rung, "errors"
            # With errors a little small by chance, the rest could be had only by fitting noise.
            level = last is not None and rung.only_noise and rung.chi2 > _LEVEL * last.chi2
            if self.by_errors and level and rung.chi2 < self.chance:
                return rung, "errors"
            if self._past_corner():
                return corner(self.rungs), "l-curve"
            alpha, last = alpha / _RATIO, rung
        return last, "budget"

    def _past_corner(self) -> bool:
        """Whether the corner is behind, and the fit gains too slowly to reach any errors."""
        rungs = self.rungs
        if len(rungs) == _MOST_RUNGS or (
            not self.by_errors and any(r.only_noise for r in rungs[:-1])
        ):
            return True
        if len(rungs) < _FEWEST_RUNGS:
            return False
        before, last = rungs[-2:]
        hopeless = not self.by_errors or last.chi2 - self.target > 3 * (before.chi2 - last.chi2)
        return hopeless and corner(rungs).alpha > before.alpha

    def _refine(self, above: Rung, below: Rung) -> Rung:
        """Close in on the target between two rungs, never ending above it."""
        for _ in range(_MOST_REFINEMENTS):
            if below.chi2 > self.target - self.near or not self.affordable:
                break
            share = np.log(above.chi2 / self.target) / np.log(above.chi2 / (below.chi2 + 1e-100))
            alpha = above.alpha * (below.alpha / above.alpha) ** np.clip(share, 0.1, 0.9)
            rung = self.add(float(alpha), below)
            above, below = (above, rung) if rung.chi2 <= self.target + self.near else (rung, below)
        return below


class ChooseSmoothing(SearchPlan):
    """Choose alpha, then run the user's algorithm under it.

    Only ``auto`` goes on from the ladder's model: any other starts afresh, to show its own worth.
    """

    is_open = True

    def run(self, problem: CellProblem, search: Searcher) -> Fit:
        auto = search.algorithm.lower() == "auto"
        ladder = _Ladder(problem, search, 0.9 if auto else 0.5)
        chosen, rule = ladder.choose()
        smoothed = problem.with_alpha(chosen.alpha if chosen else problem.alpha)
        fit = search(smoothed, start=chosen.x if chosen and auto else None)
        problem.evaluations += ladder.evaluations + fit.evaluations
        if auto:
            _prepend(fit, ladder)
        rungs = sorted(ladder.rungs, key=lambda rung: -rung.alpha)
        curve = [{"alpha": r.alpha, "rmse": r.rmse, "roughness": r.roughness} for r in rungs]
        record: dict[str, Any] = {"rule": rule, "evaluations": ladder.evaluations, "curve": curve}
        fit.details["smoothing"] = record | ({"least_squares_rmse": chosen.rmse} if chosen else {})
        fit.notices += _notices(ladder, rule, smoothed.alpha, rungs)
        return fit


def _prepend(fit: Fit, ladder: _Ladder) -> None:
    """Make the ladder the start of the fit's record, with its models judged at the final alpha."""
    problem, record = fit.problem, fit.record
    scale = problem.unit / np.sqrt(problem.n_data + problem.differences.shape[0])
    steps = [
        (r.evaluations, float(scale * np.hypot(r.misfit, problem.alpha * r.roughness)), r.x)
        for r in ladder.rungs
    ]
    steps += [(ladder.evaluations + count, misfit, x) for count, misfit, x in record.trace]
    best = np.minimum.accumulate([np.inf, *(step[1] for step in steps)])
    record.trace = [step for step, before in zip(steps, best, strict=False) if step[1] < before]
    record.evaluations += ladder.evaluations


def corner(rungs: list[Rung]) -> Rung:
    """The end of the L-curve's last flat leg, going no further than the first ``only_noise`` rung.

    Ground with features of two sizes has two flat legs, and stopping at the first would lose the
    smaller features. Nor is it the corner while a pattern in the residuals is still falling fast.
    """
    useful = rungs[: next((i + 1 for i, rung in enumerate(rungs) if rung.only_noise), len(rungs))]
    slopes = [rung.slope for rung in useful]
    flat = max(i for i in range(len(useful)) if i == 0 or slopes[i] < slopes[i - 1])
    end = max(i for i in range(flat, len(useful)) if slopes[i] <= _CORNER * slopes[flat])
    while (
        end + 1 < len(useful)
        and useful[end].likeness > _PATTERNED
        and useful[end + 1].misfit < _STEEP_GAIN * useful[end].misfit
    ):
        end += 1
    return useful[end]


def _stiffest(problem: CellProblem) -> float:
    """A weight at which the smoothing outweighs the data, even for the broadest pattern."""
    grid, errors = problem.grid, problem.unit if problem.sigma is None else problem.sigma
    x, z = grid.centres()
    broad = np.cos(np.pi * (x - grid.left) / grid.width) + np.cos(
        np.pi * (z - grid.top) / grid.height
    )
    roughness = max(float(np.linalg.norm(problem.differences @ broad)), 1e-6)
    return 3 * float(np.linalg.norm(problem.observed / errors)) / roughness


def _rung(fit: Fit, evaluations: int) -> Rung:
    problem, predicted = fit.problem, fit.predicted
    assert predicted is not None
    rows = problem.weigh(problem.models(fit.x), predicted[None])[0] / problem.unit
    residuals, penalties = np.split(rows, [problem.n_data])
    alike = sum(residuals[fan[1:]] @ residuals[fan[:-1]] for fan in problem.series)
    likeness = float(alike / (residuals @ residuals + 1e-100))
    share = rms(predicted / problem.observed - 1)
    white = -_PATTERNED < likeness < problem.n_data**-0.5 and share < _NOISIEST
    return Rung(
        alpha=problem.alpha,
        x=fit.x,
        evaluations=evaluations,
        misfit=float(np.linalg.norm(residuals)),
        roughness=float(np.linalg.norm(penalties)) / problem.alpha,
        rmse=problem.rmse(predicted),
        chi2=rms(residuals) ** 2,
        likeness=likeness,
        only_noise=white or share < _CLOSEST,
    )


def _notices(ladder: _Ladder, rule: str, alpha: float, rungs: list[Rung]) -> list[Notice]:
    by_errors = ladder.by_errors
    if rule == "budget":
        message = (
            f"The budget ran out before the smoothing was chosen, so alpha is {alpha:.3g} and the "
            "tomogram may be too smooth. Raise --budget, or give --alpha."
        )
        return [Notice("smoothing", message)]
    if by_errors and rule == "l-curve" and corner(rungs).chi2 > ladder.chance:
        message = (
            f"No smoothing fits the data to their errors (chi-squared falls only to "
            f"{rungs[-1].chi2:.3g}), so alpha is the L-curve's. The errors are "
            "too small, some picks or positions are wrong, or the cells are too large."
        )
        return [Notice("errors-not-reached", message)]
    if by_errors and corner(rungs).alpha > _FAR_PAST_CORNER * alpha:
        message = (
            "Fitting the data to their errors took far less smoothing than the L-curve supports, "
            "so small features may be noise. Check the errors, or compare --alpha l-curve."
        )
        return [Notice("smoothing", message)]
    if by_errors and rungs[-1].likeness > _PATTERNED:
        message = (
            "The data are fitted to their errors, yet the residuals still form a pattern. If the "
            "errors are cautious, --alpha l-curve will show more detail."
        )
        return [Notice("note", message)]
    return []
