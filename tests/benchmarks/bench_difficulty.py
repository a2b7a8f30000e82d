"""Measures each family of the suites, and gives it the labels that it earns."""

import numpy as np
import pandas as pd

from geoopt.runtime.processes import in_processes
from geoopt.runtime.threads import available_cores
from geoopt.study.suite.benchmarks import SUITES
from tests.benchmarks.difficulty import COMMON, measure
from tests.benchmarks.evidence import Measured
from tests.benchmarks.publish_suite import save

INSTANCES = 15


def shares(which):
    name, family = which
    found = []
    for instance in range(1, INSTANCES + 1):
        problem = SUITES[name].drawn(family, instance)
        best = SUITES[name].best_known(problem, family, instance)
        found.append(measure(problem, best, np.random.default_rng(instance)))
    return problem.n_var, pd.DataFrame(found).mean()


def run():
    for name, suite in SUITES.items():
        every, rows = [(name, family) for family in suite.families], []
        found = in_processes(shares, every, available_cores())
        for (family, about), (size, share) in zip(suite.families.items(), found, strict=True):
            earned = share.index[share > COMMON - 1e-9].tolist()
            suite.record["difficulty"][str(family)] = earned
            cells = {
                label.capitalize(): ("**{:.0f}**" if label in earned else "{:.0f}").format(
                    100 * one
                )
                for label, one in share.items()
            }
            rows.append({"Family": family, "Name": about.name, "Parameters": size} | cells)
        save(suite)
        yield Measured(f"difficulty-{name}", pd.DataFrame(rows))
