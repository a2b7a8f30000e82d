"""pyGIMLi's travel-time tomography on the rays, times and grid of a request. Prints JSON."""

import json
import sys
import time

import numpy as np
import pygimli as pg
from pygimli.physics import TravelTimeManager


def container(case):
    """pyGIMLi's y is elevation."""
    ends = np.array(case["rays"]).reshape(-1, 2) * [1, -1]
    places, index = np.unique(ends, axis=0, return_inverse=True)
    data = pg.DataContainer()
    for place in places:
        data.createSensor(place)
    data.resize(len(case["rays"]))
    for name, column in zip("sg", index.reshape(-1, 2).T, strict=True):
        data.registerSensorIndex(name)
        data[name] = column
    data["t"], data["err"] = np.array(case["time"]), np.array(case["sigma"])
    data["valid"] = np.ones(data.size())
    return data


def invert(case):
    data, edges = container(case), np.array(case["z"])
    mesh = pg.createGrid(x=case["x"], y=-edges[::-1])
    manager = TravelTimeManager()
    start = time.perf_counter()
    velocity = manager.invert(data, mesh=mesh, useGradient=False, verbose=False, **case["options"])
    seconds = time.perf_counter() - start
    residuals = np.array(manager.inv.response) - case["time"]
    slowness, passes = 1 / np.array(velocity), []
    for _ in range(case["passes"]):
        start = time.perf_counter()
        manager.fop.response(slowness)
        passes.append(time.perf_counter() - start)
    centres = np.array(manager.paraDomain.cellCenters())
    order = np.lexsort([centres[:, 0].round(6), -centres[:, 1].round(6)])
    return {
        "seconds": seconds,
        "forward_seconds": float(np.median(passes)) if passes else None,
        "rmse": float(np.sqrt(np.mean(residuals**2))),
        "velocity": np.array(velocity)[order].tolist(),
    }


if __name__ == "__main__":
    request = json.load(sys.stdin)
    pg.setThreadCount(request["threads"])
    print("\n" + json.dumps([invert(case) for case in request["cases"]]))
