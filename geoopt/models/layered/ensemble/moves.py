"""Proposals, each of which changes a state in place. Birth undoes death, and the others undo
themselves with a step of the opposite sign."""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.ensemble.prior import (
    COMPACTION,
    DELAY,
    DEPARTURE,
    FAST,
    LAYERS,
    RATIO,
    SITE,
    SLOW,
    SPEED,
    THICK,
    THIN,
    TIE,
    TOP,
    VP_LOW,
    WATER,
    Prior,
    between,
    log_student,
    water_depth,
)
from geoopt.runtime.compiled import compiled

_LONGEST_STEP = 0.7
#: The scale of the step in ln velocity at a new interface.
_BIRTH_STEP = 0.1


@compiled(forceinline=True)
def step(rng: np.random.Generator, shortest: float, longest: float) -> float:
    """Normal, on a scale that is itself random: no tuning suits every layer of every ground."""
    return shortest * (longest / shortest) ** rng.random() * rng.standard_normal()


@compiled(forceinline=True)
def _index(rng: np.random.Generator, count: int) -> int:
    return int(rng.random() * count)


@compiled(forceinline=True)
def _student(rng: np.random.Generator) -> float:
    share = rng.random() - 0.5
    return share * math.sqrt(2 / (0.25 - share * share + 1e-300))


@compiled(forceinline=True)
def shift_site(state: Floats, column: int, rng: np.random.Generator) -> None:
    """Move one of the site's unknowns, mirrored at 0 and 1."""
    state[SITE, column] = abs((state[SITE, column] + step(rng, 0.01, 1.0) + 1) % 2 - 1)


@compiled
def propose(
    prior: Prior, state: Floats, shortest: float, picks: bool, rng: np.random.Generator
) -> float:
    """Change ``state``; return the log of the ratio of proposal densities, with any Jacobian.

    ``shortest`` is the smallest step worth taking, and ``picks`` says that data fix Vp.
    """
    layers, choice, holds_vp = int(state[SITE, LAYERS]), rng.random(), picks and prior.elastic
    if choice > 0.85 and prior.elastic:
        return _move_moisture(prior, state, holds_vp, rng)
    # Data fix the time through a layer better than its velocity or its thickness.
    stretch = 0.8 + 0.5 * rng.random()
    if rng.random() > (0.7 if picks and not holds_vp else 0.35) or _has_fixed_thickness(prior):
        stretch = 0.0
    if choice < 0.3 and prior.fewest < prior.most:
        if rng.random() < 0.5:
            return _birth(prior, state, holds_vp, stretch, rng)
        return _death(prior, state, holds_vp, stretch, rng)
    choice, size, one = rng.random(), step(rng, shortest, _LONGEST_STEP), _index(rng, layers)
    hold, ratio = holds_vp and not stretch, 0.0
    if choice < 0.2:
        ratio = _speed_up(prior, state, one, size, stretch, hold)
    elif choice < 0.4:  # one layer makes up for another
        ratio = _speed_up(prior, state, one, size, stretch, hold)
        other = one + 2 * _index(rng, 2) - 1
        if 0 <= other < layers:
            ratio += _speed_up(prior, state, other, -size * rng.random(), stretch, hold)
    elif choice < 0.55:  # a run of layers, or all below one, as a block or a ramp
        end, ramp = min(one + 1 + _index(rng, layers), layers), rng.random() < 0.5
        for layer in range(one, end):
            share = (layer - one + 1) / (end - one) if ramp else 1.0
            ratio += _speed_up(prior, state, layer, size * share, stretch, hold)
    elif choice < (0.75 if holds_vp else 0.92):
        if layers > 1:
            _move_interfaces(state, size, rng)
    elif not prior.elastic:
        shift_site(state, np.intp(DELAY), rng)
    elif choice > 0.98:
        shift_site(state, np.intp(COMPACTION), rng)
    else:
        state[DEPARTURE, one] += step(rng, 0.05 if holds_vp else 1.0, 4.0)
    _restore_fixed(prior, state)
    return ratio


@compiled
def _has_fixed_thickness(prior: Prior) -> bool:
    fixed = False
    for layer in range(prior.named):
        fixed = fixed or prior.table[THIN, layer] == prior.table[THICK, layer]
    return fixed


@compiled
def _thicken(state: Floats, layer: int, change: float) -> float:
    """Add ``change`` to a layer's ln thickness, pushing down all below. Return the log Jacobian."""
    layers = int(state[SITE, LAYERS])
    if not change or layer == layers - 1:
        return 0.0
    top = math.exp(state[TOP, layer]) if layer else 0.0
    push, jacobian = (math.exp(state[TOP, layer + 1]) - top) * math.expm1(change), change
    for below in range(layer + 1, layers):
        moved = math.log(math.exp(state[TOP, below]) + push)
        state[TOP, below], jacobian = moved, jacobian + state[TOP, below] - moved
    return jacobian


@compiled
def _speed_up(
    prior: Prior, state: Floats, layer: int, size: float, stretch: float, hold: bool
) -> float:
    """Raise a layer's ln velocity; with ``hold``, leave its Vp as it was."""
    state[SPEED, layer] += size
    if hold and (not layer or math.exp(state[TOP, layer]) < water_depth(prior, state)):
        state[DEPARTURE, layer] -= size / prior.vp_scatter
    return _thicken(state, layer, stretch * size)


@compiled
def _move_interfaces(state: Floats, size: float, rng: np.random.Generator) -> None:
    """Deeper interfaces, with faster layers beside them, leave the data much as they were."""
    layers = int(state[SITE, LAYERS])
    first = 1 + _index(rng, layers - 1)
    last = first if rng.random() < 0.7 else min(first + 1 + _index(rng, layers), layers - 1)
    for layer in range(first, last + 1):
        state[TOP, layer] += size
    share = rng.random() * (rng.random() < 0.7)
    for layer in range(first - 1, last + 1):
        inner = first <= layer < last
        state[SPEED, layer] += size * share * (0.4 if inner else rng.random() ** 2)


@compiled
def _wet_share(state: Floats, layer: int, depth: float) -> float:
    top = math.exp(state[TOP, layer]) if layer else 0.0
    base = math.exp(state[TOP, layer + 1]) if layer + 1 < state[SITE, LAYERS] else 2 * top + 1
    return min(max((base - depth) / (base - top), 0.0), 1.0)


@compiled
def _move_moisture(prior: Prior, state: Floats, holds_vp: bool, rng: np.random.Generator) -> float:
    """Move the water table, or the dry Vp/Vs, and the layers so that a curve barely changes.

    Where Vp/Vs is higher, a Rayleigh wave reaches deeper and runs a little faster. So depths are
    stretched there, and Vs lowered. Returns the log Jacobian of the stretching.
    """
    layers, strength = int(state[SITE, LAYERS]), rng.random()
    stretch, slowing = 0.1 + 0.35 * strength, 0.03 * (1 - strength) + 0.02 * (rng.random() - 0.5)
    water, ratio = water_depth(prior, state), between(prior.dry_ratios, state[SITE, RATIO])
    shift_site(state, np.intp(WATER if rng.random() < 0.75 else RATIO), rng)
    new_water, new_ratio = water_depth(prior, state), between(prior.dry_ratios, state[SITE, RATIO])
    if holds_vp:
        for layer in range(layers):
            if _wet_share(state, layer, water) < 1 and ratio != new_ratio:
                state[DEPARTURE, layer] -= math.log(new_ratio / ratio) / prior.vp_scatter
    if holds_vp or prior.table[TIE, 0] or prior.table[VP_LOW, 0] or _has_fixed_thickness(prior):
        return 0.0
    # How far each dry ratio is from saturation, in (Vs/Vp)^2; 1 for a usual soil.
    dry, new_dry, jacobian = 3.5 / ratio**2, 3.5 / new_ratio**2, 0.0
    slope, new_slope = math.exp(-stretch * dry), math.exp(-stretch * new_dry)
    for layer in range(layers):
        state[SPEED, layer] -= slowing * dry * (1 - _wet_share(state, layer, water))
    for layer in range(1, layers):
        old = math.exp(state[TOP, layer])
        felt = min(old, water) / slope + max(old - water, 0.0)
        new = min(felt * new_slope, new_water) + max(felt - new_water / new_slope, 0.0)
        rate = (new_slope if new < new_water else 1.0) / (slope if old < water else 1.0)
        state[TOP, layer], jacobian = math.log(new), jacobian + math.log(rate * old / new)
    for layer in range(layers):
        state[SPEED, layer] += slowing * new_dry * (1 - _wet_share(state, layer, new_water))
    _restore_fixed(prior, state)
    return jacobian


@compiled
def _restore_fixed(prior: Prior, state: Floats) -> None:
    table = prior.table
    for layer in range(prior.named):
        if table[SLOW, layer] == table[FAST, layer]:
            state[SPEED, layer] = math.log(table[SLOW, layer])
        if table[THIN, layer] == table[THICK, layer]:
            top = math.exp(state[TOP, layer]) if layer else 0.0
            state[TOP, layer + 1] = math.log(top + table[THIN, layer])


@compiled
def _lower_share(prior: Prior, state: Floats, lower: int, rng: np.random.Generator) -> float:
    """How much of a new step is taken by the layer ``lower``, and not by the one above it."""
    choice = rng.random()
    if lower == prior.named or choice < 0.25:
        return 1.0
    if choice < 0.5:
        return 0.0
    above = state[TOP, lower] - state[TOP, lower - 1] if lower > 1 else 1.0
    below = state[TOP, lower + 1] - state[TOP, lower] if lower + 1 < state[SITE, LAYERS] else 1.0
    return above / (above + below)


@compiled(forceinline=True)
def _log_birth(prior: Prior, interfaces: int, jump: float, departure: float, scale: float) -> float:
    """The density of the birth that makes ``interfaces``, over the chance of its undoing."""
    density = log_student(jump / _BIRTH_STEP - 0.5) - math.log(_BIRTH_STEP)
    density += log_student(departure / scale) - math.log(scale) if prior.elastic else 0.0
    return density - math.log(math.log(prior.deepest / prior.shallowest) / interfaces)


@compiled
def _birth(
    prior: Prior, state: Floats, holds_vp: bool, stretch: float, rng: np.random.Generator
) -> float:
    """Cut a layer in two. The map from its velocity and the step to theirs has a Jacobian of 1."""
    layers = int(state[SITE, LAYERS])
    top = math.log(prior.shallowest) + rng.random() * math.log(prior.deepest / prior.shallowest)
    lower = 1
    while lower < layers and state[TOP, lower] < top:
        lower += 1
    if lower < prior.named or layers == prior.most:
        return -math.inf
    for row in (TOP, SPEED, DEPARTURE):
        for layer in range(layers, lower - 1, -1):
            state[row, layer] = state[row, layer - 1]
    state[TOP, lower], state[SITE, LAYERS] = top, layers + 1
    scale = 0.3 if holds_vp else 1.0
    jump, departure = _BIRTH_STEP * (_student(rng) + 0.5), scale * _student(rng) * prior.elastic
    share = 1.0 if stretch else _lower_share(prior, state, lower, rng)
    for row, change in ((SPEED, jump), (DEPARTURE, departure)):
        state[row, lower - 1] -= (1 - share) * change
        state[row, lower] += share * change
    jacobian = _thicken(state, lower, stretch * jump)
    return jacobian - _log_birth(prior, layers, jump, departure, scale)


@compiled
def _death(
    prior: Prior, state: Floats, holds_vp: bool, stretch: float, rng: np.random.Generator
) -> float:
    layers = int(state[SITE, LAYERS])
    lower = 1 + _index(rng, layers - 1)
    if lower < prior.named or layers == prior.fewest:
        return -math.inf
    jump = state[SPEED, lower] - state[SPEED, lower - 1]
    departure = state[DEPARTURE, lower] - state[DEPARTURE, lower - 1]
    share = 1.0 if stretch else _lower_share(prior, state, lower, rng)
    jacobian = _thicken(state, lower, -stretch * jump)
    state[SPEED, lower - 1] += (1 - share) * jump
    state[DEPARTURE, lower - 1] += (1 - share) * departure
    for row in (TOP, SPEED, DEPARTURE):
        for layer in range(lower, layers - 1):
            state[row, layer] = state[row, layer + 1]
    state[SITE, LAYERS] = layers - 1
    return jacobian + _log_birth(prior, layers - 1, jump, departure, 0.3 if holds_vp else 1.0)
