"""Crosshole tomography as a pymoo problem."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, vector
from geoopt.core.checks import Appraisal
from geoopt.core.errors import InputError, Notice
from geoopt.core.parameters import Bounds, Fixed, Parameter
from geoopt.core.results import Inversion
from geoopt.methods.crosshole.checks import false_bodies
from geoopt.methods.crosshole.geometry import LIGHT, is_radar, lay_out
from geoopt.methods.crosshole.options import HoleOptions
from geoopt.methods.crosshole.synthetic import true_cells
from geoopt.models.tomogram.cells import RaySection
from geoopt.models.tomogram.options import counts
from geoopt.models.tomogram.problem import TomogramProblem
from geoopt.physics.rays.grid import Grid

#: Default bounds lie this factor beyond the apparent velocities.
_MARGIN = 2.5
_ANISOTROPY = (0.6, 1.6)
#: With rays all within this many degrees of each other, nothing is placed along them.
_NARROW_FAN = 30.0


class CrossholeProblem(TomogramProblem):
    """First arrivals between boreholes, fitted with a grid of velocities (Ebrahimi et al. 2018).

    The parameters ``v{column}_{row}`` are velocities in m/s, along each row from the top; the name
    ``velocity`` bounds them all. The objective is ``|(predicted - time) / sigma|^2 + alpha^2 |L ln
    v|^2``, as a root mean square. ``geoopt.invert`` chooses alpha unless it is a number; plain
    pymoo then sees 20.

    Args:
        sources: One (x, z) or (x, y, z) in m for each time, with z as depth.
        receivers: Likewise.
        time: First-arrival times (s).
        sigma: Their standard errors (s), one or one each; estimated if not given.
        bounds: Limits by parameter name, as (low, high) in its unit. Others come from the data.
        fixed: Values to hold, by parameter name.
        robust: Use a misfit that stray data cannot drag.
        **options: The command's: ``cells`` as (nx, nz), ``alpha``, ``smoothing``,
            ``horizontal_weight``, ``vertical_weight``, ``straight``, ``checkerboard`` and ``slice``
            (m). ``delay`` adds a time (s) common to all rays, and ``anisotropy`` the ratio of the
            horizontal velocity, which the cells then hold, to the vertical.

    Examples:
        >>> sources = np.array([(0, z) for z in (2, 6, 10) for _ in range(3)])
        >>> receivers = np.array([(8, z) for _ in range(3) for z in (2, 6, 10)])
        >>> time = np.linalg.norm(receivers - sources, axis=1) / 1800
        >>> problem = geoopt.CrossholeProblem(sources, receivers, time, 5e-5, cells=(2, 3))
        >>> found = geoopt.invert(problem, uncertainty="none")
        >>> round(found.model["velocity"].mean())
        1800
    """

    method = "crosshole"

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
        chosen = HoleOptions.parse(options)
        time = vector("time", time, positive=True)
        limits.check_count("The number of rays", len(time), limits.ROWS, least=4)
        self._ends = sources, receivers
        self.layout = layout = lay_out(sources, receivers, len(time))
        apparent = layout.lengths / time
        radar = is_radar(apparent)
        self.rmse_unit, self.rmse_factor = ("ns", 1e9) if radar else ("ms", 1e3)
        grid = Grid.around(layout.rays, counts(chosen.cells) if chosen.cells else None)
        if chosen.slice is not None and not grid.left <= chosen.slice <= grid.left + grid.width:
            raise InputError(
                f"slice is {chosen.slice:g} m, outside the section; give an x from {grid.left:g} "
                f"to {grid.left + grid.width:g}."
            )
        self.slice = grid.left + grid.width / 2 if chosen.slice is None else chosen.slice
        low, high = np.percentile(apparent, [1, 99]) * [1 / _MARGIN, _MARGIN]
        cell = Parameter("velocity", low, min(high, LIGHT) if radar else high, "m/s", log=True)
        terms = [Parameter("delay", -time.min(), 0.9 * time.min(), "s")] * chosen.delay
        terms += [Parameter("anisotropy", *_ANISOTROPY)] * chosen.anisotropy
        super().__init__(
            RaySection(grid, layout.rays, layout.stretch, layout.neighbours()),
            time,
            sigma,
            chosen.model_copy(update={"bounds": bounds or {}, "fixed": fixed, "robust": robust}),
            cell=cell,
            start=float(np.median(apparent)),
            variety=1.5 * max(float(np.log(apparent).std()), 0.01),
            terms=terms,
            straight=chosen.straight,
        )
        #: A synthetic survey's truth, for the report to show.
        self.truth: Mapping[str, Any] = {}

    def with_term(self, name: str) -> "CrossholeProblem":
        """The same problem under the same smoothing, with a ``delay`` or ``anisotropy`` too."""
        options: dict[str, Any] = self.options.model_dump() | {name: True, "alpha": self.alpha}
        return CrossholeProblem(*self._ends, self.observed, self.sigma, **options)

    def model_error(self, x: Floats, truth: Mapping[str, Any]) -> float:
        """Mean relative error in percent, against the true ground averaged over each cell."""
        true = true_cells(truth, self.grid)
        if true is None:
            return super().model_error(x, truth)
        return 100 * float(np.mean(np.abs(self.split(self.models(x))[0] / true - 1)))

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        inversion.details["slice"] = self.slice
        inversion.details |= {"line_ends": self.layout.line_ends} if self.layout.line_ends else {}
        if (true := true_cells(self.truth, self.grid)) is not None:
            velocity, inversion.arrays["truth"] = inversion.best_model[0], true
            inversion.details["truth"] = {
                "model_error": self.model_error(velocity[self.free], self.truth),
                "distance": float(np.linalg.norm(velocity[: len(true)] - true)),
            }

    def check(self, found: Appraisal) -> Iterator[Notice]:
        yield from self.layout.notices
        yield from super().check(found)
        yield from _narrow_fan(self.rays)
        if not self.terms:
            yield from false_bodies(found.best, found.inversion)


def _narrow_fan(rays: Floats) -> Iterator[Notice]:
    sx, sz, rx, rz = rays.T
    fan = np.ptp(np.degrees(np.arctan2((rz - sz) * np.where(rx < sx, -1, 1), np.abs(rx - sx))))
    if fan < _NARROW_FAN:
        yield Notice(
            "unresolved",
            f"The rays' directions span only {fan:.0f} degrees, so the data give the mean velocity "
            "along them, and cannot tell where between the holes a feature lies.",
            "The survey cannot place a feature between the two holes.",
        )
