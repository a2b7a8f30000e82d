"""The papers' rules on three-layer refraction in bare numpy: the floor for our overhead."""

import numpy as np

from tests.cases import OFFSETS

N = 50


def levy(rng, shape):
    return 0.6966 * rng.standard_normal(shape) / abs(rng.standard_normal(shape)) ** (2 / 3)


def mrfo_forage(x, b, tau, rng):
    cyclone, r1 = rng.random((N, 1)) < 0.5, rng.random((N, 1))
    z = np.where(cyclone & (tau <= rng.random((N, 1))), rng.random(x.shape), b)
    ahead = rng.random(x.shape) * (np.vstack([z[:1], x[:-1]]) - x)
    alpha = 2 * rng.random(x.shape) * np.sqrt(-np.log(1 - rng.random(x.shape)))
    beta = 2 * np.exp(r1 * (1 - tau)) * np.sin(2 * np.pi * r1)
    y = np.where(cyclone, z + ahead + beta * (z - x), x + ahead + alpha * (b - x))
    return np.where((y < 0) | (y > 1), rng.random(x.shape), y)


def mrfo_flip(x, b, tau, rng):
    y = x + 2 * (rng.random((N, 1)) * b - rng.random((N, 1)) * x)
    return np.where((y < 0) | (y > 1), rng.random(x.shape), y)


def cuckoo_fly(x, b, tau, rng):
    return (x + 0.01 * levy(rng, x.shape) * (x - b) * rng.standard_normal(x.shape)).clip(0, 1)


def cuckoo_discover(x, b, tau, rng):
    step = rng.random() * (x[rng.permutation(N)] - x[rng.permutation(N)])
    return (x + step * (rng.random(x.shape) > 0.25)).clip(0, 1)


def pollinate(x, b, tau, rng):
    near = rng.random((N, 1)) * (x[rng.permutation(N)] - x[rng.permutation(N)])
    far = 0.01 * levy(rng, x.shape) * (x - b)
    return (x + np.where(rng.random((N, 1)) < 0.8, near, far)).clip(0, 1)


MOVES = {"mrfo": [mrfo_forage, mrfo_flip], "cs": [cuckoo_fly, cuckoo_discover], "fpa": [pollinate]}


def bare_search(name, problem, budget):
    def misfit(points):
        models = problem.xl + points * (problem.xu - problem.xl)
        h1, h2 = models[:, :2].T[:, :, None]
        s1, s2, s3 = 1 / np.sort(models[:, 2:]).T[:, :, None]
        second = 2 * h1 * np.sqrt(s1**2 - s2**2) + s2 * OFFSETS
        third = 2 * (h1 * np.sqrt(s1**2 - s3**2) + h2 * np.sqrt(s2**2 - s3**2)) + s3 * OFFSETS
        first = np.minimum(np.minimum(s1 * OFFSETS, second), third)
        return np.sqrt(((first - problem.observed) ** 2).mean(axis=1))

    rng = np.random.default_rng(0)
    x = rng.random((N, 5))
    f = misfit(x)
    for step in range(budget // N - 1):
        y = MOVES[name][step % len(MOVES[name])](x, x[f.argmin()], step * N / budget, rng)
        values = misfit(y)
        kept = values <= f
        x[kept], f[kept] = y[kept], values[kept]
    return f.min()
