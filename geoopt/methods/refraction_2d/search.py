"""Choosing the layers, and how rough they may be, from the picks.

The noise level and the prior's sizes are those that make the picks most probable (MacKay 1992).
"""

from typing import Any, NamedTuple

import numpy as np

from geoopt.algorithms.running.trials import Trials
from geoopt.core.arrays import Floats
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.core.selection import compared
from geoopt.uncertainty.noise import neighbour_correlation

_ROUNDS, _ITERATIONS = 3, 12
#: What the bounds alone say of a parameter: its deviation is half of their span.
_BOUNDS_PRECISION = 4.0
#: The usual size of a group counts as much as this many patterns that the data resolve.
_USUAL_WEIGHT = 2.0
_MOST_INFLATION, _INFLATION_FITTED = 8.0, 1.5
#: No layers describe real ground more closely than this share of the median time.
_CLOSEST = 0.002
#: A further refractor must leave less than this share of the misfit.
_WORTH_A_LAYER = 0.9
#: An interface is a refractor if the velocity jumps this much there, and so many picks show it.
_SHARP, _SEEN = 1.3, 4


class Posterior(NamedTuple):
    """A fit, linearised. ``covariance`` is on the problem's unit cube.

    ``noise`` is the deviation of the residuals, and ``inflation`` how many of them count as one.
    ``patterns`` is how many parameters the data spend, and ``sizes`` are the prior's best.
    """

    fit: Fit
    covariance: Floats
    noise: float
    inflation: float
    patterns: float
    sizes: Floats

    @property
    def unit(self) -> float:
        """What to fit with: all of the inflation would smooth the layers, and so add to itself."""
        return self.noise * np.sqrt(min(self.inflation, _INFLATION_FITTED))


def linearised(fit: Fit) -> Posterior:
    problem, count = fit.problem, fit.problem.n_data
    assert fit.predicted is not None
    rows = problem.weigh(problem.models(fit.x), fit.predicted[None])[0] / problem.unit
    jacobian = problem.jacobian(fit.x) * problem.scaling.slope(fit.x) / problem.unit
    covariance = np.linalg.inv(jacobian.T @ jacobian + _BOUNDS_PRECISION * np.eye(problem.n_var))
    leverage = ((jacobian @ covariance) * jacobian).sum(axis=1)
    patterns, sizes = leverage[:count].sum(), problem.sizes.copy()
    for at, group in enumerate(problem.section.groups):
        seen = (rows[count:][group] ** 2).sum() * sizes[at] ** 2
        usual = _USUAL_WEIGHT * problem.section.usual_sizes[at] ** 2
        sizes[at] = np.sqrt((seen + usual) / ((1 - leverage[count:][group]).sum() + _USUAL_WEIGHT))
    noise = problem.unit * np.sqrt(rows[:count] @ rows[:count] / max(count - patterns, 1))
    times = problem.observed / (1 if problem.sigma is None else problem.sigma)
    likeness = max(neighbour_correlation(rows[:count], problem.series)[0], 0.0)
    inflation = min((1 + likeness) / (1 - likeness + 1e-9), _MOST_INFLATION)
    noise = max(noise, _CLOSEST * np.median(times))
    return Posterior(fit, covariance, float(noise), inflation, float(patterns), sizes)


class ChooseLayers(SearchPlan):
    """Fit each count of layers by least squares, then run the user's algorithm on the best."""

    is_open = True

    def run(self, problem: Any, search: Searcher) -> Fit:
        trials = Trials(search)
        found: dict[int, Posterior] = {}
        for layers in problem.counts:
            rival = problem.with_layers(layers)
            starts = [rival.local_start(), *_one_more_layer(found.get(layers - 1), rival)]
            if settled := _settle(rival, starts, trials):
                found[layers] = settled
                if problem.any_count:
                    settled.fit.problem.refractors = _refractors(settled.fit)
        if not found:
            return trials.finish(problem, problem.with_layers(problem.counts[0]), None)
        scores = _scores(found)
        best = found[min(scores, key=scores.__getitem__)]
        chosen = best.fit.problem
        fit = trials.finish(problem, chosen.with_prior(best.unit, best.sizes), best.fit.x)
        fit.details["least_squares_rmse"] = chosen.rmse(best.fit.predicted)
        if len(found) > 1:
            ranking = sorted(scores, key=scores.__getitem__)
            fits = {f"{layers} layers": found[layers].fit for layers in ranking}
            fit.details["candidates"] = compared(fits, [scores[layers] for layers in ranking])
        return fit


def _refractors(fit: Fit) -> list[int]:
    problem, model = fit.problem, fit.problem.models(fit.x)
    jumps, through = problem.section.jumps(model)[0], problem.picks_through(model[0])
    return [k for k, jump in enumerate(jumps, 1) if jump > _SHARP and (through > k).sum() >= _SEEN]


def _settle(problem: Any, starts: list[Floats], trials: Trials) -> Posterior | None:
    """Least squares from the best of ``starts``, in turn with the choice of its prior."""
    fits = [trials.descend(problem, start, _ITERATIONS) for start in starts if trials.affordable]
    if not fits or not trials.affordable:
        return None
    found = trials.linearise(linearised, min(fits, key=lambda fit: fit.misfit))
    for _ in range(_ROUNDS):
        if trials.affordable:
            problem = problem.with_prior(found.unit, found.sizes)
            found = trials.linearise(linearised, trials.descend(problem, found.fit.x, _ITERATIONS))
    return found


def _one_more_layer(simpler: Posterior | None, problem: Any) -> list[Floats]:
    """Starts that split the top layer of a ``simpler`` fit, and that add a layer beneath it."""
    if simpler is None:
        return []
    old = simpler.fit.problem
    velocity, _, _, thickness, _ = (
        part[0] for part in old.section.split(old.models(simpler.fit.x))
    )
    grounds = (
        (
            np.insert(velocity, 1, np.sqrt(velocity[0] * velocity[1])),
            np.vstack([0.55 * thickness[0], 0.9 * thickness[0], *thickness[1:]]),
        ),
        (
            np.append(velocity[:-1], velocity[-1] * np.array([0.9, 1.5])),
            np.vstack([thickness, np.full(thickness.shape[1], thickness.sum(axis=0).mean())]),
        ),
    )
    return [problem.within_bounds(problem.section.pack(*ground)) for ground in grounds]


def _scores(found: dict[int, Posterior]) -> dict[int, float]:
    """An information criterion, with the parameters that the data resolve and the picks that are
    independent under the closest fit.
    """
    closest = min(found.values(), key=lambda one: one.noise)
    count = closest.fit.problem.n_data / closest.inflation
    scores = {}
    for layers, one in found.items():
        worth = _WORTH_A_LAYER ** max(layers - 2, 0)
        scores[layers] = 2 * count * np.log(one.noise / worth) + one.patterns * (np.log(count) - 1)
    return scores
