"""P-wave layers, with bounds and a choice of counts that come from the picks."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.parameters import Bounds, Fixed, Parameter, RisingOrder, constrain
from geoopt.models.layered.ensemble.prior import ACOUSTIC, Prior
from geoopt.models.layered.ensemble.setup import prior_of
from geoopt.models.layered.picks import FASTEST_ROCK
from geoopt.models.layered.stack import Stack, with_room


class TooFewPicksError(InputError):
    """The picks cannot fix as many parameters as were asked for."""


@dataclass
class VelocityStack(Stack):
    """``h1..`` and ``v1..``, which rise with depth; then any delay. Bounds come from ``picks``."""

    picks: Any
    bounds: Bounds | None
    fixed: Fixed | None
    has_delay: bool = False
    vp: slice = field(init=False)
    rising: RisingOrder = field(init=False, repr=False)
    properties, sampled = ("vp",), ("v",)
    #: Whether a layer may be slower than the one above, and the most layers to choose.
    reversals, most_chosen = False, 6

    @property
    def named(self) -> set[str]:  # type: ignore[override]
        return {*(self.bounds or {}), *(self.fixed or {})}

    def with_layers(self, layers: int) -> Self:
        other = copy.copy(self)
        other.layers, other.vp = layers, slice(layers - 1, 2 * layers - 1)
        other.parameters = constrain(self.defaults(layers), self.bounds, self.fixed)
        if not self.reversals:
            other.rising = RisingOrder(other.parameters[other.vp])
        return other

    def ranges(self) -> tuple[tuple[float, float], ...]:
        """Default bounds of a thickness (m), a velocity (m/s) and the delay (s)."""
        distances, time = np.unique(self.picks.distance), self.picks.observed
        spacing = np.median(np.diff(distances, prepend=0.0))
        apparent = self.picks.distance / time  # from the top layer's velocity to the last one's
        return (
            (min(spacing, distances[-1] / 5) / 10, distances[-1] / 2),
            (0.3 * apparent.min(), max(FASTEST_ROCK, 3 * np.median(apparent))),
            (-time.max() / 2, time.min()),
        )

    def defaults(self, layers: int) -> list[Parameter]:
        thickness, speeds, delays = self.ranges()
        speeds = with_room("v", *speeds, self.bounds, self.fixed)
        parameters = [Parameter(f"h{n}", *thickness, "m", log=True) for n in range(1, layers)]
        parameters += [Parameter(f"v{n}", *speeds, "m/s", log=True) for n in range(1, layers + 1)]
        return parameters + [Parameter("delay", *delays, "s")] * self.has_delay

    def counts(self, layers: int | None) -> list[int]:
        """The counts to compare: those that have every named parameter and enough picks."""
        if layers is not None:
            counts = [limits.check_count("layers", layers, limits.LAYERS)]
        else:
            counts = [
                count
                for count in range(1, self.most_chosen + 1)
                if self.named <= {parameter.name for parameter in self.defaults(count)}
            ] or [self.most_chosen]
        needs = [len(self.defaults(count)) - len(self.fixed or {}) + 1 for count in counts]
        if (picks := self.picks.distinct) < needs[0]:
            raise TooFewPicksError(
                f"Too few picks for {counts[0]} layer{'s' * (counts[0] > 1)}: {picks} distinct, "
                f"where {needs[0]} are needed. Ask for fewer --layers, or add picks."
            )
        # A free choice keeps two picks to spare, or it would join the dots.
        roomy = [count for count, need in zip(counts, needs, strict=True) if 1 < need < picks]
        return roomy or counts[:1]

    def sampled_ranges(self) -> list[Parameter]:
        return [replace(self.defaults(2)[1], name="v")]

    def prior(self, any_count: bool) -> Prior:
        prior = prior_of(self, ACOUSTIC, self.sampled_ranges(), self.ranges()[0])
        return prior._replace(reversals=float(prior.usual.reversals) * self.reversals)

    def make_valid(self, models: Floats) -> Floats:
        if not self.reversals:
            models[:, self.vp] = self.rising(models[:, self.vp])
        return models

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        depths = super().derived(models)
        if self.reversals or not depths:  # the deepest layer then need not be the fastest
            return depths
        return depths | {"bedrock_depth": depths[f"depth{self.layers - 1}"]}
