"""evodcinv's CPSO on one curve: for each seed, the seconds taken and every RMSE (m/s) in turn."""

import io
import json
import sys
import time
from contextlib import redirect_stderr

import numpy as np

with redirect_stderr(io.StringIO()):  # its progress bar keeps the stream it sees at import
    from evodcinv import Curve, EarthModel, Layer

request = json.load(sys.stdin)
curve = Curve(
    1 / np.array(request["frequency"])[::-1],
    np.array(request["velocity"])[::-1] / 1000,
    0,
    "rayleigh",
    "phase",
)
squared = request["vp_vs"] ** 2
poisson = (squared - 2) / (2 * squared - 2)
# It takes density as a function of Vp, so it gets one through the true layers' values.
speeds, densities = np.array(sorted(zip(request["vp"], request["density"], strict=True))).T / 1000


def invert(seed, iterations):
    model = EarthModel()
    for thickness, vs in request["layers"]:
        model.add(Layer(np.divide(thickness, 1000), np.divide(vs, 1000), poisson))
    model.configure(
        optimizer="cpso",
        misfit="rmse",
        density=lambda vp: np.interp(vp, speeds, densities),
        optimizer_args={"popsize": 50, "maxiter": iterations, "seed": seed, "workers": 1},
    )
    start = time.perf_counter()
    misfits = model.invert([curve]).misfits
    return time.perf_counter() - start, (1000 * np.minimum(misfits, 1e9)).tolist()


invert(0, 2)
runs = [invert(seed, request["budget"] // 50) for seed in range(request["seeds"])]
print("\n" + json.dumps(runs))
