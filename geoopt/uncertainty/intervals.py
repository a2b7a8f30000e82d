"""95 % intervals of a few named parameters: linearised, or sampled."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.results import Findings, Inversion
from geoopt.core.search import Fit, child_seed
from geoopt.runtime.progress import Progress
from geoopt.uncertainty import diagnostics
from geoopt.uncertainty.noise import Noise
from geoopt.uncertainty.resolution import linear_draws, linearise
from geoopt.uncertainty.sampling.posterior import (
    LogPosterior,
    Sampled,
    other_minima,
    sample_posterior,
)

_SAMPLES_SAVED = 4000
_ASKED_SAMPLING = 200_000


@dataclass
class ErrorBars(Findings):
    """An interval spans the middle 95 % of each set of ``draws``, and reaches all ``extremes``."""

    draws: list[Floats] = field(default_factory=list)
    extremes: Floats | None = None


class Request(NamedTuple):
    """The searches that were made, with the user's ``--uncertainty``, ``--samples`` and seed."""

    fits: Sequence[Fit]
    best: Fit
    noise: Noise
    method: str
    samples: int | None
    seed: int
    progress: Progress


class Intervals:
    """How a kind of problem gets its error bars. A problem may name a subclass of its own."""

    def check(self, method: str) -> None:
        """Refuse, before any search, an ``--uncertainty`` that cannot be had."""

    def spread(self, asked: Request) -> ErrorBars:
        best, noise, problem = asked.best, asked.noise, asked.best.problem
        rng = np.random.default_rng(child_seed(asked.seed, 2))
        density = LogPosterior(problem, noise)
        linear = linearise(problem, best.x, noise)
        minima = other_minima(asked.fits, best, density)
        points = linear_draws(problem, linear, noise, rng)
        spread = ErrorBars(
            extremes=minima, draws=[problem.repair(problem.scaling.from_unit(points))]
        )
        spread.add(linear.findings(problem.names))
        spread.details["uncertainty"] = {"method": "linear"}
        ends = interval(spread.draws, best.x[None]).T
        spread.details["resolution"]["intervals"] = dict(zip(problem.names, ends, strict=True))
        if sampled := self.sample(asked, minima, points, rng):
            # Stuck chains understate the spread, so the linearised draws then count as well.
            drawn = problem.scaling.from_unit(sampled.points)
            spread.draws = [drawn, *spread.draws[: sampled.stuck]]
            spread.notices += sampled.notices
            spread.arrays |= sampled.arrays
            spread.details["uncertainty"] = {"method": "mcmc"} | sampled.details
        spread.arrays["samples"] = problem.models(spread.draws[0][:_SAMPLES_SAVED])
        low, high = interval(spread.draws, np.vstack([best.x, minima]))
        tenth = np.clip(0.1 * np.abs(best.x) / problem.scaling.slope(best.x), 0.01, 0.1)
        spread.notices[:0] = [
            *diagnostics.unresolved(problem, linear.null_groups(tenth), low, high),
            *diagnostics.non_unique(problem, best.x, minima),
        ]
        return spread

    def sample(
        self, asked: Request, minima: Floats, linear_points: Floats, rng: np.random.Generator
    ) -> Sampled | None:
        """Draws from the posterior; None to keep to the linearised ones."""
        problem = asked.best.problem
        budget = problem.sampling_budget or (_ASKED_SAMPLING if asked.method == "mcmc" else 0)
        if asked.method == "linear" or not (budget := asked.samples or budget):
            return None
        density = LogPosterior(problem, asked.noise, asked.progress("Error bars", budget))
        return sample_posterior(
            asked.best,
            minima,
            linear_points,
            density,
            rng,
            budget=budget,
            stop_early=not asked.samples,
        )

    def review(self, best: Fit, inversion: Inversion) -> Findings:
        """Checks that need the finished estimates. They run with or without intervals."""
        at_bounds = diagnostics.at_bounds(best.problem, best.x, inversion)
        return Findings([*at_bounds, *diagnostics.close_candidates(inversion)])


def interval(draws: list[Floats], extremes: Floats) -> Floats:
    ends = [np.nanquantile(one, [0.025, 0.975], axis=0) for one in draws if np.isfinite(one).any()]
    reached = np.concatenate([extremes, *ends])
    return np.array([np.fmin.reduce(reached), np.fmax.reduce(reached)])
