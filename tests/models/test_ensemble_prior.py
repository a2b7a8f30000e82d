"""With the data switched off, the chains must return the stated prior."""

import numpy as np
import pytest

from geoopt.models.layered.ensemble import chain, sampler
from geoopt.models.layered.ensemble.kernels import OBSERVED, ROWS, SIGMA
from geoopt.models.layered.ensemble.likelihood import Data
from geoopt.models.layered.ensemble.moisture import NODES
from geoopt.models.layered.ensemble.moves import propose
from geoopt.models.layered.ensemble.prior import (
    ACOUSTIC,
    BEDDING,
    BOUNDED,
    DENSE,
    DEPARTURE,
    ELASTIC,
    GRADING,
    LAYERS,
    LOW,
    RATIO,
    SITE,
    SPAN,
    THICK,
    TOP,
    TREND,
    VALUE,
    WATER,
    WIDTH,
    Prior,
    statistics,
)
from geoopt.models.layered.term import ELLIPTICITY, PICKS

SHALLOWEST, DEEPEST, MOST, SLOWEST, FASTEST, SURFACE, STIFF = 1.0, 120.0, 8, 50, 3000, 130.0, 900.0


#: The ranges of two properties that are only bounded, as a state holds them.
SPANS = np.array([6.0, 3.0])


def prior_with(falls, kind, without):
    ends = [np.log([SLOWEST, FASTEST])] if kind != BOUNDED else [(0, span) for span in SPANS]
    table, scales = np.zeros((LOW + 2 * len(ends), WIDTH)), np.ones((3, len(ends)))
    table[THICK], table[DENSE], table[LOW:] = np.inf, 1900, np.reshape(ends, (-1, 1))
    scales[SPAN] = np.ptp(ends, axis=1)
    usual = statistics("vp" if kind == ACOUSTIC else "vs").copy()
    usual.surface, usual.stiff, usual[without] = SURFACE, STIFF, 0.0
    prior = Prior(kind, 2, MOST, 0, SHALLOWEST, DEEPEST, table, scales, usual, falls)
    return prior._replace(dry_ratios=(1.6, 2.2), ratios=(1.4, 20.0), vp_scatter=0.1)


def state_of(depths, values, rng):
    state = np.zeros((VALUE + len(values), WIDTH))
    state[TOP, 1 : len(depths) + 1], state[VALUE:, : len(depths) + 1] = np.log(depths), values
    state[SITE, TREND:], state[SITE, LAYERS] = rng.random(WIDTH - TREND), len(depths) + 1
    return state


def bounded_directly(rng):
    """Two properties by the recipe in the manual; or None."""
    odds = 0.85 ** np.arange(1, MOST)
    count = 1 + rng.choice(len(odds), p=odds / odds.sum())
    values = [SPANS * rng.random(2)]
    for _ in range(count):
        near = values[-1] + 0.15 * rng.standard_t(2, 2)
        values.append(np.where(rng.random(2) < 0.5, near, SPANS * rng.random(2)))
    depths = np.sort(np.exp(rng.uniform(np.log(SHALLOWEST), np.log(DEEPEST), count)))
    inside = (np.abs(values / SPANS - 0.5) < 0.5).all()
    return state_of(depths, np.transpose(values), rng) if inside else None


def interfaces_directly(usual, grading, bedding, rng):
    """Sorted depths of the four kinds of interface, as if all the ground were dry soil."""
    span, growth = np.log(DEEPEST / SHALLOWEST), usual.contact_growth
    rates = {"gradient": usual.most_grading * grading, "rock": usual.rock_tops}
    found = [
        (SHALLOWEST * np.exp(span * share), kind)
        for kind, rate in (rates | {"water": usual.water_tables}).items()
        for share in rng.random(rng.poisson(rate * span))
    ]
    ends = (np.array([SHALLOWEST, 60]) / 10) ** growth
    rate = usual.contacts * usual.bedding_range ** (bedding - 0.5)
    beds = [*10 * rng.uniform(*ends, rng.poisson(rate * np.ptp(ends) / growth)) ** (1 / growth)]
    beds += [*60 * (DEEPEST / 60) ** rng.random(rng.poisson(rate * np.log(DEEPEST / 60)))]
    return sorted(found + [(depth, "contact") for depth in beds])


def drawn_directly(prior, rng):
    """An earth model by the recipe in the manual, with no density and no chain; or None.

    A layer's velocity decides which interfaces it can have as its base, and under a trend its base
    decides its velocity. So a recipe has either the trend, or rock and water.
    """
    usual, style = prior.usual, rng.random(3)
    found = interfaces_directly(usual, *style[1:], rng)
    every = np.array([0, *(depth for depth, _ in found)])
    middles = (every + np.append(every[1:], 2 * every[-1])) / 2 + 0.3
    depths, speeds = [], [np.log(SURFACE) + 0.6 * rng.standard_t(2)]
    for (depth, kind), deeper in zip(found, np.diff(np.log(middles)), strict=True):
        if not np.log(SLOWEST) < speeds[-1] < np.log(FASTEST):
            return None
        soil = 1 / (1 + (np.exp(speeds[-1]) / STIFF) ** 2)
        if {"rock": rng.random() > soil, "water": speeds[-1] > np.log(1300)}.get(kind):
            continue
        trend, falls = soil * usual.steepest_trend * style[0] * deeper, rng.random()
        beyond = {
            "gradient": rng.normal(0, 0.03 + 0.25 * trend),
            "contact": rng.exponential() * (-usual.fall if falls < prior.reversals else usual.rise),
            "rock": rng.gamma(2, 0.6),
            "water": rng.normal(np.log(1750), 0.12) - speeds[-1] - trend,
        }[kind]
        if not prior.reversals and trend + beyond < 0:
            return None
        depths, speeds = [*depths, depth], [*speeds, speeds[-1] + trend + beyond]
    if not (np.log(SLOWEST) < speeds[-1] < np.log(FASTEST) and 2 <= len(speeds) <= MOST):
        return None
    values = [speeds, rng.standard_t(2, len(speeds))][: 1 + (prior.kind == ELASTIC)]
    state = state_of(depths, values, rng)
    state[SITE, [TREND, GRADING, BEDDING]] = style
    return state


def features(states, elastic):
    last, rows = states[:, SITE, LAYERS].astype(int) - 1, np.arange(len(states))
    columns = [last, last == 1, states[:, TOP, 1], states[rows, TOP, last]]
    columns += [states[:, SITE, style] for style in (TREND, GRADING, BEDDING)]
    columns += [states[:, VALUE, 0], states[rows, VALUE, last]]
    columns += [states[:, VALUE, 1] - states[:, VALUE, 0] < 0.1]
    if elastic:
        columns += [states[:, SITE, WATER], states[:, SITE, RATIO]]
    if states.shape[1] > DEPARTURE:
        columns += [np.abs(states[rows, DEPARTURE, last]) < 1]
    return np.column_stack(columns)


def worst_departure(prior, picks, chains, steps):
    """The largest difference between the chains' means and the direct ones, in standard errors."""
    rng, elastic = np.random.default_rng(0), prior.kind == ELASTIC
    tries = (
        bounded_directly(rng) if prior.kind == BOUNDED else drawn_directly(prior, rng)
        for _ in range(12_000)
    )
    direct = np.array([state for state in tries if state is not None])
    # Picks change the moves; one with an endless error leaves the likelihood flat.
    table = np.zeros((1, ROWS, 1))
    table[:, OBSERVED], table[:, SIGMA] = 1.0, 1e9
    kernel, noise = np.array([PICKS if picks else ELLIPTICITY]), np.array([[1.0, 30.0, 0.8]])
    data = Data.whole(kernel, table, np.array([int(picks)]), noise, False)
    allowance = rng.normal(0, 0.05, NODES)
    target, means = sampler.Target(prior, data, [None], 0.04, None, 4, allowance), []
    for start in direct[:chains].copy():
        kept = np.empty((steps // 20, *start.shape))
        with np.errstate(invalid="ignore"):  # there may be no data to take the mean of
            target.run(start, 1.0, 5, rng, kept)
        means.append(features(kept, elastic).mean(axis=0))
    wanted = features(direct, elastic)
    error = np.sqrt(np.var(means, axis=0, ddof=1) / chains + wanted.var(axis=0) / len(wanted))
    return np.abs((np.mean(means, axis=0) - wanted.mean(axis=0)) / error).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("falls", "kind", "without", "picks"),
    [
        (0.24, ELASTIC, "rock_tops", False),
        (0.4, ELASTIC, "steepest_trend", True),
        (0.0, ACOUSTIC, "steepest_trend", True),
        (0.0, BOUNDED, "rock_tops", False),
    ],
    ids=["curve", "joint", "picks", "own physics"],
)
def test_without_data_the_chains_return_the_prior(falls, kind, without, picks):
    assert worst_departure(prior_with(falls, kind, without), picks, 40, 50_000) < 4


@pytest.mark.slow
def test_a_wrong_acceptance_ratio_is_caught(monkeypatch):
    def favouring_births(prior, state, *others):
        before = state[SITE, LAYERS]
        return propose(prior, state, *others) + np.log(2) * (state[SITE, LAYERS] - before)

    monkeypatch.setattr(chain, "propose", favouring_births)
    monkeypatch.setattr(sampler, "advance", chain.advance.py_func)
    assert worst_departure(prior_with(0.24, ELASTIC, "rock_tops"), False, 20, 1000) > 4
