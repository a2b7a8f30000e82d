"""Median seconds per evaluation of mealpy's algorithms on a refraction case."""

import json
import sys
import time

import numpy as np
from mealpy import CSA, FPA, MRFO, FloatVar

request = json.load(sys.stdin)
offset, observed = np.array(request["offset"]), np.array(request["time"])
calls = 0


def misfit(model):
    global calls
    calls += 1
    h1, h2 = model[:2]
    s1, s2, s3 = 1 / np.sort(model[2:])
    second = 2 * h1 * (s1 * s1 - s2 * s2) ** 0.5
    third = 2 * (h1 * (s1 * s1 - s3 * s3) ** 0.5 + h2 * (s2 * s2 - s3 * s3) ** 0.5)
    residual = (
        np.minimum(np.minimum(offset * s1, offset * s2 + second), offset * s3 + third) - observed
    )
    return (residual @ residual / len(offset)) ** 0.5


def per_evaluation(algorithm, seed):
    problem = {
        "obj_func": misfit,
        "bounds": FloatVar(request["low"], request["high"]),
        "log_to": None,
    }
    before, start = calls, time.perf_counter()
    algorithm(epoch=150, pop_size=50).solve(problem | {"minmax": "min"}, seed=seed)
    return (time.perf_counter() - start) / (calls - before)


algorithm = {"mrfo": MRFO.OriginalMRFO, "cs": CSA.OriginalCSA, "fpa": FPA.OriginalFPA}[
    request["name"]
]
print(json.dumps(np.median([per_evaluation(algorithm, seed) for seed in range(4)][1:])))
