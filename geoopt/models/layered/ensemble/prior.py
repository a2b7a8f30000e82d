"""What is believed of layered ground before any data: a fixed density. The manual lists it.

A state is an array (4, ``WIDTH``). Its rows hold, for each layer, the logarithms of the depth of
its top and of its velocity (Vs, or Vp where no data feel Vs), and how far its Vp departs from the
usual. The last row holds the number of layers, and then the site's own unknowns, each uniform
from 0 to 1.
"""

import math
from typing import NamedTuple

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.physics.site import SATURATED_VP
from geoopt.physics.surface_waves.modes import DENSITY, THICKNESS, VP, VS
from geoopt.runtime.compiled import compiled

WIDTH = limits.LAYERS + 1  # a water table cuts one layer in two
TOP, SPEED, DEPARTURE, SITE = range(4)
#: Columns of the SITE row. Noise and correlation have two each: the curve's, then the picks'.
LAYERS, TREND, RATIO, WATER, COMPACTION, DELAY, NOISE, CORRELATION, SITE_END = *range(7), 8, 10
#: Rows of ``Prior.table``, in SI, by layer. Vp is free where its limits and its tie are zero.
THIN, THICK, SLOW, FAST, VP_LOW, VP_HIGH, TIE, DENSE = range(8)

#: The usual and the greatest depth (m) of the water table. Its logarithm is nearly logistic.
USUAL_WATER, DEEPEST_WATER = 4.0, 50.0
#: The share of sites that are dry down to that greatest depth.
DRY_SITES = 0.1
#: Water in the pores makes soil this many times as dense.
SOAKED_DENSITY = 1.1
STEEPEST_TREND = 0.4
#: Stress does not vanish at the surface: suction and roots act as this much more depth (m).
SURCHARGE = 0.3
#: The scatter of a gradual step: this, and a share of the step that the trend expects.
SCATTER, SCATTER_SHARE = 0.03, 0.25
#: Contacts in a ground, on average; the mean step of one between soils; the share that are rock.
CONTACTS, SOIL_STEP, ROCK_SHARE, ROCK_STEP = 1.5, 0.3, 0.35, 0.6
#: Contacts are this much rarer within rock.
ROCK_CONTACTS = 0.3
#: Where the velocity is Vp, so many interfaces are water tables, if all lie under ``DRY_VP``.
WATER_TABLES, DRY_VP, SOAKED_VP, SOAKED_SCATTER = 1.0, 1300.0, 1750.0, 0.12
FALL_STEP, SURFACE_SCALE = 0.3, 0.6
_SLACK = 1e-9


class Prior(NamedTuple):
    """``fewest`` to ``most`` layers, with interfaces from ``shallowest`` to ``deepest`` (m).

    The first ``named`` layers are the user's, and keep their numbers. ``falls`` is the mean number
    of slow buried layers, and 0 makes velocity rise. ``surface`` is the usual velocity at the top.
    """

    fewest: int
    most: int
    named: int
    shallowest: float
    deepest: float
    table: Floats
    surface: float
    falls: float
    #: Ground this fast is half way to rock, which stress does not stiffen and few contacts cut.
    stiff: float
    elastic: bool = False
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
def log_student(value: float) -> float:
    """Student's t with two degrees of freedom: a normal core, and room for surprises."""
    return -1.5 * math.log(2 + value * value)


@compiled(forceinline=True)
def _normal(value: float) -> float:
    return math.exp(-0.5 * value**2) / math.sqrt(2 * math.pi)


@compiled(forceinline=True)
def _shares(prior: Prior, interfaces: int) -> tuple[float, float]:
    """The chances that an interface is a contact, and that it is a fall."""
    return min(CONTACTS / interfaces, 0.6), min(prior.falls / interfaces, 0.3)


@compiled
def log_prior(prior: Prior, state: Floats) -> float:
    """Up to a constant; minus infinity outside the limits."""
    layers, table = int(state[SITE, LAYERS]), prior.table
    if not prior.fewest <= layers <= prior.most:
        return -math.inf
    total = log_student((state[SPEED, 0] - math.log(prior.surface)) / SURFACE_SCALE)
    contact, fall = _shares(prior, max(layers - 1, 1))
    span = math.log(prior.deepest / prior.shallowest)
    top, middle, speed, product = 0.0, 0.0, 0.0, 1.0
    for layer in range(layers):
        soil, speed = 1 / (1 + (speed / prior.stiff) ** 2), math.exp(state[SPEED, layer])
        if not table[SLOW, layer] * (1 - _SLACK) <= speed <= table[FAST, layer] * (1 + _SLACK):
            return -math.inf
        base = 2 * top
        if layer < layers - 1:
            base = math.exp(state[TOP, layer + 1])
            thin, thick = table[THIN, layer] * (1 - _SLACK), table[THICK, layer] * (1 + _SLACK)
            if not (thin < base - top <= thick and prior.shallowest <= base <= prior.deepest):
                return -math.inf
        above, middle = middle, (top + base) / 2 + SURCHARGE
        if layer:
            step = state[SPEED, layer] - state[SPEED, layer - 1]
            if step < 0 and not prior.falls:
                return -math.inf
            trend = soil * STEEPEST_TREND * state[SITE, TREND] * math.log(middle / above)
            # layer / span, over all the interfaces, is the density of their sorted depths.
            chance = contact * (ROCK_CONTACTS + (1 - ROCK_CONTACTS) * soil)
            density = _step_density(step - trend, trend, chance, fall)
            if not prior.elastic and state[SPEED, layer - 1] < math.log(DRY_VP):
                soaked = min(WATER_TABLES / (layers - 1), 0.3)
                away = (state[SPEED, layer] - math.log(SOAKED_VP)) / SOAKED_SCATTER
                density += soaked * (_normal(away) / SOAKED_SCATTER - density)
            product *= density * layer / span
        if prior.elastic:
            square = 2 + state[DEPARTURE, layer] ** 2
            product /= square * math.sqrt(square)
        top = base
    return total + math.log(product)


@compiled(forceinline=True)
def _step_density(excess: float, trend: float, contact: float, fall: float) -> float:
    """Of a step in ln velocity that is ``excess`` more than the trend expects."""
    scatter = SCATTER + SCATTER_SHARE * trend
    gradual = _normal(excess / scatter) / scatter
    if excess < 0:
        abrupt = fall * math.exp(excess / FALL_STEP) / FALL_STEP
    else:
        soil = (1 - ROCK_SHARE) * math.exp(-excess / SOIL_STEP) / SOIL_STEP
        abrupt = contact * (
            soil + ROCK_SHARE * excess * math.exp(-excess / ROCK_STEP) / ROCK_STEP**2
        )
    return (1 - contact - fall) * gradual + abrupt


@compiled(forceinline=True)
def between(limits: tuple[float, float], share: float) -> float:
    return limits[0] * (limits[1] / limits[0]) ** share


@compiled(forceinline=True)
def water_depth(prior: Prior, state: Floats) -> float:
    known, share = prior.water_table, min(state[SITE, WATER] / (1 - DRY_SITES), 1.0)
    unknown = share / ((1 - share) / USUAL_WATER + share / DEEPEST_WATER)
    return unknown if math.isnan(known) else known


@compiled
def fill_ground(prior: Prior, state: Floats, ground: Floats) -> int:
    """Write a state's layers into ``ground`` (4, WIDTH). Return their number; 0 if none can be."""
    layers, table = int(state[SITE, LAYERS]), prior.table
    water = water_depth(prior, state) if prior.elastic else math.inf
    dry = between(prior.dry_ratios, state[SITE, RATIO]) if prior.elastic else 0.0
    power = prior.compaction * state[SITE, COMPACTION]
    soaked, count, top = SOAKED_DENSITY if prior.compaction else 1.0, 0, 0.0
    for layer in range(layers):
        base = math.exp(state[TOP, layer + 1]) if layer < layers - 1 else math.inf
        speed = math.exp(state[SPEED, layer])
        density = table[DENSE, layer] * math.exp(power * (state[SPEED, layer] - state[SPEED, 0]))
        while top < base:
            wet = top >= water
            end = base if wet else min(base, water)
            vp = _p_velocity(prior, layer, speed, state[DEPARTURE, layer], dry, wet)
            if not vp:
                return 0
            ground[THICKNESS, count] = end - top if end < math.inf else 0.0
            ground[VP, count], ground[VS, count] = vp, speed
            ground[DENSITY, count] = density * soaked if wet else density
            count, top = count + 1, end
    return count


@compiled(forceinline=True)
def _p_velocity(
    prior: Prior, layer: int, vs: float, departure: float, dry: float, wet: bool
) -> float:
    """Zero where the user's limits on Vp and on Poisson's ratio cannot both be met."""
    if not prior.elastic:
        return vs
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
def grounds_of(prior: Prior, states: Floats) -> Floats:
    """Ground arrays (states, 4, layers). Those with fewer layers repeat their half-space."""
    grounds = np.empty((len(states), 4, int(states[:, SITE, LAYERS].max()) + 1))
    for index in range(len(states)):
        ground = grounds[index]
        count = fill_ground(prior, states[index], ground)
        for row in range(4):
            for layer in range(count, ground.shape[1]):
                ground[row, layer] = ground[row, count - 1]
    return grounds
