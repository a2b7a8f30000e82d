"""Moving the water table or the dry Vp/Vs, and the layers too, so that a curve barely changes.

Where Vp/Vs is higher, a Rayleigh wave reaches deeper and runs faster. A curve cannot tell that from
other layers, and Vs30 differs by up to a third between them, so this is the slowest way for a chain
to go. Depths are stretched in dry ground, and ln Vs gets an ``allowance``: a table over the water
table, the ratio and ln depth, which is fitted to each site's curves during burn-in.
"""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.ensemble.kernels import AT, GROUP, LOVE, MODE, OBSERVED, SIGMA
from geoopt.models.layered.ensemble.likelihood import Data, noise_of
from geoopt.models.layered.ensemble.prior import (
    LAYERS,
    RATIO,
    SITE,
    TOP,
    VALUE,
    WATER,
    Prior,
    between,
    earths_of,
    water_depth,
)
from geoopt.models.layered.term import CURVE
from geoopt.physics.surface_waves.curves import Points
from geoopt.runtime.compiled import compiled

#: The shape of an allowance.
NODES = (9, 3, 8)
#: Dry ground is deeper by the exponential of this times (Vs/Vp)^2, for the same curve.
_STRETCH = 0.9
#: The moves that an allowance is fitted to, and their deviations in WATER and in RATIO.
_TRIED, _STEPS = 120, (0.1, 0.25)
_NUDGE = 0.01
#: A move that changes the curves by much more than this many standard errors counts for less.
_USUAL_MISS = 3.0
#: How far neighbouring values of an allowance are expected to bend.
_BEND = 0.1


@compiled
def moisten(prior: Prior, allowance: Floats, state: Floats, column: int, share: float) -> float:
    """Set the site's ``column`` to ``share``, and the layers to suit. Returns the log Jacobian."""
    _allow(prior, allowance, state, -1.0)
    water, slope = water_depth(prior, state), _dry_slope(prior, state)
    state[SITE, column] = share
    new_water, new_slope, jacobian = water_depth(prior, state), _dry_slope(prior, state), 1.0
    for layer in range(1, int(state[SITE, LAYERS])):
        old = math.exp(state[TOP, layer])
        felt = min(old, water) / slope + max(old - water, 0.0)
        new = min(felt * new_slope, new_water) + max(felt - new_water / new_slope, 0.0)
        rate = (new_slope if new < new_water else 1.0) / (slope if old < water else 1.0)
        state[TOP, layer], jacobian = math.log(new), jacobian * rate * old / new
    _allow(prior, allowance, state, 1.0)
    return math.log(jacobian)


@compiled(forceinline=True)
def _dry_slope(prior: Prior, state: Floats) -> float:
    return math.exp(-_STRETCH / between(prior.dry_ratios, state[SITE, RATIO]) ** 2)


@compiled(forceinline=True)
def _node(share: float, nodes: int) -> tuple[int, float]:
    place = min(max(share, 0.0), 1 - 1e-9) * (nodes - 1)
    return int(place), place - int(place)


@compiled
def _allow(prior: Prior, allowance: Floats, state: Floats, sign: float) -> None:
    """Add the allowance to the depths and then to each layer, at its middle; or take it away."""
    i, wetter = _node(state[SITE, WATER], NODES[0])
    j, higher = _node(state[SITE, RATIO], NODES[1])

    def at(k: int) -> float:
        low = allowance[i, j, k] + wetter * (allowance[i + 1, j, k] - allowance[i, j, k])
        high = allowance[i, j + 1, k] + wetter * (
            allowance[i + 1, j + 1, k] - allowance[i, j + 1, k]
        )
        return sign * (low + higher * (high - low))

    layers, first, deeper = int(state[SITE, LAYERS]), math.log(prior.shallowest), at(-1)
    span = math.log(prior.deepest) - first
    for layer in range(layers):
        top = state[TOP, layer] if layer else -math.inf
        base = state[TOP, layer + 1] if layer + 1 < layers else top + 1
        middle = (max(top, base - 1.4) + base) / 2 + (deeper if sign > 0 else 0.0)
        k, lower = _node((middle - first) / span, NODES[2] - 1)
        state[VALUE, layer] += (1 - lower) * at(k) + lower * at(k + 1)
    for layer in range(1, layers):
        state[TOP, layer] += deeper


@compiled
def _moistened(prior: Prior, allowances: Floats, states: Floats, moves: Floats) -> None:
    """Make each of ``moves`` under each allowance, in ``states`` (allowances, moves, ...)."""
    for one in range(len(allowances)):
        for at in range(len(moves)):
            moisten(prior, allowances[one], states[one, at], int(moves[at, 0]), moves[at, 1])


def fitted_allowance(prior: Prior, data: Data, states: Floats, rng: np.random.Generator) -> Floats:
    """The one under which moves from ``states`` change the curves least, by their derivatives."""
    curves = np.flatnonzero(data.kernel == CURVE)
    table = np.hstack([data.tables[term, :, : data.sizes[term]] for term in curves])
    factors = [noise_of(data, np.median(states, axis=0), term)[0] for term in curves]
    table[SIGMA] *= np.repeat(factors, data.sizes[curves])
    table = table[:, table[MODE] >= 0]
    if not table.size:
        return np.zeros(NODES)
    wave = np.where(table[LOVE], "love", "rayleigh")
    points = Points(
        table[AT] / (2 * np.pi), wave, table[MODE], np.where(table[GROUP], "group", "phase")
    )

    def residuals(some: Floats) -> Floats:
        earths = earths_of(prior, some.reshape(-1, *some.shape[-2:]))
        return (
            points.velocities(earths, table[OBSERVED]).reshape(*some.shape[:-2], -1) / table[SIGMA]
        )

    states, which = states[rng.integers(len(states), size=_TRIED)], np.arange(_TRIED) % 3 // 2
    columns, layers = np.array([WATER, RATIO])[which], int(states[:, SITE, LAYERS].max())
    shares = states[np.arange(_TRIED), SITE, columns] + rng.normal(0, np.array(_STEPS)[which])
    moves = np.column_stack([columns, np.abs((shares + 1) % 2 - 1)])
    # The first allowance is none at all, and each of the others has one value.
    units = _NUDGE * np.eye(1 + math.prod(NODES))[:, 1:].reshape(-1, *NODES)
    moved = np.tile(states[:, :, : max(layers + 1, RATIO + 2)], (len(units), 1, 1, 1))
    _moistened(prior, units, moved, moves)
    nudged = np.tile(moved[0], (2 + layers, 1, 1, 1))
    nudged[1 + np.arange(layers), :, VALUE, np.arange(layers)] += _NUDGE
    nudged[-1, :, TOP, 1:] += _NUDGE
    after = residuals(nudged)
    slopes = np.nan_to_num(after[1:] - after[0]).transpose(1, 2, 0) / _NUDGE
    rises = np.dstack([moved[:, :, VALUE, :layers], moved[:, :, TOP, 1]])
    rises = (rises[1:] - rises[0]).transpose(1, 2, 0) / _NUDGE
    return _smoothest(slopes @ rises, np.nan_to_num(residuals(states) - after[0]))


def _smoothest(design: Floats, wanted: Floats) -> Floats:
    """Least squares for ``design`` (moves, points, values), in which no move counts for much."""
    size = design.shape[2]
    cells = np.eye(size).reshape(*NODES, size)
    turns = [np.diff(cells, 2, 0), np.diff(cells, 2, 1), np.diff(cells[:, :, :-1], 2, 2)]
    bends = np.vstack([one.reshape(-1, size) for one in turns]) / _BEND
    found = np.zeros(size)
    for _ in range(3):
        left = np.linalg.norm(wanted - design @ found, axis=1, keepdims=True)
        weights = 1 / np.hypot(1, left / _USUAL_MISS)
        rows = (design * weights[..., None]).reshape(-1, size)
        normal = rows.T @ rows + bends.T @ bends + 10 * np.eye(size)
        found = np.linalg.solve(normal, rows.T @ (wanted * weights).ravel())
    return found.reshape(NODES)
