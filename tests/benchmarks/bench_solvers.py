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
    columns = {
        "RMSE (m/s), counted": ours["rmse"].map("{:.3f}".format),
        "RMSE, disba": disba["rmse"].map("{:.3f}".format),
        "Model error (%), counted": ours["model_error"].map("{:.2f}".format),
        "Model error, disba": disba["model_error"].map("{:.2f}".format),
    }
    yield Measured("solvers", pd.DataFrame(columns).rename_axis("Case").reset_index())
