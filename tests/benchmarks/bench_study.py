"""Studies: the gain from a second worker, and the size of a very large one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from geoopt import run_study
from tests.benchmarks.harness import Row, peer, seconds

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


def large_study(folder):
    """25 families, 10 instances, 4 runs and 10 algorithms."""
    names = [
        f"{name}{finish}" for finish in ("", "+lm") for name in ("mrfo", "cs", "js", "fpa", "mfpa")
    ]
    case = f'[[case]]\nsuite = "geo"\ninstances = 10\nonly = {[1, 2, 3, 4, 5, *range(8, 28)]}\n'
    study = folder / "large.toml"
    study.write_text(f"runs = 4\nbudget = 300\n{case}{''.join(map(ALGORITHM.format, names))}")
    script = "import sys, geoopt; geoopt.run_study(*sys.argv[1:], workers=1)"
    child = subprocess.Popen([sys.executable, "-c", script, study, folder / "large"])
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    report, store = (
        (folder / "large" / n).stat().st_size / 1e6 for n in ("report.html", "study.sqlite")
    )
    work = "A study of 10,000 runs"
    return [
        Row(f"{work}: peak memory", "1 GB", memory, 1000, "MB", 1, f"its store is {store:.0f} MB"),
        Row(f"{work}: its report", "15 MB", report, 15, "MB", 1),
    ]


def read_elsewhere(folder):
    """Of two algorithms that spend their whole budget, as iohinspector assumes of a failure."""
    study = {"budget": 3000, "case": [{"suite": "geo", "only": 1}], "algorithm": ["mrfo", "js"]}
    ours = run_study(study, folder / "traced", workers=1).summary.set_index("algorithm")["ert"]
    request = {"file": str(folder / "traced/traces.csv"), "gap": 0.01, "budget": 3000}
    for label, ert in peer("iohinspector", "iohinspector_ert.py", request).items():
        assert abs(ours[label] - ert) < 1e-6, (label, ours[label], ert)
        work, against = f"ERT of `{label}` on family 1", "iohinspector on traces.csv"
        yield Row(work, against, ours[label], ert, "evaluations", 1 + 1e-9)


def run():
    with tempfile.TemporaryDirectory() as scratch:
        return [
            second_worker(folder := Path(scratch)),
            *large_study(folder),
            *read_elsewhere(folder),
        ]
