"""The searches for elastic layers: how many there are, and whether one is softer than its cover."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import Notice
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.core.selection import choose, compared, information

#: A gain in BIC that is very strong evidence (Kass & Raftery 1995).
_CLEARLY_BETTER = 10.0
#: A layer this much slower than one above it is a reversal worth the name.
_REVERSAL = 0.95
#: Residuals under this share of the data are not worth explaining.
_ROUNDING = 1e-3
_NO_BUDGET = Notice("note", "No budget was left to try a low-velocity layer (--reversals).")
#: A candidate number of layers gets this share of a whole search, as it starts from the last.
_SCREENING = 0.35


@dataclass
class LayerSearch(SearchPlan):
    """Rising velocities, unless the user allows others or a soft layer fits clearly better."""

    is_open: bool

    def run(self, problem: Any, search: Searcher) -> Fit:
        fit = _best_count(problem, search) if self.is_open else search(problem)
        if problem.stack.assumed.reversals or problem.layers == 1 or _is_exact(fit):
            return fit
        layers = fit.problem.layers
        if self.is_open:
            layers = min(max(layers + 1, 4), problem.counts[-1])
        free = variant(problem, layers, reversals=True)
        if search.remaining < 200 * free.n_var:
            fit.notices.append(_NO_BUDGET)
            return fit
        soft = search(free, share=0.4, start=_with_more_layers(fit, free), algorithm="auto")
        if not (_has_soft_layer(soft) and _clearly_better(soft, fit)):
            return fit
        # The gain must come from the reversal, and not from more layers or a better search.
        rising = variant(problem, layers)
        control = search(rising, share=0.3, start=_with_more_layers(fit, rising), algorithm="auto")
        if not _clearly_better(soft, control):
            return fit
        return _adopt(problem, soft, fit, search)


def variant(problem: Any, layers: int, **assumed: bool) -> Any:
    variant = problem.with_stack(problem.stack.with_layers(layers, **assumed))
    variant.default_budget = round(
        variant.default_budget * (1 if assumed or not problem.any_count else _SCREENING)
    )
    return variant


def _best_count(problem: Any, search: Searcher) -> Fit:
    if search.algorithm.lower() != "auto" or np.isfinite(search.remaining):
        return choose(problem.candidates(), search, patience=2, start=_with_more_layers)
    variants = {f"{count} layers": variant(problem, count) for count in problem.counts}
    screened = choose(variants, search, patience=2, start=_with_more_layers)
    fit = search(problem.with_stack(screened.problem.stack), start=screened.x)
    fit.add(screened)
    return fit


def _adopt(problem: Any, soft: Fit, rising: Fit, search: Searcher) -> Fit:
    """``soft``, or a simpler model with a soft layer, as the user's own algorithm finds it."""
    fit = soft
    for layers in (n for n in problem.counts if 2 < n < soft.problem.layers + 2):
        if layers != soft.problem.layers and search.remaining > 200 * soft.problem.n_var:
            other = variant(problem, layers, reversals=True)
            start = _with_more_layers(fit, other) if layers > fit.problem.layers else None
            trial = search(other, share=0.3, start=start, algorithm="auto")
            likelier, closer = sorted([fit, trial], key=information)
            fit = closer if _clearly_better(closer, likelier) else likelier
    if search.algorithm.lower() != "auto" and search.remaining >= 1:
        fit = search(fit.problem, start=fit.x)
    fit.details["candidates"] = compared(
        {
            f"{fit.problem.layers} layers with a soft one": fit,
            f"{rising.problem.layers} layers": rising,
        }
    )
    return fit


def _has_soft_layer(fit: Fit) -> bool:
    vs = fit.problem.models(fit.x)[0, fit.problem.stack.vs]
    return bool((vs < _REVERSAL * np.maximum.accumulate(vs)).any())


def _is_exact(fit: Fit) -> bool:
    return not _clearly_better(replace(fit, misfit=0.0), fit)


def _clearly_better(trial: Fit, fit: Fit) -> bool:
    """Better by the errors, or several times better: stated errors often far exceed the scatter."""
    problem = trial.problem
    rounding = _ROUNDING * rms(problem.observed / (1.0 if problem.sigma is None else problem.sigma))
    if fit.misfit < rounding:
        return False
    spare_data = problem.n_data - problem.n_var + len(problem.held_by_prior)
    by_far = fit.misfit > 3 * trial.misfit and spare_data >= 5
    return by_far or information(fit) - information(trial) > _CLEARLY_BETTER


def _with_more_layers(fit: Fit, problem: Any) -> Floats:
    """``fit``'s ground as a model of ``problem``, with the layer that is thickest for its depth
    cut in two as often as needed."""
    stack, model = fit.problem.stack, fit.problem.models(fit.x)
    depth = np.cumsum(model[0, stack.thickness])
    speeds = np.vstack([model[:, stack.vs], stack.p_velocity(model)])
    while speeds.shape[1] < problem.layers:
        deepest = max(problem.curve.depth_of_investigation, 1.5 * depth[-1])
        edges = np.log([depth[0] / 2, *depth, deepest])
        layer = int(np.diff(edges).argmax())
        depth = np.insert(depth, layer, np.exp(edges[layer : layer + 2].mean()))
        speeds = np.insert(speeds, layer, speeds[:, layer], axis=1)
    thickness = np.diff(depth, prepend=0.0)
    return problem.stack.pack(thickness[None], speeds[:1], speeds[1:])[0, problem.free]
