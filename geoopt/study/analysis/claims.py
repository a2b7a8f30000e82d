"""The verdict on each published claim, from the runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.study.analysis import measures, statistics
from geoopt.study.analysis.appraisals import wanted
from geoopt.study.analysis.pairs import Pair, compare_runs
from geoopt.study.analysis.scores import CaseScores
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.run.plan import SYNTHETIC_ORIGIN, Claim, matches

HELD, FAILED, UNTESTABLE = "reproduced", "not reproduced", "not testable"
NOT_RUN, REMARK = "not run", "remark"
_STATISTICS = {
    "median": lambda values: statistics.quantiles(values, [0.5])[0],
    "mean": np.mean,
    "least": np.min,
    "greatest": np.max,
    "range": lambda values: np.ptp(values) if np.isfinite(values).all() else np.inf,
}


@dataclass
class Judged:
    """A row of claims.csv. ``test`` says in words what was held against what."""

    claim: str
    published: float = np.nan
    measured: float = np.nan
    verdict: str = NOT_RUN
    against: str = ""
    published_against: float = np.nan
    measured_against: float = np.nan
    p: float = np.nan
    test: str = ""
    remark: str = ""


def judge_claims(study: ScoredStudy) -> pd.DataFrame:
    rows = [vars(_judged(claim, study)) for claim in study.plan.claims]
    return pd.DataFrame(rows, columns=list(vars(Judged(""))))


def _judged(claim: Claim, study: ScoredStudy) -> Judged:
    row = Judged(claim.text, remark=claim.remark)
    if isinstance(claim.published, str):
        row.remark = f"Published: {claim.published}. {claim.remark}".strip()
    elif claim.published is not None:
        row.published, row.published_against = [*np.ravel(claim.published), np.nan][:2]
    if claim.judge is None:
        row.verdict = REMARK
        return row
    cases = {case.plan.name: case for case in study.cases}
    if claim.case is None and len({case.family for case in study.plan.cases}) > 1:
        _judge_over_all(claim, study, row)
    elif case := cases.get(claim.case or study.cases[0].plan.name):
        theirs = cases.get(claim.against_case or case.plan.name)
        if theirs and claim.algorithm in case.scored:
            _judge_on_a_case(claim, study, row, case, theirs)
    return row


def _judge_over_all(claim: Claim, study: ScoredStudy, row: Judged) -> None:
    label, every = str(claim.algorithm), study.ranked
    row.test = f"{label} is significantly better over all cases; the figures are mean ranks."
    rivals = _rivals(claim, study.cases[0], every, label)
    for table in (one for one in study.leagues if label in one.labels and rivals):
        ranks = table.leaderboard["mean_rank"]
        _judge_pairs(row, [table.pairs.get(label, rival) for rival in rivals])
        row.measured, row.measured_against = ranks[label], ranks.get(row.against, np.nan)


def _judge_on_a_case(
    claim: Claim, study: ScoredStudy, row: Judged, case: CaseScores, theirs: CaseScores
) -> None:
    label, plan = str(claim.algorithm), case.plan
    rivals = _rivals(claim, theirs, list(theirs.scored), label if theirs is case else "")
    if claim.against and not rivals:
        return
    row.measured = _measured(claim, study, case, label)
    others = {rival: _measured(claim, study, theirs, rival) for rival in rivals}
    if claim.published is None:
        row.published = _or_nan(measures.published_figure(plan, label, claim))
    if claim.judge == "beats":
        pairs = [_pair(claim, study, case, theirs, rival) for rival in rivals]
        _judge_pairs(row, pairs)
    else:
        limits = others or {"": row.published if claim.limit is None else claim.limit}
        margins = {name: _margin(claim, row.measured, limit) for name, limit in limits.items()}
        row.against = min(margins, key=lambda name: margins[name])
        row.verdict = HELD if margins[row.against] >= 0 else FAILED
    row.measured_against = others.get(row.against, np.nan)
    if rivals and claim.published is None:
        found = measures.published_figure(theirs.plan, row.against, claim)
        row.published_against = _or_nan(found)
    row.test = _in_words(claim, case, row.against)
    # Figures that do not show what is claimed for them cannot be reproduced by runs that do.
    figures = row.published, row.published_against
    if row.verdict == HELD and np.isfinite(figures).all() and _margin(claim, *figures) < 0:
        row.verdict = FAILED
        row.test += " The published figures do not meet this themselves."
    if np.isnan(row.measured) or SYNTHETIC_ORIGIN in (plan.origin, theirs.plan.origin):
        row.verdict = UNTESTABLE


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value


def _rivals(claim: Claim, case: CaseScores, among: list[str], itself: str) -> list[str]:
    def is_named(label: str) -> bool:
        names = [label, case.scored[label].entry.family]
        return any(p == label if p in among else matches(p, names) for p in claim.against)

    return [label for label in among if label != itself and is_named(label)]


def _sample(claim: Claim, case: CaseScores, label: str) -> Floats:
    """A failed run counts as the worst. All are NaN where the case has no such measure."""
    one = case.scored[label]
    values = measures.of_each_run(case.plan, one, claim.measure).astype(float)
    return np.where(one.runs["status"] == "ok", values, np.inf)


def _measured(claim: Claim, study: ScoredStudy, case: CaseScores, label: str) -> float:
    kind, name = measures.split_measure(claim.measure)
    if kind == "interval" or name in measures.MATRICES:
        keys = [one.key for one in wanted(case, ()) if one.scored.entry.label == label]
        found = study.appraisals.get(keys[0]) if keys else None
        return np.nan if found is None else measures.of_an_appraisal(found, claim.measure)
    values = _sample(claim, case, label)
    if claim.statistic == "best":
        return float(values[case.scored[label].final.argmin()])
    return float(_STATISTICS[claim.statistic](values))  # type: ignore[operator]


def _pair(
    claim: Claim, study: ScoredStudy, case: CaseScores, theirs: CaseScores, rival: str
) -> Pair | None:
    label = str(claim.algorithm)
    if theirs is not case:
        samples = {"": _sample(claim, case, label), rival: _sample(claim, theirs, rival)}
        return compare_runs(samples).get("", rival)
    if claim.measure == "misfit" or (claim.measure == "rmse" and case.plan.scale.is_rmse):
        return study.pair_on(case, label, rival)
    samples = {one: _sample(claim, case, one) for one in case.scored}
    return compare_runs(samples, [label]).get(label, rival)


def _judge_pairs(row: Judged, pairs: list[Pair | None]) -> None:
    """By the rival that comes nearest. Those of two leagues are never tested."""
    if None in pairs:
        row.verdict = UNTESTABLE
        return
    nearest = min(filter(None, pairs), key=lambda pair: (pair.outcome, pair.share))
    row.against, row.p = nearest.second, nearest.p
    row.verdict = HELD if nearest.outcome == 1 else FAILED


def _margin(claim: Claim, value: float, limit: float) -> float:
    """Negative where the claim fails."""
    if not (np.isfinite(value) and np.isfinite(limit)):
        return -np.inf if not np.isfinite(value) or claim.judge != "at most" else np.inf
    room = claim.tolerance * abs(limit)
    if claim.judge in ("near", "differs"):
        return (room - abs(value - limit)) * (1 if claim.judge == "near" else -1)
    return room + (value - limit) * (1 if claim.judge == "at least" else -1)


def _in_words(claim: Claim, case: CaseScores, rival: str) -> str:
    kind, name = measures.split_measure(claim.measure)
    statistic = {"best": "best run's", "range": "range over the runs of"}.get(
        claim.statistic, claim.statistic
    )
    of_runs = f"{statistic} " * (kind != "interval" and name not in measures.MATRICES)
    figure = f"{of_runs}{measures.in_words(case.plan, claim.measure)}"
    limit = "the published figure" if claim.limit is None else f"{claim.limit:g} (our limit)"
    other = f"that of {rival}" + f' on "{claim.against_case}"' * bool(claim.against_case)
    limit, share = other if claim.against else limit, f"{100 * claim.tolerance:g} %"
    rule = {
        "beats": f"significantly under {limit}",
        "near": f"within {share} of {limit}",
        "differs": f"{share} or more from {limit}",
        "at most": f"at most {f'{1 + claim.tolerance:g} times ' * bool(claim.tolerance)}{limit}",
        "at least": f"at least {f'{1 - claim.tolerance:g} times ' * bool(claim.tolerance)}{limit}",
    }[str(claim.judge)]
    return f'For {claim.algorithm} on "{case.plan.name}", the {figure} must be {rule}.'
