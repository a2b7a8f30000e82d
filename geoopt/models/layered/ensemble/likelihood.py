"""The likelihood of an earth model: a sum over terms, whose noise is partly unknown.

Each term's noise is first-order autoregressive, with a level and an autocorrelation of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.models.layered.ensemble.kernels import (
    AT,
    FOLLOWS,
    OBSERVED,
    PENALTY,
    RESIDUAL,
    ROOT,
    ROWS,
    SHEAR,
    SIGMA,
    TermNoise,
    datum_cost,
    fit_curve,
    fit_h_over_v,
    fit_picks,
    fit_ties,
)
from geoopt.models.layered.ensemble.prior import NOISE, SITE
from geoopt.models.layered.term import CURVE, PEAK, PICKS, PYTHON, TIES, DataTerm
from geoopt.runtime.compiled import compiled

#: The chance that neighbours' noise is unrelated; otherwise its autocorrelation is uniform.
WHITE, HIGHEST_CORRELATION = 0.8, 0.8
#: The factors that stated errors may need, as in ``Data.noise``. They are never taken for less.
_STATED = (1.0, 30.0, 0.8)
#: Fewer data than this cannot show that their errors are wrong.
_FEWEST_TO_DOUBT = 8
#: The greatest noise, as a share of the data, where no errors are stated.
_NOISIEST = 0.3


class Data(NamedTuple):
    """For each term: its ``kernel``, its table (ROWS, any) and how many data that holds.

    Its ``noise`` is the least and the greatest factor on its errors, and the chance of exactly the
    least. The kernels run on so many ``points`` of the table ``solved``. In a sketch those are
    fewer, and their residuals and a 1, times ``spread``, give all the residuals.
    """

    kernel: Indices
    tables: Floats
    sizes: Indices
    noise: Floats
    robust: bool
    solved: Floats
    points: Indices
    spread: Floats

    @classmethod
    def whole(
        cls, kernel: Indices, tables: Floats, sizes: Indices, noise: Floats, robust: bool
    ) -> "Data":
        return cls(kernel, tables, sizes, noise, robust, tables, sizes, np.zeros((0, 0, 0)))


def data_of(terms: Sequence[DataTerm], predicted: Sequence[Floats], robust: bool) -> Data:
    """``predicted`` has each term's values for the best model."""
    tables, noise = zip(*map(_table, terms, predicted), strict=True)
    sizes = np.array([table.shape[1] for table in tables])
    padded = [np.pad(table, [(0, 0), (0, sizes.max() - table.shape[1])]) for table in tables]
    kernel = np.array([term.kernel for term in terms])
    return Data.whole(kernel, np.ascontiguousarray(padded), sizes, np.array(noise), bool(robust))


def _table(term: DataTerm, predicted: Floats) -> tuple[Floats, tuple[float, float, float]]:
    table = np.zeros((ROWS, len(term.observed)))
    table[OBSERVED], table[FOLLOWS] = term.observed, 1.0
    table[SIGMA] = 1.0 if term.sigma is None else term.sigma
    for row, values in enumerate(term.kernel_rows(), AT):
        table[row] = values
    share, (stated, assumed, none) = np.median(table[SIGMA] / term.size), term.least_noise
    if unknown := term.sigma is None or term.errors_assumed:
        noise = (assumed if term.errors_assumed else none) / share, _NOISIEST / share, 0.0
    else:
        table[SIGMA] *= max(stated / share, 1.0)
        few = len(predicted) < _FEWEST_TO_DOUBT and term.kernel >= PEAK
        noise = (1.0, 1.0, 0.0) if few or term.kernel == TIES else _STATED
    runs = term.kernel_series()
    parts = [_averaged(table[:, run], predicted[run], term.most_of(run), unknown) for run in runs]
    return np.hstack(parts), noise


def _averaged(table: Floats, predicted: Floats, most: float, unknown: bool) -> Floats:
    """A run of data as at most ``most``, by averaging neighbours' residuals from the best model.

    Only the part of the errors that shows as scatter between neighbours averages out: a smooth
    curve does not improve by being tabled more finely.
    """
    size = table.shape[1]
    if size > most:
        group = np.arange(size) * int(min(most, size // 2)) // size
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


@compiled(forceinline=True)
def measures_vp(data: Data) -> bool:
    found = False
    for term in range(len(data.kernel)):
        found = found or (data.kernel[term] == PICKS and not data.tables[term, SHEAR, 0])
    return found


@compiled(forceinline=True)
def noise_of(data: Data, state: Floats, term: int) -> TermNoise:
    least, most, exact = data.noise[term, 0], data.noise[term, 1], data.noise[term, 2]
    share = max(state[SITE, NOISE + 2 * term] - exact, 0.0) / (1 - exact)
    linked = max(state[SITE, NOISE + 2 * term + 1] - WHITE, 0.0) / (1 - WHITE)
    correlation = 0.0 if data.robust or least == most else HIGHEST_CORRELATION * linked
    return least * (most / least) ** share if share else least, correlation, data.robust


@compiled
def cost_of(data: Data, state: Floats, term: int, fits: Floats) -> float:
    """Minus the log likelihood of a term whose residuals are known, less its normaliser."""
    table, noise, total, last = data.tables[term], noise_of(data, state, term), 0.0, 0.0
    for at in range(data.sizes[term]):
        total += datum_cost(table, at, fits[term, RESIDUAL, at], last, noise)
        total += fits[term, PENALTY, at]
        last = fits[term, RESIDUAL, at]
    return total


@compiled
def normaliser(data: Data, state: Floats, term: int) -> float:
    factor, correlation, _ = noise_of(data, state, term)
    linked = 0.0
    for at in range(data.sizes[term]):
        linked += data.tables[term, FOLLOWS, at]
    return data.sizes[term] * math.log(factor) + linked / 2 * math.log(1 - correlation**2)


@compiled
def compiled_cost(
    data: Data,
    state: Floats,
    earth: Floats,
    count: int,
    delay: float,
    allowed: float,
    old: Floats,
    fits: Floats,
    work: Floats | None,
) -> float:
    """That of the terms which have a kernel; infinite if it would pass ``allowed``.

    Without room to ``work`` in there are no surface waves, whose kernels then are not compiled.
    """
    cost = 0.0
    for term in range(len(data.kernel)):
        kernel, table, size = data.kernel[term], data.solved[term], data.points[term]
        if kernel == PYTHON:
            break
        if kernel == PICKS:
            fit_picks(table, size, earth, count, delay, fits[term])
        elif kernel == TIES:
            fit_ties(table, size, earth, count, fits[term])
        elif work is not None:
            roots, fit, noise = old[term, ROOT], fits[term], noise_of(data, state, term)
            if kernel != CURVE:
                fit_h_over_v(table, size, earth[:, :count], kernel == PEAK, roots, fit)
            elif not fit_curve(table, size, earth, count, noise, allowed - cost, roots, fit, work):
                return math.inf
            elif size < data.sizes[term]:
                _spread(data.spread[term], size, fit, work)
        cost += cost_of(data, state, term, fits)
        if cost > allowed:
            return math.inf
    return cost


@compiled(fastmath=True)
def _spread(weights: Floats, size: int, fit: Floats, work: Floats) -> None:
    for point in range(size):
        work[point] = fit[RESIDUAL, point]
    for at in range(weights.shape[1]):
        fit[RESIDUAL, at] = weights[size, at]
    for point in range(size):
        for at in range(weights.shape[1]):
            fit[RESIDUAL, at] += work[point] * weights[point, at]
