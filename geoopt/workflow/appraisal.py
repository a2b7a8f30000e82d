"""From the best model to an inversion: intervals, warnings and the evidence behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, rms, thinned
from geoopt.core.errors import Notice
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Estimate, Findings, Inversion
from geoopt.core.search import Fit
from geoopt.runtime.progress import Progress, silent
from geoopt.uncertainty import diagnostics
from geoopt.uncertainty.intervals import ErrorBars, Request, interval
from geoopt.uncertainty.noise import Noise, judge_noise, spare_data
from geoopt.uncertainty.repeats import repeatability
from geoopt.uncertainty.smoothed import intervals_of

_TRACE_SAVED = 200
_NO_SPARE_DATA = Notice(
    "unresolved",
    "There are no more data than unknowns, so a close fit proves nothing and there can be no "
    "intervals. Give the data's errors, or fit fewer parameters.",
)


def appraise(
    fits: Sequence[Fit],
    *,
    selected: Fit | None = None,
    uncertainty: str = "auto",
    seed: int = 0,
    samples: int | None = None,
    progress: Progress = silent,
) -> Inversion:
    """The best of ``fits``, which are runs on one problem, with what is known of its errors.

    ``selected`` is the fit that chose that problem among candidates, if it is not one of the runs.
    ``samples`` sets the sampler's evaluations in place of its own stopping rule.
    """
    known = [selected, *fits] if selected else fits
    best = min(known, key=lambda fit: fit.misfit)
    problem, noise, intervals = best.problem, judge_noise(best), intervals_of(best.problem)
    intervals.check(uncertainty)
    before = problem.evaluations
    unknowable = noise.estimated and spare_data(problem) < 1
    if uncertainty == "none" or unknowable:
        spread = ErrorBars([_NO_SPARE_DATA] * unknowable, {"uncertainty": {"method": "none"}})
    else:
        spread = intervals.spread(Request(known, best, noise, uncertainty, samples, seed, progress))
    spread.details["uncertainty"] |= _noise_details(problem, noise) | {
        "evaluations": problem.evaluations - before
    }
    inversion = _bare_inversion(best, spread)
    inversion.notices += diagnostics.poor_fit(best, noise)
    for findings in (known[0], spread, _history(best)):
        inversion.add(findings)
    inversion.add(intervals.review(best, inversion))
    if len(fits) > 1:
        inversion.add(repeatability(fits))
    problem.describe(inversion)
    return inversion


def _bare_inversion(best: Fit, spread: ErrorBars) -> Inversion:
    problem, predicted = best.problem, best.predicted
    assert predicted is not None
    extremes = [best.x] if spread.extremes is None else [best.x, *spread.extremes]
    anchors = problem.models(extremes)
    draws = [problem.models(drawn) for drawn in spread.draws]

    def estimate(unit: str, at: Floats, drawn: list[Floats], bounds: Any = None) -> Estimate:
        known = spread.extremes is not None
        low, high = interval(drawn, at).tolist() if known else (None, None)
        return Estimate(float(at[0]), unit, low, high, bounds)

    parameters = {
        p.name: estimate(p.unit, anchors[:, i], [drawn[:, i] for drawn in draws], (p.low, p.high))
        for i, p in enumerate(problem.parameters)
    }
    followed = [problem.derived(drawn) for drawn in draws]
    derived = {
        name: estimate(unit, values, [one[name][0] for one in followed])
        for name, (values, unit) in problem.derived(anchors).items()
    }
    residual = problem.observed - predicted
    fit = {**problem.coordinates(), "observed": problem.observed, "predicted": predicted}
    fit |= {"residual": residual} | ({} if problem.sigma is None else {"sigma": problem.sigma})
    return Inversion(
        label=problem.label,
        n_data=problem.n_data,
        evaluations=best.evaluations,
        rmse=problem.rmse(predicted),
        rmse_unit=problem.rmse_unit,
        chi2=None if problem.sigma is None else rms(residual / problem.sigma) ** 2,
        parameters=parameters,
        derived=derived,
        model=pd.DataFrame(),
        fit=pd.DataFrame(fit),
    )


def _noise_details(problem: InverseProblem, noise: Noise) -> dict[str, Any]:
    if noise.estimated:
        level = float(np.sqrt(noise.variance)) * problem.rmse_factor
        source = {"errors": "estimated", "noise": level}
    else:
        source = {"errors": "stated", "error_factor": float(np.sqrt(noise.variance))}
    return source | {"correlation_factor": float(np.sqrt(noise.inflation))}


def _history(fit: Fit) -> Findings:
    problem, record = fit.problem, fit.record
    trace = [record.trace[index] for index in thinned(len(record.trace), _TRACE_SAVED)]
    # The misfit is shown in the RMSE's unit, unless it is in standard errors.
    factor, unit = (problem.rmse_factor, problem.rmse_unit) if problem.sigma is None else (1, "σ")
    arrays = {
        "trace_evaluations": np.array([step[0] for step in trace]),
        "trace_misfit": factor * np.array([step[1] for step in trace]),
    }
    if problem.listed:
        arrays["trace"] = problem.models([step[2] for step in trace])
        arrays["tried"] = problem.models([x for _, x in record.tried])
        arrays["tried_misfit"] = factor * np.array([misfit for misfit, _ in record.tried])
    details = {"misfit": factor * fit.misfit, "unit": unit, "evaluations": fit.evaluations}
    return Findings(details={"search": details}, arrays=arrays)
