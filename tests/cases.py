"""The papers' synthetic cases, shared by tests and benchmarks."""

import numpy as np

import geoopt

OFFSETS = np.arange(10.0, 121.0, 10.0)
THREE_LAYERS = {"h1": 8, "h2": 20, "v1": 300, "v2": 750, "v3": 1500}
STATIONS = np.arange(81.0)
SPHERE = 500 * 10 / ((STATIONS - 40) ** 2 + 10**2) ** 1.5
SPHERE_BOUNDS = {"A": (1, 1000), "z0": (1, 40), "q": (0, 2), "eta": (0, 2), "x0": (0, 80)}


def around(truth):
    """The papers' bounds: the truth, plus or minus 50 %."""
    return {name: (0.5 * value, 1.5 * value) for name, value in truth.items()}


def three_layers(offsets=OFFSETS, noise=0.0, seed=0, **options):
    time = geoopt.first_arrivals([8, 20], [300, 750, 1500], offsets)
    time += noise * np.random.default_rng(seed).standard_normal(len(time))
    return geoopt.RefractionProblem(offsets, time, **{"layers": 3} | options)


def codes(result):
    return [notice.code for notice in result.warnings]


def said(result, code):
    return " ".join(notice.message for notice in result.notices if notice.code == code)
