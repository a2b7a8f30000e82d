"""Layers from first-arrival picks."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats
from geoopt.core.checks import Appraisal
from geoopt.core.errors import Notice
from geoopt.core.parameters import Bounds, Fixed
from geoopt.core.results import Estimate, Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import choose
from geoopt.methods.refraction import checks
from geoopt.methods.refraction.refractor import steady_increase
from geoopt.methods.refraction.search import choose_layers
from geoopt.models.layered.acoustic import VelocityStack
from geoopt.models.layered.intercepts import intercept_models
from geoopt.models.layered.picks import Picks
from geoopt.models.layered.problem import LayeredProblem, layer_table, with_users
from geoopt.models.layered.profile import profile_depths, profile_of
from geoopt.models.layered.term import Term
from geoopt.models.layered.tie_term import REFRACTOR, Rule, rock_depths
from geoopt.physics.earths import VP
from geoopt.uncertainty.intervals import interval

#: A depth is poorly determined when the ends of its interval are in this ratio.
_WIDE = 3.0
#: A refractor counts as seen if it arrives first within this share of the spread.
_SEEN = 0.85


class HeadWaveProblem(LayeredProblem):
    """What flat and dipping layers share."""

    method = "refraction"
    rmse_unit, rmse_factor = "ms", 1e3
    key_values = ("bedrock_depth",)
    from_ensemble = ("the profile", "bedrock_depth")

    def __init__(
        self, stack: VelocityStack, layers: int | None, robust: bool, terms: Sequence[Term]
    ) -> None:
        self.picks, counts = stack.picks, stack.counts(layers)
        usual = stack.with_layers(min(counts, key=lambda count: abs(count - 3)))
        super().__init__(
            usual, with_users([self.picks], terms), counts if len(counts) > 1 else [], robust
        )

    def take(self, stack: VelocityStack) -> None:
        super().take(stack)
        self.default_budget = 4000 * self.n_var

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        lines = intercept_models(self.picks, self.layers, count, rng)
        rest = np.zeros((count, len(self.parameters) - self.stack.vp.stop))
        return np.hstack([*lines, rest])[:, self.free]

    def local_start(self) -> Floats:
        """Evenly rising velocities: at the centre of equal bounds, no interface would show."""
        point, speeds = np.full(len(self.parameters), 0.5), self.stack.vp
        if self.parameters[speeds.start].high == self.parameters[speeds.stop - 1].high:
            point[speeds] = np.linspace(0.25, 0.75, self.layers)
        return self.scaling.from_unit(point[self.free])

    def solve(self, search: Searcher) -> Fit:
        return choose(self.candidates(), search, patience=1) if self.counts else search(self)

    def monitored(self, best: Fit, earths: Floats) -> Floats:
        return np.nan_to_num(self._refractor_depths(self.models(best.x), earths), posinf=0)[:, None]

    def rock_rule(self, best: Floats | None) -> Rule:
        """In an ensemble, the deepest sharp rise of velocity that the picks pass through. A member
        may spread the best model's last rise over several steps, whose middle then counts."""
        if best is None:
            return super().rock_rule(best)
        speeds = best[0, self.stack.vp]
        middle = np.sqrt(speeds[-2:].prod()) if len(speeds) > 1 else np.inf
        return REFRACTOR, _SEEN * self.picks.distance.max(), middle

    def _refractor_depths(self, best: Floats, earths: Floats) -> Floats:
        return rock_depths(earths, self.rock_rule(best))

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        model, drawn = inversion.best_model, self.drawn_earths(inversion)
        layer = self.picks.branches(self.stack, model)[:, 0].argmin(axis=0) + 1
        inversion.fit["layer"] = np.pad(layer, (0, self.n_data - len(layer)))
        inversion.model = layer_table(inversion, self.layers, {"velocity": "v", "dip": "dip"})
        inversion.model["picks"] = self.picks.per_layer(self.stack, model)
        depths = profile_depths(
            1.5 * inversion.model["top"].iloc[-1] or self.picks.distance.max() / 4
        )
        inversion.arrays["profile"] = profile_of(self.stack.earths(model), drawn, VP, depths)
        if inversion.has_ensemble:
            depths, own = (
                self._refractor_depths(model, drawn),
                inversion.derived.get("bedrock_depth"),
            )
            found = depths[np.isfinite(depths)]
            inversion.details["ensemble"]["refractor_probability"] = len(found) / len(depths)
            if own and len(found):
                low, high = interval([found], np.array([own.value])).tolist()
                # The ensemble cannot use a fit that is closer than the least noise it allows.
                closest = min(self.picks.least_noise) * np.median(self.picks.observed) / 2
                exact = inversion.rmse < closest * self.rmse_factor
                value = own.value if exact else float(np.median(found))
                inversion.derived["bedrock_depth"] = Estimate(value, "m", low, high)

    def check(self, found: Appraisal) -> Iterator[Notice]:
        inversion, depth = found.inversion, found.inversion.derived.get("bedrock_depth")
        yield from checks.thinly_seen(found)
        yield from super().check(found)
        if inversion.has_ensemble and depth and depth.low and depth.high > _WIDE * depth.low:  # type: ignore[operator]
            yield Notice(
                "unresolved",
                f"The deepest refractor may lie anywhere from {depth.low:.3g} to {depth.high:.3g} "
                "m, since other layerings fit as well. Use the range; a longer spread would narrow "
                "it.",
            )
        if self.stack.has_delay:
            yield from checks.fitted_delay(inversion.parameters["delay"])
        else:
            fit = inversion.fit_of(self.picks.name)
            yield from checks.trigger_delay(self.picks.distance, fit, self.n_var)


class RefractionProblem(HeadWaveProblem):
    """Flat layers from one shot's picks (Özyalın 2023).

    The parameters are ``h1..`` (m) and ``v1..`` (m/s), with velocity rising downward. Without
    ``layers``, pymoo's ``minimize`` sees three where the picks allow.

    Args:
        offset: From the shot to each receiver (m).
        time: First-arrival times (s).
        sigma: Their standard errors (s), one or one each; estimated if not given.
        layers: Their number, with the half-space. Without it, ``geoopt.invert`` chooses.
        bounds: Limits by parameter name, as (low, high) in its unit. Others come from the data.
        fixed: Values to hold, by parameter name.
        delay: Also fit a time (s) that is added to every pick.
        robust: Use a misfit that stray data cannot drag.
        shot_depth: Of the shot below the ground (m).
        terms: Further data or constraints, each a ``Term``.

    Examples:
        >>> offset = np.arange(5, 61, 5)
        >>> time = geoopt.first_arrivals([8], [300, 1500], offset)
        >>> problem = geoopt.RefractionProblem(offset, time, layers=2)
        >>> found = geoopt.invert(problem, uncertainty="none")
        >>> found.parameters["value"].round().to_dict()
        {'h1': 8.0, 'v1': 300.0, 'v2': 1500.0}
    """

    def __init__(
        self,
        offset: ArrayLike,
        time: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        layers: int | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        delay: bool = False,
        robust: bool = False,
        shot_depth: ArrayLike = 0.0,
        terms: Sequence[Term] = (),
    ) -> None:
        stack = VelocityStack(Picks(offset, time, sigma, shot_depth), bounds, fixed, delay)
        super().__init__(stack, layers, robust, terms)
        self.offset, self.any_count = self.picks.offset, layers is None

    def solve(self, search: Searcher) -> Fit:
        return choose_layers(self, search) if self.counts else search(self)

    def check(self, found: Appraisal) -> Iterator[Notice]:
        yield from super().check(found)
        if self.layers > 1 and not (self.stack.named or self.is_tied) and len(self.terms) == 1:
            yield from steady_increase(found.best, found.inversion)
