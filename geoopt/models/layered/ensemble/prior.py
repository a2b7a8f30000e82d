"""The prior on layered earth models: a fixed density over a chain's states. The manual lists it.

A state is an array (rows, ``WIDTH``). The ``SITE`` row holds the number of layers, then unknowns
of the whole site and of the noise, each uniform from 0 to 1. The others hold, for each layer, the
logarithm of the depth of its top, and then its properties. In seismic ground these are ln velocity
(Vs, or Vp where no data feel Vs), and how far Vp departs from the usual.
"""

import math
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.physics.earths import DENSITY, THICKNESS, VP, VS
from geoopt.physics.site import SATURATED_VP
from geoopt.runtime.compiled import compiled

SITE, TOP, VALUE, DEPARTURE = range(4)
#: Columns of the SITE row. From NOISE on, each term has two: its level, and its autocorrelation.
LAYERS, COST, ACCEPTED, UNDONE = range(4)
TREND, GRADING, BEDDING, RATIO, WATER, COMPACTION, DELAY, NOISE = range(4, 12)
WIDTH = max(limits.LAYERS + 1, NOISE + 2 * limits.TERMS)  # a water table cuts one layer in two
#: Rows of ``Prior.table``, by layer. Vp is free where its limits and its tie are zero. From LOW on,
#: each sampled property has two: its limits, as the state holds it.
THIN, THICK, VP_LOW, VP_HIGH, TIE, DENSE, LOW = range(7)
#: Rows of ``Prior.scales``, by property. It is GAIN times the state's value, or times its sinh if
#: CURVED. The state's value has a range of SPAN.
CURVED, GAIN, SPAN = range(3)
#: What is sampled: Vp alone, elastic ground, or properties of which only the bounds are known.
ACOUSTIC, ELASTIC, BOUNDED = range(3)
_SLACK = 1e-9
PRIORS = Path(__file__).with_name("priors.toml")
#: The rate of contacts is stated at this depth (m).
REFERENCE_DEPTH = 10.0
#: It is fitted down to this one. Deeper, it is as stated: more beds would use up a model's layers.
FITTED_DEPTH = 60.0


@cache
def statistics(name: str) -> Any:
    """The numbers of ``priors.toml`` for "vs", "vp" or "line", as a record for compiled code."""
    tables = tomllib.loads(PRIORS.read_text(encoding="utf-8"))
    numbers = tables["vs"] | tables["logs"] | tables[name]
    del numbers["source"]
    return np.array([tuple(numbers.values())], [(key, float) for key in numbers]).view(np.recarray)[
        0
    ]


class Prior(NamedTuple):
    """``fewest`` to ``most`` layers, with interfaces from ``shallowest`` to ``deepest`` (m).

    The first ``named`` layers are the user's, and keep their numbers.
    """

    kind: int
    fewest: int
    most: int
    named: int
    shallowest: float
    deepest: float
    table: Floats
    scales: Floats
    usual: Any
    #: The share of contacts at which velocity falls; 0 makes it rise everywhere.
    reversals: float = 0.0
    #: Vp/Vs above the water table, and its limits anywhere.
    dry_ratios: tuple[float, float] = (0.0, 0.0)
    ratios: tuple[float, float] = (0.0, 0.0)
    #: The scale of a layer's departure in ln Vp.
    vp_scatter: float = 0.0
    #: In m; NaN where it is unknown.
    water_table: float = math.nan
    #: The most that density may rise with Vs, as a power; at 0, water does not raise it either.
    compaction: float = 0.0
    delays: tuple[float, float] = (0.0, 0.0)


@compiled(forceinline=True)
def student(value: float, scale: float) -> float:
    """Student's t density with two degrees of freedom: a normal core, and room for surprises."""
    square = 2 + (value / scale) ** 2
    return 1 / (scale * square * math.sqrt(square))


@compiled(forceinline=True)
def _normal(value: float, scale: float) -> float:
    return math.exp(-0.5 * (value / scale) ** 2) / (scale * math.sqrt(2 * math.pi))


@compiled
def log_prior(prior: Prior, state: Floats) -> float:
    """Up to a constant; minus infinity outside the limits."""
    layers, table = int(state[SITE, LAYERS]), prior.table
    if not prior.fewest <= layers <= prior.most:
        return -math.inf
    top = 0.0
    for layer in range(layers):
        if layer < layers - 1:
            base = math.exp(state[TOP, layer + 1])
            thin, thick = table[THIN, layer] * (1 - _SLACK), table[THICK, layer] * (1 + _SLACK)
            if not (thin < base - top <= thick and prior.shallowest <= base <= prior.deepest):
                return -math.inf
            top = base
        for one in range(prior.scales.shape[1]):
            value, row = state[VALUE + one, layer], LOW + 2 * one
            if not table[row, layer] - _SLACK <= value <= table[row + 1, layer] + _SLACK:
                return -math.inf
    return _log_bounded(prior, state) if prior.kind == BOUNDED else _log_seismic(prior, state)


@compiled(forceinline=True)
def _log_bounded(prior: Prior, state: Floats) -> float:
    usual, span, product = prior.usual, math.log(prior.deepest / prior.shallowest), 1.0
    for layer in range(1, int(state[SITE, LAYERS])):
        # layer / span, over all the interfaces, is the density of their sorted depths.
        product *= usual.further_layer * layer / span
        for one in range(prior.scales.shape[1]):
            step = state[VALUE + one, layer] - state[VALUE + one, layer - 1]
            near, anywhere = student(step, usual.gradual_step), 1 / prior.scales[SPAN, one]
            product *= usual.gradual * near + (1 - usual.gradual) * anywhere
    return math.log(product)


@compiled(forceinline=True)
def _log_seismic(prior: Prior, state: Floats) -> float:
    """Interfaces are a Poisson process in ln depth, as in Toro (1995), but of four kinds: steps of
    a gradient, contacts between beds, the top of rock, and the water table.

    The density is the product of the rates of the steps that are there, times exp(-expected count).
    """
    usual, layers, growth = prior.usual, int(state[SITE, LAYERS]), prior.usual.contact_growth
    first, last = math.log(prior.shallowest), math.log(prior.deepest)
    graded, power = (
        usual.most_grading * state[SITE, GRADING],
        usual.steepest_trend * state[SITE, TREND],
    )
    bedded = usual.contacts * usual.bedding_range ** (state[SITE, BEDDING] - 0.5)
    reference, fitted = math.log(REFERENCE_DEPTH), min(max(math.log(FITTED_DEPTH), first), last)
    grown = math.exp(growth * (fitted - reference)) - math.exp(growth * (first - reference))
    expected = graded * (last - first) + bedded * (grown / growth + last - fitted)
    product = student(state[VALUE, 0] - math.log(usual.surface), usual.surface_scale)
    top, base = 0.0, math.exp(state[TOP, 1]) if layers > 1 else 0.0
    for layer in range(layers):
        value, is_last = state[VALUE, layer], layer == layers - 1
        speed = math.exp(value)
        soil = 1 / (1 + (speed / usual.stiff) ** 2)
        rock, water = usual.rock_tops * soil, usual.water_tables * (speed < usual.dry_vp)
        start, end = (
            state[TOP, layer] if layer else first,
            last if is_last else state[TOP, layer + 1],
        )
        expected += (rock + water) * (end - start)
        if prior.kind == ELASTIC:
            product *= student(state[DEPARTURE, layer], 1.0)
        if is_last:
            break
        below = math.exp(state[TOP, layer + 2]) if layer < layers - 2 else 2 * base
        deeper = (base + below + 2 * usual.surcharge) / (top + base + 2 * usual.surcharge)
        step, trend = state[VALUE, layer + 1] - value, soil * power * math.log(deeper)
        if step < 0 and not prior.reversals:
            return -math.inf
        excess = step - trend
        contacts = bedded * math.exp(growth * (end - reference) * (end <= fitted))
        rate = graded * _normal(excess, usual.scatter + usual.scatter_share * trend)
        if excess < 0:
            rate += contacts * prior.reversals * math.exp(excess / usual.fall) / usual.fall
        else:
            rate += contacts * (1 - prior.reversals) * math.exp(-excess / usual.rise) / usual.rise
            rate += rock * excess * math.exp(-excess / usual.rock_step) / usual.rock_step**2
        if water:
            rate += water * _normal(value + step - math.log(usual.soaked_vp), usual.soaked_scatter)
        product, top, base = product * rate, base, below
    return math.log(product) - expected


@compiled(forceinline=True)
def between(limits: tuple[float, float], share: float) -> float:
    return limits[0] * (limits[1] / limits[0]) ** share


@compiled(forceinline=True)
def water_depth(prior: Prior, state: Floats) -> float:
    usual = prior.usual
    share = min(state[SITE, WATER] / (1 - usual.dry_sites), 1.0)
    unknown = share / ((1 - share) / usual.usual_water + share / usual.deepest_water)
    return unknown if math.isnan(prior.water_table) else prior.water_table


def water_share(prior: Prior, depth: Any) -> Any:
    """A state's value for a water table at this ``depth`` (m): the inverse of ``water_depth``."""
    usual = prior.usual
    share = depth / (usual.usual_water + depth * (1 - usual.usual_water / usual.deepest_water))
    return (1 - usual.dry_sites) * share


@compiled
def fill_earth(prior: Prior, state: Floats, earth: Floats) -> int:
    """Write a state's layers into ``earth`` (rows, WIDTH). Return their number.

    That is negative where the limits on Vp cannot be met, and some solid then stands in.
    """
    layers, table, elastic = int(state[SITE, LAYERS]), prior.table, prior.kind == ELASTIC
    water = water_depth(prior, state) if elastic else math.inf
    dry = between(prior.dry_ratios, state[SITE, RATIO]) if elastic else 0.0
    power = prior.compaction * state[SITE, COMPACTION]
    soaked, count, top = prior.usual.soaked_density if prior.compaction else 1.0, 0, 0.0
    sign = 1
    for layer in range(layers):
        base = math.exp(state[TOP, layer + 1]) if layer < layers - 1 else math.inf
        while top < base:
            wet = top >= water
            end = base if wet else min(base, water)
            earth[THICKNESS, count] = end - top if end < math.inf else 0.0
            if elastic:
                earth[VS, count] = vs = math.exp(state[VALUE, layer])
                earth[VP, count] = _p_velocity(prior, layer, vs, state[DEPARTURE, layer], dry, wet)
                stiffer = math.exp(power * (state[VALUE, layer] - state[VALUE, 0]))
                earth[DENSITY, count] = table[DENSE, layer] * stiffer * (soaked if wet else 1.0)
                if not earth[VP, count]:
                    earth[VP, count], sign = 2 * vs, -1
            else:
                for one in range(prior.scales.shape[1]):
                    value = state[VALUE + one, layer]
                    if prior.kind == ACOUSTIC:
                        value = math.exp(value)
                    elif prior.scales[CURVED, one]:
                        value = math.sinh(value)
                    earth[1 + one, count] = prior.scales[GAIN, one] * value
            count, top = count + 1, end
    return sign * count


@compiled(forceinline=True)
def _p_velocity(
    prior: Prior, layer: int, vs: float, departure: float, dry: float, wet: bool
) -> float:
    """Zero where the user's limits on Vp and on Poisson's ratio cannot both be met."""
    table, (least, most) = prior.table, prior.ratios
    if table[TIE, layer]:
        vp = table[TIE, layer] * vs
    elif table[VP_LOW, layer]:
        share = 0.5 + departure / (2 * math.sqrt(2 + departure**2))  # uniform, under Student's t
        vp = between((table[VP_LOW, layer], table[VP_HIGH, layer]), share)
        if not least * (1 - _SLACK) <= vp / vs <= most * (1 + _SLACK):
            return 0.0
    else:
        vp = math.sqrt((dry * vs) ** 2 + wet * SATURATED_VP**2)
        vp = min(max(vp * math.exp(prior.vp_scatter * departure), least * vs), most * vs)
    return max(vp, SATURATED_VP) if wet and not math.isnan(prior.water_table) else vp


@compiled
def earths_of(prior: Prior, states: Floats) -> Floats:
    """Earth models (states, rows, layers). Those with fewer layers repeat their half-space."""
    rows = 4 if prior.kind == ELASTIC else 1 + prior.scales.shape[1]
    earths = np.empty((len(states), rows, int(states[:, SITE, LAYERS].max()) + 1))
    for index in range(len(states)):
        earth = earths[index]
        count = abs(fill_earth(prior, states[index], earth))
        for row in range(rows):
            for layer in range(count, earth.shape[1]):
                earth[row, layer] = earth[row, count - 1]
    return earths
