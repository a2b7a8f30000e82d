"""The statistics of comparing optimisers, on plain arrays. Lower is better; failure is infinite."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from geoopt.core.arrays import Floats

ALPHA = 0.05
#: Misfits that differ by less than this share of themselves are ties.
TIE = 1e-5


def levelled(values: ArrayLike) -> Floats:
    """Heights above the least possible, with those that differ only by rounding made equal.

    From the lowest up, each joins the last group if it is within ``TIE`` of that group's lowest, so
    that a long chain of small steps never merges.
    """
    result = np.array(values, dtype=float)
    lowest = None
    for index in np.argsort(result, kind="stable"):
        if lowest is None or result[index] > lowest + TIE * abs(lowest):
            lowest = result[index]
        result[index] = lowest
    return result


def quantiles(values: ArrayLike, shares: ArrayLike) -> Floats:
    """Linear quantiles along the first axis; infinite wherever they touch an infinite value."""
    ordered = np.sort(np.asarray(values, dtype=float), axis=0)
    place = np.asarray(shares) * (len(ordered) - 1)
    low, high = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    weight = (place % 1).reshape(-1, *[1] * (ordered.ndim - 1))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(high), high, low + weight * (high - low))


def known_median(rows: ArrayLike) -> Floats:
    """Down the rows, of the values that are not NaN."""
    ordered = np.sort(np.asarray(rows, dtype=float), axis=0)
    known = (~np.isnan(ordered)).sum(axis=0)
    ordered = np.vstack([ordered, np.full(ordered.shape[1], np.nan)])
    return np.take_along_axis(ordered, np.array([(known - 1) // 2, known // 2]), 0).mean(axis=0)


def first_hits(trace: Floats, targets: ArrayLike) -> Floats:
    """The evaluation at which a trace of (evaluations, misfit) met each target, or infinity."""
    position = np.searchsorted(-trace[:, 1], -np.asarray(targets), side="left")
    return np.append(trace[:, 0], np.inf)[position]


def best_so_far(trace: Floats, evaluations: Floats, before: float = np.inf) -> Floats:
    """A trace's value after each number of evaluations, and ``before`` its first row."""
    return np.append(before, trace[:, 1])[np.searchsorted(trace[:, 0], evaluations, side="right")]


def steps_to(last: float, per_decade: int) -> Floats:
    """Numbers of evaluations, even in their logarithm, and then ``last``."""
    powers = np.arange(np.ceil(per_decade * np.log10(last))) / per_decade
    return np.unique([*np.round(10**powers), last])


def expected_running_time(*cases: tuple[Floats, Floats]) -> float:
    """Evaluations until the target in runs that met it, and all in those that did not, over the
    number that met it (Hansen et al. 2021). Each case is (hits, spent), and is picked at random."""
    met = np.mean([np.isfinite(hits).mean() for hits, _ in cases])
    cost = np.mean([np.where(np.isfinite(hits), hits, spent).mean() for hits, spent in cases])
    return float(cost / met) if met else np.inf


def ecdf(hits: Floats, evaluations: Floats) -> Floats:
    """The share of ``hits`` that came at or before each number of evaluations."""
    return np.searchsorted(np.sort(hits, axis=None), evaluations, side="right") / hits.size


def ecdf_area(hits: Floats, budget: float) -> float:
    """The mean share of ``hits`` that have come, over log evaluations from 1 to ``budget``."""
    return float(np.maximum(1 - np.log(hits) / np.log(max(budget, 2)), 0).mean())


def mann_whitney(first: Floats, second: Floats) -> float:
    """The two-sided p-value: exact for small samples without ties, else corrected for them."""
    ordered = np.sort(np.concatenate([first, second]))
    ranks = (ordered.searchsorted(np.sort(sample)).tolist() for sample in (first, second))
    return _mann_whitney(*map(tuple, ranks))


@lru_cache(4096)
def _mann_whitney(first: tuple[int, ...], second: tuple[int, ...]) -> float:
    """Of ranks, whose patterns recur among many algorithms."""
    if len({*first, *second}) == 1:
        return 1.0
    p_value = stats.mannwhitneyu(first, second).pvalue
    # With ties the normal approximation can claim more than so few runs could ever show.
    return float(max(p_value, 2 / math.comb(len(first) + len(second), len(first))))


def rank_sum_test(first: Floats, second: Floats) -> tuple[int, int, int, float]:
    """Wins, ties and losses over all pairs of runs, and Mann-Whitney's p-value."""
    first, second = np.split(levelled(np.concatenate([first, second])), [len(first)])
    ordered = np.sort(second)
    lower, not_higher = (int(ordered.searchsorted(first, side).sum()) for side in ("left", "right"))  # type: ignore[call-overload]
    wins = len(first) * len(second) - not_higher
    return wins, not_higher - lower, lower, mann_whitney(first, second)


def sign_test(first: Floats, second: Floats) -> tuple[int, int, int, float]:
    """Wins, ties and losses of paired values, and the two-sided p-value without the ties."""
    with np.errstate(invalid="ignore"):
        ties = (first == second) | (abs(first - second) <= TIE * abs(np.minimum(first, second)))
    wins, losses = (int((side & ~ties).sum()) for side in (first < second, first > second))
    p_value = min(2 * special.bdtr(min(wins, losses), wins + losses, 0.5), 1.0)
    return wins, int(ties.sum()), losses, float(p_value)


def holm(p_values: ArrayLike, family: int | None = None) -> Floats:
    """Holm's adjusted p-values. ``family`` counts all the tests, where only some are given."""
    values = np.asarray(p_values, dtype=float)
    order = np.argsort(values, kind="stable")
    factors = (family or len(values)) - np.arange(len(values))
    adjusted = np.empty_like(values)
    adjusted[order] = np.minimum(np.maximum.accumulate(factors * values[order]), 1.0)
    return adjusted
