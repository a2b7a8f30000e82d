"""Plain-language warnings about what a fit cannot tell."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import Notice, listed
from geoopt.core.misfit import MAD_TO_DEVIATION
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import Fit
from geoopt.core.selection import signal
from geoopt.uncertainty.noise import NEGLIGIBLE, Noise

_AT_BOUND = 1e-3
#: An interval that ends within this share of its width from a bound is cut off by it.
_CUT_OFF = 0.08
#: Differences in BIC: a tie (Kass & Raftery 1995), and a candidate still 2.5 % as probable.
_TIE, _PLAUSIBLE = 2.0, 7.4
#: An interval is of little use past this share of the bounds, or this ratio of its ends.
_WIDE_SHARE, _WIDE_RATIO = 0.6, 3.0
_STRAY = 6.0
_UNFINISHED = 1.2
WIDEN = "Widen it with --bound if the ground allows, or fit a simpler model."


def on_bounds(problem: InverseProblem, x: Floats, inversion: Inversion) -> tuple[Any, ...]:
    """Which free parameters sit on a bound; then their point, lows and highs in the unit cube."""
    point = problem.scaling.to_unit(x)
    estimates = [inversion.parameters[name] for name in problem.names]
    ends = np.array([(one.low, one.high) for one in estimates], dtype=float).T
    low, high = map(problem.scaling.to_unit, ends)
    near = np.minimum(_AT_BOUND, 1e-9 + _CUT_OFF * (high - low))
    pinned = np.minimum(point, 1 - point) <= np.where(np.isnan(near), _AT_BOUND, near)
    return pinned & ~np.isin(problem.names, problem.held_by_prior), point, low, high


def at_bounds(
    problem: InverseProblem, x: Floats, inversion: Inversion, only: Collection[str] | None = None
) -> Iterator[Notice]:
    """Parameters, or ``only`` those, that sit on a bound or whose interval a bound cuts off."""
    pinned, point, low, high = on_bounds(problem, x, inversion)
    own = ~np.isin(problem.names, problem.held_by_prior)
    own &= np.isin(problem.names, list(problem.names if only is None else only))
    pinned &= own

    def bound(i: np.intp, upper: bool) -> str:
        one = problem.parameters[problem.free[i]]
        side, value = ("upper", one.high) if upper else ("lower", one.low)
        return f"its {side} bound ({value:.4g} {one.unit}".rstrip() + ")"

    said = [f"{problem.names[i]} is at {bound(i, point[i] > 0.5)}" for i in np.flatnonzero(pinned)]
    # An interval that fills the box is reported as unresolved instead.
    cut = own & ~pinned & (np.minimum(low, 1 - high) < _CUT_OFF * (high - low))
    said += [
        f"the interval of {problem.names[i]} runs into {bound(i, 1 - high[i] < low[i])}"
        for i in np.flatnonzero(cut & (high - low <= _WIDE_SHARE))
    ]
    if said:
        subject = listed(said).replace("the", "The", not pinned.any())
        yield Notice("at-bound", f"{subject}, so the bound may be what sets it. {WIDEN}")


def close_candidates(inversion: Inversion) -> Iterator[Notice]:
    """Other layer counts or shapes that tie, or that stay plausible and give another answer."""
    winner, *others = inversion.details.get("candidates") or [None]
    estimates, said = inversion.parameters | inversion.derived, []
    for other in others:
        outside = [
            f"{name} at {value:.3g} {one.unit}"
            for name, value in other["answer"].items()
            if (one := estimates.get(name)) and one.low is not None and one.high is not None
            if not one.low <= value <= one.high
        ]
        if other["delta_bic"] < (_PLAUSIBLE if outside else _TIE):
            said.append(other["name"] + (f" (which puts {listed(outside)})" if outside else ""))
    if said:
        yield Notice(
            "ambiguous-model",
            f"The data do not rule out {' or '.join(said)}. The intervals hold only if "
            f"{winner['name']} is right, so compare the alternatives.",
        )


def poor_fit(fit: Fit, noise: Noise) -> Iterator[Notice]:
    problem = fit.problem
    residuals = fit.predicted - problem.observed
    reasons = []
    if missing := np.count_nonzero(~np.isfinite(residuals)):
        reasons.append(f"the model predicts nothing for {missing} of {problem.n_data} data")
    if noise.too_large and not missing:
        reasons.append(f"the residuals are {np.sqrt(noise.variance):.1f} times the data's errors")
    size = rms(residuals)
    matters = fit.misfit > NEGLIGIBLE * signal(problem)
    if noise.estimated and matters and not problem.robust and size > 0.5 * problem.observed.std():
        reasons.append("the residuals are over half as large as the variation in the data")
    if noise.inflation > 1:
        reasons.append(
            f"neighbouring residuals follow one another (correlation {noise.correlation:.2f}), "
            "which noise would not"
        )
    if reasons:
        yield Notice(
            "poor-fit",
            f"The model does not explain the data: {'; '.join(reasons)}. Unless the search was cut "
            "short, the ground is more complex than this model, and may lie outside the intervals.",
        )
    if matters and not missing and not problem.robust and problem.n_data >= 3 * problem.n_var:
        yield from _strays(residuals / (1.0 if problem.sigma is None else problem.sigma), problem)


def short_of_least_squares(inversion: Inversion, reached: float | None, model: str) -> list[Notice]:
    """``reached`` is least squares' RMSE. The warning goes first, as it explains any poor fit."""
    if reached is None or inversion.rmse <= _UNFINISHED * reached + 1e-6:
        return []
    message = (
        f"The search stopped at RMSE {inversion.rmse:.3g} {inversion.rmse_unit}, where least "
        f"squares reaches {reached:.3g} under the same smoothing, so this is not the best "
        f"{model}. Add +lm to the algorithm, or raise --budget."
    )
    return [Notice("search-unfinished", message)]


def _strays(residuals: Floats, problem: InverseProblem) -> Iterator[Notice]:
    # A fit passes through about as many points as it has parameters: leave those out.
    sizes = np.abs(residuals)
    scale = MAD_TO_DEVIATION * np.median(np.sort(sizes)[problem.n_var :])
    strays = np.flatnonzero(sizes > _STRAY * max(scale, 0.0 if problem.sigma is None else 1.0))
    if len(strays):
        yield Notice(
            "large-residual",
            f"Far from the model, and dragging it: {len(strays)} of the data (number "
            f"{listed(strays + 1)} in the fit table). Check the readings, or use --robust.",
        )


def unresolved(
    problem: InverseProblem, groups: list[list[int]], low: Floats, high: Floats
) -> Iterator[Notice]:
    """``low`` and ``high`` are the free parameters' intervals; ``groups`` their null sets."""
    for group in groups:
        names = [problem.names[index] for index in group]
        yield Notice(
            "unresolved",
            f"The data fix {', '.join(names[:-1])} and {names[-1]} only in combination: a change "
            "in one can be offset by the rest. Fix one with --fix if you know it.",
        )
    share = problem.scaling.to_unit(high) - problem.scaling.to_unit(low)
    wide = [
        f"{parameter.name} ({low[i]:.4g} to {high[i]:.4g} {parameter.unit}".rstrip() + ")"
        for i, parameter in enumerate(problem.parameters[index] for index in problem.free)
        if (share[i] > _WIDE_SHARE or (parameter.log and high[i] > _WIDE_RATIO * low[i]))
        and not any(i in group for group in groups)
        and parameter.name not in problem.held_by_prior
    ]
    if wide:
        message = f"Poorly determined by the data: {listed(wide)}. Use the range, not the value."
        yield Notice("unresolved", message)


def non_unique(problem: InverseProblem, x: Floats, minima: Floats) -> Iterator[Notice]:
    if not len(minima):
        return
    apart = np.abs(problem.scaling.to_unit(minima[0]) - problem.scaling.to_unit(x))
    changes = [f"{problem.names[i]} = {minima[0, i]:.4g}" for i in np.argsort(-apart)[:3]]
    yield Notice(
        "non-unique",
        f"Distinct models fit the data about equally well; another has {', '.join(changes)}. The "
        "intervals take them in. Other evidence, such as a borehole, must choose between them.",
    )
