"""Choosing among candidate models, such as layer counts, by an information criterion."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import InputError
from geoopt.core.problem import InverseProblem
from geoopt.core.search import Fit, Searcher, SearchPlan


def signal(problem: InverseProblem) -> float:
    """The size of the data in the misfit's unit, leaving aside a large constant level."""
    observed = problem.observed
    weights = np.ones(problem.n_data) if problem.sigma is None else 1 / problem.sigma
    level = np.average(observed, weights=weights**2)
    whole, varying = rms(weights * observed), rms(weights * (observed - level))
    return max(min(whole, 5 * varying), 1e-7 * whole) or 1.0


def noise_floor(problem: InverseProblem) -> float:
    """The misfit below which differences are rounding, in the forward model or in the file."""
    return 1e-5 * signal(problem)


def information(fit: Fit) -> float:
    """The Bayesian information criterion of a fit; lower is better.

    Stated errors set the noise level unless the fit is worse than they allow; a layered problem
    whose errors were only assumed says by what factor they may be less.
    The penalty has
    the small-sample factor of McQuarrie (1999), since field curves have few points.
    """
    problem = fit.problem
    n, k = problem.n_data, problem.n_var - len(problem.held_by_prior)
    variance = fit.misfit**2 * problem.n_residuals / n + noise_floor(problem) ** 2
    if problem.sigma is None:
        deviance = n * np.log(variance)
    else:
        least = getattr(problem, "least_error_factor", 1.0) ** 2
        deviance = n * (
            variance / least + np.log(least) if variance <= least else 1 + np.log(variance)
        )
    return float(deviance + k * np.log(n) * n / max(n - k - 1, 0.5))


@dataclass
class Candidates(SearchPlan):
    """The models that a problem could be, by name. The other fields are as in ``choose``."""

    problems: Mapping[str, InverseProblem]
    patience: int | None = None
    start: Callable[[Fit, Any], Floats | None] | None = None
    is_open = True

    def run(self, problem: Any, search: Searcher) -> Fit:
        return choose(self.problems, search, patience=self.patience, start=self.start)


def choose(
    rivals: Mapping[str, InverseProblem],
    search: Searcher,
    *,
    patience: int | None = None,
    start: Callable[[Fit, Any], Floats | None] | None = None,
) -> Fit:
    """Search each named candidate in turn, and return the fit that the data support best.

    ``patience`` stops after so many candidates in a row fail to improve. ``start(previous fit,
    problem)`` gives a model for the next candidate to begin from. The table of
    candidates goes to ``details["candidates"]``.
    """
    if search.remaining < len(rivals):
        raise InputError(f"The budget is too small to compare {len(rivals)} models; raise it.")
    fits: dict[str, Fit] = {}
    for index, (name, problem) in enumerate(rivals.items()):
        first = start(list(fits.values())[-1], problem) if start and fits else None
        fits[name] = search(problem, share=1 / (len(rivals) - index), start=first)
        scores = {name: information(fit) for name, fit in fits.items()}
        ranking = sorted(scores, key=scores.__getitem__)
        if patience and index - list(fits).index(ranking[0]) >= patience:
            break
    best = fits[ranking[0]]
    best.details["candidates"] = compared({name: fits[name] for name in ranking})
    return best


def compared(fits: Mapping[str, Fit], scores: Sequence[float] = ()) -> list[dict[str, Any]]:
    """The rows of ``details["candidates"]``, for named fits of which the first was chosen.

    ``scores`` replace their ``information``.
    """
    scores = scores or [information(fit) for fit in fits.values()]
    return [
        {
            "name": name,
            "parameters": fit.problem.n_var,
            "rmse": fit.problem.rmse(fit.predicted),
            "delta_bic": score - scores[0],
            "answer": _answer(fit),
        }
        for (name, fit), score in zip(fits.items(), scores, strict=True)
    ]


def _answer(fit: Fit) -> dict[str, float]:
    problem, model = fit.problem, fit.problem.models(fit.x)
    values = {one.name: value for one, value in zip(problem.parameters, model[0], strict=True)}
    values |= {name: value[0] for name, (value, _) in problem.derived(model).items()}
    return {name: float(values[name]) for name in problem.key_values if name in values}
