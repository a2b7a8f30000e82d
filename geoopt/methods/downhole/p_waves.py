"""A downhole survey of P waves alone, which gives Vp and no site class."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.checks import Appraisal
from geoopt.core.errors import Notice
from geoopt.core.parameters import Bounds, Fixed
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import choose
from geoopt.methods.downhole.problem import MOST_CHOSEN_LAYERS, describe_times, timing
from geoopt.models.layered.acoustic import VelocityStack
from geoopt.models.layered.downhole import Downhole, rough_interfaces
from geoopt.models.layered.problem import LayeredProblem, layer_table
from geoopt.models.layered.profile import profile_depths, profile_of, values_at
from geoopt.physics.earths import VP


@dataclass
class _LogStack(VelocityStack):
    reversals, most_chosen = True, MOST_CHOSEN_LAYERS

    def ranges(self) -> tuple[tuple[float, float], ...]:
        return self.picks.thicknesses(), self.picks.speeds(), self.picks.delays()


class PWaveProblem(LayeredProblem):
    """``h1..`` (m) and ``v1..`` (m/s), in any order. The rest is as in ``DownholeProblem``."""

    method, rmse_unit, rmse_factor = "downhole", "ms", 1e3

    def __init__(
        self,
        times: Downhole,
        layers: int | None,
        delay: bool,
        bounds: Bounds,
        fixed: Fixed,
        robust: bool,
    ) -> None:
        self.times, stack = times, _LogStack(times, bounds, fixed, delay)
        counts, self.any_count = stack.counts(layers), layers is None
        super().__init__(stack.with_layers(counts[0]), [times], counts * (len(counts) > 1), robust)

    def take(self, stack: VelocityStack) -> None:
        super().take(stack)
        self.default_budget = 1000 * self.n_var

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        interfaces = rough_interfaces([self.times], count, self.layers, rng)
        speeds, _ = self.times.by_straight_rays(interfaces)
        delay = np.zeros((count, int(self.stack.has_delay)))
        models = np.hstack([np.diff(interfaces, prepend=0.0), speeds, delay])
        return models[:, self.free].clip(self.xl, self.xu)

    def solve(self, search: Searcher) -> Fit:
        return choose(self.candidates(), search, patience=2) if self.counts else search(self)

    def monitored(self, best: Fit, earths: Floats) -> Floats:
        depths = np.linspace(0, self.times.depth_of_investigation, 40)
        return np.log(values_at(earths, VP, depths)).mean(axis=1, keepdims=True)

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        inversion.model = layer_table(inversion, self.layers, {"velocity": "v"})
        best, drawn = self.stack.earths(inversion.best_model), self.drawn_earths(inversion)
        depths = profile_depths(self.times.depth_of_investigation)
        inversion.arrays["profile"] = profile_of(best, drawn, VP, depths)
        describe_times([self.times], inversion)

    def check(self, found: Appraisal) -> Iterator[Notice]:
        yield from super().check(found)
        yield from timing([self.times], found.inversion)
