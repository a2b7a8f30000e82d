"""Median seconds of neighpy's search on a cheap objective, on one core."""

import contextlib
import io
import json
import sys
import time

import numpy as np
from neighpy import NASearcher

request = json.load(sys.stdin)
centre = np.array(request["centre"])


def seconds(seed):
    bounds = ((0, 1),) * len(centre)
    search = NASearcher(
        lambda x: ((x - centre) ** 2).sum(), **request["settings"], bounds=bounds, seed=seed
    )
    start = time.perf_counter()
    with contextlib.redirect_stderr(io.StringIO()):
        search.run(parallel=False)
    return time.perf_counter() - start


print(json.dumps(np.median([seconds(seed) for seed in range(3)])))
