"""Proposals, each of which changes a state in place. Birth undoes death, and the others undo
themselves with a step of the opposite sign."""

import math

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.ensemble.moisture import moisten
from geoopt.models.layered.ensemble.prior import (
    ACOUSTIC,
    BOUNDED,
    COMPACTION,
    DELAY,
    DEPARTURE,
    ELASTIC,
    LAYERS,
    LOW,
    RATIO,
    SITE,
    SPAN,
    THICK,
    THIN,
    TIE,
    TOP,
    VALUE,
    VP_LOW,
    WATER,
    Prior,
    student,
    water_depth,
)
from geoopt.runtime.compiled import compiled

#: The shares of the moves that are births or deaths, and that are of the water table or Vp/Vs.
_JUMPS, _MOISTURE = 0.4, 0.25
_LONGEST_STEP = 0.7
#: The centre of the step in ln velocity at a new interface, and its two scales.
_BIRTH_STEP = (0.05, 0.06, 0.18)


@compiled(forceinline=True)
def step(rng: np.random.Generator, shortest: float, longest: float) -> float:
    """Normal, on a scale that is itself random: no tuning suits every layer of every site."""
    return shortest * (longest / shortest) ** rng.random() * rng.standard_normal()


@compiled(forceinline=True)
def _index(rng: np.random.Generator, count: int) -> int:
    return int(rng.random() * count)


@compiled(forceinline=True)
def _draw_student(rng: np.random.Generator) -> float:
    share = rng.random() - 0.5
    return share * math.sqrt(2 / (0.25 - share * share + 1e-300))


@compiled(forceinline=True)
def shift_site(state: Floats, column: int, rng: np.random.Generator) -> None:
    """Move one of the site's unknowns, mirrored at 0 and 1."""
    state[SITE, column] = abs((state[SITE, column] + step(rng, 0.01, 1.0) + 1) % 2 - 1)


@compiled
def propose(
    prior: Prior,
    state: Floats,
    shortest: float,
    allowance: Floats,
    picks: bool,
    rng: np.random.Generator,
) -> float:
    """Change ``state``; return the log of the ratio of proposal densities, with any Jacobian.

    ``shortest`` is the smallest step worth taking, and ``picks`` says that data fix Vp.
    """
    layers, choice = int(state[SITE, LAYERS]), rng.random()
    holds_vp, bounded = picks and prior.kind == ELASTIC, prior.kind == BOUNDED
    if choice > 1 - _MOISTURE and prior.kind == ELASTIC:
        return _move_moisture(prior, allowance, state, holds_vp, rng)
    # Data fix the time through a layer better than its velocity or its thickness. Other physics
    # fix the ratio of a property and a thickness, or else their product.
    stretch = 0.8 + 0.5 * rng.random()
    if rng.random() > (0.7 if picks and not holds_vp else 0.35) or _has_fixed_thickness(prior):
        stretch = 0.0
    if bounded and stretch:
        stretch = 1.0 if rng.random() < 0.5 else -1.0
    if choice < _JUMPS and prior.fewest < prior.most:
        if rng.random() < 0.5:
            return _birth(prior, state, holds_vp, stretch, rng)
        return _death(prior, state, holds_vp, stretch, rng)
    which = _index(rng, prior.scales.shape[1]) if bounded else 0
    longest = max(prior.scales[SPAN, which] / 4, _LONGEST_STEP) if bounded else _LONGEST_STEP
    choice, size, one = rng.random(), step(rng, shortest, longest), _index(rng, layers)
    row, hold, ratio = VALUE + which, holds_vp and not stretch, 0.0
    if choice < 0.2 or (bounded and choice >= 0.8):
        ratio = _raise(prior, state, row, one, size, stretch, hold)
    elif choice < 0.4:  # one layer makes up for another
        ratio = _raise(prior, state, row, one, size, stretch, hold)
        other = one + 2 * _index(rng, 2) - 1
        if 0 <= other < layers:
            ratio += _raise(prior, state, row, other, -size * rng.random(), stretch, hold)
    elif choice < 0.55:  # a run of layers, or all below one, as a block or a ramp
        end, ramp = min(one + 1 + _index(rng, layers), layers), rng.random() < 0.5
        for layer in range(one, end):
            share = (layer - one + 1) / (end - one) if ramp else 1.0
            ratio += _raise(prior, state, row, layer, size * share, stretch, hold)
    elif choice < (0.75 if holds_vp else 0.92):
        if layers > 1:
            _move_interfaces(state, size, bounded, rng)
    elif prior.kind == ACOUSTIC or (prior.delays[0] < prior.delays[1] and rng.random() < 0.3):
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
def _raise(
    prior: Prior, state: Floats, row: int, layer: int, size: float, stretch: float, hold: bool
) -> float:
    """Raise one property of a layer; with ``hold``, leave its Vp as it was."""
    state[row, layer] += size
    if hold and _is_dry(prior, state, layer):
        state[DEPARTURE, layer] -= size / prior.vp_scatter
    return _thicken(state, layer, stretch * size)


@compiled
def _move_interfaces(state: Floats, size: float, bounded: bool, rng: np.random.Generator) -> None:
    """Deeper interfaces, with faster layers beside them, leave the data much as they were."""
    layers = int(state[SITE, LAYERS])
    first = 1 + _index(rng, layers - 1)
    last = first if rng.random() < 0.7 else min(first + 1 + _index(rng, layers), layers - 1)
    for layer in range(first, last + 1):
        state[TOP, layer] += size
    share = rng.random() * (rng.random() < 0.7)
    if bounded:  # here, either sense may
        share *= _index(rng, 3) - 1
    for layer in range(first - 1, last + 1):
        inner = first <= layer < last
        state[VALUE, layer] += size * share * (0.4 if inner else rng.random() ** 2)


@compiled
def _move_moisture(
    prior: Prior, allowance: Floats, state: Floats, holds_vp: bool, rng: np.random.Generator
) -> float:
    column = WATER if rng.random() < 0.65 else RATIO
    share = abs((state[SITE, column] + step(rng, 0.04, 0.6) + 1) % 2 - 1)
    if not (
        holds_vp or prior.table[TIE, 0] or prior.table[VP_LOW, 0] or _has_fixed_thickness(prior)
    ):
        jacobian = moisten(prior, allowance, state, column, share)
        _restore_fixed(prior, state)
        return jacobian
    if holds_vp and column == RATIO:  # dry layers keep their Vp
        change = (share - state[SITE, RATIO]) * math.log(prior.dry_ratios[1] / prior.dry_ratios[0])
        for layer in range(int(state[SITE, LAYERS])):
            if _is_dry(prior, state, layer):
                state[DEPARTURE, layer] -= change / prior.vp_scatter
    state[SITE, column] = share
    return 0.0


@compiled(forceinline=True)
def _is_dry(prior: Prior, state: Floats, layer: int) -> bool:
    return not layer or math.exp(state[TOP, layer]) < water_depth(prior, state)


@compiled
def _restore_fixed(prior: Prior, state: Floats) -> None:
    table = prior.table
    for layer in range(prior.named):
        for one in range(prior.scales.shape[1]):
            if table[LOW + 2 * one, layer] == table[LOW + 2 * one + 1, layer]:
                state[VALUE + one, layer] = table[LOW + 2 * one, layer]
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
def _new_step(prior: Prior, row: int, holds_vp: bool) -> tuple[float, float, float]:
    """The step of one row at a new interface is Student's t: its centre, and two equally likely
    scales."""
    if prior.kind == BOUNDED:
        return 0.0, prior.usual.gradual_step, prior.scales[SPAN, row - VALUE] / 5
    if row == VALUE:
        return _BIRTH_STEP
    return (0.0, 0.3, 0.3) if holds_vp else (0.0, 0.7, 1.4)


@compiled
def _log_birth(prior: Prior, state: Floats, lower: int, holds_vp: bool) -> float:
    """The density of the birth of the interface above ``lower``, over the chance of its undoing."""
    density = (state[SITE, LAYERS] - 1) / math.log(prior.deepest / prior.shallowest)
    for row in range(VALUE, len(state)):
        centre, short, long = _new_step(prior, row, holds_vp)
        change = state[row, lower] - state[row, lower - 1] - centre
        density *= (student(change, short) + student(change, long)) / 2
    return math.log(density)


@compiled
def _birth(
    prior: Prior, state: Floats, holds_vp: bool, stretch: float, rng: np.random.Generator
) -> float:
    """Cut a layer in two. The map from its values and the steps to theirs has a Jacobian of 1."""
    layers = int(state[SITE, LAYERS])
    top = math.log(prior.shallowest) + rng.random() * math.log(prior.deepest / prior.shallowest)
    lower = 1
    while lower < layers and state[TOP, lower] < top:
        lower += 1
    if lower < prior.named or layers == prior.most:
        return -math.inf
    for row in range(TOP, len(state)):
        for layer in range(layers, lower - 1, -1):
            state[row, layer] = state[row, layer - 1]
    state[TOP, lower], state[SITE, LAYERS] = top, layers + 1
    share = 1.0 if stretch else _lower_share(prior, state, lower, rng)
    for row in range(VALUE, len(state)):
        centre, short, long = _new_step(prior, row, holds_vp)
        change = centre + (short if rng.random() < 0.5 else long) * _draw_student(rng)
        state[row, lower - 1] -= (1 - share) * change
        state[row, lower] += share * change
    jacobian = _thicken(state, lower, stretch * (state[VALUE, lower] - state[VALUE, lower - 1]))
    return jacobian - _log_birth(prior, state, lower, holds_vp)


@compiled
def _death(
    prior: Prior, state: Floats, holds_vp: bool, stretch: float, rng: np.random.Generator
) -> float:
    layers = int(state[SITE, LAYERS])
    lower = 1 + _index(rng, layers - 1)
    if lower < prior.named or layers == prior.fewest:
        return -math.inf
    ratio = _log_birth(prior, state, lower, holds_vp)
    share = 1.0 if stretch else _lower_share(prior, state, lower, rng)
    ratio += _thicken(state, lower, stretch * (state[VALUE, lower - 1] - state[VALUE, lower]))
    for row in range(VALUE, len(state)):
        state[row, lower - 1] += (1 - share) * (state[row, lower] - state[row, lower - 1])
    for row in range(TOP, len(state)):
        for layer in range(lower, layers - 1):
            state[row, layer] = state[row, layer + 1]
    state[SITE, LAYERS] = layers - 1
    return ratio
