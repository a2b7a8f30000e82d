"""Error bars of elastic layers, which allow for an unknown water table."""

from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.search import Fit
from geoopt.models.layered.ensemble import posing
from geoopt.models.layered.ensemble.intervals import (
    BRIEF_SAMPLING,
    EnsembleIntervals,
    members,
    unmixed,
)
from geoopt.models.layered.ensemble.prior import SPEED, TOP, Prior, grounds_of
from geoopt.models.layered.mode_search import NO_TRAPPED_MODE
from geoopt.physics import site
from geoopt.physics.surface_waves.modes import VP
from geoopt.uncertainty.intervals import ErrorBars, Request
from geoopt.uncertainty.sampling.posterior import Sampled


class SiteIntervals(EnsembleIntervals):
    def prior(self, problem: Any, any_count: bool) -> Prior:
        return posing.elastic_prior(problem, any_count)

    def spread(self, asked: Request) -> ErrorBars:
        """Nothing is sampled around a model that does not fit at all."""
        hopeless = any(notice.code == NO_TRAPPED_MODE for notice in asked.fits[0].notices)
        return super().spread(asked._replace(method="linear") if hopeless else asked)

    def answer(self, best: Fit, grounds: Floats) -> Floats:
        return site.vs30(grounds)

    def sample(
        self, asked: Request, minima: Floats, linear_points: Floats, rng: np.random.Generator
    ) -> Sampled | None:
        """The best model's own layers, under the ensemble's prior where a curve is all there is."""
        problem = asked.best.problem
        steps = BRIEF_SAMPLING if problem.any_count else asked.samples
        if asked.method != "auto":
            return super().sample(asked, minima, linear_points, rng)
        if problem.stack.assumed.vp_measured:
            brief = BRIEF_SAMPLING // 2 if problem.any_count else steps
            return super().sample(asked._replace(samples=brief), minima, linear_points, rng)
        prior, layers = self.prior(problem, False), problem.layers
        chains, _ = self.run(
            asked,
            prior,
            steps,
            lambda states: np.hstack([states[:, TOP, 1:layers], states[:, SPEED, :layers]]),
        )
        states = members(chains, asked.seed)
        grounds, tops = grounds_of(prior, states), np.exp(states[:, TOP, :layers])
        tops[:, 0] = 0.0
        thickness = np.diff(tops, axis=1)
        # A layer that the water table cuts has two values of Vp: that of its middle stands for it.
        within = np.pad(thickness, [(0, 0), (0, 1)]) * (
            0.5 if problem.stack.water_table is None else 0
        )
        layer = (site.tops(grounds)[:, None, 1:] <= (tops + within + 1e-6)[:, :, None]).sum(axis=2)
        vp = np.take_along_axis(grounds[:, VP], layer, axis=1)
        models = problem.stack.pack(thickness, np.exp(states[:, SPEED, :layers]), vp)
        points = problem.scaling.to_unit(models[:, problem.free])
        sampled = Sampled(unmixed(chains), chains.summary, points=points, stuck=chains.stuck)
        sampled.arrays["ground_samples"] = grounds
        return sampled
