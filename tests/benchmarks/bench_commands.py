"""Start-up, compilation, and growth with the size of the job."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import geoopt
from tests.benchmarks.evidence import of_growth, of_rows
from tests.benchmarks.harness import Row, peak_megabytes, side_by_side
from tests.cases import three_layers

GEOOPT = Path(sys.executable).with_name("geoopt")


def start_up():
    commands = [GEOOPT, "--help"], [sys.executable, "-c", "import pandas"]
    jobs = [
        partial(subprocess.run, command, check=True, capture_output=True) for command in commands
    ]
    return Row("`geoopt --help`", "`import pandas`", *side_by_side(*jobs, repeats=11), "s", 1)


def compilation():
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "NUMBA_DEBUG_CACHE": "1"}
        environment["PYTHONUNBUFFERED"] = "1"  # a worker is killed with its output unflushed
        with_na = [
            "invert",
            "gravity",
            "geoopt-demo/gravity/synthetic-data.csv",
            "--algorithm",
            "na",
        ]

        def compiled():
            printed = [
                subprocess.run(
                    [GEOOPT, *words], env=environment, cwd=folder, capture_output=True, check=True
                )
                for words in (["demo"], with_na)
            ]
            return sum(done.stdout.count(b"data saved") for done in printed)

        first, second = compiled(), compiled()
    return Row("A second `geoopt demo` and `na` run", "the first", second, first, "compiled", 0)


def growth():
    def job(picks=24, budget=10_000, runs=2):
        problem = three_layers(np.linspace(5, 120, picks), noise=0.001)
        geoopt.invert(problem, "mrfo", budget=budget, runs=runs, uncertainty="linear")

    for name, larger in {"picks": 240, "budget": 100_000, "runs": 20}.items():
        jobs, work = (partial(job, **{name: larger}), job), f"Refraction with 10 times the {name}"
        yield Row(work, "the usual job", *side_by_side(*jobs), "s", 10)
        yield Row(work, "the usual job", *map(peak_megabytes, jobs), "MB", 10)


def run():
    rows, grown = [start_up(), compilation()], [*growth()]
    return [*rows, *grown, of_rows("commands", rows), of_growth("growth", grown)]
