"""pyGIMLi's laterally constrained inversion of dispersion curves, over disba. Prints JSON.

A line has ``curves``: for each station, its frequencies, velocities and their errors. It is fitted
with each of ``layers`` and ``weights``, from a start read off the curves, with Vp/Vs of 1.87.
"""

import json
import sys
import time

import disba
import numpy as np
import pygimli as pg
from pygimli.frameworks import Block1DModelling, Inversion, LCInversion


class Rayleigh(Block1DModelling):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)

    def setDataSpace(self, frequency=None, **kwargs):
        self.frequency = np.array(frequency)

    def createStartModel(self, velocity):
        velocity = np.array(velocity)
        length = np.sort(velocity / self.frequency)
        depths = np.geomspace(length[0] / 3, length[-1] / 2, self.nLayers + 1)
        speeds = 1.1 * np.interp(2.5 * np.sqrt(depths[:-1] * depths[1:]), length, np.sort(velocity))
        speeds[-1] = 1.3 * velocity.max()
        start = pg.Vector(np.append(np.diff(depths[1:-1], prepend=0), speeds))
        for region in (0, 1):
            self.setRegionProperties(region, trans="log")
        return start

    def response(self, model):
        count = (len(model) + 1) // 2
        thickness, vs = np.append(model[: count - 1], 0) / 1e3, np.array(model[count - 1 :]) / 1e3
        order = np.argsort(-self.frequency)
        found = np.full(len(order), 1e3 * vs[-1])
        try:
            curve = disba.PhaseDispersion(thickness, 1.87 * vs, vs, 1.9 + 0 * vs, dc=0.002)
            speeds = curve(1 / self.frequency[order]).velocity
            found[order[: len(speeds)]] = 1e3 * speeds
        except disba.DispersionError:
            pass
        return pg.Vector(found)


def invert(curves, layers, weight):
    frequency, velocity, sigma = (np.array(one) for one in zip(*curves, strict=True))
    inversion, start = LCInversion(fop=Rayleigh), time.perf_counter()
    forward = inversion.fop

    def initJacobian(*args, **kwargs):
        own_jacobian(*args, **kwargs)
        for own, band in zip(forward._fops1D, frequency, strict=True):
            own.setDataSpace(band)
            own.setMultiThreadJacobian(1)
            own.jacobian().resize(len(band), 2 * layers - 1)
        forward.jacobian().recalcMatrixSize()

    own_jacobian, forward.initJacobian = forward.initJacobian, initJacobian
    first = []
    for band, own in zip(frequency, velocity, strict=True):
        single = Rayleigh(nLayers=layers)
        single.setDataSpace(band)
        first += list(single.createStartModel(own))
    data, errors = inversion.prepare(velocity, sigma / velocity, layers, cType=1, zWeight=0.0)
    inversion.inv.setReferenceModel(pg.Vector(first))
    model = Inversion.run(inversion, data, errors, startModel=first, lam=weight, verbose=False)
    models = np.reshape(model, (len(curves), -1))
    return {"seconds": time.perf_counter() - start, "models": models.tolist()}


if __name__ == "__main__":
    request = json.load(sys.stdin)
    pg.setThreadCount(1)
    found = [
        [invert(line, n, weight) for n in request["layers"] for weight in request["weights"]]
        for line in request["lines"]
    ]
    print("\n" + json.dumps(found))
