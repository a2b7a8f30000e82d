"""Sampling elastic layers, whose Vp and density follow from Vs and from an unknown water table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.parameters import Parameter
from geoopt.core.results import ErrorBars
from geoopt.models.layered.elastic import POISSON_LIMITS, SOIL_DENSITY, ElasticStack
from geoopt.models.layered.ensemble.intervals import run_ensemble
from geoopt.models.layered.ensemble.prior import (
    DENSE,
    DEPARTURE,
    ELASTIC,
    LAYERS,
    RATIO,
    SITE,
    TIE,
    TOP,
    VALUE,
    VP_HIGH,
    VP_LOW,
    WATER,
    WIDTH,
    Prior,
    between,
    earths_of,
    water_share,
)
from geoopt.models.layered.ensemble.setup import prior_of
from geoopt.physics import site
from geoopt.physics.earths import VP
from geoopt.physics.site import SATURATED_VP
from geoopt.uncertainty.intervals import Request
from geoopt.uncertainty.sampling.metropolis import Chains

if TYPE_CHECKING:
    from geoopt.models.layered.problem import LayeredProblem


class SampledElasticStack(ElasticStack):
    def sampled_ranges(self) -> list[Parameter]:
        return [Parameter("vs", *self.ranges.any_vs, "m/s", log=True)]

    def along_line(self, stacks: Sequence[Any]) -> Self:
        if self.assumed.listed_layers():
            raise InputError("A line takes one density, and one Vp or its ratio, for all layers.")

        def widest(name: str) -> tuple[float, float]:
            ends = np.array([getattr(one.ranges, name) for one in stacks])
            return float(ends.min()), float(ends.max())

        ranges = self.ranges._replace(thickness=widest("thickness"), any_vs=widest("any_vs"))
        return type(self)(self.layers, ranges, self.assumed)

    def prior(self, any_count: bool) -> Prior:
        assumed, (thin, thick) = self.assumed, self.ranges.thickness
        given = [f"vp{n + 1}" for n in range(self.layers)] * (assumed.vp is not None)
        depths = (min(0.75 * thin, 1.0), max(1.6 * thick, 60.0)) if any_count else None
        prior = prior_of(self, ELASTIC, self.sampled_ranges(), depths, () if any_count else given)
        table, usual, (least, most) = prior.table, prior.usual, map(float, self.ratios)
        if np.array_equal(assumed.poisson_limits, POISSON_LIMITS):  # which dry soil often passes
            least = float(usual.least_ratio)
        table[DENSE] = np.resize(self.density, WIDTH)
        if self.tie is not None:
            table[TIE] = np.resize(self.tie, WIDTH)
        elif assumed.vp is not None and any_count:
            unset = table[VP_LOW] == 0
            table[VP_LOW, unset] = table[VP_HIGH, unset] = np.ravel(assumed.vp)[0]
        dry = max(least, float(usual.least_dry_ratio)), min(most, float(usual.most_dry_ratio))
        slow = usual.reversals_expected if assumed.reversals_expected else usual.reversals
        return prior._replace(
            reversals=slow * bool(any_count or assumed.reversals),
            dry_ratios=dry if dry[0] < dry[1] else (least, most),
            ratios=(least, most),
            vp_scatter=usual.vp_scatter_measured if assumed.vp_measured else usual.vp_scatter,
            water_table=np.nan if self.water_table is None else float(self.water_table),
            compaction=usual.compaction * bool(any_count and (self.density == SOIL_DENSITY).all()),
        )

    def start(self, prior: Prior, state: Floats, model: Floats) -> None:
        """The water table, and each layer's departure, that give about the model's Vp."""
        layers, usual = int(state[SITE, LAYERS]), prior.usual
        vp, vs = self.p_velocity(model[None])[0, :layers], np.exp(state[VALUE, :layers])
        tops = np.append(0, np.exp(state[TOP, 1:layers]))
        water = float(tops[(vp > 0.8 * SATURATED_VP) & (vp > 2.5 * vs)].min(initial=np.inf))
        state[SITE, WATER] = water_share(prior, min(0.999 * water, 0.9 * usual.deepest_water))
        dry = between(prior.dry_ratios, state[SITE, RATIO]) * vs
        departure = np.log(vp / np.hypot(dry, SATURATED_VP * (tops >= water))) / prior.vp_scatter
        state[DEPARTURE, :layers] = self.assumed.vp_measured * departure
        for layer, (low, high) in enumerate(prior.table[[VP_LOW, VP_HIGH], :layers].T):
            if low < high:
                share = np.log(vp[layer] / low) / np.log(high / low)
                share = np.clip(share, 1e-12, 1 - 1e-12) - 0.5
                state[DEPARTURE, layer] = share * np.sqrt(2 / (0.25 - share**2))


def sample_own_layers(
    problem: "LayeredProblem", request: Request, bars: ErrorBars
) -> tuple[Floats, Chains]:
    """Models (draws, n_var) with the best one's number of layers, under the ensemble's prior."""
    stack, layers = problem.stack, problem.layers
    prior = stack.prior(False)
    states, chains, _ = run_ensemble(
        problem,
        request,
        prior,
        request.samples,
        lambda states: np.hstack([states[:, TOP, 1:layers], states[:, VALUE, :layers]]),
    )
    earths = bars.arrays["ground_samples"] = earths_of(prior, states)
    tops = np.exp(states[:, TOP, :layers])
    tops[:, 0] = 0.0
    thickness = np.diff(tops, axis=1)
    # A layer that the water table cuts has two values of Vp: that of its middle stands for it.
    within = np.pad(thickness, [(0, 0), (0, 1)]) * (0.5 if stack.water_table is None else 0)
    layer = (site.tops(earths)[:, None, 1:] <= (tops + within + 1e-6)[:, :, None]).sum(axis=2)
    vp = np.take_along_axis(earths[:, VP], layer, axis=1)
    models = stack.pack(thickness, np.exp(states[:, VALUE, :layers]), vp)
    return models[:, problem.free], chains
