"""From the best model to an inversion: intervals, warnings and the evidence behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import InputError, Notice
from geoopt.core.problem import InverseProblem
from geoopt.core.progress import Progress, silent
from geoopt.core.results import Estimate, Findings, Inversion
from geoopt.core.search import Fit
from geoopt.report.theme import thinned
from geoopt.uncertainty import doubts
from geoopt.uncertainty.field import field_intervals
from geoopt.uncertainty.noise import Noise, judge_noise, spare_data
from geoopt.uncertainty.posterior import LogPosterior, rival_models, sample_posterior
from geoopt.uncertainty.repeats import repeatability
from geoopt.uncertainty.resolution import linear_draws, linearise
from geoopt.workflow.searching import child_seed

_SAMPLES_SAVED = 4000
_TRACE_SAVED = 200
_ASKED_SAMPLING = 200_000
_NO_SPARE_DATA = Notice(
    "unresolved",
    "There are no more data than unknowns, so a close fit proves nothing and there can be no "
    "intervals. Give the data's errors, or fit fewer parameters.",
)


@dataclass
class _Spread(Findings):
    """An interval spans the middle 95 % of each set of ``draws``, and reaches all ``extremes``."""

    draws: list[Floats] = field(default_factory=list)
    extremes: Floats | None = None


def appraise(
    fits: Sequence[Fit],
    *,
    settled: Fit | None = None,
    uncertainty: str = "auto",
    seed: int = 0,
    samples: int | None = None,
    progress: Progress = silent,
) -> Inversion:
    """The best of ``fits``, which are runs on one problem, with what is known of its errors.

    ``settled`` is the fit that chose that problem among rivals, where it is not one of the runs.
    ``samples`` sets the sampler's evaluations in place of its own stopping rule.
    """
    known = [settled, *fits] if settled else fits
    best = min(known, key=lambda fit: fit.misfit)
    problem, noise = best.problem, judge_noise(best)
    check_uncertainty(problem, uncertainty)
    before = problem.evaluations
    unknowable = noise.estimated and spare_data(problem) < 1
    if uncertainty == "none" or unknowable:
        spread = _Spread([_NO_SPARE_DATA] * unknowable, {"uncertainty": {"method": "none"}})
    elif problem.is_field:
        low, high, findings = field_intervals(best, noise)
        spread = _Spread(
            details={"uncertainty": {"method": "linear"}}, extremes=np.array([low, high])
        )
        spread.add(findings)
    else:
        budget = problem.sampling_budget or (_ASKED_SAMPLING if uncertainty == "mcmc" else 0)
        budget = 0 if uncertainty == "linear" else samples or budget
        rng = np.random.default_rng(child_seed(seed, 2))
        spread = _explore(known, best, noise, rng, budget, samples is None, progress)
    spread.details["uncertainty"] |= _noise_details(problem, noise) | {
        "evaluations": problem.evaluations - before
    }
    inversion = _bare_inversion(best, spread)
    inversion.notices += [*doubts.misfit_doubts(best, noise)]
    for findings in (known[0], spread, _history(best)):
        inversion.add(findings)
    inversion.notices += [
        *doubts.at_bounds(problem, best.x, inversion),
        *doubts.rival_candidates(inversion),
    ]
    if len(fits) > 1:
        inversion.add(repeatability(fits))
    problem.describe(inversion)
    return inversion


def check_uncertainty(problem: InverseProblem, uncertainty: str) -> None:
    if uncertainty == "mcmc" and problem.is_field:
        raise InputError("A tomogram has too many cells to sample; use --uncertainty linear.")


def _explore(
    fits: Sequence[Fit],
    best: Fit,
    noise: Noise,
    rng: np.random.Generator,
    budget: int,
    stop_early: bool,
    progress: Progress,
) -> _Spread:
    problem = best.problem
    density = LogPosterior(problem, noise, progress("Error bars", budget) if budget else None)
    linear = linearise(problem, best.x, noise)
    rivals = rival_models(fits, best, density)
    points = linear_draws(problem, linear, noise, rng)
    spread = _Spread(extremes=rivals)
    spread.add(linear.findings(problem.names))
    spread.details["uncertainty"] = {"method": "mcmc" if budget else "linear"}
    spread.draws = [problem.repair(problem.scaling.from_unit(points))]
    linear_intervals = _interval(spread.draws, best.x[None]).T
    spread.details["resolution"]["intervals"] = dict(
        zip(problem.names, linear_intervals, strict=True)
    )
    if budget:
        sampled = sample_posterior(
            best, rivals, points, density, rng, budget=budget, stop_early=stop_early
        )
        # Stuck chains understate the spread, so the linearised draws then count as well.
        spread.draws = [problem.scaling.from_unit(sampled.points), *spread.draws[: sampled.stuck]]
        spread.notices += sampled.notices
        spread.details["uncertainty"] |= sampled.details
    spread.arrays["samples"] = problem.models(spread.draws[0][:_SAMPLES_SAVED])
    low, high = _interval(spread.draws, np.vstack([best.x, rivals]))
    tenth = np.clip(0.1 * np.abs(best.x) / problem.scaling.slope(best.x), 0.01, 0.1)
    spread.notices[:0] = [
        *doubts.unresolved(problem, linear.null_groups(tenth), low, high),
        *doubts.non_unique(problem, best.x, rivals),
    ]
    return spread


def _interval(draws: list[Floats], extremes: Floats) -> Floats:
    ends = [np.nanquantile(one, [0.025, 0.975], axis=0) for one in draws if np.isfinite(one).any()]
    reached = np.concatenate([extremes, *ends])
    return np.array([np.fmin.reduce(reached), np.fmax.reduce(reached)])


def _bare_inversion(best: Fit, spread: _Spread) -> Inversion:
    problem, predicted = best.problem, best.predicted
    assert predicted is not None
    extremes = [best.x] if spread.extremes is None else [best.x, *spread.extremes]
    anchors = problem.models(extremes)
    draws = [problem.models(drawn) for drawn in spread.draws]

    def estimate(unit: str, at: Floats, drawn: list[Floats], bounds: Any = None) -> Estimate:
        known = spread.extremes is not None
        low, high = _interval(drawn, at).tolist() if known else (None, None)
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
        details={"field": True} if problem.is_field else {},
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
    if not problem.is_field:
        arrays["trace"] = problem.models([step[2] for step in trace])
        arrays["tried"] = problem.models([x for _, x in record.tried])
        arrays["tried_misfit"] = factor * np.array([misfit for misfit, _ in record.tried])
    details = {"misfit": factor * fit.misfit, "unit": unit, "evaluations": fit.evaluations}
    return Findings(details={"search": details}, arrays=arrays)
