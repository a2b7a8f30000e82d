"""Crosshole tomography as a pymoo problem: one velocity for each cell, smoothed."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError
from geoopt.core.misfit import soften
from geoopt.core.parameters import Bounds, Fixed, Parameter, constrain
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.methods.crosshole import alpha as alpha_choice
from geoopt.methods.crosshole import findings
from geoopt.methods.crosshole.forward import Tracer
from geoopt.methods.crosshole.geometry import LIGHT, is_radar, lay_out
from geoopt.methods.crosshole.grid import Grid
from geoopt.methods.crosshole.options import CrossholeOptions, counts
from geoopt.methods.crosshole.synthetic import true_cells

#: Until ``solve`` has chosen one.
_PLAIN_ALPHA = 20.0
#: Without errors, alpha is scaled as if each time were known to this share of the typical one.
_NOMINAL_ERROR = 0.01
#: Default bounds lie this factor beyond the apparent velocities.
_MARGIN = 2.5
#: Cosines down and across that make up a starting field.
_WAVES_DOWN, _WAVES_ACROSS = 8, 3


class CrossholeProblem(InverseProblem):
    """Fit first arrivals between boreholes with a grid of velocities (Ebrahimi et al. 2018).

    ``sources`` and ``receivers`` hold one (x, z) or (x, y, z) in m for each ``time`` in s, with z
    as depth. The parameters ``v{column}_{row}`` are velocities in m/s, along each row from the
    top; the name ``velocity`` bounds them all. The objective is
    ``|(predicted - time) / sigma|^2 + alpha^2 |L ln v|^2``, as a root mean square.

    ``options`` are the command's: ``cells`` (nx, nz), ``alpha``, ``smoothing``,
    ``horizontal_weight``, ``vertical_weight``, ``straight``, ``checkerboard`` and ``slice``.
    ``geoopt.invert`` chooses alpha unless it is a number; plain pymoo then sees 20.
    """

    method = "crosshole"
    is_field = True
    has_jacobian = True
    default_budget = 9000

    def __init__(
        self,
        sources: ArrayLike,
        receivers: ArrayLike,
        time: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
        **options: Any,
    ) -> None:
        self.options = chosen = CrossholeOptions.parse(options)
        time = vector("time", time, positive=True)
        limits.check_count("The number of rays", len(time), limits.ROWS, least=4)
        self.layout = lay_out(sources, receivers, len(time))
        self.apparent = self.layout.lengths / time
        radar = is_radar(self.apparent)
        self.rmse_unit, self.rmse_factor = ("ns", 1e9) if radar else ("ms", 1e3)
        self.grid = Grid.around(self.layout.rays, counts(chosen.cells) if chosen.cells else None)
        _check(chosen, self.grid, has_errors=sigma is not None)
        bounds = dict(bounds or {})
        cells = _cells(self.grid, self.apparent, radar, bounds.pop("velocity", None))
        series = self.layout.neighbours()
        super().__init__(
            cells, time, sigma, bounds=bounds, fixed=fixed, robust=robust, series=series
        )
        self.alpha = chosen.alpha if isinstance(chosen.alpha, float) else _PLAIN_ALPHA
        #: The size of a residual that counts as one standard error.
        self.unit = 1.0 if sigma is not None else _NOMINAL_ERROR * float(np.median(time))
        self.differences = self.grid.differences(
            1 if chosen.smoothing == "first" else 2,
            chosen.horizontal_weight,
            chosen.vertical_weight,
        )
        self.tracer = Tracer(self.grid, self.layout.rays, straight=chosen.straight)
        #: A synthetic survey's truth, for the report to show.
        self.truth: Mapping[str, Any] = {}
        self._stretch = self.layout.stretch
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
        return np.clip(np.full(self.n_var, np.median(self.apparent)), self.xl, self.xu)

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats:
        """Smooth random fields about the uniform model, as varied as the apparent velocities."""

        def waves(cells: int, most: int) -> Floats:
            return np.cos(np.pi * np.outer(np.arange(most), np.arange(cells) + 0.5) / cells)

        sizes = 1 / np.outer(
            np.maximum(np.arange(_WAVES_DOWN), 1), 1 + 3 * np.arange(_WAVES_ACROSS)
        )
        drawn = rng.standard_normal((count, *sizes.shape)) * sizes / np.linalg.norm(sizes)
        fields = waves(self.grid.nz, _WAVES_DOWN).T @ drawn @ waves(self.grid.nx, _WAVES_ACROSS)
        spread = 1.5 * max(float(np.log(self.apparent).std()), 0.01)
        models = self.local_start() * np.exp(spread * fields.reshape(count, -1)[:, self.free])
        return np.clip(models, self.xl, self.xu)

    def solve(self, search: Searcher) -> Fit:
        if isinstance(self.options.alpha, float):
            return search(self)
        return alpha_choice.solve(self, search)

    def model_error(self, x: Floats, truth: Mapping[str, Any]) -> float:
        """Mean relative error in percent, against the true ground averaged over each cell."""
        true = true_cells(truth, self.grid)
        if true is None:
            return super().model_error(x, truth)
        return 100 * float(np.mean(np.abs(self.models(x)[0] / true - 1)))

    def coordinates(self) -> dict[str, ArrayLike]:
        return dict(zip(("sx", "sz", "rx", "rz"), self.layout.rays.T, strict=True))

    def describe(self, inversion: Inversion) -> None:
        findings.describe(self, inversion)


def _check(options: CrossholeOptions, grid: Grid, *, has_errors: bool) -> None:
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


def _cells(grid: Grid, apparent: Floats, radar: bool, bounds: Any) -> list[Parameter]:
    low, high = np.percentile(apparent, [1, 99]) * [1 / _MARGIN, _MARGIN]
    default = Parameter("velocity", low, min(high, LIGHT) if radar else high, "m/s", log=True)
    (every,) = constrain([default], None if bounds is None else {"velocity": bounds}, None)
    typical = np.median(apparent)
    if not every.low / 10 < typical < every.high * 10:
        raise InputError(
            f"The bounds of velocity are {every.low:g}:{every.high:g}, far from the data's "
            f"{typical:.3g} m/s; give them in m/s."
        )
    return [
        Parameter(f"v{column + 1}_{row + 1}", float(every.low), float(every.high), "m/s", log=True)
        for row in range(grid.nz)
        for column in range(grid.nx)
    ]
