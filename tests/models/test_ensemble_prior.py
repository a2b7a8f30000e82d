"""With the data switched off, the chains must return the prior that the docs state."""

import numpy as np
import pytest

from geoopt.models.layered.ensemble import chain
from geoopt.models.layered.ensemble.likelihood import OBSERVED, SIGMA, Data, scratch_for
from geoopt.models.layered.ensemble.moves import propose
from geoopt.models.layered.ensemble.prior import (
    DENSE,
    DEPARTURE,
    FAST,
    LAYERS,
    RATIO,
    SITE,
    SITE_END,
    SLOW,
    SPEED,
    THICK,
    TOP,
    TREND,
    WATER,
    WIDTH,
    Prior,
)

SHALLOWEST, DEEPEST, MOST, SLOWEST, FASTEST, SURFACE, STIFF = 1.0, 60.0, 6, 50, 3000, 130.0, 900.0


def prior_with(falls, elastic):
    table = np.zeros((8, WIDTH))
    table[THICK], table[SLOW], table[FAST], table[DENSE] = np.inf, SLOWEST, FASTEST, 1900
    prior = Prior(2, MOST, 0, SHALLOWEST, DEEPEST, table, SURFACE, falls, STIFF)
    ratios = {"dry_ratios": (1.6, 2.2), "ratios": (1.4, 20.0), "vp_scatter": 0.1}
    return prior._replace(elastic=True, **ratios) if elastic else prior


def drawn_directly(falls, elastic, rng):
    """A ground by the recipe in the manual, with no density and no chain; or None."""
    count, power = rng.integers(1, MOST), rng.uniform(0, 0.4)
    depths = np.sort(np.exp(rng.uniform(np.log(SHALLOWEST), np.log(DEEPEST), count)))
    middles = (np.append(0, depths) + np.append(depths, 2 * depths[-1])) / 2 + 0.3
    speeds = [np.log(SURFACE) + 0.6 * rng.standard_t(2)]
    for deeper in np.diff(np.log(middles)):
        if not np.log(SLOWEST) < speeds[-1] < np.log(FASTEST):
            return None
        soil = 1 / (1 + (np.exp(speeds[-1]) / STIFF) ** 2)
        trend, kind = soil * power * deeper, rng.random()
        if kind < min(1.5 / count, 0.6) * (0.3 + 0.7 * soil):
            step = rng.gamma(2, 0.6) if rng.random() < 0.35 else rng.exponential(0.3)
        elif kind > 1 - min(falls / count, 0.3):
            step = -rng.exponential(0.3)
        else:
            step = rng.normal(0, 0.03 + 0.25 * trend)
        if not elastic and speeds[-1] < np.log(1300) and rng.random() < min(1 / count, 0.3):
            step = rng.normal(np.log(1750), 0.12) - speeds[-1] - trend
        if not falls and trend + step < 0:
            return None
        speeds.append(speeds[-1] + trend + step)
    if not np.log(SLOWEST) < speeds[-1] < np.log(FASTEST):
        return None
    state = np.zeros((4, WIDTH))
    state[TOP, 1 : count + 1], state[SPEED, : count + 1] = np.log(depths), speeds
    state[DEPARTURE], state[SITE, :SITE_END] = rng.standard_t(2, WIDTH), rng.random(SITE_END)
    state[SITE, LAYERS], state[SITE, TREND] = count + 1, power / 0.4
    return state


def features(states, elastic):
    last, rows = states[:, SITE, LAYERS].astype(int) - 1, np.arange(len(states))
    columns = [last, last == 1, states[:, SITE, TREND], states[:, TOP, 1], states[rows, TOP, last]]
    columns += [states[:, SPEED, 0], states[rows, SPEED, last]]
    columns += [states[:, SPEED, 1] - states[:, SPEED, 0] < 0.1]
    if elastic:
        columns += [states[:, SITE, WATER], states[:, SITE, RATIO]]
        columns += [np.abs(states[rows, DEPARTURE, last]) < 1]
    return np.column_stack(columns)


def worst_departure(falls, elastic, picks, advance, chains, steps):
    """The largest difference between the chains' means and the direct ones, in standard errors."""
    rng, prior = np.random.default_rng(0), prior_with(falls, elastic)
    tries = (drawn_directly(falls, elastic, rng) for _ in range(12_000))
    direct = np.array([state for state in tries if state is not None])
    # Picks change the moves; one with an endless error leaves the likelihood flat.
    table = np.zeros((7, int(picks)))
    table[OBSERVED], table[SIGMA] = 1.0, 1e9
    data = Data(np.empty((7, 0)), table, np.array([[1.0, 30.0, 0.8]] * 2), False)
    means = []
    for start in direct[:chains].copy():
        kept = np.empty((steps // 20, 4, WIDTH))
        advance(prior, data, start, 1.0, 20, scratch_for(data), rng, kept)
        means.append(features(kept, elastic).mean(axis=0))
    wanted = features(direct, elastic)
    error = np.sqrt(np.var(means, axis=0, ddof=1) / chains + wanted.var(axis=0) / len(wanted))
    return np.abs((np.mean(means, axis=0) - wanted.mean(axis=0)) / error).max()


@pytest.mark.parametrize(
    ("falls", "elastic", "picks"),
    [(0.15, True, False), (1.0, True, True), (0.0, False, True)],
    ids=["curve", "joint", "picks"],
)
def test_without_data_the_chains_return_the_prior(falls, elastic, picks):
    assert worst_departure(falls, elastic, picks, chain.advance, 40, 50_000) < 4


def test_a_wrong_acceptance_ratio_is_caught(monkeypatch):
    def favouring_births(prior, state, *others):
        before = state[SITE, LAYERS]
        return propose(prior, state, *others) + np.log(2) * (state[SITE, LAYERS] - before)

    monkeypatch.setattr(chain, "propose", favouring_births)
    assert worst_departure(0.15, True, False, chain.advance.py_func, 20, 1000) > 4
