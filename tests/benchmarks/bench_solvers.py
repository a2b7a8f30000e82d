"""The best model under each dispersion solver, on the cases of the two papers' studies."""

import tempfile
import tomllib

import pandas as pd

import geoopt
from geoopt.study import shipped_files
from tests.benchmarks.evidence import Measured


def best_runs(name, solver):
    study = tomllib.loads(shipped_files()[name].read_text(encoding="utf-8"))
    dropped = ("budget", "runs", "published", "appraise", "uncertainty", "samples")
    cases = [
        {k: v for k, v in one.items() if k not in dropped} | {"solver": solver}
        for one in study["case"]
    ]
    table = {"seed": study.get("seed", 0), "runs": 1, "case": cases, "algorithm": ["auto"]}
    with tempfile.TemporaryDirectory() as folder:
        return geoopt.run_study(table, folder).runs.set_index("case")[["rmse", "model_error"]]


def run():
    ours, disba = (
        pd.concat(best_runs(name, solver) for name in ("dispersion-mfpa", "dispersion-na-lm"))
        for solver in ("counted", "disba")
    )
    rmse, error = (ours - disba).abs().max()
    row = {"Cases": len(ours), "Largest difference in RMSE (m/s)": f"{rmse:.3f}"}
    yield Measured("solvers", pd.DataFrame([row | {"In model error (points)": f"{error:.2f}"}]))
