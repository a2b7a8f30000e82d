"""One velocity for each cell of a grid, smoothed, as a pymoo problem."""

import copy
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError
from geoopt.core.misfit import soften
from geoopt.core.parameters import Parameter
from geoopt.core.problem import InverseProblem
from geoopt.models.tomogram.options import TomogramOptions, counts
from geoopt.physics.rays.grid import Grid
from geoopt.physics.rays.tracer import Tracer

#: Until one is chosen.
_PLAIN_ALPHA = 20.0
#: Without errors, alpha is scaled as if each time were known to this share of the typical one.
_NOMINAL_ERROR = 0.01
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
    whose logarithm varies by ``variety``. ``cell`` has the bounds of every velocity.
    """

    is_field = True
    default_budget = 9000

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
    ) -> None:
        self.grid, self.rays, self._stretch, fans = section
        self.options, self._start, self._variety = options, start, variety
        _check(options, self.grid, has_errors=sigma is not None)
        names = product(range(1, self.grid.nz + 1), range(1, self.grid.nx + 1))
        super().__init__(
            [replace(cell, name=f"v{column}_{row}") for row, column in names],
            time,
            sigma,
            bounds=options.bounds,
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
        self.tracer = Tracer(self.grid, self.rays, straight=options.straight)
        self._traced: tuple[Floats, Floats, Floats] | None = None

    def with_alpha(self, alpha: float) -> Self:
        """The same problem under another smoothing weight, with a count of its own."""
        other = copy.copy(self)
        other.alpha, other.evaluations = alpha, 0
        return other

    def trace(self, model: Floats) -> tuple[Floats, Floats]:
        """One full model's times and packed paths, which are kept until the next."""
        if not self._is_traced(model):
            times, paths = self.tracer.trace(model)
            self._traced = model.copy(), times * self._stretch, paths
        assert self._traced is not None
        return self._traced[1:]

    def _is_traced(self, model: Floats) -> bool:
        return self._traced is not None and np.array_equal(model, self._traced[0])

    def forward(self, models: Floats) -> Floats:
        if len(models) == 1:
            return self.trace(models[0])[0][None].copy()
        return self.tracer.times(models) * self._stretch

    def make_valid(self, models: Floats) -> Floats:
        if not (np.isfinite(models) & (models > 0)).all():
            raise InputError("Every velocity of a model must be positive and finite.")
        return models

    def penalties(self, models: Floats) -> Floats:
        return (self.alpha * self.unit) * (self.differences @ np.log(models).T).T

    def jacobian(self, x: Floats) -> Any:
        from scipy import sparse

        model = self.models(x)[0]
        self.evaluations += not self._is_traced(model)
        times, paths = self.trace(model)
        weights = np.ones(self.n_data) if self.sigma is None else 1 / self.sigma
        if self.robust:
            residuals, step = (times - self.observed) * weights, 1e-6 * self.robust_scale
            more, less = (soften(residuals + side, self.robust_scale) for side in (step, -step))
            weights = weights * (more - less) / (2 * step)
        rays, smoothing = self.tracer.jacobian(model, paths), self.differences.copy()
        rays.data *= np.repeat(weights * self._stretch, np.diff(rays.indptr))
        smoothing.data *= self.alpha * self.unit / model[smoothing.indices]
        rows = sparse.vstack([rays, smoothing], format="csr")
        return rows if self.n_var == len(model) else rows[:, self.free]

    def local_start(self) -> Floats:
        return np.clip(np.broadcast_to(self._start, self.grid.size)[self.free], self.xl, self.xu)

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats:
        """Smooth random fields about the start."""

        def waves(cells: int, most: int) -> Floats:
            return np.cos(np.pi * np.outer(np.arange(most), np.arange(cells) + 0.5) / cells)

        sizes = 1 / np.outer(
            np.maximum(np.arange(_WAVES_DOWN), 1), 1 + 3 * np.arange(_WAVES_ACROSS)
        )
        drawn = rng.standard_normal((count, *sizes.shape)) * sizes / np.linalg.norm(sizes)
        fields = waves(self.grid.nz, _WAVES_DOWN).T @ drawn @ waves(self.grid.nx, _WAVES_ACROSS)
        models = self.local_start() * np.exp(
            self._variety * fields.reshape(count, -1)[:, self.free]
        )
        return np.clip(models, self.xl, self.xu)


def _check(options: TomogramOptions, grid: Grid, *, has_errors: bool) -> None:
    if options.alpha == "errors" and not has_errors:
        raise InputError(
            "alpha cannot be 'errors': the data have no sigma; add it, or use l-curve."
        )
    if options.horizontal_weight == options.vertical_weight == 0:
        raise InputError("Both smoothing weights are 0; for no smoothing, set alpha to 0 instead.")
    if options.slice is not None and not grid.left <= options.slice <= grid.left + grid.width:
        raise InputError(
            f"slice is {options.slice:g} m, outside the section; give an x from {grid.left:g} to "
            f"{grid.left + grid.width:g}."
        )
    if options.checkerboard not in ("auto", "none"):
        across, down = counts(options.checkerboard)
        if across > grid.nx or down > grid.nz or across * down < 2:
            raise InputError(
                f"checkerboard is {options.checkerboard}; give at least two squares, and no more "
                f"than the {grid.nx}x{grid.nz} cells."
            )
