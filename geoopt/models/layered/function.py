"""Flat layers under the user's own 1-D physics."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import checks, limits
from geoopt.core.arrays import Floats, at_depths, rms
from geoopt.core.errors import InputError, Notice
from geoopt.core.function import in_its_scale
from geoopt.core.parameters import Bounds, Fixed, Parameter, Scaling, bound_pair, constrain
from geoopt.core.results import ErrorBars, Estimate, Inversion
from geoopt.core.search import RUGGED, Fit, Searcher
from geoopt.core.selection import Comparison
from geoopt.core.survey import USUAL_ERROR
from geoopt.models.layered.ensemble.intervals import ensemble_intervals
from geoopt.models.layered.ensemble.prior import BOUNDED, SPAN, Prior
from geoopt.models.layered.ensemble.setup import prior_of
from geoopt.models.layered.problem import LayeredProblem, layer_table, with_users
from geoopt.models.layered.profile import band_of, profile_of, values_at
from geoopt.models.layered.stack import Stack, split_layers
from geoopt.models.layered.term import Term
from geoopt.uncertainty.intervals import Request, of_parameters

_USUAL_LAYERS, _MOST_CHOSEN = 3, 8
#: The parameters of a chosen model are not the answer, and are sampled for only so many steps.
_BRIEF_SAMPLING = 24_000
_PROFILE_DEPTHS, _MONITORED_DEPTHS = 240, 5
#: The data see a depth where the middle 68 % of the profiles span under this share of the bounds.
_SEEN = 0.3
_RESERVED = ("h", "depth", "thickness", "layer", "top")


@dataclass
class PropertyStack(Stack):
    """``h1..``, then each of the ``ranges`` for every layer. Interfaces lie within ``depth``."""

    ranges: Sequence[Parameter]
    depth: tuple[float, float]
    bounds: Bounds
    fixed: Fixed
    thinnest: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.named = {*self.bounds, *self.fixed}
        self.properties = self.sampled = [one.name for one in self.ranges]

    def defaults(self, layers: int) -> list[Parameter]:
        shallowest, deepest = self.depth
        thinnest = min(shallowest, (deepest - shallowest) / limits.LAYERS)
        return [
            Parameter(f"h{n}", thinnest if n > 1 else shallowest, deepest, "m", log=True)
            for n in range(1, layers)
        ] + [replace(one, name=f"{one.name}{n + 1}") for one in self.ranges for n in range(layers)]

    def with_layers(self, layers: int) -> Self:
        other = copy.copy(self)
        other.layers, other.parameters = (
            layers,
            constrain(self.defaults(layers), self.bounds, self.fixed),
        )
        other.thinnest = np.array([one.low for one in other.parameters[other.thickness]])
        if other.thinnest.sum() > self.depth[1]:
            raise InputError(f"The thicknesses given pass {self.depth[1]:g} m; raise depth.")
        return other

    def make_valid(self, models: Floats) -> Floats:
        """Where the last interface is too deep, each layer gives up the same share of its room."""
        room = models[:, self.thickness] - self.thinnest
        excess = room.sum(axis=1) / (self.depth[1] - self.thinnest.sum() + 1e-300)
        deep = excess > 1 + 1e-12
        models[deep, self.thickness] = self.thinnest + room[deep] / excess[deep, None]
        return models

    def sampled_ranges(self) -> Sequence[Parameter]:
        return self.ranges

    def prior(self, any_count: bool) -> Prior:
        return prior_of(self, BOUNDED, self.ranges, self.depth)


class LayeredFunctionProblem(LayeredProblem):
    """Flat layers from any 1-D forward function, with their number and an ensemble's profile.

    The parameters are ``h1..`` (m) and, for a property ``rho``, ``rho1..``. ``result.profile`` is
    that of the first property. Without ``layers``, pymoo's ``minimize`` sees three.

    Args:
        forward: ``forward(thickness, **properties)`` takes one model, with any number of layers,
            and returns (data,), or NaN where it has no answer. ``thickness`` (m) leaves out the
            half-space, and each property has a value for every layer.
        data: The observed values, in any one unit.
        properties: A ``Parameter`` for each, with the bounds of every layer. One whose bounds are
            positive and span three decades or more is a scale, unless it is given a ``knee``.
        depth: The least and the greatest depth of an interface (m).
        sigma: The data's standard errors, in their unit. If not given they are estimated, as one
            size or as one share of each datum, whichever the data's scatter suggests.
        positions: Where each datum was measured, by column title. The fit is drawn against the
            first.
        layers: Their number, with the half-space. Without it, ``geoopt.invert`` chooses, and the
            profile allows for any number.
        unit: The data's.
        bounds: Limits by parameter name, as (low, high), in place of those above.
        fixed: Values to hold, by parameter name.
        robust: Use a misfit that stray data cannot drag.
        terms: Further data or constraints, each a ``Term``.

    Examples:
        >>> z = np.arange(1.0, 21)
        >>> def down(thickness, v):  # the time to each depth
        ...     tops = np.r_[0, np.cumsum(thickness)]
        ...     return np.clip(z[:, None] - tops, 0, np.r_[thickness, np.inf]) @ (1 / v)
        >>> speed = geoopt.Parameter("v", 100, 2000, "m/s", log=True)
        >>> time = down(np.array([6.5]), np.array([200, 600]))
        >>> problem = geoopt.LayeredFunctionProblem(down, time, [speed], depth=(1, 19), sigma=1e-4)
        >>> geoopt.invert(problem, uncertainty="none").parameters["value"].round(1).to_dict()
        {'h1': 6.5, 'v1': 200.0, 'v2': 600.0}
    """

    stack: PropertyStack
    landscape = RUGGED._replace(iterations=40)

    def __init__(
        self,
        forward: Callable[..., ArrayLike],
        data: ArrayLike,
        properties: Sequence[Parameter],
        *,
        depth: Sequence[float],
        sigma: ArrayLike | None = None,
        positions: Mapping[str, ArrayLike] | None = None,
        layers: int | None = None,
        unit: str = "",
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
        terms: Sequence[Term] = (),
    ) -> None:
        own = Term(forward, data, sigma, name="data", positions=positions, unit=unit)
        if sigma is None and _scatter_is_proportional(own.observed[own.series[0]]):
            own.sigma, own.errors_assumed = USUAL_ERROR * own.observed, True
        shallowest, deepest = bound_pair("depth", depth)
        if not 0 <= shallowest < deepest:
            raise InputError("Give depth as (shallowest, deepest), in m below the surface.")
        depth = shallowest or deepest / 1000, deepest
        stack = PropertyStack(_checked(properties), depth, bounds or {}, fixed or {})
        every = with_users([own], terms)
        counts = [] if layers is not None else _counts(stack, sum(len(t.observed) for t in every))
        if layers is None:
            layers = min(counts, key=lambda count: abs(count - _USUAL_LAYERS))
        self.any_count, self.rmse_unit = bool(counts), unit
        stack = stack.with_layers(limits.check_count("layers", layers, limits.LAYERS))
        super().__init__(stack, every, counts, robust)

    def take(self, stack: PropertyStack) -> None:
        super().take(stack)
        self.default_budget = 1500 * self.n_var

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Interfaces spread over the depths, under properties that change little at a time."""
        stack, layers = self.stack, self.layers
        depths = np.sort(
            np.exp(rng.uniform(np.log(stack.depth[0]), np.log(stack.depth[1]), (count, layers - 1)))
        )
        steps = 0.15 * rng.standard_normal((count, layers, len(stack.ranges)))
        points = np.clip(rng.random((count, 1, len(stack.ranges))) + steps.cumsum(axis=1), 0, 1)
        values = Scaling(stack.ranges).from_unit(points).swapaxes(1, 2).reshape(count, -1)
        return np.hstack([np.diff(depths, prepend=0.0), values])[:, self.free]

    def solve(self, search: Searcher) -> Fit:
        if not self.counts:
            return search(self)
        comparison = Comparison(search, 0.01 if self.terms[0].errors_assumed else None)
        comparison.in_turn(self.candidates(), 2, _with_more_layers, screened=True)
        return comparison.select()

    def intervals(self, request: Request) -> ErrorBars | None:
        if not (self.any_count and request.method == "auto"):
            return None
        own = of_parameters(request._replace(samples=_BRIEF_SAMPLING))
        return ensemble_intervals(self, request, own)

    def seen_depths(self) -> tuple[float, float]:
        return self.stack.depth

    def monitored(self, best: Fit, earths: Floats) -> Floats:
        return values_at(earths, 1, np.geomspace(*self.stack.depth, _MONITORED_DEPTHS))

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        stack, (shallowest, deepest) = self.stack, self.stack.depth
        best, drawn = stack.earths(inversion.best_model), self.drawn_earths(inversion)
        depths = np.append(0, np.geomspace(shallowest / 2, 1.25 * deepest, _PROFILE_DEPTHS))
        varied = _with_variation(stack, drawn, depths) if inversion.has_ensemble else None
        for row, name in enumerate(stack.properties, 1):
            key = "profile" if row == 1 else f"profile_{name}"
            inversion.arrays[key] = (
                profile_of(best, drawn, row, depths)
                if varied is None
                else band_of(varied[..., row - 1], depths)
            )
        inversion.model = layer_table(inversion, self.layers, {n: n for n in stack.properties})
        inversion.details["properties"] = [
            {"name": one.name, "unit": one.unit, "log": one.log} for one in stack.ranges
        ]
        if varied is not None:
            values = varied[..., :1]
            low, high = Scaling(stack.ranges[:1]).to_unit(np.quantile(values, [0.16, 0.84], axis=0))
            seen = depths[(high - low)[:, 0] < _SEEN].max(initial=0.0)
            inversion.derived["depth_of_investigation"] = Estimate(float(seen), "m")

    def check(self, found: checks.Appraisal) -> Iterator[Notice]:
        """Here all the bounds are the user's, and hold the ensemble too."""
        pinned = np.abs(self.scaling.to_unit(found.best.x) - 0.5) > 0.499
        named = self.stack.named | set(np.array(self.names)[pinned])
        yield from checks.at_bounds(found, named if found.inversion.has_ensemble else None)
        yield from checks.of_intervals(found)
        if self.terms[0].errors_assumed:
            message = "The data have no errors, and scatter as a share of their size. They were "
            yield Notice("assumed", f"{message}weighed as if that were {100 * USUAL_ERROR:g} %.")


def _with_variation(stack: PropertyStack, earths: Floats, depths: Floats) -> Floats:
    """The properties (earths, depths, properties), with what a uniform layer cannot hold.

    A sampled layer is the average of ground that varies too finely for any data, and that drifts
    with depth about the layer's middle. The user's own layers are left as they are.
    """
    prior, scaling = stack.prior(True), Scaling(stack.ranges)
    thickness = np.where(earths[:, 0, :-1] > 0, earths[:, 0, :-1], np.inf)
    shallowest, deepest = depths[1], depths[-1]
    bases = thickness.cumsum(axis=1).clip(max=deepest)
    ends = np.log(np.pad(bases, ((0, 0), (1, 1)), constant_values=(shallowest, deepest)))
    middles = at_depths(thickness, (ends[:, :-1] + ends[:, 1:]) / 2, depths)
    below_middle = np.log(depths.clip(shallowest)) - middles
    rng, free = np.random.default_rng(0), np.arange(earths.shape[2]) >= prior.named
    values = np.stack([values_at(earths, row, depths) for row in range(1, earths.shape[1])], -1)
    points = scaling.to_unit(values)
    for one, span in enumerate(prior.scales[SPAN]):
        draws = free * rng.standard_normal((2, *earths[:, 0].shape))
        level, slope = (at_depths(thickness, draw, depths) for draw in draws)
        shift = prior.usual.scatter * level + prior.usual.drift * slope * below_middle
        points[..., one] += shift / span
    return scaling.from_unit(points.clip(0, 1))


def _checked(properties: Sequence[Parameter]) -> list[Parameter]:
    given = [properties] if isinstance(properties, Parameter) else list(properties)
    if not given or not all(isinstance(one, Parameter) for one in given):
        raise InputError('Give properties as a list, such as [geoopt.Parameter("rho", 1, 1000)].')
    names = [one.name for one in given]
    for one in given:
        if not one.name.isidentifier() or one.name in _RESERVED or names.count(one.name) > 1:
            raise InputError(
                f"A property cannot be named {one.name!r}; give each the name of its own argument "
                f"of forward, and none of {', '.join(_RESERVED)}."
            )
        if one.is_fixed:
            raise InputError(f"{one.name} has equal bounds; make it a constant of forward instead.")
    return [in_its_scale(one) for one in given]


def _counts(stack: PropertyStack, data: int) -> list[int]:
    """The numbers of layers that have every named parameter, and leave data to spare."""
    names = {n: {one.name for one in stack.defaults(n)} for n in range(2, limits.LAYERS + 1)}
    counts = [n for n in names if stack.named <= names[n]] or [_USUAL_LAYERS]
    return [n for n in counts if n <= _MOST_CHOSEN and len(names[n]) < data - 1] or counts[:1]


def _scatter_is_proportional(data: Floats) -> bool:
    """Whether the data's fourth differences are likelier for their logarithms (Box & Cox 1964)."""
    if len(data) < 8 or data.min() <= 0 or data.max() < 3 * data.min():
        return False
    typical = np.exp(np.log(data).mean())
    return rms(np.diff(np.log(data), 4)) * typical < rms(np.diff(data, 4))


def _with_more_layers(fit: Fit, problem: LayeredFunctionProblem) -> Floats:
    earth, deepest = fit.problem.stack.earths(fit.problem.models(fit.x))[0], problem.stack.depth[1]
    thickness, values = split_layers(np.cumsum(earth[0, :-1]), earth[1:], problem.layers, deepest)
    return np.append(thickness, values)[problem.free]
