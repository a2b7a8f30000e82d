"""What all the picks of a line say together: the flat ground that each section starts from."""

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, thinned
from geoopt.core.errors import InputError
from geoopt.models.layered.intercepts import intercept_models
from geoopt.models.layered.picks import FASTEST_ROCK, Picks, concave_fit
from geoopt.models.line import Line
from geoopt.physics.head_waves import flat_arrivals

_READINGS, _PICKS_COMPARED = 300, 500
_FEWEST_PICKS = 12


def line_picks(line: Line, time: ArrayLike, sigma: ArrayLike | None) -> Picks:
    """The picks of a ``line``, if they are enough for a section."""
    offset, depth = line.along_slope()
    picks = Picks(offset, time, sigma, depth)
    if len(np.unique(line.shot)) < 2 or len(offset) < _FEWEST_PICKS or picks.distinct < 4:
        raise InputError(
            f"A section needs two shots or more, and {_FEWEST_PICKS} picks at several offsets; "
            "for fewer, use `geoopt invert refraction`."
        )
    return picks


def mean_profile(distance: Floats, time: Floats, depths: Floats) -> Floats:
    """The velocity (m/s) at ``depths`` (m) of flat layers that fit all the picks at once.

    The picks' best concave curve is a run of straight branches, and each gives a layer by its
    slope and intercept. The last third of the offsets is one branch, as few picks end the curve.
    """
    knees, weights, _ = concave_fit(distance, time, last=2 * distance.max() / 3)
    knees, weights = knees[weights > 0], weights[weights > 0]
    slowness = np.cumsum(weights[::-1])[::-1]
    intercept = np.append(0, np.cumsum(weights * knees)[:-1])
    layers = max(int(np.sum(slowness > 1 / FASTEST_ROCK)), 1)
    thickness = np.zeros(layers - 1)
    for layer in range(1, layers):
        delays = 2 * np.sqrt(slowness[:layer] ** 2 - slowness[layer] ** 2)
        thickness[layer - 1] = max(intercept[layer] - thickness[:layer] @ delays, 0) / delays[-1]
    return 1 / slowness[np.searchsorted(np.cumsum(thickness), depths)]


def flat_layers(picks: Picks, layers: int) -> tuple[Floats, Floats]:
    """Thicknesses (m) and velocities (m/s) of the best of many intercept-time readings."""
    # One fixed draw: the start belongs to the picks, and not to a search's seed.
    thickness, velocity = intercept_models(picks, layers, _READINGS, np.random.default_rng(0))
    velocity = np.minimum(velocity, FASTEST_ROCK)
    some = np.argsort(picks.distance)[thinned(len(picks.distance), _PICKS_COMPARED)]
    misfit = (flat_arrivals(thickness, velocity, picks.distance[some]) - picks.observed[some]) ** 2
    # Near picks are few, and alone know the top layer.
    best = (misfit / (picks.observed[some] + np.median(picks.observed))).sum(axis=1).argmin()
    return thickness[best], velocity[best]
