"""The searches that choose a gravity model: its background, shape and number of bodies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from geoopt.core.errors import Notice
from geoopt.core.search import Fit, Searcher, SearchPlan
from geoopt.core.selection import compared, information, signal
from geoopt.methods.gravity.shapes import LONG
from geoopt.uncertainty.noise import NEGLIGIBLE, judge_noise

#: A gain in BIC that is very strong evidence (Kass & Raftery 1995).
_CLEARLY = 10.0
#: A residual anomaly nearly always keeps some background, so a term of it costs only this much.
_BACKGROUND_TERM = 1.0
_MOST_BODIES = 5
#: ``auto`` gives a candidate this many evaluations for each parameter.
_SCREENING = 350
_SPARE_STATIONS = 3
_LEVEL = 15.0  # degrees
_BACKGROUNDS = {
    "none": "",
    "constant": " on a constant background",
    "linear": " on a sloping background",
}

Model = tuple[str, str, int]


@dataclass
class BodySearch(SearchPlan):
    """The simple shapes first; a long body only where they fit poorly, and no second body does."""

    is_open: bool

    def run(self, problem: Any, search: Searcher) -> Fit:
        if not self.is_open:
            return search(problem)
        fits = _fitted(problem, _models(problem, problem.shapes, problem.bodies), search, 0.6)
        fits = fits or [search(problem.posed(problem.shape, problem.regional, problem.bodies))]
        best = min(fits, key=score)
        judged: Callable[[Fit], float] = score
        while more := _with_one_more(problem, best, search):
            if not problem.any_count:
                break
            fits, best = more, min(more, key=score)
        rival = min(more, key=score) if more else None
        if _may_be_long(problem, best) and _fits_poorly(best):
            long = _long_fits(problem, search)
            known = [best, *long, *([rival] if rival else [])]
            discounted = _discounted(known)
            winner = min(known, key=discounted)
            if any(winner is fit for fit in long) and score(winner) < score(best) - _CLEARLY:
                fits, best, rival, judged = [*long, best], winner, None, discounted
        best.notices += [_second_body(best, rival)] if rival else []
        if search.algorithm.lower() == "auto" and search.remaining >= 1:
            polished = search(best.problem, start=best.x, algorithm="lm")
            if polished.misfit < best.misfit:
                best.x, best.misfit = polished.x, polished.misfit
                best.predicted = polished.predicted
        best.details["widest_regional"] = problem.regionals[-1]
        return _chosen(best, fits, judged)


def score(fit: Fit) -> float:
    """BIC, with the background's terms at their own price."""
    problem = fit.problem
    count, size = problem.n_data, problem.n_var
    terms = len(set(problem.names) & set(problem.stations.trends(problem.regional)))
    price = np.log(count) * count / max(count - size - 1, 0.5)
    return information(fit) - terms * max(price - _BACKGROUND_TERM * price / np.log(count), 0)


def _discounted(fits: Sequence[Fit]) -> Callable[[Fit], float]:
    """A score in which residuals that repeat one another, in the closest fit, count once."""
    count = fits[0].problem.n_data / judge_noise(min(fits, key=lambda fit: fit.misfit)).inflation
    if count == fits[0].problem.n_data:
        return score
    return lambda fit: 2 * count * np.log(fit.misfit) + fit.problem.n_var * np.log(count)


def _models(problem: Any, shapes: Sequence[str], bodies: int) -> list[Model]:
    """The simplest backgrounds first, since a small budget does not reach them all."""
    models = [model for shape in shapes for model in problem.models_of(shape, bodies)]
    return sorted(models, key=lambda model: problem.regionals.index(model[1]))


def _fitted(problem: Any, models: Sequence[Model], search: Searcher, share: float) -> list[Fit]:
    """The ``models`` that the stations and a ``share`` of the remaining budget allow."""
    posed = [problem.posed(*model) for model in models]
    spare = len(problem.stations.places) - _SPARE_STATIONS
    posed = [one for one in posed if one.n_var <= max(spare, problem.n_var)]
    posed = posed[: int(min(share * search.remaining, len(posed)))]
    fits, part = [], share / max(len(posed), 1)
    for at, one in enumerate(posed):
        whole = one.default_budget
        if search.algorithm.lower() == "auto":
            one.default_budget = round(_SCREENING * one.n_var / one.body.cost**0.3)
        fits.append(search(one, share=part / (1 - at * part)))
        one.default_budget = whole
    return fits


def _with_one_more(problem: Any, fit: Fit, search: Searcher) -> list[Fit]:
    """Fits with one more body, if the best of them is clearly better."""
    count = fit.problem.bodies
    unasked = not problem.any_count and (count > 1 or problem.shape in (*LONG, "general"))
    named = problem.named - set(problem.stations.trends("linear"))
    if unasked or named or count == _MOST_BODIES or problem.shape == "basin" or _is_exact(fit):
        return []
    regionals = problem.regionals if problem.any_count else problem.regionals[-1:]
    fits = _fitted(problem, list(product(problem.shapes, regionals, [count + 1])), search, 0.5)
    judged = _discounted([fit, *fits])
    return fits if fits and min(map(judged, fits)) < judged(fit) - _CLEARLY else []


def _is_exact(fit: Fit) -> bool:
    return fit.misfit < NEGLIGIBLE * signal(fit.problem)


def _fits_poorly(fit: Fit) -> bool:
    noise = judge_noise(fit)
    return noise.too_large or noise.inflation > 1


def _may_be_long(problem: Any, best: Fit) -> bool:
    """A long body needs a profile, and has none of the parameters that the user may have named."""
    is_free = problem.any_shape and problem.named <= set(problem.stations.trends("linear"))
    return is_free and problem.stations.y is None and best.problem.bodies == 1


def _long_fits(problem: Any, search: Searcher) -> list[Fit]:
    """Each long body on the widest background, then the best two on the next narrower."""
    models = {shape: problem.models_of(shape, 1) for shape in LONG}
    fits = _fitted(problem, [own[-1] for own in models.values()], search, 0.5)
    if not fits:
        return []
    # A level sheet is only a fault or a trapezoid whose thickness is not known.
    thick = [fit for fit in fits if not _is_level_sheet(fit)]
    if thick and min(fit.misfit for fit in thick) < 1.1 * min(fit.misfit for fit in fits):
        fits = thick
    best_two = sorted(fits, key=_discounted(fits))[:2]
    narrower = [model for fit in best_two for model in models[fit.problem.shape][-2:-1]]
    return fits + _fitted(problem, narrower, search, 0.5)


def _is_level_sheet(fit: Fit) -> bool:
    dip = dict(zip(fit.problem.names, fit.x, strict=True)).get("dip", 90.0)
    return fit.problem.shape == "sheet" and min(dip, 180 - dip) < _LEVEL


def _second_body(one: Fit, two: Fit) -> Notice:
    values = two.problem.split(two.problem.models(two.x))[0]
    places = " and ".join(
        f"at x = {x0:.4g} m, {z0:.3g} m deep"
        for x0, z0 in zip(values["x0"].ravel(), values["z0"].ravel(), strict=True)
    )
    rmse = [fit.problem.rmse(fit.predicted) for fit in (two, one)]
    return Notice(
        "second-body",
        f"Two bodies fit clearly better than one (RMSE {rmse[0]:.2g} against {rmse[1]:.2g} mGal): "
        f"each a {two.problem.shape.replace('-', ' ')}, {places}. The one body here may be "
        "neither of them; use --bodies auto.",
    )


def _chosen(best: Fit, fits: list[Fit], judged: Callable[[Fit], float]) -> Fit:
    fits = [best, *sorted((fit for fit in fits if fit is not best), key=judged)]
    scores = np.array([judged(fit) for fit in fits])
    named = {}
    for fit in fits:
        own = fit.problem
        named[f"{own.bodies} of " * (own.bodies > 1) + own.shape + _BACKGROUNDS[own.regional]] = fit
    rows = zip(compared(named, scores.tolist()), fits, strict=True)
    best.details["candidates"] = [row | {"shape": fit.problem.shape} for row, fit in rows]
    weights = np.exp((scores.min() - scores) / 2)
    best.rivals = list(zip(weights / weights.sum(), fits, strict=True))
    return best
