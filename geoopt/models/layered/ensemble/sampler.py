"""Many chains, run side by side until they agree."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from geoopt.core.arrays import Floats
from geoopt.core.search import child_seed
from geoopt.models.layered.ensemble.chain import COST, advance
from geoopt.models.layered.ensemble.likelihood import Data, scratch_for
from geoopt.models.layered.ensemble.prior import SITE, WATER, Prior
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.threads import in_parallel
from geoopt.uncertainty.sampling.convergence import effective_size, split_r_hat
from geoopt.uncertainty.sampling.metropolis import Chains

CHAINS = 12
#: Steps that a chain takes in a round, and states that it keeps of them.
_ROUND, _KEPT = 10_000, 100
_HEAT = 20.0
_BURN_IN_ROUNDS, _FEWEST_ROUNDS, _MOST_ROUNDS = 2, 2, 14
_ENOUGH = (1.06, 200)  # R-hat and effective size at which sampling stops
#: A chain is stranded when its mean log likelihood is this far below the best chain's.
_STRANDED = 7.0


def sample(
    prior: Prior,
    data: Data,
    start: Floats,
    watched: Callable[[Floats], Floats],
    seed: int,
    progress: Progress = silent,
    steps: int | None = None,
) -> tuple[Chains, int]:
    """States (kept, chains, 4, WIDTH) after burn-in, and the number of steps taken in all.

    Most chains leave ``start`` hot, so that they part before they cool. They stop when they agree
    on ``watched(states)``, (states, values); or, where it is given, after ``steps`` in all.
    """
    rounds = _BURN_IN_ROUNDS + (_MOST_ROUNDS if steps is None else 2 * _FEWEST_ROUNDS)
    length = _ROUND if steps is None else max(steps // (CHAINS * rounds), 4)
    thinning = -(-length // _KEPT)
    rngs = [np.random.default_rng(child_seed(seed, chain)) for chain in range(CHAINS)]
    states, moved = np.tile(start, (CHAINS, 1, 1)), np.zeros(CHAINS)
    kept = np.empty((rounds, CHAINS, length // thinning, *start.shape))
    length = kept.shape[2] * thinning
    if not data.picks.size:  # a curve alone says little of the water table: start from any
        states[CHAINS // 3 :, SITE, WATER] = np.linspace(0.1, 0.9, CHAINS - CHAINS // 3)
    values, report = [], progress("Ensemble", rounds * CHAINS * length)

    def run(done: int, first: int, last: int) -> None:
        for at in range(first, last):
            heat, room = 1.0 if done else _HEAT ** min(at / (CHAINS // 3), 1), scratch_for(data)
            moved[at] += advance(
                prior, data, states[at], heat, thinning, room, rngs[at], kept[done, at]
            )
            report(length)

    for done in range(rounds):
        in_parallel(partial(run, done), CHAINS)
        values.append(watched(kept[done].reshape(-1, *start.shape)).reshape(*kept.shape[1:3], -1))
        if done + 1 == _BURN_IN_ROUNDS:
            cost = kept[done, :, :, SITE, COST].mean(axis=1)
            stranded = cost > cost.min() + _STRANDED
            states[stranded] = np.resize(states[~stranded], states[stranded].shape)
        if done + 1 >= _BURN_IN_ROUNDS + _FEWEST_ROUNDS:
            first = max(_BURN_IN_ROUNDS, (done + 1) // 5)
            series = np.concatenate(values[first:], axis=1).swapaxes(0, 1)
            r_hat, size = _agreement(series)
            if steps is None and r_hat <= _ENOUGH[0] and size >= _ENOUGH[1]:
                break
    drawn = np.concatenate(kept[first : done + 1], axis=1).swapaxes(0, 1)
    taken, best = (done + 1) * CHAINS * length, -float(drawn[..., SITE, COST].min())
    return Chains(drawn, r_hat, size, float(moved.sum() / taken), best), taken


def _agreement(series: Floats) -> tuple[float, float]:
    """The worst R-hat and effective size of ``series`` (kept, chains, values).

    Ranks keep a long tail from hiding a disagreement, or making one (Vehtari et al. 2021).
    """
    moving = series[:, :, np.ptp(series, axis=(0, 1)) > 1e-9]
    if not moving.size:
        return 1.0, float(len(series) * CHAINS)
    ranks = moving.reshape(-1, moving.shape[2]).argsort(axis=0, kind="stable").argsort(axis=0)
    scores = ndtri((ranks + 0.5) / len(ranks)).reshape(moving.shape)
    return float(split_r_hat(scores).max()), float(effective_size(scores).min())
