"""From stored runs to scores: each case's table and curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from geoopt.algorithms.engine.objective import INFEASIBLE
from geoopt.core.arrays import Floats
from geoopt.study.analysis import statistics
from geoopt.study.analysis.fronts import INDICATORS, Reference
from geoopt.study.run.plan import CasePlan, Entry, Scale

_NEAR = 0.01
#: On a function, success and exactness as shares of the way from the least value to a first guess.
SUCCESS_SHARE, EXACT_SHARE = 1e-5, 1e-9
_CURVE_POINTS = 70
#: Outside a suite, gaps are scaled so that success is the first of these; the second is exact.
_SOLVED, _FINEST = 1e-2, 1e-3
_WIDEST_DECADE, _TARGETS_A_DECADE = 2, 5


@dataclass
class Scored:
    """One algorithm's runs on one case.

    ``final`` has each run's misfit, infinite if it failed. ``bands`` has the quartiles of the
    best so far at ``steps`` evaluations, and ``hits`` (runs, targets) when each target was met.
    """

    entry: Entry
    runs: pd.DataFrame
    traces: list[Floats]
    final: Floats
    steps: Floats
    bands: Floats
    hits: Floats

    @cached_property
    def good(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] == "ok"]

    @property
    def best(self) -> pd.Series:
        return self.runs.iloc[int(self.final.argmin())]

    def indicator(self, name: str, steps: Floats) -> Floats:
        """(runs, steps), of a case with several objectives; NaN before a run has a front."""
        columns = [0, 1 + list(INDICATORS).index(name)]
        curves = (rows[:, columns] for rows in self.runs["curves"])
        return np.array([statistics.best_so_far(rows, steps, np.nan) for rows in curves])

    @cached_property
    def spent(self) -> Floats:
        """A run that was killed took its count with it, and must not come cheap."""
        return self.runs["evaluations"].replace(0, self.entry.budget).to_numpy()

    def diversity(self, steps: Floats) -> Floats:
        """(runs, steps); NaN before a run's first population, and where none was kept."""
        kept = self.runs["diversity"]
        return np.array([statistics.best_so_far(rows, steps, np.nan) for rows in kept]).round(5)


@dataclass
class CaseScores:
    """``scored`` and ``summary`` go by label, best first."""

    plan: CasePlan
    target: float
    scored: dict[str, Scored] = field(default_factory=dict)
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The median final misfit, (instances, labels). A case outside a suite is one instance.
    medians: pd.DataFrame = field(default_factory=pd.DataFrame)
    reference: Reference | None = None

    @property
    def usable(self) -> list[Scored]:
        """The algorithms with a run that ended, best first."""
        return [one for one in self.scored.values() if len(one.good)]

    @property
    def budget(self) -> int:
        return max(one.entry.budget for one in self.scored.values())

    @property
    def _gap_scale(self) -> tuple[float, float, float]:
        """The gap of success, the finest gap, and the misfit that a gap of one stands for."""
        scale = self.plan.scale
        if self.plan.member:
            return scale.slack, scale.floor, 1.0
        unit = max(_NEAR * abs(self.target - scale.optimum), scale.slack) / _SOLVED
        return _SOLVED, _FINEST, unit

    @property
    def targets(self) -> Floats:
        """Fixed gaps, the easiest first."""
        decades = _WIDEST_DECADE - round(np.log10(self._gap_scale[1]))
        return 10 ** (
            _WIDEST_DECADE - np.arange(decades * _TARGETS_A_DECADE + 1) / _TARGETS_A_DECADE
        )

    @property
    def solved_at(self) -> int:
        """The place of success among the ``targets``."""
        return int(np.abs(np.log(self.targets / self._gap_scale[0])).argmin())

    @property
    def target_misfits(self) -> Floats:
        steps = self.targets - self.targets[self.solved_at]
        return np.nan_to_num(self.target + steps * self._gap_scale[2], nan=-np.inf)

    @property
    def gap_unit(self) -> float:
        return self._gap_scale[2]

    def gaps(self, misfit: Floats) -> Floats:
        solved, _, unit = self._gap_scale
        return solved + (misfit - self.target) / unit

    def drawn_gaps(self, misfit: Floats) -> Floats:
        """No lower than the finest target, and infinite where there is no feasible model."""
        return np.where(
            misfit < INFEASIBLE, np.maximum(self.gaps(misfit), self.targets[-1]), np.inf
        )

    def compared(self, misfit: Floats) -> Floats:
        """The height above the least possible: 0 if exact, and on a suite in the finest steps."""
        scale = self.plan.scale
        if self.plan.member:
            return np.floor(misfit.clip(0) / scale.floor)
        return np.where(np.abs(misfit - scale.optimum) <= scale.floor, 0.0, misfit - scale.optimum)

    def heights(self, labels: Sequence[str]) -> pd.DataFrame:
        """These algorithms' medians as they are compared, on each instance that they all ran."""
        medians = self.medians[list(labels)].dropna()
        return pd.DataFrame(self.compared(medians.to_numpy()), medians.index, medians.columns)

    def ranks(self, labels: Sequence[str]) -> pd.DataFrame:
        """Of these algorithms among themselves."""
        heights = self.heights(labels)
        rows = [rankdata(statistics.levelled(row)) for row in heights.to_numpy()]
        return pd.DataFrame(rows, heights.index, heights.columns, dtype=float)


def score_case(
    case: CasePlan, stored: Sequence[tuple[Entry, pd.DataFrame]], reference: Reference | None
) -> CaseScores:
    """The scores of each entry's runs."""
    everything = pd.concat([runs for _, runs in stored])
    best = everything["misfit"].min()
    if case.scale.from_runs and np.isfinite(best):
        scale = _measured(case.scale, best, _first_misfits(everything["trace"]))
        case = case.model_copy(update={"scale": scale})
    scores = CaseScores(case, success_target(case.scale, best), reference=reference)
    scored = {entry.label: _scored(entry, runs, scores.target_misfits) for entry, runs in stored}
    scores.medians = pd.DataFrame({label: _medians(one) for label, one in scored.items()})
    ranks = scores.ranks(list(scored))
    budget = max(entry.budget for entry, _ in stored)
    rows = [_summary_row(one, scores.solved_at, budget) for one in scored.values()]
    summary = pd.DataFrame(rows, index=list(scored))
    summary.insert(0, "rank", ranks.mean())
    order = {"rank": True, "success_rate": False, "ert": True}
    scores.summary = summary.sort_values(list(order), ascending=list(order.values()))
    scores.scored = {label: scored[label] for label in scores.summary.index}
    return scores


def _scored(entry: Entry, runs: pd.DataFrame, targets: Floats) -> Scored:
    traces = runs.pop("trace").tolist()
    # Densest at the start, where the curves fall fastest.
    steps = np.unique(np.ceil(entry.budget * np.linspace(0.07, 1, _CURVE_POINTS) ** 2))
    curves = [statistics.best_so_far(trace, steps) for trace in traces]
    return Scored(
        entry,
        runs,
        traces,
        runs["misfit"].fillna(np.inf).to_numpy(),
        steps,
        statistics.quantiles(curves, [0.25, 0.5, 0.75]),
        np.array([statistics.first_hits(trace, targets) for trace in traces]),
    )


def _medians(one: Scored) -> dict[int, float]:
    instance = np.broadcast_to(one.runs.get("instance", 1), len(one.runs))
    return {
        int(number): statistics.quantiles(one.final[instance == number], [0.5])[0]
        for number in np.unique(instance)
    }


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


def _summary_row(one: Scored, solved_at: int, budget: int) -> dict[str, float]:
    runs, good, hits = one.runs, one.good, one.hits[:, solved_at]
    low, median, high = statistics.quantiles(one.final, [0.25, 0.5, 0.75])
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
        "ert": statistics.expected_running_time((hits, one.spent)),
        "median_evaluations": runs["evaluations"].median(),
        "seconds_per_evaluation": _median(good["seconds"] / good["evaluations"]),
        "ecdf_area": statistics.ecdf_area(one.hits, budget),
        "mean": one.final.mean(),
        "std": one.runs["misfit"].std(skipna=False),
    } | {
        f"{statistic}_{name}": good[name].agg(statistic)
        for name in INDICATORS
        for statistic in ("median", "mean", "std")
        if name in good
    }


def _median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else np.nan
