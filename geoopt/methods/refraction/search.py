"""Choosing the number of layers, when the picks' stated errors may be far too cautious."""

import copy
from typing import Any

import numpy as np

from geoopt.core.arrays import rms
from geoopt.core.errors import Notice
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.core.selection import choose
from geoopt.models.layered.picks import pick_scatter

#: Errors are doubted when the picks scatter by under this share of them; from so many picks.
_CAUTIOUS, _ENOUGH_PICKS = 1 / 3, 10
#: The rise of velocity at a refractor that nobody could mistake.
_PLAIN = 1.5


class LayerChoice(SearchPlan):
    is_open = True

    def run(self, problem: Any, search: Searcher) -> Fit:
        picks, candidates = problem.picks, problem.candidates()
        share = 1.0
        if problem.sigma is not None and picks.distinct >= _ENOUGH_PICKS:
            share = pick_scatter(picks.distance, picks.observed) / rms(problem.sigma)
        if share > _CAUTIOUS or search.remaining < 4 * len(candidates):
            return choose(candidates, search, patience=1)
        kept, search.reserve = search.reserve, search.reserve + _half(search.remaining)
        stated = choose(candidates, search, patience=1)
        search.reserve = kept
        closer = copy.copy(problem)
        closer.sigma = problem.sigma * share
        fit = choose(closer.candidates(), search, patience=1)
        if _refractors(fit) <= _refractors(stated):
            return stated
        message = (
            f"The picks scatter by {1e3 * rms(closer.sigma):.2g} ms, far less than their stated "
            f"errors of {1e3 * rms(problem.sigma):.2g} ms, which would hide a plain refractor. So "
            f"the errors were multiplied by {share:.2g}. Give --layers to keep them as stated."
        )
        fit.notices.append(Notice("note", message))
        return fit


def _half(remaining: float) -> float:
    return remaining // 2 if np.isfinite(remaining) else 0.0


def _refractors(fit: Fit) -> int:
    """The interfaces with a marked rise of velocity, that at least two picks come through."""
    problem, model = fit.problem, fit.problem.models(fit.x)
    vp, picks = model[0, problem.stack.vp], problem.picks.per_layer(problem.stack, model)
    return int(np.sum((vp[1:] > _PLAIN * vp[:-1]) & (picks[1:] > 1)))
