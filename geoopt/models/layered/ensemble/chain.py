"""One Markov chain, as a compiled loop that calls back wherever a term must be predicted in Python.

It takes a stretch of steps under a cheap sketch of the data. The whole stretch is then kept or
undone by the ratio of the true likelihood to the sketch's, which leaves the posterior exact (the
surrogate transitions of Liu 2001, section 9.4.3).
"""

import math
from collections.abc import Callable

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.ensemble.kernels import PENALTY, RESIDUAL
from geoopt.models.layered.ensemble.likelihood import (
    Data,
    compiled_cost,
    cost_of,
    measures_vp,
    normaliser,
)
from geoopt.models.layered.ensemble.moves import propose, shift_site
from geoopt.models.layered.ensemble.prior import (
    ACCEPTED,
    COST,
    DELAY,
    NOISE,
    SITE,
    TREND,
    UNDONE,
    Prior,
    fill_earth,
    log_prior,
)
from geoopt.models.layered.term import PYTHON
from geoopt.runtime.compiled import compiled

#: A step that the prior alone makes less likely by more than this, in its logarithm, meets the
#: excess as a first test, before any forward model (delayed acceptance: Christen & Fox 2005).
_UNLIKELY = 3.0


@compiled
def advance(
    prior: Prior,
    data: Data,
    sketch: Data,
    stretch: int,
    state: Floats,
    shortest: float,
    allowance: Floats,
    temperature: float,
    thinning: int,
    earth: Floats,
    fits: Floats,
    work: Floats | None,
    rng: np.random.Generator,
    kept: Floats,
    kept_residuals: Floats,
    predict: Callable[[int, int], bool],
) -> bool:
    """Move ``state`` on, filling ``kept`` after every ``thinning`` stretches of steps.

    For a term with no kernel, ``predict(term, layers in earth)`` puts the residuals in ``fits``, or
    ends the chain by returning False, as this then does. ``kept_residuals`` gets those of the
    kept states. The likelihood is tempered by ``temperature``, which falls to 1 by the end. Only 1
    samples.
    """
    trial, start = state.copy(), state.copy()
    sketched, started, true, tried = fits.copy(), fits.copy(), fits.copy(), fits.copy()
    has_picks, turns, terms = measures_vp(data), len(kept) * thinning, len(data.kernel)
    density, cost, error, is_sketch = -math.inf, math.inf, math.inf, len(sketch.spread) > 0
    for turn in range(turns + 1):
        heat, before = temperature ** (1 - turn / turns), density
        # The first turn only evaluates the start.
        for _ in range(stretch if turn else 1):
            _copy(state, trial)
            ratio = propose(prior, trial, shortest, allowance, has_picks, rng) if turn else 0.0
            trial_density = log_prior(prior, trial) if ratio > -math.inf else ratio
            allowed = cost + heat * _margin(trial_density - density + ratio, rng)
            count = fill_earth(prior, trial, earth) if allowed > 0 else 0
            if count <= 0:
                continue
            delay = _delay(prior, trial)
            new = compiled_cost(sketch, trial, earth, count, delay, allowed, sketched, fits, work)
            for term in range(terms):
                if data.kernel[term] == PYTHON and new < allowed:
                    if predict(term, count) != 1:
                        return False
                    new += cost_of(data, trial, term, fits)
            if new < allowed:
                _copy(trial, state)
                _copy(fits, sketched)
                density, cost = trial_density, new
                state[SITE, ACCEPTED] += turn > 0
        if cost < math.inf:
            _copy(sketched, tried)
            if is_sketch:
                count, delay = fill_earth(prior, state, earth), _delay(prior, state)
                for term in range(terms):  # a sketch keeps them in other places
                    for at in range(data.sizes[term]):
                        tried[term, PENALTY, at] = 0.0
                compiled_cost(data, state, earth, count, delay, math.inf, true, tried, work)
            change = _total(data, state, tried) - cost - error
            if not is_sketch or change < heat * rng.standard_exponential() or error == math.inf:
                _copy(tried, true)
            else:
                _copy(start, state)
                _copy(started, sketched)
                density, state[SITE, UNDONE] = before, state[SITE, UNDONE] + 1
            density = _update_style(prior, state, TREND + turn % 3, density, rng)
            if temperature == 1:  # or a tempered misfit would be taken for noise
                _update_noise(data, true, state, rng)
            cost = _total(data, state, sketched)
            error = _total(data, state, true) - cost
            _copy(state, start)
            _copy(sketched, started)
        if turn and turn % thinning == 0:
            at = turn // thinning - 1
            _keep(data, state, true, cost + error, kept[at], kept_residuals[at])
    return True


@compiled(forceinline=True)
def _margin(gain: float, rng: np.random.Generator) -> float:
    """By how much the cost may rise, in a step with this log ratio of all else."""
    if gain < -_UNLIKELY - rng.standard_exponential():
        return -math.inf
    left = min(max(gain, -_UNLIKELY), _UNLIKELY) if gain < math.inf else gain
    return left + rng.standard_exponential()


@compiled(forceinline=True)
def _delay(prior: Prior, state: Floats) -> float:
    return prior.delays[0] + state[SITE, DELAY] * (prior.delays[1] - prior.delays[0])


@compiled
def _total(data: Data, state: Floats, fits: Floats) -> float:
    total = 0.0
    for term in range(len(data.kernel)):
        total += cost_of(data, state, term, fits)
    return total


@compiled
def _update_style(
    prior: Prior, state: Floats, column: int, density: float, rng: np.random.Generator
) -> float:
    """One step for the site's trend, grading or bedding; return the log prior after."""
    before = state[SITE, column]
    shift_site(state, column, rng)
    other = log_prior(prior, state)
    if other > density - rng.standard_exponential():
        return other
    state[SITE, column] = before
    return density


@compiled
def _update_noise(data: Data, fits: Floats, state: Floats, rng: np.random.Generator) -> None:
    """One step each for every term's noise level and autocorrelation."""
    for term in range(len(data.kernel)):
        cost, scale = cost_of(data, state, term, fits), normaliser(data, state, term)
        for column in range(NOISE + 2 * term, NOISE + 2 * term + 2):
            before = state[SITE, column]
            shift_site(state, column, rng)
            other, its_scale = cost_of(data, state, term, fits), normaliser(data, state, term)
            if other + its_scale < cost + scale + rng.standard_exponential():
                cost, scale = other, its_scale
            else:
                state[SITE, column] = before


@compiled
def _keep(
    data: Data, state: Floats, fits: Floats, cost: float, kept: Floats, residuals: Floats
) -> None:
    """A kept state also holds minus its log likelihood."""
    for term in range(len(data.kernel)):
        cost += normaliser(data, state, term)
        for at in range(data.sizes[term]):
            residuals[term, at] = fits[term, RESIDUAL, at]
    state[SITE, COST] = cost
    _copy(state, kept)


@compiled(forceinline=True)
def _copy(source: Floats, target: Floats) -> None:
    """``target[:] = source``, which numba takes seconds to compile."""
    for at in range(source.size):
        target.flat[at] = source.flat[at]
