"""The tables of one case: its results, its models, and the published figures beside ours."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoopt.report.blocks import Table
from geoopt.report.numbers import rounded, with_unit
from geoopt.study.analysis.fronts import INDICATORS
from geoopt.study.analysis.measures import published_errors, published_figures, relative_errors
from geoopt.study.analysis.scores import CaseScores, Scored, least_name
from geoopt.study.analysis.standings import Standings
from geoopt.study.report.formatting import distinct, table
from geoopt.study.run.plan import SYNTHETIC_ORIGIN, CasePlan

_MOST_COLUMNS = 24
_MOST_MODELS = 12


def _misfit_is_rmse(plan: CasePlan) -> bool:
    return plan.scale.is_rmse and bool(plan.method or plan.scale.rmse_unit)


def case_table(league: Standings) -> Table:
    """Of a league on one case."""
    (case,) = league.cases
    summary, scale = case.summary[case.summary.index.isin(league.labels)], case.plan.scale
    if case.plan.member:  # anything finer is the rounding of the best-known misfit
        gaps = summary[["median", "q1", "q3", "best", "mean", "std"]]
        summary = summary.assign(**gaps.mask(gaps.abs() < scale.floor, 0.0))
    name = "gap" if case.plan.member else "RMSE" if _misfit_is_rmse(case.plan) else "misfit"
    name = "shortfall" if case.plan.fronts else name
    # Beside a large constant, three digits of the misfit itself would tell no algorithm apart.
    offset = scale.optimum if scale.from_runs else 0.0
    name += f" above {least_name(scale)}" if offset else ""
    columns = {
        "Algorithm": summary.index,
        "Rank": league.leaderboard.loc[summary.index, "mean_rank"],
        "Runs": summary["runs"],
        "Failed": summary["failed"] if summary["failed"].any() else np.nan,
        "Budget": summary["budget"],
        with_unit(f"Median {name}", scale.unit): summary["median"] - offset,
        "Lower quartile": summary["q1"] - offset,
        "Upper quartile": summary["q3"] - offset,
        "Best": summary["best"] - offset,
        "Mean": summary["mean"] - offset,
        "Deviation": summary["std"],
        with_unit("RMSE", scale.rmse_unit): np.nan if scale.is_rmse else summary["median_rmse"],
        **{title: summary.get(f"median_{key}", np.nan) for key, title in INDICATORS.items()},
        "Model error (%)": summary["median_model_error"],
        "Success (%)": 100 * summary["success_rate"],
        "ERT": summary["ert"].round(),
    }
    target = f"{rounded(case.target)} {scale.unit}".strip()
    exact = scale.reference is not None
    basis = "the true model's or the known least" if exact else "the best that any run found"
    basis = "as the study sets it" if scale.target is not None else f"just above {basis}"
    if offset and scale.target is None:
        target = f"{offset:.12g} + {rounded(case.target - offset)}"
    basis = "above each instance's best-known misfit" if case.plan.member else basis
    basis = "as a share of the best hypervolume" if case.plan.fronts else basis
    name = name if case.plan.member or case.plan.fronts else "misfit"
    caption = (
        f"Success is a {name} of at most {target}, {basis}. "
        "ERT, the expected running time, is all evaluations spent over the number of successes. "
        f"{'Indicators' if case.plan.fronts else 'Errors'} are medians."
    )
    caption += f" Gaps under {scale.floor:g} count as 0." * bool(case.plan.member)
    frame = pd.DataFrame(columns).sort_values("Rank", kind="stable")
    return table(_titled(league, "Results"), frame, caption, marked=league.focus)


def _titled(league: Standings, title: str) -> str:
    return (
        f"{title}{f', {league.league} league' * bool(league.league)}: {league.cases[0].plan.name}"
    )


def pairs_downloads(league: Standings) -> Table:
    made = table(_titled(league, "Pairwise tests"), league.pairs.frame(), marked=league.focus)
    made.caption, made.listed = "Every pair's test:", False
    return made


def published_table(
    cases: Sequence[CaseScores], focus: Collection[str], *, grids: bool = True
) -> Table:
    """Each published score beside ours for the algorithm of the same label."""
    rows = [
        row
        for case in cases
        for one in case.usable
        if one.entry.label in case.plan.published and (grids or not one.entry.cell)
        for row in _published_rows(case.plan, one)
    ]
    columns = ["Case", "Algorithm", "Figure", "Published", "Published mean"]
    frame = pd.DataFrame(rows, columns=[*columns, "Our best run", "Our median", "Our mean"])
    caption = "The best run is the one with the lowest misfit." if rows else ""
    if rows and any(case.plan.origin == SYNTHETIC_ORIGIN for case in cases):
        caption += " Figures on a synthetic stand-in test nothing about the field data."
    if len(cases) > 1:
        return table("Published and ours", frame, caption, marked=focus)
    title = f"Published and ours: {cases[0].plan.name}"
    return table(title, frame.drop(columns="Case"), caption, marked=focus)


def _published_rows(plan: CasePlan, one: Scored) -> Iterator[list[Any]]:
    figures, unit = published_figures(plan, one.entry.label), plan.scale.rmse_unit
    titles = {
        "rmse": with_unit("RMSE", unit),
        "clean_rmse": with_unit("RMSE to the noise-free data", unit),
        "model_error": "Model error (%)",
    }
    for key, title in titles.items():
        theirs = [figures.get(name, np.nan) for name in (key, f"mean_{key}")]
        if np.isfinite(theirs).any():
            ours = [one.best[key], one.good[key].median(), one.good[key].mean()]
            yield [plan.name, one.entry.label, title, *theirs, *ours]


def featured(case: CaseScores, focus: Collection[str], most: int = _MOST_MODELS) -> list[Scored]:
    """Those whose models are listed: the focus, the leader, and those that the case names."""
    usable = case.usable
    named = {*case.plan.appraise, *case.plan.published}
    labels = [one.entry.label for one in usable]
    first = sorted(labels, key=lambda one: (one not in focus, one != labels[0], one not in named))
    chosen = first[:most]
    return [one for one in usable if one.entry.label in chosen]


def _shown_names(plan: CasePlan) -> list[str]:
    quoted = {name for figures in plan.published.values() for name in figures}
    return [name for name, axis in plan.axes.items() if axis.bounds or name in quoted][
        :_MOST_COLUMNS
    ]


def _model_frame(rows: Mapping[str, Mapping[str, Any]], names: Sequence[str]) -> Any:
    frame = pd.DataFrame(
        [dict(values) for values in rows.values()], columns=list(names), dtype=float
    )
    frame.insert(0, "Model", list(rows))
    return frame.dropna(subset=list(names), how="all")


def models_table(case: CaseScores, focus: Collection[str]) -> Table:
    plan, names = case.plan, _shown_names(case.plan)
    bounds = {name: axis.bounds for name, axis in plan.axes.items() if axis.bounds}
    rows: dict[str, Mapping[str, Any]] = {
        "True model": {name: axis.truth for name, axis in plan.axes.items()},
        "Lower bound": {name: low for name, (low, _) in bounds.items()},
        "Upper bound": {name: high for name, (_, high) in bounds.items()},
    }
    rows |= {f"Published: {label}": figures for label, figures in plan.published.items()}
    for one in featured(case, focus):
        scores = one.best[["rmse", "misfit"]].to_dict()
        rows[f"Best run: {one.entry.label}"] = one.best["named"] | scores
    frame = _model_frame(rows, [*names, "rmse", *([] if plan.scale.is_rmse else ["misfit"])])
    frame = frame[frame[names].notna().any(axis=1)]
    titles = {name: with_unit(name, plan.axes[name].unit) for name in names}
    titles["misfit"] = with_unit("Misfit", plan.scale.unit)
    has_data = _misfit_is_rmse(plan) or not plan.scale.is_rmse
    titles["rmse"] = with_unit("RMSE", plan.scale.rmse_unit) if has_data else "Misfit"
    frame.columns = distinct(titles.get(name, name) for name in frame)
    marked = [f"Best run: {label}" for label in focus]
    return table(f"Best models: {plan.name}", frame, digits=5, marked=marked)


def errors_table(case: CaseScores, focus: Collection[str]) -> Table:
    plan = case.plan
    rows = {f"Published: {label}": published_errors(plan, label) for label in plan.published}
    for one in featured(case, focus):
        errors = relative_errors(plan, pd.DataFrame(one.good["named"].tolist()))
        rows[f"Median: {one.entry.label}"] = {name: e.median() for name, e in errors.items()}
    frame = _model_frame(rows, _shown_names(plan))
    caption = "" if frame.empty else "In percent of the true value; ours are medians over the runs."
    marked, numbers = [f"Median: {label}" for label in focus], frame.reset_index(drop=True)
    made = table(f"Relative errors: {plan.name}", frame.round(2), caption, marked=marked)
    made.numbers = numbers[list(made.frame)]
    return made
