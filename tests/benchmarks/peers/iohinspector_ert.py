"""iohinspector's expected running time to a gap, from a study's traces.csv. Prints JSON."""

import json
import sys

import polars as pl
from iohinspector.metrics import aggregate_running_time

if __name__ == "__main__":
    request = json.load(sys.stdin)
    traces = pl.read_csv(request["file"]).rename({"evaluation": "evaluations", "run": "data_id"})
    # It takes the last of the rows that hold one value, and so needs only the first.
    traces = traces.unique(["algorithm", "data_id", "gap"], keep="first", maintain_order=True)
    limits = {"f_min": request["gap"], "f_max": 100.0, "eval_max": request["budget"]}
    table = aggregate_running_time(traces, fval_var="gap", free_vars=["algorithm"], **limits)
    hardest = table[table["gap"] == table["gap"].min()]
    print(json.dumps(dict(zip(hardest["algorithm"], hardest["ERT"], strict=True))))
