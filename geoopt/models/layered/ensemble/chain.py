"""One Markov chain, as a compiled loop."""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.ensemble.likelihood import (
    ELLIPTICITY,
    GROUP,
    OBSERVED,
    RESIDUAL,
    ROOT,
    SIGMA,
    Data,
    Scratch,
    cost_of,
    evaluate,
    noise_of,
)
from geoopt.models.layered.ensemble.moves import propose, shift_site
from geoopt.models.layered.ensemble.prior import (
    CORRELATION,
    NOISE,
    SITE,
    TREND,
    WIDTH,
    Prior,
    log_prior,
)
from geoopt.runtime.compiled import compiled

#: The unknowns that need no forward model are updated once in so many steps.
_CHEAP_EVERY = 8
#: Where a kept state's SITE row holds minus its log likelihood.
COST = WIDTH - 1


@compiled
def advance(
    prior: Prior,
    data: Data,
    state: Floats,
    heat: float,
    thinning: int,
    room: Scratch,
    rng: np.random.Generator,
    kept: Floats,
) -> int:
    """Move ``state`` on, filling ``kept`` after every ``thinning`` steps; count the moves made.

    The likelihood is tempered by ``heat``, which falls to 1 by the end. Only a heat of 1 samples.
    """
    trial, curve, picks = state.copy(), room.curve.copy(), room.picks.copy()
    here, there = state.reshape(-1), trial.reshape(-1)
    has_picks, steps = data.picks.shape[1] > 0, len(kept) * thinning
    shortest, density, cost, moved = _shortest_step(data), -math.inf, math.inf, -1
    for turn in range(steps + 1):
        _copy(here, there)
        # The first turn only evaluates the start.
        ratio = propose(prior, trial, shortest, has_picks, rng) if turn else 0.0
        trial_density = log_prior(prior, trial) if ratio > -math.inf else ratio
        if trial_density > -math.inf:
            gain = trial_density - density + ratio + rng.standard_exponential()
            allowed = cost + gain * heat ** (1 - turn / steps)
            trial_cost = evaluate(prior, data, trial, allowed, room)
            if trial_cost < allowed:
                _copy(there, here)
                _copy(room.curve[RESIDUAL], curve[RESIDUAL])
                _copy(room.picks[RESIDUAL], picks[RESIDUAL])
                _copy(room.curve[ROOT], room.roots)
                density, cost, moved = trial_density, trial_cost, moved + 1
        if turn % _CHEAP_EVERY == 0 and moved >= 0:
            before = state[SITE, TREND]
            shift_site(state, np.intp(TREND), rng)
            other = log_prior(prior, state)
            if other > density - rng.standard_exponential():
                density = other
            else:
                state[SITE, TREND] = before
            if heat == 1:  # or the heat would be taken for noise
                cost = 0.0
                for term in range(2):
                    cost += _update_noise(data, term, picks if term else curve, state, rng)
        if turn and turn % thinning == 0:
            state[SITE, COST] = cost
            _copy(here, kept[turn // thinning - 1].reshape(-1))
    return moved


@compiled
def _shortest_step(data: Data) -> float:
    least = 0.04
    for term in range(2):
        table = data.picks if term else data.curve
        middle = table.shape[1] // 2
        if middle:
            middle *= table[GROUP, middle] < ELLIPTICITY
            least = min(least, table[SIGMA, middle] / table[OBSERVED, middle] * data.noise[term, 0])
    return max(least, 0.003)


@compiled
def _update_noise(
    data: Data,
    term: int,
    fit: Floats,
    state: Floats,
    rng: np.random.Generator,
) -> float:
    """One step each for a term's noise level and correlation; return its cost after them."""
    table = data.picks if term else data.curve
    factor, correlation = noise_of(data, state, term)
    cost = cost_of(table, fit, factor, correlation, data.robust)
    for column in (NOISE + term, CORRELATION + term):
        before = state[SITE, column]
        shift_site(state, column, rng)
        factor, correlation = noise_of(data, state, term)
        other = cost_of(table, fit, factor, correlation, data.robust)
        if other < cost + rng.standard_exponential():
            cost = other
        else:
            state[SITE, column] = before
    return cost


@compiled(forceinline=True)
def _copy(source: Floats, target: Floats) -> None:
    """``target[:] = source`` for vectors, which numba takes seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]
