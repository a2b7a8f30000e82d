"""The time of whole commands on public field files."""

import subprocess
import sys
import tempfile
from functools import partial

import pandas as pd

from tests.benchmarks.evidence import Measured
from tests.benchmarks.harness import DATA, side_by_side

LINE = "refraction/refrapy/field_example_01.sgt"
ARRENAES = "--columns sx,sz,rx,rz,time,sigma --time-unit ns"
COMMANDS = [
    (
        "pick",
        "first-breaks/refrapy-02/*.dat",
        "--first-breaks",
        "Nine shots (Guedes, Maciel & Rocha 2022)",
    ),
    ("invert refraction", LINE, "--shot=-4", "One shot of 24 picks (the same)"),
    ("invert refraction", LINE, "", "That whole line"),
    (
        "invert refraction-2d",
        "refraction/koenigsee/*.sgt",
        "",
        "Koenigsee, 714 picks (the pyGIMLi team)",
    ),
    ("pick", "masw/wghs/*.dat", "", "WGHS, three blows (J. P. Vantassel)"),
    (
        "invert dispersion",
        "dispersion/oysand/*.txt",
        "",
        "Oysand (Olafsdottir, Bessason & Erlingsson 2020)",
    ),
    ("invert dispersion", "dispersion/mirandola/Average*", "", "Mirandola (Garofalo et al. 2016)"),
    (
        "invert crosshole",
        "crosshole/arrenaes/*.eas",
        ARRENAES,
        "Arrenaes, 702 rays (Looms et al. 2010)",
    ),
    (
        "invert gravity",
        "gravity/weardale/*residual*",
        "--length-unit km",
        "Weardale, 521 points (Bott 1967)",
    ),
]


def run():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for command, files, options, about in COMMANDS:
            words = [*command.split(), *sorted(DATA.glob(files)), *options.split()]
            job = partial(subprocess.run, [sys.executable, "-m", "geoopt", *words], cwd=folder)
            (seconds,) = side_by_side(partial(job, check=True, capture_output=True), repeats=1)
            rows.append([f"`{command}`", about, f"{seconds:.1f}"])
    yield Measured("files", pd.DataFrame(rows, columns=["Command", "Data", "Seconds"]))
