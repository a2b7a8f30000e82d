"""Reversible-jump Markov chains (Green 1995), run side by side until they agree."""

from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, c_int64
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.search import child_seed
from geoopt.models.layered.ensemble.chain import advance
from geoopt.models.layered.ensemble.kernels import OBSERVED, PENALTY, RESIDUAL, SIGMA
from geoopt.models.layered.ensemble.likelihood import Data, measures_vp
from geoopt.models.layered.ensemble.moisture import NODES, fitted_allowance
from geoopt.models.layered.ensemble.prior import (
    ACCEPTED,
    COST,
    ELASTIC,
    LAYERS,
    SITE,
    WATER,
    WIDTH,
    Prior,
)
from geoopt.models.layered.ensemble.sketch import sketch_of
from geoopt.models.layered.term import CURVE, PYTHON, TIES
from geoopt.physics.surface_waves.tracking import WORK_SIZE
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.threads import in_parallel
from geoopt.uncertainty.sampling.convergence import rank_diagnostics
from geoopt.uncertainty.sampling.metropolis import Chains

CHAINS = 12
#: Steps that a chain takes in a round; the same where each runs Python; and the states it keeps.
_ROUND, _PYTHON_ROUND, _KEPT = 10_000, 1_100, 100
#: Python takes time for each layer, so its chains also stop once they have tried this many.
_PYTHON_LAYERS = 1_100_000
_TEMPERATURE = 20.0
#: Steps between one look at the true likelihood and the next.
_STRETCH = 16
_BURN_IN_ROUNDS, _FEWEST_ROUNDS, _MOST_ROUNDS = 2, 2, 14
_ENOUGH = (1.06, 200)  # R-hat and effective size at which sampling stops
#: A chain is stuck when its mean log likelihood is this far below the best chain's.
_STUCK = 7.0
_CALLBACK = CFUNCTYPE(c_int64, c_int64, c_int64)


@dataclass
class Target:
    """A posterior. ``forward`` has, for each term with no kernel, its prediction for an earth
    model. ``shortest`` is the smallest step worth taking. The rest are learnt during burn-in, and
    change only how fast a chain mixes.
    """

    prior: Prior
    data: Data
    forward: Sequence[Callable[[Floats], Any] | None]
    shortest: float
    sketch: Data | None = None
    stretch: int = 1
    allowance: Floats = field(default_factory=partial(np.zeros, NODES))

    def run(
        self,
        state: Floats,
        temperature: float,
        thinning: int,
        rng: np.random.Generator,
        kept: Floats,
    ) -> Floats:
        """One chain's round, as in ``advance``. Returns the residuals (kept, terms, any)."""
        prior, data = self.prior, self.data
        earth, drawn = (
            np.zeros((len(state) + 1, WIDTH)),
            np.zeros((len(kept), *data.tables.shape[::2])),
        )
        fits = np.zeros((len(data.sizes), PENALTY + 1, data.tables.shape[2]))
        work = np.zeros(WORK_SIZE) if prior.kind == ELASTIC else None
        room = earth, fits, work, rng, kept, drawn
        rows = [
            (fits[term, RESIDUAL, :size], *data.tables[term, [OBSERVED, SIGMA], :size])
            for term, size in enumerate(data.sizes)
        ]
        faults: list[BaseException] = []

        def predict(term: int, count: int) -> bool:
            residuals, observed, sigma = rows[term]
            try:
                residuals[:] = (self.forward[term](earth[:, :count].copy()) - observed) / sigma  # type: ignore[misc]
            except BaseException as fault:  # which cannot pass through compiled code
                faults.append(fault)
            return not faults

        how = self.stretch, state, self.shortest, self.allowance, temperature, thinning
        with np.errstate(all="ignore"):  # a chain tries absurd models too
            ended = advance(prior, data, self.sketch or data, *how, *room, _CALLBACK(predict))
        if not ended:  # only Ctrl-C can come outside the ``try``
            raise faults[0] if faults else KeyboardInterrupt
        return drawn


def sample(
    target: Target,
    start: Floats,
    monitored: Callable[[Floats], Floats],
    seed: int,
    progress: Progress = silent,
    steps: int | None = None,
) -> tuple[Chains, int, Floats]:
    """States (kept, chains, rows, WIDTH) after burn-in; the steps taken in all; each term's misfit.

    Most chains leave ``start`` hot, so that they part before they cool. They stop when they agree
    on ``monitored(states)``, (states, values); or, where it is given, after ``steps`` in all.
    """
    kernels = target.data.kernel
    cut = 1 if kernels.max() > TIES else 2  # times alone mix sooner, so are looked at more often
    rounds = _BURN_IN_ROUNDS + (cut * _MOST_ROUNDS if steps is None else 2 * _FEWEST_ROUNDS)
    length = _PYTHON_ROUND if kernels[0] == PYTHON else _ROUND // cut
    length = length if steps is None else max(steps // (CHAINS * rounds), 4)
    target = replace(target, stretch=max(1, min(_STRETCH, length // 50)))
    length = -(-length // target.stretch)
    thinning = -(-length // _KEPT)
    rngs = [np.random.default_rng(child_seed(seed, chain)) for chain in range(CHAINS)]
    states, squares = np.tile(start, (CHAINS, 1, 1)), np.empty((rounds, CHAINS, len(kernels)))
    kept = np.empty((rounds, CHAINS, length // thinning, *start.shape))
    residuals = np.empty((*kept.shape[1:3], *target.data.tables.shape[::2]))
    length = kept.shape[2] * thinning * target.stretch
    if not measures_vp(target.data):  # a curve alone says little of the water table: start from any
        states[CHAINS // 3 :, SITE, WATER] = np.linspace(0.1, 0.9, CHAINS - CHAINS // 3)
    values, report = [], progress("Ensemble", rounds * CHAINS * length)

    def run(done: int, first: int, last: int) -> None:
        for at in range(first, last):
            temperature = 1.0 if done else _TEMPERATURE ** min(at / (CHAINS // 3), 1)
            residuals[at] = target.run(states[at], temperature, thinning, rngs[at], kept[done, at])
            report(length)

    for done in range(rounds):
        # A user's function need not be safe in threads.
        in_parallel(partial(run, done), CHAINS, grain=CHAINS if PYTHON in kernels else 1)
        values.append(monitored(kept[done].reshape(-1, *start.shape)).reshape(*kept.shape[1:3], -1))
        squares[done] = (residuals**2).sum(axis=3).mean(axis=1) / target.data.sizes
        if not done and CURVE in kernels:
            cooled = kept[0, :, kept.shape[2] // 2 :].reshape(-1, *start.shape)
            if not measures_vp(target.data):
                target.allowance = fitted_allowance(target.prior, target.data, cooled, rngs[0])
            own = residuals[:, kept.shape[2] // 3 :].reshape(-1, *residuals.shape[2:])
            target.sketch = sketch_of(target.data, own, np.median(cooled, axis=0))
        if done + 1 == _BURN_IN_ROUNDS:
            cost = kept[done, :, :, SITE, COST].mean(axis=1)
            stuck = cost > cost.min() + _STUCK
            states[stuck] = np.resize(states[~stuck], states[stuck].shape)
        if done + 1 >= _BURN_IN_ROUNDS + _FEWEST_ROUNDS:
            first = max(_BURN_IN_ROUNDS, (done + 1) // 5)
            r_hat, size = rank_diagnostics(np.concatenate(values[first:], axis=1).swapaxes(0, 1))
            layers = thinning * kept[: done + 1, ..., SITE, LAYERS].sum() * (kernels[0] == PYTHON)
            agreed = r_hat <= _ENOUGH[0] and size >= _ENOUGH[1]
            if steps is None and (agreed or layers > _PYTHON_LAYERS):
                break
    drawn = np.concatenate(kept[first : done + 1], axis=1).swapaxes(0, 1)
    taken, best = (done + 1) * CHAINS * length, -float(drawn[..., SITE, COST].min())
    chains = Chains(drawn, r_hat, size, float(states[:, SITE, ACCEPTED].sum() / taken), best)
    return chains, taken, np.sqrt(squares[first : done + 1].mean(axis=(0, 1)))
