"""Crosshole tomography beside pyGIMLi, and its growth in time and memory."""

import statistics

import numpy as np

import geoopt
from geoopt.runtime.threads import available_cores
from tests.benchmarks.harness import DATA, Row, command_cost, peer, seconds, side_by_side
from tests.methods.crosshole import surveys

#: pyGIMLi needs errors, so it is told this for the noise-free times, in s.
NOMINAL_ERROR = 1e-4


def pygimli(problems, options, *, time_factor=1.0, passes=0):
    """pyGIMLi's result for each problem, on that problem's own grid."""
    cases = []
    for problem in problems:
        grid = problem.grid
        sigma = np.full(problem.n_data, NOMINAL_ERROR) if problem.sigma is None else problem.sigma
        case = {
            "rays": problem.layout.rays.tolist(),
            "time": (time_factor * problem.observed).tolist(),
            "sigma": (time_factor * sigma).tolist(),
            "x": np.linspace(grid.left, grid.left + grid.width, grid.nx + 1).tolist(),
            "z": np.linspace(grid.top, grid.top + grid.height, grid.nz + 1).tolist(),
        }
        cases.append(case | {"options": options, "passes": passes})
    return peer("pygimli", "pygimli_crosshole.py", {"threads": available_cores(), "cases": cases})


def model_errors():
    noises = (0.0, 0.15, 0.4)
    problems = [surveys.problem(noise / 1000) for noise in noises]
    plain, tuned = pygimli(problems, {}), pygimli(problems, {"zWeight": 0.3, "lam": 100})
    for noise, problem, *results in zip(noises, problems, plain, tuned, strict=True):
        ours = geoopt.invert(problem).inversions[0].details["truth"]["model_error"]
        theirs = [problem.model_error(np.array(r["velocity"]), problem.truth) for r in results]
        note = f"{theirs[0]:.1f} % by default"
        work = f"Error in synthetic layers, noise {noise:g} ms"
        yield Row(work, "pyGIMLi", ours, min(theirs), "%", 1.0, note)


def arrenaes(cells, options):
    """pyGIMLi stops well inside the file's errors, so we are given its RMSE as ours."""
    table = np.loadtxt(DATA / "crosshole" / "arrenaes" / "AM13_data.eas", skiprows=8)

    def problem(error):
        times = 1e-9 * table[:, 4]
        return geoopt.CrossholeProblem(
            table[:, :2], table[:, 2:4], times, 1e-9 * error, cells=cells
        )

    stated = problem(table[:, 5])
    runs = pygimli([stated] * 3, options, time_factor=1e9, passes=1)
    rmse, found = runs[0]["rmse"], []
    (ours,) = side_by_side(lambda: found.append(geoopt.invert(problem(rmse)).inversions[0]))
    assert found[-1].rmse <= rmse
    size = f"{stated.grid.nx} x {stated.grid.nz} cells"
    note = (
        f"RMSE {found[-1].rmse:.2f} ns against {rmse:.2f}; ours includes intervals and checkerboard"
    )
    theirs = statistics.median(run["seconds"] for run in runs)
    yield Row(f"Arrenaes to an equal fit, {size}", "pyGIMLi", ours, theirs, "s", 1 / 3, note)
    velocity = found[-1].model["velocity"].to_numpy()[None]
    (ours,) = side_by_side(lambda: stated.tracer.times(velocity), repeats=21)
    theirs = statistics.median(run["forward_seconds"] for run in runs)
    yield Row(
        f"Arrenaes forward pass, {size}", "pyGIMLi's shortest paths", ours, theirs, "s", 1 / 20
    )


def dense_survey(sources, receivers):
    return surveys.LAYERED | {"sources": sources, "receivers": receivers}


def growth():
    few, many = (
        surveys.problem(4e-4, ground=dense_survey(*stations), cells="20x40")
        for stations in ((25, 40), (100, 100))
    )
    large, small = (seconds(lambda p=p: geoopt.invert(p)) for p in (many, few))
    yield Row("Crosshole inversion, 10,000 rays", "1,000 rays", large, small, "s", 12, "800 cells")
    model = few.starting_models(1, np.random.default_rng(0))
    large, small = side_by_side(lambda: many.tracer.times(model), lambda: few.tracer.times(model))
    yield Row(
        "Crosshole forward pass, 10,000 rays", "1,000 rays", large, small, "s", 12, "800 cells"
    )


def memory():
    table = surveys.survey(**dense_survey(100, 100)).table
    noise = 4e-4 * np.random.default_rng(0).standard_normal(len(table))
    table = table.assign(time=table["clean"] + noise, sigma=4e-4).drop(columns="clean")
    megabytes, seconds, _ = command_cost(table, "crosshole", "--cells", "50x100")
    work = "Crosshole command's peak memory, 10,000 rays on 5,000 cells"
    yield Row(work, "1 GB", megabytes, 1000, "MB", 1.0, f"{seconds:.0f} s of CPU")


def run():
    return [
        *model_errors(),
        *arrenaes(None, {}),
        *arrenaes("10x24", {"lam": 100}),
        *growth(),
        *memory(),
    ]
