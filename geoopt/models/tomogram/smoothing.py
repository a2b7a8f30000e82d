"""The rules that choose the smoothing weight: the errors, the L-curve, or the evidence."""

from typing import Any

import numpy as np

from geoopt.core.arrays import rms
from geoopt.core.errors import Notice
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.models.tomogram.cells import CellProblem
from geoopt.models.tomogram.ladder import CLOSEST, PATTERNED, Ladder, Rung
from geoopt.uncertainty.smoothed import resolved_patterns

_RATIO = 2.5
#: The ladder is not given up before the fewest rungs, as small features enter only then.
_FEWEST_RUNGS, _MOST_RUNGS = 7, 16
_ITERATIONS_ON_THE_WAY = 6
#: The evidence is level enough where its two sides are within this ratio.
_BALANCED = 1.6
#: How near to its target chi-squared must come, or nearer when there are many data.
_NEAR = 0.03
_MOST_REFINEMENTS = 4
#: A rung that leaves more than this share of chi-squared has levelled off.
_LEVEL = 0.9
#: The corner is where the L-curve has grown this much steeper than along its flat leg.
_CORNER = 1.5
#: A rung that leaves less than this share of the misfit is still on the way to the corner.
_STEEP_GAIN = 0.78
#: Errors met only this far below the corner's weight are probably understated.
_FAR_PAST_CORNER = 10.0


class _Choice(Ladder):
    def __init__(self, problem: CellProblem, search: Searcher) -> None:
        super().__init__(problem, search)
        self.by_errors = problem.sigma is not None and problem.rule != "l-curve"
        #: The most chi-squared that noise of the stated size gives by chance.
        self.chance = 1 + 3 * np.sqrt(2 / problem.n_data)
        # The target is a little under 1, so that the last search does not end above that.
        self.near = min(_NEAR, 0.7 / np.sqrt(problem.n_data))
        self.target = 1 - 1.5 * self.near

    def choose(self) -> tuple[Rung | None, str]:
        """Lower alpha until a rung can be chosen; return it, and the rule that chose it."""
        alpha, last = self.problem.stiffest(), None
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

    def most_probable(self) -> tuple[Rung | None, str]:
        """Lower alpha until it is the weight that makes the data most probable (MacKay 1992).

        There the roughness for each pattern that the data resolve equals the misfit for each datum
        that is left over. The errors then only weigh the picks against one another.
        """
        alpha, last, count = self.problem.stiffest(), None, self.problem.n_data
        while self.affordable:
            last = self.add(alpha, last, _ITERATIONS_ON_THE_WAY)
            patterns = self.linearise(resolved_patterns, last.fit)
            closest = CLOSEST * rms(self.problem.in_errors(self.problem.observed))
            noise = max(last.misfit**2 / max(count - patterns, 1), closest**2)
            excess = (alpha * last.roughness) ** 2 / max(patterns, 1) / noise
            if excess < _BALANCED or len(self.rungs) == _FEWEST_RUNGS:
                if self.by_errors and last.chi2 > 1 - self.near and self.affordable:
                    closer = self.add(alpha / _RATIO, last)  # the stated errors, if they are near
                    return (closer, "errors") if closer.chi2 < 1 else (last, "evidence")
                return last, "evidence"
            alpha /= min(excess, _RATIO)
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
            rung = self.add(float(alpha), above)
            above, below = (above, rung) if rung.chi2 <= self.target + self.near else (rung, below)
        return below


class ChooseSmoothing(SearchPlan):
    """Choose alpha, then run the user's algorithm under it."""

    is_open = True

    def run(self, problem: CellProblem, search: Searcher) -> Fit:
        ladder = _Choice(problem, search)
        chosen, rule = ladder.most_probable() if problem.rule == "evidence" else ladder.choose()
        smoothed = problem.with_alpha(chosen.alpha if chosen else problem.alpha)
        fit = ladder.finish(problem, smoothed, chosen.fit.x if chosen else None)
        if ladder.auto:
            ladder.prepend_to(fit)
        rungs = sorted(ladder.rungs, key=lambda rung: -rung.alpha)
        curve = [{"alpha": r.alpha, "rmse": r.rmse, "roughness": r.roughness} for r in rungs]
        record: dict[str, Any] = {"rule": rule, "evaluations": ladder.evaluations, "curve": curve}
        fit.details["smoothing"] = record | ({"least_squares_rmse": chosen.rmse} if chosen else {})
        fit.notices += _notices(ladder, rule, smoothed.alpha, rungs)
        return fit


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
        and useful[end].likeness > PATTERNED
        and useful[end + 1].misfit < _STEEP_GAIN * useful[end].misfit
    ):
        end += 1
    return useful[end]


def _notices(ladder: _Choice, rule: str, alpha: float, rungs: list[Rung]) -> list[Notice]:
    by_errors = ladder.by_errors
    if rule == "budget":
        message = (
            f"The budget ran out before the smoothing was chosen, so alpha is {alpha:.3g} and the "
            "tomogram may be too smooth. Raise --budget, or give --alpha."
        )
        return [Notice("smoothing", message)]
    if rule == "evidence" or ladder.problem.rule == "evidence":
        return []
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
    if by_errors and rungs[-1].likeness > PATTERNED:
        message = (
            "The data are fitted to their errors, yet the residuals still form a pattern. If the "
            "errors are cautious, --alpha l-curve will show more detail."
        )
        return [Notice("note", message)]
    return []
