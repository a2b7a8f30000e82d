"""A tomogram under the ground surface of a refraction line, as a pymoo problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.parameters import Bounds, Fixed, Parameter
from geoopt.core.results import ErrorBars
from geoopt.core.search import Landscape
from geoopt.methods.refraction_2d.mean_ground import line_picks, mean_profile
from geoopt.methods.refraction_2d.synthetic import SyntheticLine
from geoopt.models.layered.picks import FASTEST_ROCK, Picks
from geoopt.models.line import Line
from geoopt.models.tomogram.cells import RaySection
from geoopt.models.tomogram.options import TomogramOptions, counts
from geoopt.models.tomogram.problem import TomogramProblem
from geoopt.physics.rays.grid import Grid
from geoopt.uncertainty.intervals import Request

_ROWS, _FEWEST_COLUMNS, _MOST_COLUMNS = 16, 40, 160
#: The top row's thickness, as a share of a column's width.
_TOP_ROW = 0.25
#: The start's steps are blurred over this share of their depth, and it rises this much more by the
#: bottom, so that rays dive in every layer.
_BLUR, _RISE = 0.15, 0.1
#: The regularisation schedule begins at this share of the times' size in standard errors.
_STIFFEST = 0.04
#: Steps are first smoothed with this share of that weight.
_SMOOTH_STEPS = 0.2
#: Rays that change their paths move the misfit by about this share, whichever way a step goes.
_TOLERANCE = 3e-3
#: A cell's interval takes in the velocities from this many times shallower to as many deeper.
_STEP_ANYWHERE = 1.4


class RefractionTomogramProblem(TomogramProblem):
    """A line's first arrivals, fitted with a grid of velocities that hangs from the ground.

    The parameters are as in ``CrossholeProblem``, and the rays follow Moser (1991) and Um & Thurber
    (1987). The smoothing acts on departures from the line's mean profile.

    Args:
        shot: Each pick's shot position along the line (m).
        receiver: Its receiver position (m).
        time: First-arrival times (s).
        sigma: Their standard errors (s), one or one each; estimated if not given.
        shot_elevation: Of the ground at each shot (m, up).
        receiver_elevation: At each receiver (m, up).
        shot_depth: Of the shots below the ground (m).
        bounds: Limits by parameter name, as (low, high) in its unit. Others come from the data.
        fixed: Values to hold, by parameter name.
        robust: Use a misfit that stray data cannot drag.
        **options: ``cells``, ``alpha``, ``smoothing``, ``horizontal_weight``, ``vertical_weight``
            and ``checkerboard``, as in ``CrossholeProblem``.

    Examples:
        >>> shot, receiver = np.repeat([-1, 23, 47], 24), np.tile(np.arange(0, 48, 2), 3)
        >>> time = geoopt.first_arrivals([5], [500, 2000], receiver - shot)
        >>> geoopt.RefractionTomogramProblem(shot, receiver, time, cells=(12, 6)).n_var
        72
    """

    method, label = "refraction-2d", "tomogram"
    rmse_unit, rmse_factor = "ms", 1e3
    #: Smaller residuals are the picking's, whatever their pattern.
    tolerated_misfit = 0.05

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
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
        **options: Any,
    ) -> None:
        chosen = TomogramOptions.parse(options)
        line = Line.of(shot, receiver, shot_elevation, receiver_elevation, shot_depth)
        picks = line_picks(line, time, sigma)
        grid = _grid(line, counts(chosen.cells) if chosen.cells else None)
        self.reference = start = np.repeat(_start(picks, grid), grid.nx)
        fastest = max(FASTEST_ROCK, 1.5 * start.max())
        super().__init__(
            RaySection(grid, line.rays, np.ones(len(line.shot)), line.curves()),
            picks.observed,
            sigma,
            chosen.model_copy(update={"bounds": bounds or {}, "fixed": fixed, "robust": robust}),
            cell=Parameter("velocity", start.min() / 5, fastest, "m/s", log=True),
            start=start,
            variety=0.15,
        )
        self.positions = dict(line.positions)

    @property
    def rule(self) -> float | str:
        """Few picks come with errors, and fewer with true ones."""
        return "evidence" if self.options.alpha == "auto" else self.options.alpha

    @property
    def landscape(self) -> Landscape:
        smoothing = _SMOOTH_STEPS * self.stiffest() / (self.alpha or np.inf)
        return Landscape(one_minimum=True, tolerance=_TOLERANCE, step_smoothing=smoothing)

    def stiffest(self) -> float:
        return _STIFFEST * float(np.linalg.norm(self.in_errors(self.observed)))

    def model_error(self, x: Floats, truth: Mapping[str, Any]) -> float:
        """Mean relative error in percent, over the cells that the start's rays reach."""
        if "line" not in truth:
            return super().model_error(x, truth)
        true = self.grid.average(SyntheticLine.parse(truth["line"]).ground, 4)
        seen = self.coverage(self.models(self.local_start())[0]) > 0
        return 100 * float(np.mean(np.abs(self.models(x)[0] / true - 1)[seen]))

    def intervals(self, request: Request) -> ErrorBars:
        """First arrivals cannot tell a ramp of velocity from a step anywhere within it."""
        bars, grid, model = super().intervals(request), self.grid, self.models(request.best.x)[0]
        depths = np.outer(np.geomspace(1 / _STEP_ANYWHERE, _STEP_ANYWHERE, 5), grid.z)
        columns = model.reshape(grid.nz, grid.nx).T
        nearby = np.stack([np.interp(depths, grid.z, column) for column in columns], axis=2)
        ends = np.array([nearby.min(axis=0), nearby.max(axis=0)]).reshape(2, -1) / model
        bars.extremes = np.clip(bars.extremes * ends[:, self.free], self.xl, self.xu)
        return bars


def _grid(line: Line, cells: tuple[int, int] | None) -> Grid:
    """Columns centred on the geophones, down to a third of the longest offset."""
    (first, last), height = line.surface.x[[0, -1]], line.distance.max() / 3 + line.depth.max()
    if cells is None:
        width = max(line.spacing, (last - first) / _MOST_COLUMNS)
        while last - first < _FEWEST_COLUMNS * width:
            width /= 2
        before = np.ceil((line.receiver.min() - first) / width - 0.5) + 0.5
        first = line.receiver.min() - before * width
        cells = int(np.ceil((last - first) / width)), _ROWS
    else:
        width = (last - first) / cells[0]
    limits.check_count("The number of cells", cells[0] * cells[1], limits.CELLS, least=4)
    top = min(_TOP_ROW * min(width, line.spacing), height / cells[1])
    growth = 2 * height / (cells[1] * top) - 1
    return Grid(
        float(first),
        0.0,
        float(width * cells[0]),
        float(height),
        *cells,
        float(growth),
        line.surface,
    )


def _start(picks: Picks, grid: Grid) -> Floats:
    """The mean profile's velocity for each row."""
    depths = np.geomspace(grid.z[0] / 2, 2 * grid.height, 300)
    weights = np.exp(-0.5 * (np.log(depths / grid.z[:, None]) / _BLUR) ** 2)
    profile = np.log(mean_profile(picks.distance, picks.observed, depths))
    return np.exp(weights @ profile / weights.sum(axis=1)) * (1 + _RISE * grid.z / grid.height)
