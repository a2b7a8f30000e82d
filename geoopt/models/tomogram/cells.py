"""One velocity for each cell of a grid, smoothed, as a pymoo problem."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError
from geoopt.core.misfit import root_mean_square
from geoopt.core.parameters import Parameter, constrain
from geoopt.core.problem import InverseProblem
from geoopt.models.tomogram.options import TomogramOptions, counts
from geoopt.physics.rays.grid import Grid
from geoopt.physics.rays.tracer import Paths, Tracer

#: Until one is chosen.
_PLAIN_ALPHA = 20.0
#: Without errors, alpha is scaled as if each time were known to this share of the typical one.
_NOMINAL_ERROR = 0.01
#: A cell is covered by rays whose lengths in it add up to this share of its side.
_COVERED = 0.25
_NO_TERM = {"delay": 0.0, "anisotropy": 1.0}
#: Cosines down and across that make up a starting field.
_WAVES_DOWN, _WAVES_ACROSS = 8, 3


class RaySection(NamedTuple):
    """Where a survey's rays run: ``rays`` (rays, 4) as sx, sz, rx, rz in m, over ``grid``.

    ``stretch`` is each ray's true length over its length in the section, and ``fans`` lists runs
    of neighbouring rays.
    """

    grid: Grid
    rays: Floats
    stretch: Floats
    fans: list[Indices]


class CellProblem(InverseProblem):
    """Travel times fitted with one velocity a cell, under a given weight of smoothing.

    The objective is ``|(predicted - time) / sigma|^2 + alpha^2 |L ln v|^2``, as a root mean
    square. Searches begin at ``start`` (m/s; one value, or one a cell), or from fields around it
    whose logarithm varies by ``variety``. ``cell`` has the default bounds of every velocity.
    ``terms`` are further parameters, after the cells: a ``delay`` (s), an ``anisotropy``, or both.
    """

    is_field = True
    default_budget = 9000
    #: The velocities whose own roughness the smoothing does not count.
    reference: Floats | float = 1.0

    def __init__(
        self,
        section: RaySection,
        time: Floats,
        sigma: ArrayLike | None,
        options: TomogramOptions,
        *,
        cell: Parameter,
        start: Floats | float,
        variety: float,
        terms: Sequence[Parameter] = (),
        straight: bool = False,
    ) -> None:
        self.grid, self.rays, self.stretch, fans = section
        self.options, self._start, self._variety = options, start, variety
        _check(options, self.grid, has_errors=sigma is not None)
        names = product(range(1, self.grid.nz + 1), range(1, self.grid.nx + 1))
        bounds = dict(options.bounds)
        cell = _bounded(cell, bounds.pop(cell.name, None), float(np.median(start)))
        self.terms = [term.name for term in terms]
        super().__init__(
            [replace(cell, name=f"v{column}_{row}") for row, column in names] + list(terms),
            time,
            sigma,
            bounds=bounds,
            fixed=options.fixed,
            robust=options.robust,
            series=fans,
            positions=dict(zip(("sx", "sz", "rx", "rz"), self.rays.T, strict=True)),
        )
        self.alpha = options.alpha if isinstance(options.alpha, float) else _PLAIN_ALPHA
        #: The size of a residual that counts as one standard error.
        self.unit = 1.0 if sigma is not None else _NOMINAL_ERROR * float(np.median(time))
        order = 1 if options.smoothing == "first" else 2
        weights = options.horizontal_weight, options.vertical_weight
        self.differences = self.grid.differences(order, *weights)
        self.tracer = Tracer(self.grid, self.rays, straight=straight)
        self._traced: tuple[Floats, Floats, Paths] | None = None

    def with_alpha(self, alpha: float) -> Self:
        """The same problem under another smoothing weight, with a count of its own."""
        other = copy.copy(self)
        other.alpha, other.evaluations = alpha, 0
        return other

    @property
    def rule(self) -> float | str:
        """What chooses alpha."""
        return self.options.alpha

    def in_errors(self, times: Floats) -> Floats:
        return times / (self.unit if self.sigma is None else self.sigma)

    def stiffest(self) -> float:
        """A weight at which the smoothing outweighs the data, even for the broadest pattern."""
        grid, (x, z) = self.grid, self.grid.centres()
        across, down = (x - grid.left) / grid.width, (z - grid.top) / grid.height
        broad = self.differences @ (np.cos(np.pi * across) + np.cos(np.pi * down))
        signal = np.linalg.norm(self.in_errors(self.observed))
        return float(3 * signal / max(np.linalg.norm(broad), 1e-6))

    def split(self, models: Floats) -> tuple[Floats, Floats, Floats]:
        """The velocities (models, cells), then each model's delay and anisotropy."""
        terms = dict(zip(self.terms, models[:, self.grid.size :].T, strict=True))
        delay, anisotropy = (
            terms.get(name, np.full(len(models), none)) for name, none in _NO_TERM.items()
        )
        return models[:, : self.grid.size], delay, anisotropy

    def trace(self, model: Floats) -> tuple[Floats, Paths]:
        """One full model's times and paths, which are kept until the next."""
        if not self._is_traced(model):
            velocity, (delay,), (anisotropy,) = self.split(model[None])
            times, paths = self.tracer.trace(velocity[0], anisotropy)
            self._traced = model.copy(), times * self.stretch + delay, paths
        assert self._traced is not None
        return self._traced[1:]

    def coverage(self, model: Floats) -> Floats:
        """The length of ray (m) in each cell; 0 where there is too little to count."""
        grid, length = self.grid, self.tracer.coverage(self.trace(model)[1])
        return length * (length >= _COVERED * np.sqrt(grid.dx * np.repeat(grid.thickness, grid.nx)))

    def _is_traced(self, model: Floats) -> bool:
        return self._traced is not None and np.array_equal(model, self._traced[0])

    def forward(self, models: Floats) -> Floats:
        if len(models) == 1:
            return self.trace(models[0])[0][None].copy()
        velocity, delay, anisotropy = self.split(models)
        return self.tracer.times(velocity, anisotropy) * self.stretch + delay[:, None]

    def make_valid(self, models: Floats) -> Floats:
        if not (np.isfinite(models).all() and (models[:, : self.grid.size] > 0).all()):
            raise InputError("Every velocity of a model must be positive and finite.")
        return models

    def penalties(self, models: Floats) -> Floats:
        return (self.alpha * self.unit) * self.roughness(models)

    objective_names = ("Misfit of the data", "Roughness")

    def objectives(self, residuals: Floats) -> Floats:
        """The root mean squares of the data's residuals and of ``roughness``: (models, 2)."""
        if not self.alpha:
            raise InputError("With an alpha of 0 there is no roughness to trade; give another.")
        fit, rough = map(root_mean_square, np.split(residuals, [self.n_data], axis=1))
        return np.column_stack([fit, rough / (self.alpha * self.unit)])

    def roughness(self, models: Floats) -> Floats:
        """The differences that the smoothing keeps small, (models, any)."""
        return (self.differences @ np.log(models[:, : self.grid.size] / self.reference).T).T

    def term_slopes(self, model: Floats) -> dict[str, Floats]:
        """The change of each time per unit of delay and of anisotropy, fitted or not."""
        steepness = self.tracer.steepness(model[: self.grid.size], self.trace(model)[1])
        return {"delay": np.ones(self.n_data), "anisotropy": steepness * self.stretch}

    def jacobian(self, x: Floats) -> Any:
        from scipy import sparse

        model = self.models(x)[0]
        self.evaluations += not self._is_traced(model)
        times, paths = self.trace(model)
        weights = self.residual_slopes(times)
        rays, smoothing = (
            self.tracer.jacobian(model[: self.grid.size], paths),
            self.differences.copy(),
        )
        rays.data *= np.repeat(weights * self.stretch, np.diff(rays.indptr))
        smoothing.data *= self.alpha * self.unit / model[smoothing.indices]
        rows = sparse.vstack([rays, smoothing], format="csr")
        if self.terms:
            slopes, columns = self.term_slopes(model), np.zeros((rows.shape[0], len(self.terms)))
            columns[: self.n_data] = np.transpose([weights * slopes[name] for name in self.terms])
            rows = sparse.hstack([rows, sparse.csr_array(columns)], format="csr")
        return rows if self.n_var == len(model) else rows[:, self.free]

    def local_start(self) -> Floats:
        cells = np.broadcast_to(self._start, self.grid.size)
        model = np.append(cells, [_NO_TERM[name] for name in self.terms])
        return np.clip(model[self.free], self.xl, self.xu)

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats:
        """Smooth random fields about the start."""

        def waves(cells: int, most: int) -> Floats:
            return np.cos(np.pi * np.outer(np.arange(most), np.arange(cells) + 0.5) / cells)

        sizes = 1 / np.outer(
            np.maximum(np.arange(_WAVES_DOWN), 1), 1 + 3 * np.arange(_WAVES_ACROSS)
        )
        drawn = rng.standard_normal((count, *sizes.shape)) * sizes / np.linalg.norm(sizes)
        fields = waves(self.grid.nz, _WAVES_DOWN).T @ drawn @ waves(self.grid.nx, _WAVES_ACROSS)
        fields = np.pad(fields.reshape(count, -1), [(0, 0), (0, len(self.terms))])
        models = self.local_start() * np.exp(self._variety * fields[:, self.free])
        return np.clip(models, self.xl, self.xu)


def _bounded(cell: Parameter, bounds: Any, typical: float) -> Parameter:
    (every,) = constrain([cell], None if bounds is None else {cell.name: bounds}, None)
    if not every.low / 10 < typical < every.high * 10:
        raise InputError(
            f"The bounds of velocity are {every.low:g}:{every.high:g}, far from the data's "
            f"{typical:.3g} m/s; give them in m/s."
        )
    return replace(every, low=float(every.low), high=float(every.high))


def _check(options: TomogramOptions, grid: Grid, *, has_errors: bool) -> None:
    if options.alpha == "errors" and not has_errors:
        raise InputError(
            "alpha cannot be 'errors': the data have no sigma; add it, or use l-curve."
        )
    if options.horizontal_weight == options.vertical_weight == 0:
        raise InputError("Both smoothing weights are 0; for no smoothing, set alpha to 0 instead.")
    if options.checkerboard not in ("auto", "none"):
        across, down = counts(options.checkerboard)
        if across > grid.nx or down > grid.nz or across * down < 2:
            raise InputError(
                f"checkerboard is {options.checkerboard}; give at least two squares, and no more "
                f"than the {grid.nx}x{grid.nz} cells."
            )
