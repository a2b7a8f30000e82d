"""What every problem over shear-velocity layers shares: the model, and how it is settled."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices, rms
from geoopt.core.errors import Notice
from geoopt.core.misfit import root_mean_square
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import choose, information
from geoopt.methods.dispersion import findings, site
from geoopt.methods.dispersion.curve import Curve
from geoopt.methods.dispersion.layering import Assumptions, Layering, Ranges, poisson_ratio
from geoopt.methods.dispersion.vp_prior import RatioScaling, prior_residuals

_USUAL_LAYERS = 4
_MOST_CHOSEN_LAYERS = 7
#: A gain in BIC that is very strong evidence (Kass & Raftery 1995).
_CLEARLY_BETTER = 10.0
#: A layer this much slower than one above it is a reversal worth the name.
_REVERSAL = 0.95
#: Residuals under this share of the data are not worth explaining.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Measurements:
    """All the data of a problem, with ``curve``'s first, and the bounds they suggest."""

    curve: Curve
    observed: Floats
    sigma: ArrayLike | None
    series: Sequence[Indices]
    ranges: Ranges


class LayeredProblem(InverseProblem):
    """Elastic layers under a dispersion curve. A subclass writes ``forward``."""

    difference_step = 1e-5
    key_values = ("vs30",)
    layers: int

    def __init__(
        self, measured: Measurements, layers: int | None, assumed: Assumptions, robust: bool
    ) -> None:
        self.measured, self.curve, self.assumed = measured, measured.curve, assumed
        layers = assumed.listed_layers() if layers is None else layers
        self.chooses_layers = layers is None
        if layers is None:
            counts = self._counts()
            layers = min(max(_USUAL_LAYERS, counts[0]), counts[-1])
        self.layering = Layering(layers, measured.ranges, assumed)
        self.layers = self.layering.layers
        super().__init__(
            self.layering.parameters,
            measured.observed,
            measured.sigma,
            robust=robust,
            series=measured.series,
        )
        self.default_budget = 1000 * (self.n_var + 2)
        # The cost of a model grows with the curve's length, and sampling should stay quick.
        self.sampling_budget = int(np.clip(12e6 / len(self.curve.velocity), 50_000, 300_000))
        self.held_by_prior = tuple(f"vp{layer + 1}" for layer in self.layering.unknown_vp)
        self.scaling = RatioScaling(self.parameters, self.layering.unknown_vp, self.layering.ratios)

    def _counts(self) -> range:
        """The layer counts worth comparing: those with fewer unknowns than there are data."""
        fewest = min(max(2, self.assumed.named_layers()), limits.LAYERS)
        most = min(_MOST_CHOSEN_LAYERS, len(self.measured.observed) // 3)
        return range(fewest, max(fewest, most) + 1)

    def _variant(self, layers: int, *, reversals: bool = False) -> Self:
        assumed = replace(self.assumed, reversals=reversals or self.assumed.reversals)
        variant = copy.copy(self)
        LayeredProblem.__init__(variant, self.measured, layers, assumed, self.robust)
        return variant

    def make_valid(self, models: Floats) -> Floats:
        return self.layering.make_valid(models)

    def weigh(self, models: Floats, predicted: Floats) -> Floats:
        residuals = super().weigh(models, predicted)
        if not self.held_by_prior:
            return residuals
        # The prior counts in units of the noise: the stated errors, or else the misfit. It fades
        # as the fit becomes far better than the errors, so that an exact fit is not pulled away.
        misfit = root_mean_square(residuals)[:, None]
        weight = misfit if self.sigma is None else np.tanh(3 * misfit)
        layering = self.layering
        vp_vs = (models[:, layering.vp] / models[:, layering.vs])[:, layering.unknown_vp]
        return np.hstack([residuals, weight * prior_residuals(vp_vs, layering.ratios)])

    def local_start(self) -> Floats:
        """The typical guess: at the centre of equal bounds, no interface would show."""
        return self.repair(np.median(self.guesses(64, np.random.default_rng(0)), axis=0))

    def solve(self, search: Searcher) -> Fit:
        if self.chooses_layers:
            rivals = {f"{count} layers": self._variant(count) for count in self._counts()}
            fit = choose(rivals, search, patience=2, start=_with_more_layers)
        else:
            fit = search(self)
        if not self.assumed.reversals and self.layers > 1:
            fit.notices += self._try_reversals(fit, search)
        return fit

    def _try_reversals(self, fit: Fit, search: Searcher) -> list[Notice]:
        """A warning if a slow buried layer fits clearly better than rising velocities can."""
        if not _clearly_better(replace(fit, misfit=0.0), fit):
            return []
        layers = fit.problem.layers
        if self.chooses_layers:
            layers = min(max(layers + 1, _USUAL_LAYERS), self._counts()[-1])
        free = self._variant(layers, reversals=True)
        if search.remaining < 200 * free.n_var:
            return [Notice("note", "No budget was left to try a low-velocity layer (--reversals).")]
        rival = search(free, share=0.5, start=_with_more_layers(fit, free), algorithm="auto")
        vs = free.models(rival.x)[0, free.layering.vs]
        drops = vs / np.maximum.accumulate(vs)
        if drops.min() > _REVERSAL or not _clearly_better(rival, fit):
            return []
        # The gain must come from the reversal, and not from more layers or a better search.
        rising = self._variant(layers)
        control = search(rising, start=_with_more_layers(fit, rising), algorithm="auto")
        if not _clearly_better(rival, control):
            return []
        assert rival.predicted is not None and fit.predicted is not None
        slow = int(drops.argmin())
        message = (
            f"A low-velocity layer fits clearly better: {vs[slow]:.0f} m/s beneath "
            f"{vs[:slow].max():.0f} m/s, in {layers} layers, gives an RMSE of "
            f"{free.rmse(rival.predicted):.3g} {self.rmse_unit} against "
            f"{fit.problem.rmse(fit.predicted):.3g}. Run again with --reversals."
        )
        return [Notice("reversal", message)]

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        layering, grounds = self.layering, self.layering.grounds(models)
        values = {"vs30": (site.vs30(grounds), "m/s")}
        if self.layers > 1:
            values["site_period"] = (site.site_period(grounds), "s")
        for index, depth in enumerate(np.cumsum(models[:, layering.thickness], axis=1).T, 1):
            values[f"depth{index}"] = (depth, "m")
        vp = layering.saturate(models)
        if layering.tie is not None:
            return values | {f"vp{n}": (column, "m/s") for n, column in enumerate(vp.T, 1)}
        poisson = poisson_ratio(vp, models[:, layering.vs])
        return values | {f"poisson{n}": (column, "") for n, column in enumerate(poisson.T, 1)}

    def stand_in(self, models: Floats) -> Floats:
        return self.curve.stand_in(models[:, self.layering.vs][:, -1])

    def describe(self, inversion: Inversion) -> None:
        findings.describe(inversion, self.layering, self.curve)


def _clearly_better(rival: Fit, fit: Fit) -> bool:
    """Better by the errors, or several times better: stated errors often far exceed the scatter."""
    problem = rival.problem
    rounding = _ROUNDING * rms(problem.observed / (1.0 if problem.sigma is None else problem.sigma))
    if fit.misfit < rounding:
        return False
    spare_data = problem.n_data - problem.n_var
    by_far = fit.misfit > 3 * rival.misfit and spare_data >= 5
    return by_far or information(fit) - information(rival) > _CLEARLY_BETTER


def _with_more_layers(fit: Fit, problem: LayeredProblem) -> Floats:
    """``fit``'s ground as a model of ``problem``, with the layer that is thickest for its depth
    cut in two as often as needed."""
    layering, model = fit.problem.layering, fit.problem.models(fit.x)
    depth = np.cumsum(model[0, layering.thickness])
    speeds = np.vstack([model[:, layering.vs], layering.p_velocity(model)])
    while speeds.shape[1] < problem.layers:
        deepest = max(problem.curve.depth_of_investigation, 1.5 * depth[-1])
        edges = np.log([depth[0] / 2, *depth, deepest])
        layer = int(np.diff(edges).argmax())
        depth = np.insert(depth, layer, np.exp(edges[layer : layer + 2].mean()))
        speeds = np.insert(speeds, layer, speeds[:, layer], axis=1)
    thickness = np.diff(depth, prepend=0.0)
    return problem.layering.pack(thickness[None], speeds[:1], speeds[1:])[0, problem.free]
