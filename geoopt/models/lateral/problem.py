"""Soundings along a line as one pymoo problem, whatever their physics."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core import checks, limits
from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError, Notice
from geoopt.core.parameters import Bounds, Fixed, constrain
from geoopt.core.problem import InverseProblem
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import SMOOTHED, Fit, Searcher
from geoopt.models.lateral.column import Column, EarthStack
from geoopt.models.lateral.draws import section_intervals
from geoopt.models.lateral.neighbours import Neighbours
from geoopt.models.lateral.search import choose_layers
from geoopt.models.lateral.section import check_stations, describe_section
from geoopt.models.layered.problem import LayeredProblem
from geoopt.models.layered.tie_term import TieTerm
from geoopt.models.ties import Ties
from geoopt.uncertainty.intervals import Request

MOST_LAYERS, _MOST_CHOSEN, _USUAL_LAYERS = 12, 6, 3
#: Knots are this ratio apart in depth, unless that would make more than so many.
_KNOT_RATIO, _MOST_KNOTS = 1.5, 12
_STEP = 1e-6
#: Without errors, the data are weighed as if known to this share of their typical size.
_NOMINAL_ERROR = 0.01


class LateralProblem(InverseProblem):
    """Soundings along a line, each tied to its neighbours (Auken & Christiansen 2004).

    Under station n, ``depth{k}_{n}`` is the base of layer k (m), and a property ``vs`` has
    ``vs{k}_{n}``. It also varies within the layers, by ``vs_trend_{n}``, a power of depth, and by
    ``vs_factor{j}_{n}`` at fixed depths. ``geoopt.invert`` learns from the data how far each may
    change from one station to the next, and leaves room for real steps. ``result.model`` is the
    section of the first property. Without ``layers``, pymoo's ``minimize`` sees three.

    Args:
        soundings: A problem of flat layers for each station, all of one class:
            ``DispersionProblem``, ``LayeredFunctionProblem`` and so on, with any ``terms``.
        x: Their positions along the line (m).
        elevation: Of the ground at each (m, up).
        layers: Their number, with the half-space. Without it, ``geoopt.invert`` chooses.
        bounds: Limits, as (low, high), of ``depth1`` or ``vs2`` all along the line. With these, or
            with ``fixed``, each layer is uniform in depth.
        fixed: Values to hold, likewise.

    Examples:
        >>> f, x = np.geomspace(5, 50, 20), np.arange(0, 50, 10)
        >>> curves = [geoopt.dispersion_curve([5 + at / 10], 1000, [180, 500], 1900, f) for at in x]
        >>> soundings = [geoopt.DispersionProblem(f, one, 0.01 * one, vp=1000) for one in curves]
        >>> found = geoopt.invert(geoopt.LateralProblem(soundings, x, layers=2))
        >>> found.parameters["value"][["depth1_1", "depth1_5"]].round().tolist()
        [5.0, 9.0]
    """

    method, label = "lateral", "section"
    is_field = True
    landscape = SMOOTHED._replace(is_banded=True)  # type: ignore[assignment]
    default_budget = 3000
    layers: int
    ties: Ties | None = None

    def __init__(
        self,
        soundings: Sequence[LayeredProblem],
        x: ArrayLike,
        *,
        elevation: ArrayLike | None = None,
        layers: int | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
    ) -> None:
        along = _checked(soundings, x)
        order = along.argsort()
        self.x, self.soundings = along[order], [soundings[at] for at in order]
        heights = 0.0 if elevation is None else elevation
        self.elevation = vector("elevation", heights, size=len(order))[order]
        first = self.soundings[0]
        self.rmse_unit, self.rmse_factor = first.rmse_unit, first.rmse_factor
        self.given, self.robust = (bounds or {}, fixed or {}), first.robust
        self._take_data()
        stack = first.stack.along_line([one.stack for one in self.soundings])
        self.properties, named = stack.properties, {*self.given[0], *self.given[1]}
        #: The depths (m) between which each sounding sees, (stations, 2).
        self.seen = np.array([one.seen_depths() for one in self.soundings])
        top, base = np.median(self.seen[:, 0]), self.seen[:, 1].max()
        base = max(1.3 * base, first.wanted_depth)
        count = min(1 + round(np.log(base / top) / np.log(_KNOT_RATIO)), _MOST_KNOTS)
        knots = np.geomspace(top, base, 0 if named else max(count, 3))
        column = Column(
            stack.prior(True),
            stack.sampled_ranges(),
            _USUAL_LAYERS,
            knots,
            np.median(self.seen[:, 1]),
        )
        #: The numbers of layers to choose among.
        self.counts = [
            count
            for count in range(2, _MOST_CHOSEN + 1)
            if named <= {one.name for one in column.with_layers(count).parameters}
        ] or [_MOST_CHOSEN]
        if layers is not None:
            self.counts = [limits.check_count("layers", layers, MOST_LAYERS, least=2)]
        #: The residual that counts as one standard error against the prior.
        self.unit = 1.0 if self.sigma is not None else _NOMINAL_ERROR * np.abs(self.observed).mean()
        self._set_up(column.with_layers(min(self.counts, key=lambda n: abs(n - _USUAL_LAYERS))))

    def _take_data(self) -> None:
        soundings = self.soundings
        if any(one.sigma is not None for one in soundings):
            for one in (one for one in soundings if one.sigma is None):
                one.terms[0].assume_errors()
        self.terms = [(at, term) for at, one in enumerate(soundings) for term in one.terms]
        self.observed = np.hstack([term.observed for _, term in self.terms])
        errors = [term.sigma for _, term in self.terms]
        self.sigma = None if errors[0] is None else np.hstack(errors)
        firsts = np.cumsum([0, *(len(term.observed) for _, term in self.terms)])
        #: Each term's rows of the data, and each row's station; and each station's first row.
        self.rows = [slice(*ends) for ends in pairwise(firsts)]
        self.station = np.repeat([at for at, _ in self.terms], np.diff(firsts))
        self.firsts = np.searchsorted(self.station, range(len(soundings)))
        self.series = [
            first + run
            for (_, term), first in zip(self.terms, firsts, strict=False)
            for run in term.series
        ]
        self.weights = np.sqrt(np.hstack([term.shares for _, term in self.terms]))
        places = pd.concat([pd.DataFrame(one.positions) for one in soundings])
        self.positions = {"x": self.x[self.station]} | {n: places[n].to_numpy() for n in places}

    def _set_up(self, column: Column) -> None:
        self.column, self.layers = column, column.layers
        own = constrain(column.parameters, *self.given)
        parameters = [
            replace(one, name=f"{one.name}_{n + 1}") for n in range(len(self.x)) for one in own
        ]
        kept: Any = {"robust": self.robust, "series": self.series, "positions": self.positions}
        super().__init__(parameters, self.observed, self.sigma, **kept)
        self._ends = np.array([(one.low, one.high) for one in own]).T
        self.neighbours = Neighbours.of(column, self.x, self.elevation)
        #: The last model that was sent forward, and what has been worked out for it.
        self._last: dict[str, Any] = {}

    def with_layers(self, layers: int) -> Self:
        other = copy.copy(self)
        other._set_up(self.column.with_layers(layers))
        return other.with_noise_of(self)

    def with_stations(self, kept: Indices) -> Self:
        if len(kept) == len(self.x):
            return self
        other = copy.copy(self)
        other.x, other.elevation, other.seen = self.x[kept], self.elevation[kept], self.seen[kept]
        other.soundings = [self.soundings[at] for at in kept]
        other._take_data()
        return other.with_layers(self.layers)

    def with_noise_of(self, other: "LateralProblem") -> Self:
        noise = {name: getattr(other, name) for name in ("unit", "robust", "robust_scale")}
        return self.with_prior(self.neighbours, **noise)

    def with_prior(self, neighbours: Neighbours, **noise: Any) -> Self:
        other = copy.copy(self)
        other.__dict__.update(noise, neighbours=neighbours, evaluations=0)
        return other

    def points(self, models: Floats) -> Floats:
        """(models, stations, size), in the column's coordinates."""
        return self.column.points(models.reshape(len(models), len(self.x), -1))

    def from_points(self, points: Floats) -> Floats:
        """The free parameters of one line's ``points``, brought into the box."""
        return self.repair(self.column.physical(points).clip(*self._ends).ravel()[self.free])

    def make_valid(self, models: Floats) -> Floats:
        points = self.points(models)
        ordered = self.column.in_order(points.copy())
        if (crossed := np.abs(ordered - points) > 1e-12).any():
            mended = self.column.physical(ordered).clip(*self._ends)
            models[crossed.reshape(models.shape)] = mended[crossed]
        return models

    def _by_term(self, points: Floats) -> Iterator[tuple[Any, slice, EarthStack, Floats]]:
        """Each term and its rows, with its station's earth models for ``points``."""
        earths = self.column.earths(points.swapaxes(0, 1).reshape(-1, self.column.size))
        stack, flat = (
            EarthStack(self.properties, earths.shape[2]),
            earths.reshape(*points.shape[1::-1], -1),
        )
        for (at, term), rows in zip(self.terms, self.rows, strict=True):
            yield term, rows, stack, flat[at]

    def forward(self, models: Floats) -> Floats:
        if len(models) == 1 and np.array_equal(models, self._last.get("model", 0)):
            return self._last["predicted"].copy()
        each = self._by_term(self.points(models))
        predicted = np.hstack([term.predict(stack, earths) for term, _, stack, earths in each])
        if len(models) == 1:
            self._last.clear()
            self._last.update(model=models.copy(), predicted=predicted.copy())
        return predicted

    def stand_in(self, models: Floats) -> Floats:
        each = self._by_term(self.points(models))
        return np.hstack([term.continued(stack, earths) for term, _, stack, earths in each])

    def weigh(self, models: Floats, predicted: Floats) -> Floats:
        residuals = super().weigh(models, predicted)
        residuals[:, : self.n_data] *= self.weights
        return residuals

    def penalties(self, models: Floats) -> Floats:
        points = self.points(models)
        rows = [self.neighbours.residuals(points)]
        rows += [self.ties.residuals(self.tie_values(points))] if self.ties else []
        return self.unit * np.hstack(rows)

    def shares_of_holes(self) -> Floats:
        """How much each station says of each hole, (ties, stations): it lies between two."""
        assert self.ties is not None
        place = np.interp(self.ties["x"], self.x, np.arange(len(self.x)))
        return (1 - np.abs(place[:, None] - np.arange(len(self.x)))).clip(0)

    def _met(self, points: Floats) -> Floats:
        """What each hole would meet under one station, (models, ties)."""
        assert self.ties is not None
        term = TieTerm(self.ties, self.soundings[0].rock_rule(None))
        return term.values(self.column.earths(points))

    def tie_values(self, points: Floats) -> Floats:
        shares = self.shares_of_holes()
        values = np.zeros((len(points), len(shares)))
        for at in np.flatnonzero(shares.any(axis=0)):
            near = shares[:, at] > 0
            values[:, near] += shares[near, at] * self._met(points[:, at])[:, near]
        return values

    def point_jacobian(self, x: Floats) -> Any:
        """d(residuals) / d(points), with a column for the fixed parameters too."""
        from scipy import sparse

        model, size = self.models(x), self.column.size
        self.evaluations += not np.array_equal(model, self._last.get("model", 0))
        predicted, points = self.forward(model)[0], self.points(model)
        shifted = points + _STEP * np.eye(size + 1, size, -1)[:, None]
        if "slopes" not in self._last:
            near = np.hstack(
                [
                    term.predict_near(stack, earths, predicted[rows])
                    for term, rows, stack, earths in self._by_term(shifted)
                ]
            )
            self._last["slopes"] = near[0], np.nan_to_num((near[1:] - near[0]).T / _STEP)
        continued, slopes = self._last["slopes"]
        weights = np.nan_to_num(self.residual_slopes(continued)) * self.weights
        columns = self.station[:, None] * size + np.arange(size)
        data = sparse.csr_array(
            (
                (weights[:, None] * slopes).ravel(),
                columns.ravel(),
                size * np.arange(self.n_data + 1),
            )
        )
        scale = sparse.diags_array(self.unit / self.neighbours.deviation)
        blocks = [data, scale @ self.neighbours.rows]
        if self.ties and self.ties.used.any():
            shares = self.shares_of_holes()[self.ties.used]
            holes = np.zeros((*shares.shape, size))
            for at in np.flatnonzero(shares.any(axis=0)):
                met = self.ties.residuals(self._met(shifted[:, at]))
                holes[:, at] = self.unit * shares[:, at, None] * (met[1:] - met[0]).T / _STEP
            blocks.append(sparse.csr_array(holes.reshape(len(holes), -1)))
        return sparse.vstack(blocks, format="csr")

    def jacobian(self, x: Floats) -> Any:
        rows, model = self.point_jacobian(x), self.models(x).reshape(len(self.x), -1)
        rows.data /= self.column.slopes(model).ravel()[rows.indices]
        return rows if self.n_var == model.size else rows[:, self.free]

    def local_start(self) -> Floats:
        top, base = np.log(np.median(self.seen, axis=0))
        return self.start_with(np.linspace(top, base, self.layers + 1)[1:-1])

    def start_with(self, interfaces: Floats) -> Floats:
        """Each sounding's own first guess, as layers that end at these logarithms of depth."""
        column, count = self.column, len(self.column.ranges)
        models = np.tile(column.physical(self.neighbours.usual_point), (len(self.x), 1))
        models[:, column.depths] = np.exp(interfaces)
        middles = np.exp(np.append(interfaces, interfaces[-1] + 1) - 0.4)
        for model, one in zip(models, self.soundings, strict=True):
            own = one.first_guess
            values = own[one.layers - 1 :][: count * one.layers].reshape(count, -1)
            layer = np.searchsorted(np.cumsum(own[: one.layers - 1]), middles)
            model[column.values] = values[:, np.append(layer[:-1], one.layers - 1)]
        return self.from_points(column.points(models))

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats:
        """The start, with each value moved by the same all along the line."""
        points = self.points(self.models(self.local_start()))
        moves = (
            0.03
            * (self.column.high - self.column.low)
            * rng.standard_normal((count, 1, points.shape[2]))
        )
        return np.array([self.from_points(one) for one in points + moves])

    def solve(self, search: Searcher) -> Fit:
        return choose_layers(self, search)

    def intervals(self, request: Request) -> ErrorBars:
        return section_intervals(self, request)

    def describe(self, inversion: Inversion) -> None:
        describe_section(self, inversion)

    def check(self, found: checks.Appraisal) -> Iterator[Notice]:
        yield from check_stations(self, found)


def _checked(soundings: Sequence[LayeredProblem], x: ArrayLike) -> Floats:
    kinds = {type(one) for one in soundings} if isinstance(soundings, list | tuple) else set()
    if len(kinds) != 1 or not issubclass(kinds.pop(), LayeredProblem):
        raise InputError("Give soundings as a list of problems of flat layers, all of one class.")
    limits.check_count("The number of soundings", len(soundings), limits.SOUNDINGS, least=2)
    along = vector("x", x, size=len(soundings))
    if len(np.unique(along)) < len(along):
        raise InputError("Two soundings have the same x; give their data as one problem.")
    if any(one.stack.named or one.stack.has_delay for one in soundings):
        raise InputError(
            "A sounding has bounds, fixed values or a delay of its own; give bounds and fixed to "
            "the line instead, and correct any delay first."
        )
    return along
