"""The warnings that any inversion can get. Each reads the finished result, and none is undone."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import chdtrc

from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import Notice, listed
from geoopt.core.misfit import MAD_TO_DEVIATION, roughness
from geoopt.core.noise import SIGNIFICANT, Noise, is_exact, signal
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import Fit

if TYPE_CHECKING:
    from geoopt.core.problem import InverseProblem

_AT_BOUND = 1e-3
#: An interval that ends within this share of its width from a bound is cut off by it.
_CUT_OFF = 0.08
#: The probability at which a candidate stands alone, and that at which one is worth naming.
_SURE, _PLAUSIBLE = 0.8, 0.024
#: Another answer is clearly outside an interval when it is this share of the width beyond.
_MARGIN = 0.25
#: An interval is of little use past this share of the bounds, or this ratio of its ends.
_WIDE_SHARE, _WIDE_RATIO = 0.6, 3.0
_STRAY = 6.0
#: Without errors, residuals of this many times the data's own scatter are too large.
_BEYOND_SCATTER = 3.0
#: Residuals of up to this many errors are no poor fit, where an ensemble fits the data.
_MILD = 1.4
#: A search is unfinished if least squares lowers its RMSE by this factor.
_UNFINISHED = 1.2
#: The chains' own error matters once it is this share of the answer's standard deviation.
_MATERIAL = 0.2
_WIDEN = "Widen it with --bound if the ground allows, or fit a simpler model."


class Appraisal(NamedTuple):
    """A finished inversion, with the fit, the noise and the error bars that it was made from."""

    inversion: Inversion
    best: Fit
    noise: Noise
    bars: ErrorBars

    @property
    def problem(self) -> "InverseProblem":
        return self.best.problem

    @property
    def residuals(self) -> Floats:
        assert self.best.predicted is not None
        return self.problem.observed - self.best.predicted

    def unless_ensemble(self, code: str) -> str:
        """``code``; or a note, for a doubt that an ensemble's intervals already hold."""
        return "note" if self.inversion.has_ensemble else code


def of_fit(found: Appraisal) -> Iterator[Notice]:
    """Whether the reported model explains the data. No method can leave these out."""
    yield from _unfinished(found)
    yield from _poor_fit(found)
    yield from _strays(found)


def of_intervals(found: Appraisal) -> Iterator[Notice]:
    """What the data cannot tell. An ensemble takes in other layerings and minima itself."""
    yield from _not_converged(found.inversion)
    if not found.inversion.has_ensemble:
        yield from _unresolved(found)
        yield from _non_unique(found)
        yield from _ambiguous(found)


def _unfinished(found: Appraisal) -> Iterator[Notice]:
    inversion = found.inversion
    reached = inversion.details["search"].get("least_squares_rmse", np.inf)
    if inversion.rmse > _UNFINISHED * reached and not is_exact(found.best):
        cause = (
            f"The search stopped at RMSE {inversion.rmse:.3g} {inversion.rmse_unit}".rstrip()
            + f", where least squares reaches {reached:.3g}"
        )
    elif found.bars.met_better:
        cause = "Sampling met models that fit clearly better than the one that the search found"
    else:
        return
    advice = "Raise --budget, add +lm to the algorithm, or use auto."
    yield Notice("search-unfinished", f"{cause}, so this is not the best model. {advice}")


def _poor_fit(found: Appraisal) -> Iterator[Notice]:
    inversion, problem, noise = found.inversion, found.problem, found.noise
    if inversion.details.get("only_noise"):  # correlated noise explains the data, and no model
        return
    residuals, reasons = found.residuals, []
    if missing := np.count_nonzero(~np.isfinite(residuals)):
        reasons.append(f"the model predicts nothing for {missing} of {problem.n_data} data")
    elif noise.too_large and noise.variance > problem.sigma_tolerance**2:
        reasons.append(f"the residuals are {np.sqrt(noise.variance):.1f} times the data's errors")
    # A few data of one kind can be far off without showing among many of another.
    terms = inversion.details.get("terms", [])
    conflicts = [
        term
        for term in terms
        if len(terms) > 1 and term["chi2"] > (_MILD * problem.sigma_tolerance) ** 2
        if chdtrc(term["n_data"], term["n_data"] * term["chi2"]) < SIGNIFICANT
    ]
    reasons += [
        f"it misses {term['name']} by {np.sqrt(term['chi2']):.1f} times its errors"
        for term in conflicts
    ]
    if found.best.misfit > problem.tolerated_misfit * signal(problem):
        size = MAD_TO_DEVIATION * np.nanmedian(np.abs(residuals)) if problem.robust else 0.0
        size = size or rms(residuals)
        if noise.estimated and not problem.may_be_noise and size > 0.5 * problem.observed.std():
            reasons.append("the residuals are over half as large as the variation in the data")
        elif noise.estimated and size > _BEYOND_SCATTER * _scatter(problem):
            reasons.append("the residuals are far larger than the scatter of neighbouring data")
        if noise.inflation > 1:
            reasons.append(
                f"neighbouring residuals follow one another (autocorrelation "
                f"{noise.correlation:.2f}), which noise would not"
            )
    if not reasons:
        return
    message = f"The model does not explain the data: {'; '.join(reasons)}."
    levels = inversion.details.get("ensemble", {}).get("noise", {}).values()
    if levels and not (noise.estimated or missing) and all(one["misfit"] < _MILD for one in levels):
        yield Notice(
            "poor-fit" if conflicts or noise.variance > _MILD**2 else "note",
            f"{message} The ensemble does fit them, so trust its profile, and not these layers.",
            "The table of layers fits the readings poorly, so use the profile in its place.",
        )
    else:
        yield Notice(
            "poor-fit",
            f"{message} Unless the search was cut short, the ground is more complex than this "
            "model, and may lie outside the intervals.",
        )


def _scatter(problem: "InverseProblem") -> float:
    """An upper limit on the noise that needs no model; infinite where the data are too few."""
    bends = [np.diff(problem.observed[run], 2) for run in problem.series]
    if sum(map(len, bends)) < 4:
        return np.inf
    return max(roughness(problem.observed, problem.series), rms(np.concatenate(bends)) / 6)


def _strays(found: Appraisal) -> Iterator[Notice]:
    problem = found.problem
    sizes = np.abs(found.residuals)
    sizes /= 1.0 if problem.sigma is None else problem.sigma
    too_few = problem.n_data < 3 * problem.n_var
    if problem.robust or too_few or is_exact(found.best) or np.isnan(sizes).any():
        return
    # A fit passes through about as many points as it has parameters: leave those out.
    scale = MAD_TO_DEVIATION * np.median(np.sort(sizes)[problem.n_var :])
    strays = np.flatnonzero(sizes > _STRAY * max(scale, 0.0 if problem.sigma is None else 1.0))
    if len(strays):
        yield Notice(
            "large-residual",
            f"Far from the model, and dragging it: {len(strays)} of the data (number "
            f"{listed(strays + 1)} in the fit table). Check the readings, or use --robust.",
        )


def _ends(found: Appraisal) -> Floats:
    """The free parameters' intervals, (2, n_var); NaN where there are none."""
    estimates = (found.inversion.parameters[name] for name in found.problem.names)
    return np.array([(one.low, one.high) for one in estimates], dtype=float).T


def at_bounds(found: Appraisal, only: Collection[str] | None = None) -> Iterator[Notice]:
    """Parameters, or ``only`` those, that sit on a bound or whose interval a bound cuts off."""
    problem = found.problem
    point, low, high = map(problem.scaling.to_unit, (found.best.x, *_ends(found)))
    near = np.fmin(_AT_BOUND, 1e-9 + _CUT_OFF * (high - low))
    own = ~np.isin(problem.names, problem.held_by_prior)
    own &= np.isin(problem.names, list(problem.names if only is None else only))
    pinned = own & (np.minimum(point, 1 - point) <= near)
    if problem.is_field and only is None:
        if pinned.any():
            yield Notice("at-bound", f"{pinned.sum()} of {len(own)} cells are at a bound. {_WIDEN}")
        return

    def bound(i: np.intp, upper: bool) -> str:
        one = problem.parameters[problem.free[i]]
        side, value = ("upper", one.high) if upper else ("lower", one.low)
        return f"its {side} bound ({value:.4g} {one.unit}".rstrip() + ")"

    said = [f"{problem.names[i]} is at {bound(i, point[i] > 0.5)}" for i in np.flatnonzero(pinned)]
    # An interval that fills the box is reported as unresolved instead.
    cut = own & ~pinned & (np.minimum(low, 1 - high) < _CUT_OFF * (high - low))
    said += [
        f"the interval of {problem.names[i]} runs into {bound(i, 1 - high[i] < low[i])}"
        for i in np.flatnonzero(cut & (high - low <= _WIDE_SHARE) & (not problem.is_field))
    ]
    if said:
        subject = listed(said).replace("the", "The", not pinned.any())
        yield Notice("at-bound", f"{subject}, so the bound may be what sets it. {_WIDEN}")


def _not_converged(inversion: Inversion) -> Iterator[Notice]:
    chains = inversion.details["uncertainty"]
    if chains.get("converged", True):
        return
    error = max(chains["effective_size"], 1) ** -0.5
    more = 10 * round(max(chains["evaluations"], 10_000), -4)
    of_answer = inversion.has_ensemble or chains.get("judged_on_answer")
    yield Notice(
        "note" if of_answer and error <= _MATERIAL else "not-converged",
        f"Sampling has not converged (R-hat {chains['r_hat']:.2f}, {chains['effective_size']} "
        f"effective samples), so another seed could move an answer by {50 * error:.0f} % of its "
        f"interval's width. Raise --samples, as to {more}.",
    )


def _unresolved(found: Appraisal) -> Iterator[Notice]:
    problem, groups, (low, high) = found.problem, found.bars.trade_offs, _ends(found)
    if groups is None:
        return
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


def _non_unique(found: Appraisal) -> Iterator[Notice]:
    problem = found.problem
    for other in found.bars.minima[:1]:
        apart = np.abs(problem.scaling.to_unit(other) - problem.scaling.to_unit(found.best.x))
        changes = [f"{problem.names[i]} = {other[i]:.4g}" for i in np.argsort(-apart)[:3]]
        yield Notice(
            "non-unique",
            f"Distinct models fit the data about equally well; another has {', '.join(changes)}. "
            "The intervals take them in. Other evidence, such as a borehole, must choose.",
        )


def family_probabilities(inversion: Inversion) -> dict[str, float]:
    """Those of the candidate models by family, the chosen one first."""
    chances: dict[str, float] = {}
    for row in inversion.details.get("candidates", []):
        chances[row["family"]] = chances.get(row["family"], 0.0) + row["probability"]
    return chances


def _ambiguous(found: Appraisal) -> Iterator[Notice]:
    """Other layer counts or shapes: a warning if they are likely, or answer out of range."""
    chances, estimates = family_probabilities(found.inversion), found.inversion.estimates
    rows = found.inversion.details.get("candidates", [])
    answers = {row["family"]: row["answer"] for row in reversed(rows)}
    said, outside = [], False
    for family, chance in list(chances.items())[1:]:
        values = {name: value for name, value in answers[family].items() if name in estimates}
        if chance > _PLAUSIBLE:
            parts = [f"{name} {value:.3g} {estimates[name].unit}" for name, value in values.items()]
            said.append(f"{family} ({', '.join([f'{100 * chance:.0f} %', *parts])})")
            outside |= not all(
                estimates[name].holds(value, _MARGIN) for name, value in values.items()
            )
    if said:
        chosen, averaged = rows[0]["family"], found.bars.averaged
        held = f"The intervals of {listed(averaged)} allow for that; the others"
        yield Notice(
            "ambiguous-model" if outside or chances[chosen] < _SURE else "note",
            f"The data do not rule out {' or '.join(said)}. {held if averaged else 'The intervals'}"
            f" hold only for {chosen}, so compare the alternatives.",
        )
