"""From a layered problem and its best model to the sampler's prior, data and first state."""

from collections.abc import Collection
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import SOIL_DENSITY
from geoopt.models.layered.ensemble.likelihood import (
    AT,
    CURVE,
    ELLIPTICITY,
    FOLLOWS,
    GROUP,
    LOVE,
    MODE,
    OBSERVED,
    PEAK,
    PICKS,
    SHOT_DEPTH,
    SIGMA,
    Data,
)
from geoopt.models.layered.ensemble.prior import (
    DEEPEST_WATER,
    DELAY,
    DENSE,
    DEPARTURE,
    DRY_SITES,
    FAST,
    LAYERS,
    NOISE,
    RATIO,
    SITE,
    SITE_END,
    SLOW,
    SPEED,
    THICK,
    THIN,
    TIE,
    TOP,
    USUAL_WATER,
    VP_HIGH,
    VP_LOW,
    WATER,
    WIDTH,
    Prior,
    between,
)
from geoopt.models.layered.h_over_v import LogTerm, Peak
from geoopt.models.layered.problem import LayeredProblem
from geoopt.physics.site import SATURATED_VP

#: The factors that errors may need, as in ``Data.noise``. Stated ones are never taken for less.
_STATED = (1.0, 30.0, 0.8)
#: An unknown noise level, as shares of the data. No flat layers describe ground more closely.
_UNKNOWN = {CURVE: (0.007, 0.3), PICKS: (0.003, 0.3)}
_LEAST_STATED = 0.002
#: A curve that came without errors is taken for no better than this, however smooth it is.
_LEAST_ASSUMED = 0.02
#: Longer runs of data are averaged down to this many.
_MOST_DATA = {CURVE: 36, PICKS: 96}
_MOST_RATIOS = 12
#: The most interfaces for each factor of e in depth, and in all.
_DENSEST, _MOST_INTERFACES = 2.5, 16
_USUAL_SURFACE, _STIFF = 130.0, 900.0  # Vs, m/s
_DRY_RATIOS, _COMPACTION = (1.6, 2.2), 0.2
_FALLS, _EXPECTED_FALLS = 0.15, 1.0


def data_of(problem: LayeredProblem, predicted: Floats) -> Data:
    tables, noise, first = [np.empty((7, 0)), np.empty((7, 0))], np.array([_STATED] * 2), 0
    for term in problem.terms:
        rows = slice(first, first + len(term.observed))
        kind, first = CURVE if isinstance(term, Curve) else PICKS, rows.stop
        if isinstance(term, LogTerm):
            own = _log_rows(term, predicted[rows], noise[CURVE, 0])
            tables[CURVE] = np.ascontiguousarray(np.hstack([tables[CURVE], own]))
            continue
        sigma = np.ones(len(term.observed)) if problem.sigma is None else problem.sigma[rows]
        share = float(np.median(sigma / term.observed))
        unknown = problem.sigma is None or term.errors_assumed
        if unknown:
            least, most = _UNKNOWN[kind]
            least = _LEAST_ASSUMED if kind == CURVE and term.errors_assumed else least
            noise[kind] = least / share, most / share, 0.0
        else:
            sigma = sigma * max(_LEAST_STATED / share, 1.0)
        table = np.zeros((7, len(sigma)))
        table[[OBSERVED, SIGMA, FOLLOWS]] = term.observed, sigma, np.ones(len(sigma))
        if isinstance(term, Curve):
            points = term.points
            table[AT:] = (
                2 * np.pi * points.frequency,
                points.wave == "love",
                term.mode,
                points.kind == "group",
            )
        else:
            table[[AT, SHOT_DEPTH]] = np.abs(term.offset), term.depth  # type: ignore[attr-defined]
        runs = [run[::-1] if kind == CURVE else run for run in term.series]
        if kind == CURVE:  # Rayleigh phase velocities first
            runs.sort(key=lambda run: table[[LOVE, GROUP], run[0]].any() or table[MODE, run[0]] < 0)
        parts = [
            _averaged(table[:, run], predicted[rows][run], _MOST_DATA[kind], unknown)
            for run in runs
        ]
        tables[kind] = np.ascontiguousarray(np.hstack(parts))
    return Data(tables[CURVE], tables[PICKS], noise, bool(problem.robust))


def _log_rows(term: LogTerm, predicted: Floats, least_factor: float) -> Floats:
    """Rows that follow the curve's and share its noise factor, which leaves them their own errors
    at its least.
    """
    table, (run,) = np.zeros((7, len(term.observed))), term.series
    table[[OBSERVED, SIGMA, AT]] = (
        term.observed,
        term.sigma / least_factor,
        2 * np.pi * term.frequency,
    )
    table[FOLLOWS], table[GROUP] = 1.0, PEAK if isinstance(term, Peak) else ELLIPTICITY
    return _averaged(table[:, run], predicted[run], _MOST_RATIOS, unknown=False)


def _averaged(table: Floats, predicted: Floats, most: int, unknown: bool) -> Floats:
    """A run of data as at most ``most``, by averaging neighbours' residuals from the best model.

    Only the part of the errors that shows as scatter between neighbours averages out: a smooth
    curve does not improve by being tabled more finely.
    """
    size = table.shape[1]
    if size > most:
        group = np.arange(size) * min(most, size // 2) // size
        counts, sigma = np.bincount(group), table[SIGMA]
        residual = np.nan_to_num(table[OBSERVED] - predicted) / sigma
        weight = np.bincount(group, sigma**-2)
        mean = np.bincount(group, residual / sigma) / weight
        scatter = np.sum((residual - mean[group] / sigma) ** 2) / (size - len(counts))
        shared = 1.0 if unknown else max(1 - scatter, 0.0)
        middle = np.cumsum(counts) - (counts + 1) // 2
        table = table[:, middle]
        table[OBSERVED] = np.where(
            np.isnan(predicted[middle]), table[OBSERVED], predicted[middle] + mean
        )
        table[SIGMA] = np.sqrt((1 + shared * (counts - 1)) / weight)
    table[FOLLOWS, 0] = 0.0
    return table


def prior_of(
    stack: Any,
    named: Collection[str],
    depths: tuple[float, float] | None,
    speeds: tuple[float, float],
    surface: float,
    stiff: float,
) -> Prior:
    """Rising velocities from ``speeds``, with any number of interfaces within ``depths`` (m).

    The ``named`` parameters keep their bounds. Without ``depths``, the stack's layers all do.
    """
    table, parameters = np.zeros((8, WIDTH)), {one.name: one for one in stack.parameters}
    table[THICK], table[SLOW], table[FAST], table[DENSE] = np.inf, *speeds, 1.0
    prefix, kept = "vs" if "vs1" in parameters else "v", 0
    for layer in range(stack.layers):
        for kind, rows in (("h", [THIN, THICK]), (prefix, [SLOW, FAST]), ("vp", [VP_LOW, VP_HIGH])):
            one = parameters.get(f"{kind}{layer + 1}")
            if one and (one.name in named or (depths is None and kind != "vp")):
                table[rows, layer], kept = (one.low, one.high), layer + 1 + (kind == "h")
    for layer, one in enumerate(stack.parameters[stack.thickness][:kept]):
        table[THIN, layer] = one.low  # a named layer must not be made up for by a skin
    reach = np.sum([one.high for one in stack.parameters[stack.thickness][: max(kept - 1, 0)]])
    shallowest, deepest = depths or (table[THIN, 0] or 1.0, 1.0)
    shallowest = float(0.999 * min(shallowest, table[THIN, 0] or np.inf))
    deepest = float(max(deepest, 1.5 * reach))
    fewest = most = stack.layers
    if depths:
        interfaces = min(round(_DENSEST * np.log(deepest / shallowest)), _MOST_INTERFACES)
        fewest, most = max(kept, min(stack.layers, 2)), max(1 + interfaces, stack.layers)
    delay = parameters.get("delay")
    delays = (float(delay.low), float(delay.high)) if delay else (0.0, 0.0)
    return Prior(
        fewest,
        most,
        kept,
        shallowest,
        deepest,
        table,
        surface,
        falls=0.0,
        stiff=stiff,
        delays=delays,
    )


def elastic_prior(problem: Any, any_count: bool) -> Prior:
    stack, curve = problem.stack, problem.curve
    assumed, (thin, thick) = stack.assumed, stack.ranges.thickness
    named = set(stack.named)
    if assumed.vp is not None and not any_count:
        named |= {f"vp{n + 1}" for n in range(stack.layers)}
    depths = min(0.75 * thin, 1.0), max(1.6 * thick, 60.0)
    speeds = min(50.0, curve.velocity.min() / 2), max(4000.0, 1.5 * curve.velocity.max())
    prior = prior_of(stack, named, depths if any_count else None, speeds, _USUAL_SURFACE, _STIFF)
    table, (least, most) = prior.table, map(float, stack.ratios)
    table[DENSE] = np.resize(stack.density, WIDTH)
    if stack.tie is not None:
        table[TIE] = np.resize(stack.tie, WIDTH)
    elif assumed.vp is not None and any_count:
        unset = table[VP_LOW] == 0
        table[VP_LOW, unset] = table[VP_HIGH, unset] = np.ravel(assumed.vp)[0]
    dry = max(least, _DRY_RATIOS[0]), min(most, _DRY_RATIOS[1])
    falls = _EXPECTED_FALLS if problem.reversals_asked else _FALLS
    return prior._replace(
        falls=falls * bool(any_count or assumed.reversals),
        elastic=True,
        dry_ratios=dry if dry[0] < dry[1] else (least, most),
        ratios=(least, most),
        vp_scatter=0.1 if assumed.vp_measured else 0.03,
        water_table=np.nan if stack.water_table is None else float(stack.water_table),
        compaction=_COMPACTION * bool(any_count and (stack.density == SOIL_DENSITY).all()),
    )


def first_state(prior: Prior, data: Data, problem: Any, model: Floats, misfit: float) -> Floats:
    """The best ``model`` (parameters,), without any layers that lie below the prior's reach."""
    stack, state = problem.stack, np.zeros((4, WIDTH))
    tops = np.cumsum(model[stack.thickness])
    tops = np.maximum(tops, 1.001 * prior.shallowest * (1 + 1e-3 * np.arange(len(tops))))
    layers = max(1 + int(np.sum(tops < prior.deepest)), prior.fewest)
    tops = np.minimum(tops[: layers - 1], 0.999 * prior.deepest)
    speeds = model[stack.vs if prior.elastic else stack.vp][:layers]
    speeds = np.clip(speeds, *prior.table[[SLOW, FAST], :layers])
    state[TOP, 1:layers], state[SPEED, :layers] = np.log(tops), np.log(speeds)
    state[SITE, :SITE_END], state[SITE, LAYERS] = 0.4, layers
    for term, (least, most, exact) in enumerate(data.noise):
        share = np.clip(np.log(max(misfit, least) / least) / np.log(most / least), 0.01, 0.99)
        state[SITE, NOISE + term] = exact + (1 - exact) * share
    if prior.delays[1] > prior.delays[0]:
        state[SITE, DELAY] = (model[stack.vp.stop] - prior.delays[0]) / np.ptp(prior.delays)
    if prior.elastic:
        _match_vp(
            prior, state, stack.p_velocity(model[None])[0, :layers], stack.assumed.vp_measured
        )
    return state


def _match_vp(prior: Prior, state: Floats, vp: Floats, measured: bool) -> None:
    """Set the water table and each layer's departure, so that the state has about this ``vp``."""
    layers = len(vp)
    vs, tops = np.exp(state[SPEED, :layers]), np.append(0, np.exp(state[TOP, 1:layers]))
    soaked = tops[(vp > 0.8 * SATURATED_VP) & (vp > 2.5 * vs)]
    water = float(soaked.min(initial=np.inf))
    depth = min(0.999 * water, 0.9 * DEEPEST_WATER)
    share = depth / (USUAL_WATER + depth * (1 - USUAL_WATER / DEEPEST_WATER))
    state[SITE, WATER] = (1 - DRY_SITES) * share
    dry = between(prior.dry_ratios, state[SITE, RATIO]) * vs
    usual = np.hypot(dry, SATURATED_VP * (tops >= water))
    state[DEPARTURE, :layers] = measured * np.log(vp / usual) / prior.vp_scatter
    for layer, (low, high) in enumerate(prior.table[[VP_LOW, VP_HIGH], :layers].T):
        if low < high:
            share = np.clip(np.log(vp[layer] / low) / np.log(high / low), 1e-12, 1 - 1e-12) - 0.5
            state[DEPARTURE, layer] = share * np.sqrt(2 / (0.25 - share**2))
