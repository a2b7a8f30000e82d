"""The tomogram problem, and what a user reads of it: the model table, coverage and rays."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, thinned
from geoopt.core.errors import Notice
from geoopt.core.results import Inversion
from geoopt.core.search import SearchPlan
from geoopt.models.tomogram.cells import CellProblem
from geoopt.models.tomogram.checkerboard import TomogramIntervals
from geoopt.models.tomogram.smoothing import ChooseSmoothing

_RAYS_SAVED, _POINTS_SAVED = 400, 24
#: A cell is covered by rays whose lengths in it add up to this share of its side.
_COVERED = 0.25
_POOR_COVERAGE = 0.1
_UNFINISHED = 1.2


class TomogramProblem(CellProblem):
    """Cells with their smoothing chosen from the data. A method gives the section and the start."""

    intervals = TomogramIntervals()

    def search_plan(self) -> SearchPlan:
        return SearchPlan() if isinstance(self.options.alpha, float) else ChooseSmoothing()

    def describe(self, inversion: Inversion) -> None:
        grid, options = self.grid, self.options
        estimates = list(inversion.parameters.values())
        velocity = np.array([estimate.value for estimate in estimates])
        paths = self.trace(velocity)[1]
        coverage = self.tracer.coverage(paths)
        covered = coverage >= _COVERED * np.sqrt(grid.dx * grid.dz)
        _open_intervals(inversion, ~covered)
        inversion.model = _model_table(self, inversion, np.where(covered, coverage, 0.0))
        shown = thinned(self.n_data, _RAYS_SAVED)
        inversion.arrays["rays"] = self.tracer.lines(paths, shown, _POINTS_SAVED)
        inversion.details["grid"] = asdict(grid)
        inversion.details["slice"] = (
            grid.left + grid.width / 2 if options.slice is None else options.slice
        )
        inversion.details["smoothing"] = {
            "alpha": self.alpha,
            "rule": "given",
            "differences": options.smoothing,
            "roughness": float(np.linalg.norm(self.differences @ np.log(velocity))),
        } | inversion.details.get("smoothing", {})
        inversion.notices += _poor_coverage(covered)
        inversion.notices[:0] = _short_of_least_squares(inversion)  # it explains any poor fit


def _open_intervals(inversion: Inversion, unseen: np.ndarray) -> None:
    """A cell that no ray crosses is known only to lie within its bounds."""
    for name in np.array(list(inversion.parameters))[unseen]:
        estimate = inversion.parameters[name]
        if estimate.low is not None and estimate.bounds:
            low, high = estimate.bounds
            inversion.parameters[name] = replace(estimate, low=low, high=high)


def _model_table(problem: CellProblem, inversion: Inversion, coverage: Floats) -> pd.DataFrame:
    x, z = problem.grid.centres()
    rows = [(e.value, e.low, e.high) for e in inversion.parameters.values()]
    velocity, low, high = np.array(rows, dtype=float).T
    columns = {"x": x, "z": z, "velocity": velocity, "coverage": coverage, "low": low, "high": high}
    if "runs" in inversion.arrays:
        runs = inversion.arrays["runs"]
        columns |= {"runs_mean": runs.mean(axis=0), "runs_deviation": runs.std(axis=0, ddof=1)}
    return pd.DataFrame(columns)


def _short_of_least_squares(inversion: Inversion) -> list[Notice]:
    reached = inversion.details["smoothing"].get("least_squares_rmse", np.inf)
    if inversion.rmse <= _UNFINISHED * reached + 1e-6:
        return []
    message = (
        f"The search stopped at RMSE {inversion.rmse:.3g} {inversion.rmse_unit}, where least "
        f"squares reaches {reached:.3g} under the same smoothing, so this is not the best "
        "tomogram. Add +lm to the algorithm, or raise --budget."
    )
    return [Notice("search-unfinished", message)]


def _poor_coverage(covered: np.ndarray) -> Iterator[Notice]:
    if (unseen := np.count_nonzero(~covered)) > _POOR_COVERAGE * len(covered):
        yield Notice(
            "poor-coverage",
            f"Rays miss {unseen} of the {len(covered)} cells. Their velocities come from the "
            "smoothing alone; they are faded in the report and have coverage 0 in model.csv.",
        )
