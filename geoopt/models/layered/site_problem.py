"""Elastic layers under a dispersion curve and any other data, and how their number is chosen."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices, rms
from geoopt.core.misfit import root_mean_square
from geoopt.core.results import Inversion
from geoopt.core.search import SearchPlan
from geoopt.core.searchable import RUGGED, Landscape
from geoopt.core.survey import USUAL_ERROR
from geoopt.models.layered import site_findings
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import Assumptions, ElasticStack, Ranges
from geoopt.models.layered.mode_search import ModeSearch
from geoopt.models.layered.problem import LayeredProblem
from geoopt.models.layered.site_intervals import SiteIntervals
from geoopt.models.layered.vp_prior import RatioScaling, prior_residuals

_USUAL_LAYERS = 4
#: No layers are added to fit a curve without errors more closely than this share.
_BEST_PICKING = 0.015
_MOST_CHOSEN_LAYERS = 7


class SiteProblem(LayeredProblem):
    """The first of ``terms`` is the curve. ``ranges`` are the bounds that the data suggest."""

    rmse_unit = "m/s"
    difference_step = 1e-5
    key_values = ("vs30",)
    intervals = SiteIntervals()
    #: The depth (m) to which data other than the curve may see.
    reach = 0.0

    def __init__(
        self,
        terms: Sequence[Any],
        ranges: Ranges,
        layers: int | None,
        assumed: Assumptions,
        robust: bool,
    ) -> None:
        self.curve: Curve = terms[0]
        layers, counts = assumed.listed_layers() if layers is None else layers, range(0)
        if layers is None:  # compare the counts that have fewer unknowns than there are data
            fewest = min(max(2, assumed.named_layers()), limits.LAYERS)
            most = min(_MOST_CHOSEN_LAYERS, sum(len(term.observed) for term in terms) // 3)
            counts = range(fewest, max(fewest, most) + 1)
            layers = min(max(_USUAL_LAYERS, counts[0]), counts[-1])
        self.any_count, self.reversals_asked = bool(counts), assumed.reversals
        super().__init__(ElasticStack(layers, ranges, assumed), terms, counts, robust)

    def with_modes(self, mode: Indices) -> Self:
        """The same problem, with other numbers for the modes of the curve's points."""
        other = copy.copy(self)
        other.curve = self.curve.renumbered(mode)
        terms = [other.curve, *self.terms[1:]]
        LayeredProblem.__init__(other, self.stack, terms, self.counts, self.robust)
        return other

    def rmse(self, predicted: Floats) -> float:
        """The curve's."""
        return rms((predicted - self.observed)[: len(self.curve.observed)])

    @property
    def landscape(self) -> Landscape:
        """Candidates are raced in wide, short heats, since a batch costs more than its models."""
        return RUGGED._replace(iterations=50) if self.any_count else RUGGED

    @property
    def least_error_factor(self) -> float:
        return (
            _BEST_PICKING / USUAL_ERROR
            if self.curve.errors_assumed and not self.stack.assumed.vp_measured
            else 1.0
        )

    def take(self, stack: ElasticStack) -> None:
        super().take(stack)
        self.default_budget = 1000 * (self.n_var + 2)
        self.held_by_prior = tuple(f"vp{layer + 1}" for layer in stack.unknown_vp)
        self.scaling = RatioScaling(self.parameters, stack.unknown_vp, stack.ratios)

    def weigh(self, models: Floats, predicted: Floats) -> Floats:
        residuals = super().weigh(models, predicted)
        if not self.held_by_prior:
            return residuals
        # The prior counts in units of the noise: the stated errors, or else the misfit. It fades
        # as the fit becomes far better than the errors, so that an exact fit is not pulled away.
        misfit = root_mean_square(residuals)[:, None]
        weight = misfit if self.sigma is None else np.tanh(3 * misfit)
        vp, vs = (
            models[:, columns][:, self.stack.unknown_vp]
            for columns in (self.stack.vp, self.stack.vs)
        )
        return np.hstack([residuals, weight * prior_residuals(vp, vs, self.stack.ratios)])

    def local_start(self) -> Floats:
        """The typical guess: at the centre of equal bounds, no interface would show."""
        return self.repair(np.median(self.guesses(64, np.random.default_rng(0)), axis=0))

    def search_plan(self) -> SearchPlan:
        return ModeSearch(bool(self.counts))

    def describe(self, inversion: Inversion) -> None:
        site_findings.describe(inversion, self.stack, self.curve, self.reach)
