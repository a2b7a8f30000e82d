"""What a borehole would meet in flat layers, for the search and for the ensemble alike."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats
from geoopt.models.layered.term import TIES, DataTerm
from geoopt.models.ties import LOG_VP, LOG_VS, WATER, WET_VP, Ties
from geoopt.physics.earths import THICKNESS, VP, VS
from geoopt.runtime.compiled import compiled

#: Rock is the top of the half-space, or the deepest refractor, or the greatest rise of Vs.
LAST, REFRACTOR, STIFFEST, _WET, _MEAN_VP, _MEAN_VS = range(6)
#: A rule for rock, with its two numbers.
Rule = tuple[int, float, float]
#: A rise of velocity that makes a refractor, and not a step of a gradient.
_REFRACTS = 1.2
#: The least rise of ln Vs at the top of rock. Into ground slower than this (m/s), it counts less.
_CONTRAST, _SOFT_ROCK = 0.25, 500.0


@compiled
def met(earth: Floats, count: int, rule: int, first: float, second: float) -> float:
    """A depth (m), which is infinite if there is none; or a mean velocity (m/s) between two.

    A refractor must be reached by first arrivals at the offset ``first``. A rise through the
    velocity ``second`` counts as one, since a model may spread a rise over several steps.
    """
    found, top, time, best = math.inf, 0.0, 0.0, _CONTRAST
    speeds = earth[VS if rule in (STIFFEST, _MEAN_VS) else VP]
    for layer in range(_first_to_arrive(earth, count, first) + 1 if rule == REFRACTOR else count):
        speed, above = speeds[layer], speeds[max(layer - 1, 0)]
        base = top + earth[THICKNESS, layer] if layer < count - 1 else math.inf
        rises = speed > _REFRACTS * above or above < second <= speed
        if rule >= _MEAN_VP:
            time += max(min(base, second) - max(top, first), 0.0) / speed
        elif rule == _WET and speed >= WET_VP:
            return top
        elif rule == STIFFEST:
            rise = math.log(speed / above) * min(speed / _SOFT_ROCK, 1.0) ** 4
            found, best = (top, rise) if rise > best else (found, best)
        elif rule == LAST or (rule == REFRACTOR and rises):
            found = top if layer else found
        top = base
    return (second - first) / time if rule >= _MEAN_VP else found


@compiled
def _first_to_arrive(earth: Floats, count: int, offset: float) -> int:
    earliest, which = math.inf, 0
    for layer in range(count):
        slowness = 1 / earth[VP, layer]
        time = offset * slowness
        for above in range(layer):
            vertical = math.sqrt(max(earth[VP, above] ** -2 - slowness**2, 0.0))
            time += 2 * earth[THICKNESS, above] * vertical
        if time < earliest:
            earliest, which = time, layer
    return which


@compiled
def met_in_each(earths: Floats, rules: Floats) -> Floats:
    """(earths, rules), for ``rules`` as rows of a rule and its two numbers."""
    values = np.empty((len(earths), len(rules)))
    for one in range(len(earths)):
        for at in range(len(rules)):
            rule, first, second = rules[at]
            values[one, at] = met(earths[one], earths.shape[2], int(rule), first, second)
    return values


def rock_depths(earths: Floats, rule: Rule) -> Floats:
    return met_in_each(np.ascontiguousarray(earths), np.array([rule], float))[:, 0]


class TieTerm(DataTerm):
    """The used ``ties``, with ``rock`` as the rule for their depths to rock."""

    name, kernel = "boreholes", TIES

    def __init__(self, ties: Ties, rock: Rule) -> None:
        others = {WATER: _WET, LOG_VP: _MEAN_VP, LOG_VS: _MEAN_VS}
        rows = zip(ties["quantity"], ties["top"], ties["base"], strict=True)
        rules = [(others[name], *ends) if name in others else rock for name, *ends in rows]
        self.rules, self.ties = np.array(rules, float).reshape(-1, 3), ties
        self.observed, self.sigma = ties["drilled"][ties.used], ties["sigma"][ties.used]
        self.series = [np.arange(len(self.observed))]

    @property
    def size(self) -> Floats:
        return self.observed + self.sigma

    def values(self, earths: Floats) -> Floats:
        """(earths, rows), for all the rows, used or not."""
        return met_in_each(np.ascontiguousarray(earths), self.rules)

    def kernel_rows(self) -> Sequence[ArrayLike]:
        return [*np.column_stack([self.rules, self.ties.ceilings])[self.ties.used].T]
