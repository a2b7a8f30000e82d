"""pyGIMLi's refraction tomography of the lines in a request. Prints JSON.

A line has ``picks``: rows of shot x and elevation, receiver x and elevation, and time. It may have
``held``, rows to predict and not to fit, and ``points`` (x, elevation) at which to give velocities.
"""

import json
import sys
import time

import numpy as np
import pygimli as pg
from pygimli.physics import TravelTimeManager


def container(picks, rows):
    """Some ``rows`` of the picks, with every station, so that the mesh is the same for any."""
    places, index = np.unique(picks[:, :4].reshape(-1, 2), axis=0, return_inverse=True)
    data = pg.DataContainer()
    for place in places:
        data.createSensor(place)
    data.resize(len(rows))
    for name, column in zip("sg", index.reshape(-1, 2)[rows].T, strict=True):
        data.registerSensorIndex(name)
        data[name] = column
    data["t"], data["err"] = picks[rows, 4], 0.0005 + 0.01 * picks[rows, 4]
    data["valid"] = np.ones(data.size())
    return data


def invert(line):
    picks, held = np.array(line["picks"]), np.array(line.get("held", []), dtype=int)
    data = container(picks, np.setdiff1d(np.arange(len(picks)), held))
    manager, depth = TravelTimeManager(), np.abs(picks[:, 2] - picks[:, 0]).max() / 3
    start = time.perf_counter()
    velocity = np.array(
        manager.invert(data, secNodes=2, paraDepth=depth, lam=20, zWeight=0.2, verbose=False)
    )
    found = {"seconds": time.perf_counter() - start, "cells": len(velocity)}
    found["rmse"] = float(np.sqrt(np.mean((np.array(manager.inv.response) - data["t"]) ** 2)))
    mesh = manager.paraDomain
    if len(held):
        times = TravelTimeManager().simulate(
            mesh=mesh, scheme=container(picks, held), slowness=1 / velocity, returnArray=True
        )
        found["held"] = np.array(times).tolist()
    centres = np.array(mesh.cellCenters())[:, :2]
    found["velocity"] = [
        velocity[
            cell.id()
            if (cell := mesh.findCell(pg.Pos(*at)))
            else np.hypot(*(centres - at).T).argmin()
        ]
        for at in line.get("points", [])
    ]
    return found


if __name__ == "__main__":
    request = json.load(sys.stdin)
    pg.setThreadCount(request["threads"])
    print("\n" + json.dumps([invert(line) for line in request["lines"]]))
