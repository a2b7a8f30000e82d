"""Starting models by the intercept-time method: straight lines through runs of picks."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.picks import Picks


def intercept_models(
    picks: Picks, layers: int, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Thicknesses and velocities of ``count`` models, each from a random split into branches."""
    order = np.argsort(picks.distance)
    x, t = picks.distance[order], picks.observed[order]
    # Near branches are the short ones, so cuts favour the near picks.
    cuts = np.sort((len(x) * rng.random((count, layers - 1)) ** 1.5).astype(int), axis=1)
    edges = np.hstack([np.zeros((count, 1), int), cuts, np.full((count, 1), len(x))])
    running = np.cumsum([np.ones_like(x), x, t, x * x, x * t], axis=1)
    n, sx, st, sxx, sxt = np.diff(np.hstack([np.zeros((5, 1)), running])[:, edges], axis=2)
    with np.errstate(all="ignore"):
        slope = (n * sxt - sx * st) / (n * sxx - sx * sx)
        slope[:, 0] = sxt[:, 0] / sxx[:, 0]  # the direct wave starts at the origin
        slope[:, 0] = np.where(
            slope[:, 0] > 0, slope[:, 0], t[0] / x[0] / rng.uniform(0.4, 1, count)
        )
        thickness = np.zeros((count, layers - 1))
        for layer in range(1, layers):
            above, own = slope[:, layer - 1], slope[:, layer]
            usable = (n[:, layer] > 1) & (own > 0) & (own < above)
            slope[:, layer] = np.where(usable, own, above * rng.uniform(0.2, 0.9, count))
            intercept = (st[:, layer] - slope[:, layer] * sx[:, layer]) / n[:, layer]
            delays = 2 * np.sqrt(slope[:, :layer] ** 2 - slope[:, layer, None] ** 2)
            left = intercept - (thickness[:, :layer] * delays).sum(axis=1)
            found = left / delays[:, -1]
            thickness[:, layer - 1] = np.where(found > 0, found, x[-1] * rng.uniform(0, 0.1, count))
    return thickness, 1 / slope
