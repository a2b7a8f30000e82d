"""Refraction lines beside pyGIMLi."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

import geoopt
from geoopt.core.arrays import rms
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.picks import read_picks
from geoopt.methods.refraction_2d.synthetic import SyntheticLine, synthesize
from geoopt.models.line import Line, line_arguments
from geoopt.models.tomogram.stored import grid_of
from tests import sections
from tests.benchmarks.evidence import Measured, of_rows
from tests.benchmarks.harness import DATA, Row, command_cost, peer, side_by_side

FIELD = {
    "Koenigsee": "koenigsee/koenigsee.sgt",
    "Refrapy 1": "refrapy/field_example_01.sgt",
    "Refrapy 2": "refrapy/field_example_02.sgt",
    "Sportplatz": "guenther/sportplatz.sgt",
    "Wuelferode": "guenther/wuelferode.sgt",
    "Jmulda": "gimli-old/jmulda-a0.sgt",
    "Schilthorn": "schilthorn/rst.data",
}
ENDS = ["shot", "shot_elevation", "receiver", "receiver_elevation"]
#: No line or survey of this seed was used to develop anything.
SEED = 2026
FOLDS = 3


def field_picks(name):
    picks = read_picks(DATA / "refraction" / FIELD[name], ReadOptions()).table
    return picks.assign(**{end: 0.0 for end in ENDS if end not in picks})


def pygimli(picks, **more):
    request = {"picks": picks[[*ENDS, "time"]].to_numpy().tolist()} | more
    return peer("pygimli", "pygimli_refraction.py", {"threads": 1, "lines": [request]})[0]


def inverted(picks, **options):
    with tempfile.TemporaryDirectory() as folder:
        picks.drop(columns="line", errors="ignore").to_csv(Path(folder) / "picks.csv", index=False)
        options = {"time_unit": "s", "checkerboard": "none", "workers": 1} | options
        return geoopt.invert_file("refraction-2d", Path(folder) / "picks.csv", **options)


def velocity_of(tomogram):
    grid = grid_of(tomogram)
    cells = tomogram.model["velocity"].to_numpy().reshape(grid.nz, grid.nx)
    at = RegularGridInterpolator((grid.z, grid.x), cells)
    return lambda x, z: at((z.clip(*grid.z[[0, -1]]), x.clip(*grid.x[[0, -1]])))


def speed(name):
    """We are given errors that make our RMSE no larger than pyGIMLi's, on the picks as they are."""
    picks, found = field_picks(name), []
    theirs = pygimli(picks)

    def ours():
        own = line_arguments(picks.assign(sigma=theirs["rmse"]))
        problem = geoopt.RefractionTomogramProblem(**own, alpha="errors", checkerboard="none")
        found.append(geoopt.invert(problem, uncertainty="none", workers=1))

    (seconds,) = side_by_side(ours, repeats=3)
    note = f"RMSE {found[-1].rmse:.2f} ms against {1e3 * theirs['rmse']:.2f}; one thread each"
    yield Row(f"{name} to an equal fit", "pyGIMLi", seconds, theirs["seconds"], "s", 1 / 3, note)
    rmse = inverted(picks, errors="0.5ms+1%", section="tomogram", uncertainty="none").rmse
    yield Row(f"{name}: RMSE at 0.5 ms + 1 %", "pyGIMLi", rmse, 1e3 * theirs["rmse"], "ms", 1.1)


def held_out(name):
    """Every third inner shot is left out in turn, and timed through the tomogram by scikit-fmm."""
    picks, ours, theirs = field_picks(name), [], []
    line, inner = Line.in_table(picks), np.unique(picks["shot"])[1:-1]
    for fold in range(FOLDS):
        held = picks["shot"].isin(inner[fold::FOLDS]).to_numpy()
        theirs += list(
            pygimli(picks, held=np.flatnonzero(held).tolist())["held"] - picks["time"][held]
        )
        found = inverted(picks[~held], section="tomogram", uncertainty="none").inversions[0]
        grid, ends = grid_of(found), (line.shot[held], 0.0, line.receiver[held])
        timed = sections.timed_line(
            *ends, line.surface.at, velocity_of(found), grid.height, grid.z[0] / 2
        )
        ours += list(timed["time"].to_numpy() - picks["time"][held])
    errors = (1e3 * rms(np.array(one)) for one in (ours, theirs))
    yield Row(f"{name}: held-out shots, no options", "pyGIMLi", *errors, "ms", 1.0)


def velocity_error(count=12):
    """Without buried shots, since pyGIMLi's own mesh puts every station on the surface."""
    errors, families = [], [name for name in sections.LINES if "buried" not in name]
    for number in range(count):
        line = sections.random_line(SEED, number, families[number % len(families)])
        x = np.linspace(*line.picks["receiver"].agg(["min", "max"]), 40)
        x, z = (
            one.ravel() for one in np.meshgrid(x, line.rock(x).mean() * np.arange(1, 32, 2) / 16)
        )
        theirs = pygimli(line.picks, points=np.column_stack([x, line.surface(x) - z]).tolist())
        ours = velocity_of(
            inverted(line.picks, section="tomogram", uncertainty="none").inversions[0]
        )
        errors.append(
            np.abs([ours(x, z), theirs["velocity"]] / line.velocity(x, z) - 1).mean(axis=1)
        )
    note = "down to twice the rock's depth"
    yield Row(
        f"Velocity error, {count} synthetic lines",
        "pyGIMLi",
        *100 * np.mean(errors, axis=0),
        "%",
        1.0,
        note,
    )


def memory():
    spec = SyntheticLine.parse(
        {"velocity": "500,1400,3000", "thickness": "4,12", "relief": 3, "noise": 5e-4}
        | {"offsets": "0:190:2", "shots": "-4:194:2"}
    )
    picks = synthesize(spec, np.random.default_rng(0)).table.drop(columns="clean")
    megabytes, seconds, _ = command_cost(picks, "refraction-2d")
    work = "Refraction section's peak memory, 100 shots into 96 geophones"
    yield Row(work, "1 GB", megabytes, 1000, "MB", 1.0, f"{seconds:.0f} s of CPU")


def long_line():
    """Spreads of 48 geophones that roll along one ground, for a line and for ten times that."""
    costs = []
    for shots in (9, 88):
        shot = np.repeat(12.0 * np.arange(shots) - 1, 48)
        first = (shot - 47).clip(0, 12 * shots - 14 - 94) // 2 * 2
        receiver = first + np.tile(np.arange(0.0, 95, 2), shots)
        picks = sections.timed_line(
            shot, 0.0, receiver, np.zeros_like, _rolling_ground, bottom=30.0, step=0.5
        )
        picks["time"] += 3e-4 * np.random.default_rng(SEED).standard_normal(len(picks))
        costs.append((command_cost(picks, "refraction-2d"), len(picks)))
    (short, few), (long, many) = costs
    work, against = f"A rolling line of {many:,} picks", f"one of {few}"
    yield Row(work, against, long.cpu_seconds, short.cpu_seconds, "s of CPU", 12)
    yield Row(work, against, long.megabytes, short.megabytes, "MB", 12)


def _rolling_ground(x, z):
    return np.where(z < 7 + 2 * np.sin(x / 17), 500.0, 2400.0)


def run():
    cells = []
    for name in FIELD:
        rows = [*speed(name), *held_out(name)]
        yield from rows
        fit = rows[0].note.removeprefix("RMSE ").split(";")[0].replace(" ms against ", "/")
        pairs = [f"{row.ours:.2f}/{row.theirs:.2f}" for row in rows]
        cells.append([name, pairs[0], f"{1 / rows[0].ratio:.1f}", fit, *pairs[1:]])
    columns = [
        "Line",
        "Seconds",
        "Times as fast",
        "RMSE then (ms)",
        "RMSE at 0.5 ms + 1 %",
        "Held-out shots (ms)",
    ]
    yield Measured("field-lines", pd.DataFrame(cells, columns=columns))
    yield from (rows := [*velocity_error(), *memory(), *long_line()])
    yield of_rows("lines", rows)
