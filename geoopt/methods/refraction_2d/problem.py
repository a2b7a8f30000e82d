"""Refractors whose depths vary along a line, as a pymoo problem."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import checks, limits
from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import Notice
from geoopt.core.parameters import Bounds, Fixed, RisingOrder
from geoopt.core.problem import InverseProblem
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import Fit, Landscape, Searcher
from geoopt.methods.refraction_2d.findings import check_refractors, describe_layers, layer_intervals
from geoopt.methods.refraction_2d.layerings import Layering
from geoopt.methods.refraction_2d.layers import UnevenLayers
from geoopt.methods.refraction_2d.mean_ground import flat_layers, line_picks
from geoopt.methods.refraction_2d.readings import check_readings
from geoopt.methods.refraction_2d.search import choose_layers
from geoopt.methods.refraction_2d.synthetic import SyntheticLine
from geoopt.models.layered.tie_term import LAST, TieTerm
from geoopt.models.line import Line
from geoopt.models.ties import END, ROCK, Ties
from geoopt.physics import refractors
from geoopt.runtime.threads import in_parallel
from geoopt.uncertainty.intervals import Request

MOST_LAYERS = 4
#: Along the longest offset: nodes of a thickness, and of a velocity. And the most nodes in all.
_NODES, _MARKS, _MOST_NODES = 24, 6, 80
#: Points of an interface along the longest offset, at the most.
_MOST_POINTS = 200
_NOMINAL_ERROR = 0.01
_STEP = 1e-6


class RefractorProblem(InverseProblem):
    """Layers of varying thickness under a line of shots, timed by shortest paths (Moser 1991).

    For layer k, ``h{k}_{n}`` is its thickness (m) at node n, ``v{k}`` the velocity at its top
    (m/s), ``f{k}_{n}`` a factor on that along the line, and ``gradient{k}`` its rise with depth
    (1/m). ``crossing_{n}`` is a factor on the time that waves take to cross the cover, which allows
    for lenses in it unless ``f1`` is fixed. A bound or fixed value for ``h1`` or ``f1`` applies all
    along the line. The objective adds to the picks' misfit a prior that keeps the layers from
    following the noise. Without ``layers``, pymoo's ``minimize`` sees two.

    Args:
        shot: Each pick's shot position along the line (m).
        receiver: Its receiver position (m).
        time: First-arrival times (s).
        sigma: Their standard errors (s), one or one each; estimated if not given.
        shot_elevation: Of the ground at each shot (m, up).
        receiver_elevation: At each receiver (m, up).
        shot_depth: Of the shots below the ground (m).
        layers: Their number, with the half-space. Without it, ``geoopt.invert`` chooses.
        nodes: The number of places at which each thickness is a parameter.
        bounds: Limits by parameter name, as (low, high) in its unit. Others come from the data.
        fixed: Values to hold, by parameter name.
        robust: Use a misfit that stray data cannot drag.

    Examples:
        >>> shot, receiver = np.repeat([-1, 23, 47], 24), np.tile(np.arange(0, 48, 2), 3)
        >>> time = geoopt.first_arrivals([5], [500, 2000], receiver - shot)
        >>> problem = geoopt.RefractorProblem(shot, receiver, time, layers=2, nodes=5)
        >>> found = geoopt.invert(problem, uncertainty="none")
        >>> round(found.derived["value"]["bedrock_depth"])
        5
    """

    method, label = "refraction-2d", "layers"
    rmse_unit, rmse_factor = "ms", 1e3
    is_field = True
    landscape = Landscape(one_minimum=True, tolerance=3e-4, restarts=12)  # type: ignore[assignment]
    default_budget = 9000
    key_values = ("bedrock_depth",)
    ties: Ties | None = None

    def __init__(
        self,
        shot: ArrayLike,
        receiver: ArrayLike,
        time: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        shot_elevation: ArrayLike | None = None,
        receiver_elevation: ArrayLike | None = None,
        shot_depth: ArrayLike | None = None,
        layers: int | None = None,
        nodes: int | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
    ) -> None:
        self.line = line = Line.of(shot, receiver, shot_elevation, receiver_elevation, shot_depth)
        self.picks = line_picks(line, time, sigma)
        self._given = bounds or {}, fixed or {}, robust
        first, last = line.surface.x[[0, -1]]
        reaches = (last - first) / self.picks.distance.max()
        if nodes is None:
            nodes = min(
                round(min(_NODES * reaches, (last - first) / line.spacing)) + 1, _MOST_NODES
            )
        nodes = limits.check_count("nodes", nodes, 4 * _MOST_NODES, least=2)
        marks = min(round(_MARKS * reaches) + 1, nodes)
        self._places = np.linspace(first, last, nodes), np.linspace(first, last, marks)
        named = [
            int(k[1]) + (name[0] == "h")
            for name in {*self._given[0], *self._given[1]}
            if (k := re.match(r"[a-z]+(\d)", name))
        ]
        fewest = min(max([2, *named]), MOST_LAYERS)
        #: The layer counts to compare.
        self.counts = [count for count in (2, 3) if count >= fewest] or [fewest]
        if layers is not None:
            self.counts = [limits.check_count("layers", layers, MOST_LAYERS, least=2)]
        self.any_count = layers is None
        self._set_up(Layering.plain(self.counts[0]))

    def _set_up(self, layering: Layering) -> None:
        line, picks, self.layering = self.line, self.picks, layering
        self.layers = layers = layering.layers
        self._flat = thickness, _ = flat_layers(picks, layers)
        longest, slowest = (
            picks.distance.max(),
            0.3 * np.quantile(picks.distance / picks.observed, 0.01),
        )
        depth = float(np.clip(thickness.sum(), longest / 50, longest / 4))
        bounds, fixed, robust = self._given
        surface = line.surface.extended(depth)
        self.section = UnevenLayers(surface, *self._places, layers, depth, "f1" not in fixed)
        step = max(min(line.spacing, thickness[0] / 4, depth / 8), longest / _MOST_POINTS)
        self.layout = refractors.lay_out(line.shot, line.depth, line.receiver, step, depth)
        self._apart = self.section.apart(longest + 4 * depth, (line.shot + line.receiver) / 2)
        parameters = self.section.parameters(slowest, longest / 2)
        names = [parameter.name for parameter in parameters]
        super().__init__(
            parameters,
            picks.observed,
            picks.sigma,
            bounds=_along_the_line(bounds, names),
            fixed=_along_the_line(fixed, names),
            robust=robust,
            series=line.curves(),
            positions=line.positions,
        )
        self._rising = RisingOrder(self.parameters[:layers])
        #: The interfaces that are reported, numbered from 1.
        self.refractors = list(range(1, layering.rock + 1))
        #: The residual that counts as one standard error against the prior, and the prior's sizes.
        self.unit = (
            1.0 if picks.sigma is not None else _NOMINAL_ERROR * float(np.median(picks.observed))
        )
        self.sizes = self.section.usual_sizes
        self._traced: tuple[Floats, Floats, Indices] | None = None

    def with_layering(self, layering: Layering) -> Self:
        other = copy.copy(self)
        other._set_up(layering)
        return other

    def with_prior(self, unit: float, sizes: Floats) -> Self:
        other = copy.copy(self)
        other.unit, other.sizes, other.evaluations = unit, sizes, 0
        return other

    def solve(self, search: Searcher) -> Fit:
        return choose_layers(self, search)

    def grounds(self, models: Floats) -> list[refractors.Layers]:
        arrays = self.section.grounds(models, self.layout.x, self.layout.edges)
        return [refractors.Layers(*ground) for ground in zip(*arrays, strict=True)]

    def trace(self, model: Floats) -> tuple[Floats, Indices]:
        """One full model's times and its tree of paths, which are kept until the next."""
        if self._traced is None or not np.array_equal(model, self._traced[0]):
            times, parents = refractors.flood(self.layout, self.grounds(model[None])[0])
            self._traced = model.copy(), refractors.picked(self.layout, times), parents
        return self._traced[1:]

    def forward(self, models: Floats) -> Floats:
        if len(models) == 1:
            return self.trace(models[0])[0][None].copy()
        line, grounds = self.layout, self.grounds(models)
        times = np.empty((len(models), self.n_data))

        def work(start: int, stop: int) -> None:
            for at in range(start, stop):
                times[at] = refractors.picked(line, refractors.flood(line, grounds[at])[0])

        in_parallel(work, len(models))
        return times

    def make_valid(self, models: Floats) -> Floats:
        models[:, : self.layers] = self._rising(models[:, : self.layers])
        return models

    def penalties(self, models: Floats) -> Floats:
        rows = [self.section.departures(models, self.sizes)]
        rows += [self.layering.prior(self, models)] if self.layering.prior else []
        rows += [self.ties.residuals(self.tie_values(models))] if self.ties else []
        return self.unit * np.hstack(rows)

    def tie_values(self, models: Floats) -> Floats:
        """What each hole would meet at its own x: (models, ties)."""
        assert self.ties is not None
        x, rock = self.ties["x"], [self.layering.rock, *self.refractors][-1]
        values = self.section.depths(models, x)[:, rock]
        for row in np.flatnonzero(~np.isin(self.ties["quantity"], (ROCK, END))):
            column = self.section.column(models, x[row])
            values[:, row] = TieTerm(self.ties, (LAST, 0, 0)).values(column)[:, row]
        return values

    def jacobian(self, x: Floats) -> Floats:
        model = self.models(x)[0]
        self.evaluations += self._traced is None or not np.array_equal(model, self._traced[0])
        times, parents = self.trace(model)
        steps = np.zeros(len(model))
        steps[self.free] = _STEP * self.scaling.slope(model[self.free])
        # Parameters that are too far apart for one pick to feel both are shifted together
        # (Curtis, Powell & Reid 1974), so that a long line needs no more shifts than a short one.
        groups, members = self._apart
        shifted = model + steps * (np.arange(-1, members.shape[1])[:, None] == groups)
        arrays = self.section.grounds(shifted, self.layout.x, self.layout.edges)
        ground = refractors.Layers(*(values[0] for values in arrays))
        change = refractors.Layers(*(np.moveaxis(one[1:] - one[0], 0, -1).copy() for one in arrays))
        data = refractors.slopes(self.layout, ground, parents, change)
        penalties = self.penalties(np.vstack([model, model + np.diag(steps)]))
        steps[steps == 0] = 1.0
        rows = np.zeros((self.n_data + penalties.shape[1], len(model)))
        data *= self.residual_slopes(times)[:, None] / steps[members]
        np.put_along_axis(rows[: self.n_data], members, data, axis=1)
        rows[self.n_data :] = (penalties[1:] - penalties[0]).T / steps
        return rows if self.n_var == len(model) else rows[:, self.free]

    def local_start(self) -> Floats:
        thickness, velocity = self._flat
        return self.within_bounds(self.section.pack(velocity, thickness[:, None]))

    def within_bounds(self, model: Floats) -> Floats:
        """The free parameters of a full ``model``, brought into the box."""
        return np.clip(model[self.free], self.xl, self.xu)

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats:
        """Flat layers about the start, each bent by a few random waves."""
        models = np.tile(self.models(self.local_start()), (count, 1))
        velocity, _, _, thickness, *_ = self.section.split(models)
        waves = np.arange(5)[:, None]
        shapes = np.cos(np.pi * waves * np.linspace(0, 1, thickness.shape[2])) / (1 + waves)
        thickness *= np.exp(0.4 * rng.standard_normal((*thickness.shape[:2], len(waves))) @ shapes)
        velocity *= np.exp(0.15 * rng.standard_normal(velocity.shape))
        return np.clip(models[:, self.free], self.xl, self.xu)

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        """Means over the geophones, for the ground surface and each refractor."""
        x = np.unique(self.line.receiver)
        depths, speeds = (
            at(models, x).mean(axis=2) for at in (self.section.depths, self.section.speeds)
        )
        found = {"surface_velocity": (speeds[:, 0], "m/s")}
        for number, k in enumerate(self.refractors, 1):
            found |= {
                f"depth{number}": (depths[:, k], "m"),
                f"velocity{number}": (speeds[:, k], "m/s"),
            }
        return found | (
            {"bedrock_depth": (depths[:, self.refractors[-1]], "m")} if self.refractors else {}
        )

    def picks_through(self, model: Floats) -> Indices:
        """The deepest layer that each pick's path reaches, numbered from 1."""
        return np.maximum(refractors.deepest_layers(self.layout, self.trace(model)[1]), 1)

    def model_error(self, x: Floats, truth: Mapping[str, Any]) -> float:
        """Mean relative error in percent of the deepest interface's depth under the geophones."""
        if "line" not in truth:
            return super().model_error(x, truth)
        places = np.unique(self.line.receiver)
        true = SyntheticLine.parse(truth["line"]).depths(places)[-1]
        return 100 * float(
            np.abs(self.section.depths(self.models(x), places)[0, -1] / true - 1).mean()
        )

    def describe(self, inversion: Inversion) -> None:
        describe_layers(self, inversion)

    def intervals(self, request: Request) -> ErrorBars:
        return layer_intervals(self, request)

    def check(self, found: checks.Appraisal) -> Iterator[Notice]:
        # A gradient of zero is a plain layer, and no sign of a tight bound.
        yield from checks.at_bounds(found, [name for name in self.names if name[0] in "vh"])
        yield from check_readings(found.inversion)
        yield from check_refractors(self, found.inversion)


def _along_the_line(given: Any, names: list[str]) -> dict[str, Any]:
    """``given``, with what is said of ``h1`` said of each ``h1_n`` that has nothing of its own."""
    along = {name: given[name.split("_")[0]] for name in names if name.split("_")[0] in given}
    stems = {name.split("_")[0] for name in names} - set(names)
    return along | {name: value for name, value in given.items() if name not in stems}
