"""From stored runs to scores: each case's table, curves and tests."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from geoopt.algorithms.engine.objective import INFEASIBLE
from geoopt.core.arrays import Floats
from geoopt.study.analysis import statistics
from geoopt.study.run.plan import CasePlan, Entry, Scale
from geoopt.study.run.store import Store

_NEAR = 0.01
#: On a function, success and exactness as shares of the way from the least value to a first guess.
SUCCESS_SHARE, EXACT_SHARE = 1e-5, 1e-9
_TARGETS = 10
_CURVE_POINTS = 70
#: Pairs are tested among this many of the best; Holm's correction still counts every pair.
MOST_TESTED = 40
#: The shares of its budget at which each algorithm's runtime distribution is kept.
SHARES = np.geomspace(1e-3, 1, _CURVE_POINTS)


@dataclass
class Scored:
    """One algorithm's runs on one case.

    ``final`` has each run's misfit, infinite if it failed. ``bands`` has the quartiles of the
    best so far at ``steps`` evaluations, and ``reached`` the runtime ECDF at ``SHARES``.
    """

    entry: Entry
    runs: pd.DataFrame
    final: Floats
    steps: Floats
    bands: Floats
    reached: Floats

    @property
    def good(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] == "ok"]

    @property
    def best(self) -> pd.Series:
        return self.runs.iloc[int(self.final.argmin())]


@dataclass
class CaseScores:
    """``scored`` and ``summary`` go by label, best first. ``pairs`` has a row for each test."""

    plan: CasePlan
    target: float
    scored: dict[str, Scored]
    summary: pd.DataFrame
    pairs: pd.DataFrame

    def ranks(self, labels: list[str]) -> Floats:
        """The ranks of these algorithms among themselves."""
        return _ranks(self.summary.loc[labels, "median"].to_numpy(), self.plan.scale)


def score_case(case: CasePlan, store: Store) -> CaseScores | None:
    """The case's scores, or None before its first run has ended."""
    stored = [(entry, runs) for entry in case.entries if len(runs := store.runs(entry))]
    if not stored:
        return None
    everything = pd.concat([runs for _, runs in stored])
    best, firsts = everything["misfit"].min(), _first_misfits(everything["trace"])
    if case.scale.from_runs and np.isfinite(best):
        case = case.model_copy(update={"scale": _measured(case.scale, best, firsts)})
    target = success_target(case.scale, best)
    ladder = _ladder(target, firsts, case.scale)
    scored, rows = {}, []
    for entry, runs in stored:
        traces = runs.pop("trace")
        hits = np.array([statistics.first_hits(trace, ladder) for trace in traces])
        # Densest at the start, where the curves fall fastest.
        steps = np.unique(np.ceil(entry.budget * np.linspace(0.07, 1, _CURVE_POINTS) ** 2))
        curves = [statistics.best_so_far(trace, steps) for trace in traces]
        one = scored[entry.label] = Scored(
            entry,
            runs,
            runs["misfit"].fillna(np.inf).to_numpy(),
            steps,
            statistics.quantiles(curves, [0.25, 0.5, 0.75]),
            statistics.ecdf(hits, SHARES * entry.budget),
        )
        rows.append(_summary_row(one, hits[:, 0]))
    summary = pd.DataFrame(rows, index=list(scored))
    summary.insert(0, "rank", _ranks(summary["median"].to_numpy(), case.scale))
    summary = summary.sort_values(["rank", "success_rate", "ert"], ascending=[True, False, True])
    scored = {label: scored[label] for label in summary.index}
    return CaseScores(case, target, scored, summary, _pairs(scored, case.scale))


def _first_misfits(traces: pd.Series) -> Floats:
    """Each run's first feasible one."""
    return np.concatenate([trace[trace[:, 1] < INFEASIBLE][:1, 1] for trace in traces])


def _measured(scale: Scale, best_found: float, firsts: Floats) -> Scale:
    """A scale that moves and stretches with the function, so that neither changes a score."""
    least = best_found if scale.reference is None else scale.reference
    gaps = np.abs(firsts - least)
    span = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
    if scale.target is not None and scale.target > least:  # as where penalties swamp first guesses
        span = min(span, (scale.target - least) / SUCCESS_SHARE)
    rounding = max(4 * float(np.spacing(abs(least))), np.finfo(float).tiny)
    floor, slack = (max(share * span, rounding) for share in (EXACT_SHARE, SUCCESS_SHARE))
    return scale.model_copy(update={"optimum": least, "floor": floor, "slack": slack})


def least_name(scale: Scale) -> str:
    return "the best found" if scale.reference is None else "the optimum"


def success_target(scale: Scale, best_found: float) -> float:
    """The misfit at or under which a run succeeds."""
    if scale.target is not None:
        return scale.target
    reference = best_found if scale.reference is None else scale.reference
    return reference + max(_NEAR * abs(reference - scale.optimum), scale.slack)


def _ladder(target: float, firsts: Floats, scale: Scale) -> Floats:
    """The target, then easier ones at equal ratios towards the typical first misfit."""
    if np.isnan(target):
        return np.array([-np.inf])
    typical = np.median(firsts) if len(firsts) else target
    near = max(_NEAR * abs(target - scale.optimum), scale.slack)
    gaps = np.geomspace(near, max(typical - target + near, near), _TARGETS, endpoint=False)
    return target + (gaps - near)


def _ranks(medians: Floats, scale: Scale) -> Floats:
    return rankdata(statistics.levelled(medians, scale.floor, scale.optimum))


def _summary_row(one: Scored, hits: Floats) -> dict[str, float]:
    runs, good = one.runs, one.good
    low, median, high = statistics.quantiles(one.final, [0.25, 0.5, 0.75])
    # A run that was killed took its count with it, and must not come cheap.
    spent = runs["evaluations"].replace(0, one.entry.budget).to_numpy()
    return {
        "runs": len(runs),
        "failed": len(runs) - len(good),
        "budget": one.entry.budget,
        "median": median,
        "q1": low,
        "q3": high,
        "best": one.final.min(),
        "median_rmse": _median(good["rmse"]),
        "mean_rmse": good["rmse"].mean(),
        "median_clean_rmse": _median(good["clean_rmse"]),
        "median_model_error": _median(good["model_error"]),
        "success_rate": np.isfinite(hits).mean(),
        "ert": statistics.expected_running_time(hits, spent),
        "median_evaluations": runs["evaluations"].median(),
        "seconds_per_evaluation": _median(good["seconds"] / good["evaluations"]),
    }


def _median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else np.nan


def _pairs(scored: dict[str, Scored], scale: Scale) -> pd.DataFrame:
    labels = list(scored)[:MOST_TESTED]
    finals = [scored[label].final for label in labels]
    pooled = statistics.levelled(np.concatenate(finals), scale.floor, scale.optimum)
    samples = dict(zip(labels, np.split(pooled, np.cumsum([*map(len, finals)])), strict=False))
    rows = [
        (
            a,
            b,
            statistics.a12(samples[a], samples[b]),
            statistics.mann_whitney(samples[a], samples[b]),
        )
        for a, b in combinations(labels, 2)
    ]
    pairs = pd.DataFrame(rows, columns=["first", "second", "a12", "p"])
    pairs["p_holm"] = statistics.holm(pairs["p"], len(scored) * (len(scored) - 1) // 2)
    return pairs
