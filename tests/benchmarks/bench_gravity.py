"""Gravity's default run beside the release's, and how often noise alone is called a body."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import geoopt
from geoopt.study.suite.surveys import random_survey
from tests.benchmarks.harness import DATA, RELEASE, ROOT, Row, released_source, side_by_side

#: No survey of this seed was used to develop anything.
SEED = 2026


def commands():
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder) / "profile.csv"
        random_survey("gravity", SEED, 0)[1].table.to_csv(profile, index=False)
        weardale = DATA / "gravity/weardale/bott_residual_bouguer.xg", "--length-unit", "km"
        for name, words in (("a synthetic sphere", [profile]), ("Weardale", weardale)):
            command = [sys.executable, "-m", "geoopt", "invert", "gravity", *words]
            run = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
            sources = ROOT, released_source()
            jobs = [partial(run, env=os.environ | {"PYTHONPATH": str(one)}) for one in sources]
            yield Row(f"`invert gravity` on {name}", RELEASE, *side_by_side(*jobs), "s", 3)


def false_bodies(count=300):
    found = 0
    for number in range(count):
        rng, table = (
            np.random.default_rng([SEED, number]),
            random_survey("gravity", SEED, number)[1].table,
        )
        level, tilt = rng.normal(0, [0.05, 2e-4]) * (np.arange(2) < number % 3)
        gravity = level + tilt * table["x"] + rng.normal(0, 0.003, len(table))
        problem = geoopt.GravityProblem(table["x"], gravity, elevation=table["elevation"])
        result = geoopt.invert(problem, uncertainty="none", workers=1)
        found += all(notice.code != "no-anomaly" for notice in result.warnings)
    yield Row(f"Noise called a body, {count} profiles", "5 %", 100 * found / count, 5, "%", 1)


def run():
    return [*commands(), *false_bodies()]
