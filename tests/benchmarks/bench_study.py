"""Studies: the gain from a second worker, and the size of a very large one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from geoopt import run_study
from tests.benchmarks.harness import Row, seconds

CASE = """
[[case]]
name = "noise"
method = "refraction"
layers = 3
around_truth = 0.5
synthetic = {{ thickness = [8, 20], velocity = [300, 750, 1500], noise = {noise} }}
"""
ALGORITHM = '[[algorithm]]\nname = "{}"\n'


def write_study(path, runs, budget, noise, algorithms):
    tables = [CASE.format(noise=noise), *map(ALGORITHM.format, algorithms)]
    path.write_text(f"runs = {runs}\nbudget = {budget}\n{''.join(tables)}")
    return path


def second_worker(folder, runs=100):
    """Whole studies, with the start of the workers and the report."""
    names = ["mrfo", "cs", "js"]
    warm = write_study(folder / "warm.toml", 1, 100, 0.001, names)
    run_study(warm, folder / "warm", workers=1)
    study = write_study(folder / "pair.toml", runs, 15_000, 0.001, names)
    one, two = (seconds(lambda n=n: run_study(study, folder / str(n), workers=n)) for n in (1, 2))
    return Row(f"A study of {3 * runs} runs on two workers", "one worker", two, one, "s", 1 / 1.7)


def large_study(folder, runs=200):
    noise = [level / 2000 for level in range(10)]
    study = write_study(
        folder / "large.toml", runs, 200, noise, ["mrfo", "cs", "js", "fpa", "mfpa"]
    )
    script = "import sys, geoopt; geoopt.run_study(*sys.argv[1:], workers=1)"
    child = subprocess.Popen([sys.executable, "-c", script, study, folder / "large"])
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    report, store = (
        (folder / "large" / n).stat().st_size / 1e6 for n in ("report.html", "study.sqlite")
    )
    work = f"A study of {50 * runs:,} runs"
    return [
        Row(f"{work}: peak memory", "1 GB", memory, 1000, "MB", 1, f"its store is {store:.0f} MB"),
        Row(f"{work}: its report", "15 MB", report, 15, "MB", 1),
    ]


def run():
    with tempfile.TemporaryDirectory() as scratch:
        return [second_worker(Path(scratch)), *large_study(Path(scratch))]
