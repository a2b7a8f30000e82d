"""The cost of a surface-wave section, and its speed and error beside pyGIMLi's."""

import time

import numpy as np

from geoopt.core.arrays import at_depths
from tests import lines
from tests.benchmarks.bench_lateral import SEED
from tests.benchmarks.harness import Row, command_cost, peer

LAYERS, WEIGHTS, COMPARED = 4, (10, 100), 3


def growth():
    short, long = (lines.random_line(SEED, 0, stations=count).table for count in (10, 100))
    one = long[long["x"] == long["x"].unique()[50]].drop(columns="x")
    command_cost(short, "dispersion-2d", "--budget", "20")  # anything left to compile
    command_cost(one, "dispersion", "--samples", "1000")
    single = command_cost(one, "dispersion")
    few, many = (command_cost(table, "dispersion-2d") for table in (short, long))
    work = "A line of 100 curves"
    yield Row(work, "one of them alone", many.seconds, single.seconds, "s", 20)
    yield Row(work, "one of 10", many.seconds, few.seconds, "s", 12)
    yield Row(f"{work}: peak memory", "1 GB", many.megabytes, 1000, "MB", 1)


def error(earths, depths, profiles):
    true = (
        at_depths(one[None, 0, :-1], one[None, 2], z) for one, z in zip(earths, depths, strict=True)
    )
    return 100 * np.mean(
        [np.abs(own / vs - 1).mean() for own, vs in zip(profiles, true, strict=True)]
    )


def both(survey):
    """Seconds and error, ours and theirs. pyGIMLi gets the weight that suits the line best."""
    table, earths, start = survey.table, survey.truth["earths"], time.perf_counter()
    columns = lines.inverted("dispersion-2d", table).model.query("z <= 30").groupby("x")
    seconds, depths = time.perf_counter() - start, [own["z"].to_numpy() for _, own in columns]
    table = table.assign(sigma=table.get("sigma", 0.05 * table["velocity"]))
    size, names = table.groupby("x").size().min(), ["frequency", "velocity", "sigma"]
    curves = [own[names].to_numpy()[-size:].T.tolist() for _, own in table.groupby("x")]
    request, theirs = {"lines": [curves], "layers": [LAYERS], "weights": WEIGHTS}, []
    for one in peer("pygimli", "pygimli_lateral.py", request)[0]:
        models = (np.hsplit(np.array([model]), [LAYERS - 1]) for model in one["models"])
        profiles = [at_depths(*model, z) for model, z in zip(models, depths, strict=True)]
        theirs.append((one["seconds"], error(earths, depths, profiles)))
    ours = seconds, error(earths, depths, [own["velocity"].to_numpy() for _, own in columns])
    return ours, min(theirs, key=lambda one: one[1])


def against_pygimli():
    each = (both(lines.random_line(SEED, 4 * number, stations=20)) for number in range(COMPARED))
    ours, theirs = zip(*each, strict=True)
    ours, theirs = np.mean(ours, axis=0), np.mean(theirs, axis=0)
    against, note = (
        "pyGIMLi's `LCInversion` over disba",
        "theirs is one fit of 4 layers, with no intervals",
    )
    yield Row(
        f"{COMPARED} lines of 20 curves, each", against, ours[0], theirs[0], "s", np.inf, note
    )
    yield Row("Vs error", against, ours[1], theirs[1], "%", 1)


def run():
    return [*growth(), *against_pygimli()]
