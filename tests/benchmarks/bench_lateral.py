"""Surface-wave sections: blind trials beside the same curves one by one, and a field line."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.io import loadmat

from geoopt.report.lateral import stations_of
from geoopt.report.numbers import with_interval
from geoopt.runtime.processes import in_processes
from geoopt.runtime.threads import available_cores
from tests import lines
from tests.benchmarks.evidence import Measured, percentages
from tests.benchmarks.harness import DATA, Row
from tests.profiles import trial_logs

#: No line of this seed, and none of the logs, was used to develop anything.
SEED, LINES = 2033, 30
#: Inverting every curve alone would take hours, so those at these shares of each line are.
ALONE = (0.35, 0.65)
GARNER = DATA / "dispersion/garner-valley"


def trial(logs, number):
    return lines.line_scores(lines.random_line(SEED, number, logs), ALONE)


def summary(scores):
    both = scores.dropna(subset="median")
    return {
        "stations": len(scores),
        "vs30 error": 100 * scores["vs30_error"].mean(),
        "inside": 100 * scores["inside"].mean(),
        "width": 100 * scores["width"].median(),
        "band": 100 * scores["band"].mean(),
        "compared": len(both),
        "vs error": 100 * both["error"].mean(),
        "alone, median": 100 * both["median"].mean(),
        "alone, best layers": 100 * both["layers"].mean(),
    }


def garner_valley():
    """The first column of each window's picks is the fundamental, and the others are unnumbered."""
    tables = []
    for number in range(1, 126):
        window = loadmat(GARNER / f"ObsData_GVDA_{number}.mat")
        rows, columns = np.nonzero(window["pv"])
        picks = {"frequency": window["f"].ravel()[rows], "velocity": window["pv"][rows, columns]}
        tables.append(pd.DataFrame(picks).assign(x=float(number), mode=-np.minimum(columns, 1)))
    (found,) = lines.inverted("dispersion-2d", pd.concat(tables, ignore_index=True)).inversions
    stations, profile = stations_of(found), found.model.groupby("z")["velocity"].median()
    speeds = ", ".join(f"{np.interp(z, profile.index, profile):.0f}" for z in (10, 20, 30, 40, 60))
    rows = {
        "Vs30": f"{stations['vs30'].min():.0f} to {stations['vs30'].max():.0f} m/s",
        "Main interface": with_interval(found.derived["interface_depth"]),
        "Vs at 10, 20, 30, 40 and 60 m": f"{speeds} m/s",
        "RMSE": f"{found.rmse:.1f} m/s, on {found.n_data:,} picks",
    }
    return Measured("garner-valley", pd.DataFrame(rows.items(), columns=["Quantity", "Found"]))


def run():
    each = in_processes(partial(trial, trial_logs(DATA)), range(LINES), available_cores())
    scores = pd.concat(each)
    table = {name: summary(own) for name, own in [*scores.groupby("ground"), ("all", scores)]}
    whole = table["all"]
    yield Row("Vs error", "one by one", whole["vs error"], whole["alone, median"], "%", 0.75)
    yield Row("Vs30 error", "5 %", whole["vs30 error"], 5, "%", 1)
    for name in ("inside", "band"):
        yield Row(f"{name}: outside", "10 %", 100 - whole[name], 10, "%", 1)
    yield Measured("lateral", percentages(pd.DataFrame.from_dict(table, orient="index"), "Ground"))
    if GARNER.is_dir():
        yield garner_valley()
