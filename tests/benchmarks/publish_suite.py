"""What ships with the suites of our own physics. A best-known misfit only ever falls.

``python -m tests.benchmarks.publish_suite search SUITE [INSTANCES]`` looks for those misfits, as a
new family needs; ``make bench ONLY=difficulty`` then labels it.
``... pack DIR...`` ships the tournament in DIR as the built-in results; ``make suite`` runs it
first. DIR may hold only some algorithms, as after a change to one; the others' results then stay.
"""

import json
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from geoopt.algorithms import get_algorithm
from geoopt.algorithms.running.driver import run_search
from geoopt.runtime.processes import in_processes
from geoopt.runtime.threads import available_cores
from geoopt.study.run import baselines
from geoopt.study.run.merging import Merged, Part
from geoopt.study.run.store import open_store
from geoopt.study.spec.entries import configurations
from geoopt.study.spec.file import read_spec
from geoopt.study.suite.benchmarks import SUITES
from geoopt.study.suite.instances import SOLVED, nearest_minimum

#: Descents from the truth, shaken by up to this share of the box.
SHAKEN, SHAKE = 16, 0.08


def least_misfit(which):
    """Searches that know the truth and owe nothing to ``auto``; then a finish of the best."""
    suite, family, instance = which
    problem, rng = SUITES[suite].drawn(family, instance), np.random.default_rng(7919)
    truth = np.array(list(problem.truth.values()))
    if problem.misfit(truth) < 1e-9:
        return 0.0
    found = [nearest_minimum(problem, truth)]
    for size in np.geomspace(SHAKE / 8, SHAKE, SHAKEN):
        start = truth + size * (problem.xu - problem.xl) * rng.standard_normal(problem.n_var)
        descent = get_algorithm("lm", iterations=40)
        fit = run_search(problem, descent, budget=3000, seed=0, start=start)
        found.append((fit.misfit, fit.x))
    return nearest_minimum(problem, min(found, key=lambda one: one[0])[1])[0]


def save(suite):
    def rows(part):
        return ",\n".join(
            f'  "{key}": {json.dumps(row)}' for key, row in suite.record[part].items()
        )

    parts = (f'"{part}": {{\n{rows(part)}\n}}' for part in ("difficulty", "misfits"))
    suite.file.write_text(f'{{"format_version": 1, {", ".join(parts)}}}\n')


def lower(suite, family, instance, misfit):
    """Record ``misfit`` if it is the least yet, and return the least. Instances come in order."""
    row = suite.record["misfits"].setdefault(str(family), [])
    row += [np.inf] * (instance - len(row))
    row[instance - 1] = min(row[instance - 1], round(misfit, 7))
    return row[instance - 1]


def search(name, instances=15):
    suite = SUITES[name]
    every = [(name, family, n + 1) for n in range(int(instances)) for family in suite.families]
    found = in_processes(least_misfit, every, available_cores())
    for (_, family, instance), misfit in zip(every, found, strict=True):
        lower(suite, family, instance, misfit)
    save(suite)


def pack(*folders):
    spec = read_spec("tournament")
    order = list(configurations(spec.algorithms))
    with ExitStack() as stack:
        stores = [stack.enter_context(open_store(Path(one), reading=True)) for one in folders]
        parts = [Part("", store.plan(), store) for store in stores]
        fresh = {
            (c.name, one.label) for part in parts for c in part.plan.cases for one in c.entries
        }
        old = baselines.shipped().plan.model_copy(deep=True)
        for case in old.cases:
            case.entries = [one for one in case.entries if (case.name, one.label) not in fresh]
        runs = Merged(Part("", old, baselines.shipped()))
        for part in parts:
            runs.add(part)
        runs.plan.title, runs.plan.description = spec.keys.title, spec.keys.description
        runs.plan.libraries, runs.plan.focus = parts[0].plan.libraries, []
        for case in runs.plan.cases:
            suite, family = SUITES[case.member.suite], int(case.name.split()[0][1:])
            case.entries = [one for label in order for one in case.entries if one.label == label]
            others = [one for one in case.entries if one.name != "auto"]
            least = min(row["misfit"] for one in others for row in runs.rows(one))
            case.scale.reference = lower(suite, family, case.member.instance, least)
            case.scale.target = case.scale.reference + SOLVED
            case.member.difficulty = list(suite.described()[family][1])
        baselines.FILE.write_bytes(baselines.pack(runs.plan, runs))
    for suite in SUITES.values():
        save(suite)


if __name__ == "__main__":
    {"search": search, "pack": pack}[sys.argv[1]](*sys.argv[2:])
