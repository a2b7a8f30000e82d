"""The papers' population algorithms, tuned, on instances that the tuner never saw."""

import tempfile
from pathlib import Path

import pandas as pd

import geoopt
from geoopt.cli import main
from tests.benchmarks.evidence import Measured

NAMES = ["mrfo", "js", "cs", "fpa", "mfpa"]
STUDY = """
budget = 2000
[tune]
trials = 16
[[case]]
suite = "geo"
only = [2, 4, 17, 19]
"""


def run():
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "tune.toml"), Path(folder, "tuned")
        file.write_text(STUDY + "".join(f'[[algorithm]]\nname = "{name}"\n' for name in NAMES))
        assert main(["tune", str(file), "--out", str(out)]) == 0
        study = geoopt.load_study(out)
        pairs, board = study.pairwise, study.leaderboard
    rows = []
    for name in NAMES:
        tuned = f"{name} (tuned)"
        if tuned not in board.index:
            rows.append([name, "No trial beat its defaults", "", "", ""])
            continue
        (pair,) = pairs[
            pairs["first"].isin([name, tuned]) & pairs["second"].isin([name, tuned])
        ].itertuples()
        counts = [pair.wins, pair.ties, pair.losses][:: 1 if pair.first == tuned else -1]
        solved = [f"{100 * board['success_rate'][label]:.0f}" for label in (name, tuned)]
        rows.append([name, " / ".join(map(str, counts)), f"{pair.p:.2g}", *solved])
    columns = ["Algorithm", "Tuned wins / ties / loses", "p", "Solved as given (%)", "Tuned (%)"]
    yield Measured("tuning", pd.DataFrame(rows, columns=columns))
