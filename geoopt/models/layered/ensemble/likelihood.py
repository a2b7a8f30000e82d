"""How well a ground fits a curve and picks, whose noise level and correlation are unknown.

A proposal is dropped as soon as its misfit passes what could still be accepted (Solonen et al.
2012).
"""

import math
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.curve import MODES_TRIED
from geoopt.models.layered.ensemble.prior import (
    CORRELATION,
    DELAY,
    NOISE,
    SITE,
    WIDTH,
    Prior,
    fill_ground,
)
from geoopt.models.layered.h_over_v import HIGHEST_RATIO, MISSING
from geoopt.physics.buried_shots import first_break
from geoopt.physics.surface_waves.curves import GROUP_STEP
from geoopt.physics.surface_waves.modes import (
    EXACT,
    THICKNESS,
    VP,
    VS,
    ellipticity,
    find_root,
    slowest_mode,
)
from geoopt.physics.surface_waves.resonance import peak_frequency
from geoopt.physics.surface_waves.tracking import MOST_ROOTS, WORK_SIZE, finish, first_pass
from geoopt.runtime.compiled import compiled

CURVE, PICKS = range(2)
#: Rows of a term's table. AT is the angular frequency or the distance; FOLLOWS is 1 where a datum
#: is the neighbour of the one before.
OBSERVED, SIGMA, FOLLOWS, AT, LOVE, MODE, GROUP = range(7)
#: GROUP is 1 for a group velocity; or one of these, for data that are logarithms.
ELLIPTICITY, PEAK = 2.0, 3.0
#: Picks have the depth of their shot in place of the wave.
SHOT_DEPTH = LOVE
#: Rows of a fit: residuals in standard errors, and where the next root search should begin.
RESIDUAL, ROOT = range(2)
#: The chance that neighbours' noise is unrelated; otherwise its correlation is uniform.
WHITE, HIGHEST_CORRELATION = 0.8, 0.8
#: Roots are found to this share of their error.
_PRECISION = 1e-3
#: And to this share of themselves for an ellipticity, which moves fast with its root.
_FINE = 1e-7
#: A first estimate of the roots that costs this many times what is allowed is not finished.
_HOPELESS = 2.0


class Data(NamedTuple):
    """A table (7, data) for each term, which may be empty, and (terms, 3) for their ``noise``.

    That is the least and the greatest factor on the errors, and the chance of exactly the least.
    """

    curve: Floats
    picks: Floats
    noise: Floats
    robust: bool


@compiled(forceinline=True)
def noise_of(data: Data, state: Floats, term: int) -> tuple[float, float]:
    """The factor on a term's errors, and the correlation of its neighbours."""
    least, most, exact = data.noise[term, 0], data.noise[term, 1], data.noise[term, 2]
    share = max(state[SITE, NOISE + term] - exact, 0.0) / (1 - exact)
    correlation = (
        HIGHEST_CORRELATION * max(state[SITE, CORRELATION + term] - WHITE, 0.0) / (1 - WHITE)
    )
    return least * (most / least) ** share, 0.0 if data.robust else correlation


@compiled(forceinline=True)
def _cost(residual: float, neighbour: float, correlation: float, robust: bool) -> float:
    """Minus the log density of one scaled residual, given its neighbour's."""
    square = (residual - correlation * neighbour) ** 2 / (1 - correlation**2)
    return 1.5 * math.log1p(square / 3) if robust else square / 2


@compiled
def normaliser(table: Floats, factor: float, correlation: float) -> float:
    linked = 0.0
    for at in range(table.shape[1]):
        linked += table[FOLLOWS, at]
    return table.shape[1] * math.log(factor) + linked / 2 * math.log(1 - correlation**2)


@compiled
def cost_of(table: Floats, fit: Floats, factor: float, correlation: float, robust: bool) -> float:
    """Minus the log likelihood of a term whose residuals are known."""
    total, last = normaliser(table, factor, correlation), 0.0
    for at in range(table.shape[1]):
        residual = fit[RESIDUAL, at] / factor
        total += _cost(residual, last, correlation * table[FOLLOWS, at], robust)
        last = residual
    return total


@compiled
def fit_picks(table: Floats, ground: Floats, count: int, delay: float, fit: Floats) -> None:
    """As ``physics.head_waves.flat_arrivals``, for one ground and without allocating."""
    fastest = 0.0
    for layer in range(count):
        if ground[VP, layer] > fastest:
            fastest, intercept = ground[VP, layer], delay
            slowness = 1 / fastest
            for above in range(layer):
                vertical = math.sqrt(max(1 / ground[VP, above] ** 2 - slowness**2, 0.0))
                intercept += 2 * ground[THICKNESS, above] * vertical
            for at in range(table.shape[1]):
                time = intercept + table[AT, at] * slowness
                fit[ROOT, at] = min(fit[ROOT, at], time) if layer else time
    for at in range(table.shape[1]):
        if table[SHOT_DEPTH, at] > 0:
            layers, speeds = ground[THICKNESS], ground[VP, :count]
            fit[ROOT, at] = delay + first_break(
                layers, speeds, table[AT, at], table[SHOT_DEPTH, at]
            )
        fit[RESIDUAL, at] = (fit[ROOT, at] - table[OBSERVED, at]) / table[SIGMA, at]


@compiled
def fit_curve(
    table: Floats,
    ground: Floats,
    count: int,
    noise: tuple[float, float, bool],
    allowed: float,
    old: Floats,
    fit: Floats,
    work: Floats,
) -> float:
    """Fill ``fit`` from the roots in ``old``. Return its cost; infinity if far over ``allowed``."""
    factor, correlation, robust = noise
    size, least = table.shape[1], normaliser(table, factor, correlation)
    if allowed < least:
        return math.inf
    tolerance = _PRECISION * min(factor * table[SIGMA, 0] / table[OBSERVED, 0], 0.02)
    plain = 0  # the phase velocities of Rayleigh waves, which come first
    while plain < min(size, MOST_ROOTS) and _is_plain(table, plain):
        fit[ROOT, plain] = old[plain] if old[plain] > 0 else table[OBSERVED, plain]
        plain += 1
    if plain:
        omega, mode, roots = table[AT, :plain], table[MODE, :plain], fit[ROOT, :plain]
        left = first_pass(ground, count, omega, mode, roots, tolerance, work)
        if _known_cost(table, roots, noise) > _HOPELESS * (allowed - least + 2):
            return math.inf
        finish(ground, count, omega, mode, roots, tolerance, work, left)
        least += _known_cost(table, roots, noise)
    for at in range(size):
        velocity = fit[ROOT, at]
        if at >= plain or math.isnan(velocity):
            if least > allowed:
                return math.inf
            velocity, fit[ROOT, at] = _datum(table, at, ground[:, :count], old[at], tolerance)
            if table[FOLLOWS, at]:  # its share of the cost, which was not counted above
                residual = (velocity - table[OBSERVED, at]) / (table[SIGMA, at] * factor)
                least += _cost(residual, fit[RESIDUAL, at - 1] / factor, correlation, robust)
        fit[RESIDUAL, at] = (velocity - table[OBSERVED, at]) / table[SIGMA, at]
    return cost_of(table, fit, factor, correlation, robust)


@compiled(forceinline=True)
def _is_plain(table: Floats, at: int) -> bool:
    return not (table[LOVE, at] or table[GROUP, at] or table[MODE, at] < 0)


@compiled(forceinline=True)
def _known_cost(table: Floats, roots: Floats, noise: tuple[float, float, bool]) -> float:
    """The part of the cost that needs no root that is still unknown."""
    factor, correlation, robust = noise
    total, last = 0.0, 0.0
    for at in range(len(roots)):
        residual = (roots[at] - table[OBSERVED, at]) / (table[SIGMA, at] * factor)
        cost = _cost(residual, last, correlation * table[FOLLOWS, at], robust)
        total, last = total + (cost if cost > 0 else 0.0), residual
    return total


@compiled
def _datum(
    table: Floats, at: int, ground: Floats, guess: float, tolerance: float
) -> tuple[float, float]:
    """One row's prediction, whatever it is of, and the root that it came from."""
    observed, omega, value, root = table[OBSERVED, at], table[AT, at], math.inf, math.nan
    if table[GROUP, at] == PEAK:
        value = math.log(peak_frequency(ground, math.exp(observed)))
    elif table[GROUP, at] == ELLIPTICITY:
        floor, love = slowest_mode(ground), table[LOVE, at] > 0
        root = find_root(ground, love, int(table[MODE, at]), omega, floor, guess, math.nan, _FINE)[
            0
        ]
        value, most = math.log(ellipticity(ground, omega, root)), math.log(HIGHEST_RATIO)
        value = math.copysign(most, value) if abs(value) > most else value
    else:
        known = int(table[MODE, at])
        for mode in range(max(known, 0), MODES_TRIED if known < 0 else known + 1):
            velocity, own = _velocity(table, at, mode, ground, guess, tolerance)
            if abs(velocity - observed) < abs(value - observed):
                value, root = velocity, own
    return observed + MISSING if math.isnan(value) else value, root


@compiled
def _velocity(
    table: Floats, at: int, mode: int, ground: Floats, guess: float, tolerance: float
) -> tuple[float, float]:
    """One datum's velocity, of any wave and kind, and the root that it came from."""
    observed, omega, group = table[OBSERVED, at], table[AT, at], table[GROUP, at] > 0
    love, floor = table[LOVE, at] > 0, slowest_mode(ground)
    below, above = omega * (1 - GROUP_STEP * group), omega * (1 + GROUP_STEP)
    guess, tolerance = guess if guess > 0 else observed, EXACT if group else tolerance
    root, slope = find_root(ground, love, mode, below, floor, guess, math.nan, tolerance)
    velocity = root
    if group and root > 0:
        other = find_root(ground, love, mode, above, floor, root, slope, tolerance)[0]
        velocity = (above - below) / (above / other - below / root)
    if math.isnan(velocity):  # as in Curve.penalty_values
        velocity = 1.3 * observed + abs(ground[VS, -1] - 1.1 * observed)
    return velocity, root


class Scratch(NamedTuple):
    """Room for one ground and the fits of its curve and picks; ``roots`` are the chain's last."""

    ground: Floats
    curve: Floats
    picks: Floats
    roots: Floats
    work: Floats


def scratch_for(data: Data) -> Scratch:
    curve, picks = (np.zeros((2, table.shape[1])) for table in (data.curve, data.picks))
    return Scratch(np.zeros((4, WIDTH)), curve, picks, curve[ROOT].copy(), np.zeros(WORK_SIZE))


@compiled
def evaluate(prior: Prior, data: Data, state: Floats, allowed: float, room: Scratch) -> float:
    """Minus the log likelihood; infinite if it would pass ``allowed``. The cheap picks go first."""
    count, cost = fill_ground(prior, state, room.ground), 0.0
    if not count:
        return math.inf
    if data.picks.shape[1]:
        delay = prior.delays[0] + state[SITE, DELAY] * (prior.delays[1] - prior.delays[0])
        fit_picks(data.picks, room.ground, count, delay, room.picks)
        factor, correlation = noise_of(data, state, np.intp(PICKS))
        cost = cost_of(data.picks, room.picks, factor, correlation, data.robust)
    if data.curve.shape[1]:
        factor, correlation = noise_of(data, state, np.intp(CURVE))
        noise = factor, correlation, data.robust
        cost += fit_curve(
            data.curve, room.ground, count, noise, allowed - cost, room.roots, room.curve, room.work
        )
    return cost
