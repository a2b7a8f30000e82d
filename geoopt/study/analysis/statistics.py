"""The statistics of comparing optimisers, on plain arrays. Lower is better; failure is infinite."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from geoopt.core.arrays import Floats

ALPHA = 0.05
#: Misfits that differ by less than this share of themselves are ties.
TIE = 1e-5


def levelled(values: ArrayLike, floor: float = 0.0, optimum: float = 0.0) -> Floats:
    """``values`` with those that differ only by rounding made equal.

    Values within ``floor`` of ``optimum`` become ``optimum``. Then, from the lowest up, each
    value joins the last group if it is within ``TIE`` of that group's lowest, so that a long
    chain of small steps never merges.
    """
    result = np.array(values, dtype=float)
    result[np.abs(result - optimum) <= floor] = optimum
    lowest = None
    for index in np.argsort(result, kind="stable"):
        if lowest is None or result[index] > lowest + TIE * abs(lowest - optimum):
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


def first_hits(trace: Floats, targets: ArrayLike) -> Floats:
    """The evaluation at which a trace of (evaluations, misfit) met each target, or infinity."""
    position = np.searchsorted(-trace[:, 1], -np.asarray(targets), side="left")
    return np.append(trace[:, 0], np.inf)[position]


def best_so_far(trace: Floats, evaluations: Floats) -> Floats:
    """The best misfit after each number of evaluations; infinite before the first."""
    return np.append(np.inf, trace[:, 1])[np.searchsorted(trace[:, 0], evaluations, side="right")]


def expected_running_time(hits: Floats, spent: Floats) -> float:
    """Evaluations until the target in runs that met it, and all in those that did not, over the
    number that met it (Hansen et al. 2021)."""
    met = np.isfinite(hits)
    return float(np.where(met, hits, spent).sum() / met.sum()) if met.any() else np.inf


def ecdf(hits: Floats, evaluations: Floats) -> Floats:
    """The share of ``hits`` that came at or before each number of evaluations."""
    return np.searchsorted(np.sort(hits, axis=None), evaluations, side="right") / hits.size


def ecdf_area(hits: Floats, budget: float) -> float:
    """The mean share of ``hits`` that have come, over log evaluations from 1 to ``budget``."""
    return float(np.maximum(1 - np.log(hits) / np.log(max(budget, 2)), 0).mean())


def a12(first: Floats, second: Floats) -> float:
    """The chance that a run of ``first`` beats one of ``second``, with ties as half (Vargha &
    Delaney 2000)."""
    ordered = np.sort(second)
    not_worse = sum(np.searchsorted(ordered, first, side=side).sum() for side in ("left", "right"))
    return float(1 - not_worse / (2 * len(first) * len(second)))


def mann_whitney(first: Floats, second: Floats) -> float:
    """The two-sided p-value: exact for small samples without ties, else corrected for them."""
    ranks = stats.rankdata(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return 1.0
    p_value = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :]).pvalue
    # With ties the normal approximation can claim more than so few runs could ever show.
    return float(max(p_value, 2 / math.comb(len(ranks), len(first))))


def sign_test(first: Floats, second: Floats) -> tuple[float, float]:
    """The share of pairs that ``first`` wins, with ties as half; and the two-sided p-value."""
    wins, losses = int((first < second).sum()), int((first > second).sum())
    p_value = min(2 * special.bdtr(min(wins, losses), wins + losses, 0.5), 1.0)
    return 0.5 + (wins - losses) / (2 * max(len(first), 1)), float(p_value)


def holm(p_values: ArrayLike, family: int | None = None) -> Floats:
    """Holm's adjusted p-values. ``family`` counts all the tests, where only some are given."""
    values = np.asarray(p_values, dtype=float)
    order = np.argsort(values, kind="stable")
    factors = (family or len(values)) - np.arange(len(values))
    adjusted = np.empty_like(values)
    adjusted[order] = np.minimum(np.maximum.accumulate(factors * values[order]), 1.0)
    return adjusted


class Friedman(NamedTuple):
    statistic: float
    p_value: float
    critical_difference: float


def friedman(ranks: Floats) -> Friedman:
    """Friedman's test of ``ranks`` (cases, algorithms), corrected for ties, and Nemenyi's
    critical difference of mean ranks (Demšar 2006)."""
    cases, count = ranks.shape
    centred = ranks - (count + 1) / 2
    scatter = (centred**2).sum()
    statistic = (count - 1) * (centred.sum(axis=0) ** 2).sum() / scatter if scatter else 0.0
    reach = stats.studentized_range.ppf(1 - ALPHA, count, np.inf)
    difference = reach * np.sqrt(count * (count + 1) / (12 * cases))
    return Friedman(float(statistic), float(stats.chi2.sf(statistic, count - 1)), float(difference))


def cliques(mean_ranks: Floats, difference: float) -> list[tuple[int, int]]:
    """The (first, last) of each longest run of sorted ``mean_ranks`` within ``difference``."""
    ends = np.searchsorted(mean_ranks, mean_ranks + difference, side="right") - 1
    return [
        (first, int(last))
        for first, last in enumerate(ends)
        if last > first and (first == 0 or last > ends[first - 1])
    ]
