"""Elastic layers under data that measure Vs, and how their number is chosen."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices
from geoopt.core.boreholes import Borehole
from geoopt.core.checks import Appraisal
from geoopt.core.errors import Notice
from geoopt.core.misfit import root_mean_square
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import RUGGED, Fit, Landscape, Searcher
from geoopt.core.selection import Comparison
from geoopt.core.survey import USUAL_ERROR
from geoopt.models.layered import site_checks
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import Assumptions, ElasticStack, Ranges
from geoopt.models.layered.ensemble.elastic import SampledElasticStack, sample_own_layers
from geoopt.models.layered.ensemble.intervals import ensemble_intervals
from geoopt.models.layered.mode_search import add_numberings, mode_jump, why_untrapped
from geoopt.models.layered.problem import LayeredProblem
from geoopt.models.layered.site_search import add_layerings
from geoopt.models.layered.site_values import describe_site
from geoopt.models.layered.term import CURVE, PICKS
from geoopt.models.layered.tie_term import STIFFEST, Rule
from geoopt.models.layered.vp_prior import RatioScaling, prior_residuals
from geoopt.models.ties import END, LOG_VP, LOG_VS, ROCK, WATER, Ties, water_table_in
from geoopt.physics import site
from geoopt.uncertainty.intervals import Request, of_parameters

#: The Vs (m/s) that rock below the curve's reach may have, at least.
ROCK_VS = 2000.0
#: The ``discrepancy`` of a curve once Vp is measured. Until then, the doubt of Vp dwarfs it.
WITH_VP = 0.015
_USUAL_LAYERS = 4
#: No layers are added to fit a curve without errors more closely than this share.
_BEST_PICKING = 0.015
#: The parameters of a chosen model are not the answer, and are sampled for only so many steps.
_BRIEF_SAMPLING = 100_000


class SiteProblem(LayeredProblem):
    """Any curve is the first of ``terms``. ``ranges`` are the bounds that the data suggest."""

    rmse_unit = "m/s"
    difference_step = 1e-5
    key_values = ("vs30",)
    from_ensemble = ("the profile", "vs30", "the site classes", "site_period", "bedrock_depth")
    #: The depth (m) to which data other than the curve may see.
    reach = 0.0
    most_chosen_layers = 7
    wanted_depth = site.VS30_DEPTH
    #: The deviation in ln Vs, over a whole profile, for what the ensemble's earth models leave out.
    discrepancy = 0.0

    def __init__(
        self,
        terms: Sequence[Any],
        ranges: Ranges,
        layers: int | None,
        assumed: Assumptions,
        robust: bool,
    ) -> None:
        layers, counts = assumed.listed_layers() if layers is None else layers, range(0)
        if layers is None:  # compare the counts that have fewer unknowns than there are data
            fewest = min(max(2, assumed.named_layers()), limits.LAYERS)
            most = min(self.most_chosen_layers, sum(len(term.observed) for term in terms) // 3)
            counts = range(fewest, max(fewest, most) + 1)
            layers = min(max(_USUAL_LAYERS, counts[0]), counts[-1])
        self.any_count = bool(counts)
        assumed = replace(
            assumed, reversals_expected=assumed.reversals and terms[0].kernel == CURVE
        )
        super().__init__(SampledElasticStack(layers, ranges, assumed), terms, counts, robust)

    @property
    def curves(self) -> list[Curve]:
        """The curve, if there is one."""
        return [term for term in self.terms[:1] if isinstance(term, Curve)]

    @property
    def curve(self) -> Curve:
        return self.curves[0]

    @property
    def farthest(self) -> Any:
        """The term that measures Vs to the greatest depth."""
        measuring: list[Any] = [term for term in self.terms if term.shear]
        return max(measuring, key=lambda term: term.depth_of_investigation)

    def why_untrapped(self, predicted: Any) -> str:
        return "".join(why_untrapped(curve, predicted) for curve in self.curves)

    def tie_to(self, holes: Sequence[Borehole], span: Sequence[float] | None = None) -> None:
        """A curve cannot tell where the water is, so it takes the holes' water table as given."""
        ranges, assumed, stack = self.stack.ranges, self.stack.assumed, self.stack
        seen = [WATER, LOG_VP] * assumed.vp_measured
        ties = Ties.of(holes, [ROCK, END, LOG_VS, *seen], span)
        if not seen and assumed.water_table is None:
            assumed = replace(assumed, water_table=water_table_in(holes, span))
        if len(rock := ties.of_kind(ROCK)):
            thickness = ranges.thickness[0], max(ranges.thickness[1], 1.3 * rock.max())
            vs = ranges.vs[0], max(ranges.vs[1], ROCK_VS)
            ranges = ranges._replace(thickness=thickness, vs=vs)
            self.reach = max(self.reach, 1.3 * rock.max())
        self.stack = type(stack)(stack.layers, ranges, assumed)
        self.tie(ties)

    def rock_rule(self, best: Floats | None) -> Rule:
        return STIFFEST, 0.0, 0.0

    def onto_rock(self, thickness: Floats, vs: Floats) -> None:
        """Put rock under half of the guesses, where the holes met it."""
        if self.ties and len(rock := self.ties.of_kind(ROCK)) and self.layers > 1:
            thickness[::2] *= np.median(rock) / thickness[::2].sum(axis=1, keepdims=True)
            vs[::2, -1] = np.maximum(vs[::2, -1], np.maximum(2 * vs[::2, -2], ROCK_VS / 3))

    def with_modes(self, mode: Indices) -> Self:
        """The same problem, with other numbers for the modes of the curve's points."""
        other = copy.copy(self)
        terms = [self.curve.renumbered(mode), *self.terms[1:]]
        LayeredProblem.__init__(other, self.stack, terms, self.counts, self.robust)
        return other

    @property
    def landscape(self) -> Landscape:
        """Many short descents at once suit candidates, since a batch costs more than its models."""
        return RUGGED._replace(iterations=50) if self.any_count else RUGGED

    def take(self, stack: ElasticStack) -> None:
        super().take(stack)
        self.default_budget = 1000 * (self.n_var + 2)
        self.held_by_prior = tuple(f"vp{layer + 1}" for layer in stack.unknown_vp)
        self.scaling = RatioScaling(self.parameters, stack.unknown_vp, stack.ratios)

    def weigh(self, models: Floats, predicted: Floats) -> Floats:
        residuals = super().weigh(models, predicted)
        priors = np.empty((len(models), 0))
        for curve in self.curves:
            priors = curve.mode_penalty(self.stack, models, predicted)
        if self.held_by_prior:
            vp, vs = (
                models[:, columns][:, self.stack.unknown_vp]
                for columns in (self.stack.vp, self.stack.vs)
            )
            priors = np.hstack([priors, prior_residuals(vp, vs, self.stack.ratios)])
        if not priors.size:
            return residuals
        # A prior counts in units of the noise: the stated errors, or else the misfit. It fades as
        # the fit becomes far better than the errors, so that an exact fit is not pulled away.
        misfit = root_mean_square(residuals)[:, None]
        return np.hstack(
            [residuals, priors * (misfit if self.sigma is None else np.tanh(3 * misfit))]
        )

    def local_start(self) -> Floats:
        """The typical guess: at the centre of equal bounds, no interface would show."""
        return self.repair(np.median(self.guesses(64, np.random.default_rng(0)), axis=0))

    def solve(self, search: Searcher) -> Fit:
        """The layers as the modes are numbered; then other numberings that the curve suggests."""
        assumed = self.terms == self.curves and self.curve.errors_assumed
        comparison = Comparison(search, _BEST_PICKING / USUAL_ERROR if assumed else None)
        notices = add_layerings(self, comparison)
        given = comparison.best
        add_numberings(self, comparison)
        best = comparison.select()
        best.notices += [*mode_jump(given, best), *notices]
        return best

    def intervals(self, request: Request) -> ErrorBars | None:
        if request.method != "auto":
            return None
        if self.why_untrapped(request.best.predicted):  # there is nothing to sample around
            return of_parameters(request._replace(method="linear"))
        measured = any(term.kernel == PICKS for term in self.terms)
        own = request
        if self.any_count:
            own = request._replace(samples=_BRIEF_SAMPLING // (1 + measured))
        # A curve alone needs the ensemble's prior on Vp, even for a given number of layers.
        bars = of_parameters(own, None if measured else partial(sample_own_layers, self, own))
        return ensemble_intervals(self, request, bars) if self.any_count else bars

    def seen_depths(self) -> tuple[float, float]:
        return self.stack.ranges.thickness[0], self.farthest.depth_of_investigation

    def monitored(self, best: Fit, earths: Floats) -> Floats:
        return site.vs30(earths)[:, None]

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        describe_site(self, inversion)

    def check(self, found: Appraisal) -> Iterator[Notice]:
        for curve in self.curves:
            yield from site_checks.of_curve(curve, found.inversion)
        if cause := self.why_untrapped(found.best.predicted):
            message = f"No trapped mode fits this curve: {cause}. There is no Vs30 or site class."
            yield Notice("no-trapped-mode", message)
        else:
            yield from super().check(found)
            yield from site_checks.of_site(self, found)
