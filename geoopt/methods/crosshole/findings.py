"""From the best cells to what a user reads: the model table, coverage, rays and warnings."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice
from geoopt.core.results import Inversion
from geoopt.methods.crosshole.checkerboard import checkerboard_test
from geoopt.methods.crosshole.synthetic import true_cells
from geoopt.report.theme import thinned

if TYPE_CHECKING:
    from geoopt.methods.crosshole.problem import CrossholeProblem

_RAYS_SAVED, _POINTS_SAVED = 400, 24
#: A cell is covered by rays whose lengths in it add up to this share of its side.
_COVERED = 0.25
_POOR_COVERAGE = 0.1
_UNFINISHED = 1.2
#: With rays all within this many degrees of each other, nothing is placed along them.
_NARROW_FAN = 30.0


def describe(problem: "CrossholeProblem", inversion: Inversion) -> None:
    grid, options = problem.grid, problem.options
    estimates = list(inversion.parameters.values())
    velocity = np.array([estimate.value for estimate in estimates])
    paths = problem.trace(velocity)[1]
    coverage = problem.tracer.coverage(paths)
    covered = coverage >= _COVERED * np.sqrt(grid.dx * grid.dz)
    _open_intervals(inversion, ~covered)
    inversion.model = _model_table(problem, inversion, np.where(covered, coverage, 0.0))
    shown = thinned(problem.n_data, _RAYS_SAVED)
    inversion.arrays["rays"] = problem.tracer.lines(paths, shown, _POINTS_SAVED)
    inversion.details["grid"] = asdict(grid)
    inversion.details["slice"] = (
        grid.left + grid.width / 2 if options.slice is None else options.slice
    )
    inversion.details["smoothing"] = {
        "alpha": problem.alpha,
        "rule": "given",
        "differences": options.smoothing,
        "roughness": float(np.linalg.norm(problem.differences @ np.log(velocity))),
    } | inversion.details.get("smoothing", {})
    if (true := true_cells(problem.truth, grid)) is not None:
        inversion.arrays["truth"] = true
        inversion.details["truth"] = {
            "model_error": problem.model_error(velocity[problem.free], problem.truth),
            "distance": float(np.linalg.norm(velocity - true)),
        }
    inversion.notices += [*problem.layout.notices, *_doubts(problem, covered)]
    inversion.notices[:0] = _short_of_least_squares(inversion)  # it explains any poor fit
    inversion.add(checkerboard_test(problem, inversion))


def _open_intervals(inversion: Inversion, unseen: np.ndarray) -> None:
    """A cell that no ray crosses is known only to lie within its bounds."""
    for name in np.array(list(inversion.parameters))[unseen]:
        estimate = inversion.parameters[name]
        if estimate.low is not None and estimate.bounds:
            low, high = estimate.bounds
            inversion.parameters[name] = replace(estimate, low=low, high=high)


def _model_table(
    problem: "CrossholeProblem", inversion: Inversion, coverage: Floats
) -> pd.DataFrame:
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


def _doubts(problem: "CrossholeProblem", covered: np.ndarray) -> Iterator[Notice]:
    if (unseen := np.count_nonzero(~covered)) > _POOR_COVERAGE * len(covered):
        yield Notice(
            "poor-coverage",
            f"Rays miss {unseen} of the {len(covered)} cells. Their velocities come from the "
            "smoothing alone; they are faded in the report and have coverage 0 in model.csv.",
        )
    sx, sz, rx, rz = problem.layout.rays.T
    fan = np.ptp(np.degrees(np.arctan2((rz - sz) * np.where(rx < sx, -1, 1), np.abs(rx - sx))))
    if fan < _NARROW_FAN:
        yield Notice(
            "unresolved",
            f"The rays' directions span only {fan:.0f} degrees, so the data give the mean velocity "
            "along them, and cannot tell where between the holes a feature lies.",
        )
