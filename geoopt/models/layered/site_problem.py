"""Elastic layers under a dispersion curve and any other data, and how their number is chosen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import Notice
from geoopt.core.misfit import root_mean_square
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.core.selection import Candidates, information
from geoopt.models.layered import site_findings
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import Assumptions, ElasticStack, Ranges
from geoopt.models.layered.problem import LayeredProblem
from geoopt.models.layered.vp_prior import RatioScaling, prior_residuals

_USUAL_LAYERS = 4
_MOST_CHOSEN_LAYERS = 7
#: A gain in BIC that is very strong evidence (Kass & Raftery 1995).
_CLEARLY_BETTER = 10.0
#: A layer this much slower than one above it is a reversal worth the name.
_REVERSAL = 0.95
#: Residuals under this share of the data are not worth explaining.
_ROUNDING = 1e-3


class SiteProblem(LayeredProblem):
    """The first of ``terms`` is the curve. ``ranges`` are the bounds that the data suggest."""

    rmse_unit = "m/s"
    difference_step = 1e-5
    key_values = ("vs30",)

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
        super().__init__(ElasticStack(layers, ranges, assumed), terms, counts, robust)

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
        stack = self.stack
        vp_vs = (models[:, stack.vp] / models[:, stack.vs])[:, stack.unknown_vp]
        return np.hstack([residuals, weight * prior_residuals(vp_vs, stack.ratios)])

    def local_start(self) -> Floats:
        """The typical guess: at the centre of equal bounds, no interface would show."""
        return self.repair(np.median(self.guesses(64, np.random.default_rng(0)), axis=0))

    def search_plan(self) -> SearchPlan:
        if not self.counts:
            return _ThenReversals(SearchPlan())
        return _ThenReversals(Candidates(self.candidates(), 2, _with_more_layers))

    def describe(self, inversion: Inversion) -> None:
        site_findings.describe(inversion, self.stack, self.curve)


class _ThenReversals(SearchPlan):
    def __init__(self, first: SearchPlan) -> None:
        self.first, self.is_open = first, first.is_open

    def run(self, problem: SiteProblem, search: Searcher) -> Fit:
        fit = self.first.run(problem, search)
        if not problem.stack.assumed.reversals and problem.layers > 1:
            fit.notices += _try_reversals(problem, fit, search)
        return fit


def _try_reversals(problem: SiteProblem, fit: Fit, search: Searcher) -> list[Notice]:
    """A warning if a slow buried layer fits clearly better than rising velocities can."""
    if not _clearly_better(replace(fit, misfit=0.0), fit):
        return []
    layers = fit.problem.layers
    if problem.counts:
        layers = min(max(layers + 1, _USUAL_LAYERS), problem.counts[-1])
    free = problem.with_stack(problem.stack.with_layers(layers, reversals=True))
    if search.remaining < 200 * free.n_var:
        return [Notice("note", "No budget was left to try a low-velocity layer (--reversals).")]
    trial = search(free, share=0.5, start=_with_more_layers(fit, free), algorithm="auto")
    vs = free.models(trial.x)[0, free.stack.vs]
    drops = vs / np.maximum.accumulate(vs)
    if drops.min() > _REVERSAL or not _clearly_better(trial, fit):
        return []
    # The gain must come from the reversal, and not from more layers or a better search.
    rising = problem.with_stack(problem.stack.with_layers(layers))
    control = search(rising, start=_with_more_layers(fit, rising), algorithm="auto")
    if not _clearly_better(trial, control):
        return []
    assert trial.predicted is not None and fit.predicted is not None
    slow = int(drops.argmin())
    message = (
        f"A low-velocity layer fits clearly better: {vs[slow]:.0f} m/s beneath "
        f"{vs[:slow].max():.0f} m/s, in {layers} layers, gives an RMSE of "
        f"{free.rmse(trial.predicted):.3g} {problem.rmse_unit} against "
        f"{fit.problem.rmse(fit.predicted):.3g}. Run again with --reversals."
    )
    return [Notice("reversal", message)]


def _clearly_better(trial: Fit, fit: Fit) -> bool:
    """Better by the errors, or several times better: stated errors often far exceed the scatter."""
    problem = trial.problem
    rounding = _ROUNDING * rms(problem.observed / (1.0 if problem.sigma is None else problem.sigma))
    if fit.misfit < rounding:
        return False
    spare_data = problem.n_data - problem.n_var
    by_far = fit.misfit > 3 * trial.misfit and spare_data >= 5
    return by_far or information(fit) - information(trial) > _CLEARLY_BETTER


def _with_more_layers(fit: Fit, problem: SiteProblem) -> Floats:
    """``fit``'s ground as a model of ``problem``, with the layer that is thickest for its depth
    cut in two as often as needed."""
    stack, model = fit.problem.stack, fit.problem.models(fit.x)
    depth = np.cumsum(model[0, stack.thickness])
    speeds = np.vstack([model[:, stack.vs], stack.p_velocity(model)])
    while speeds.shape[1] < problem.layers:
        deepest = max(problem.curve.depth_of_investigation, 1.5 * depth[-1])
        edges = np.log([depth[0] / 2, *depth, deepest])
        layer = int(np.diff(edges).argmax())
        depth = np.insert(depth, layer, np.exp(edges[layer : layer + 2].mean()))
        speeds = np.insert(speeds, layer, speeds[:, layer], axis=1)
    thickness = np.diff(depth, prepend=0.0)
    return problem.stack.pack(thickness[None], speeds[:1], speeds[1:])[0, problem.free]
