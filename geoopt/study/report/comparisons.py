"""The tables that a paper on an optimiser prints, and the one that judges a paper's claims."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from geoopt.report.blocks import Table
from geoopt.study.analysis import statistics
from geoopt.study.analysis.fronts import INDICATORS
from geoopt.study.analysis.pairs import MOST_TESTED, MOST_TOLD, chosen
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.analysis.standings import Standings
from geoopt.study.report.formatting import distinct, number_format, table, written

_OUTCOMES = {1: "better", 0: "not significant", -1: "worse"}
_MARKS = {1: "+", 0: "=", -1: "−"}


def leaderboard(league: Standings) -> Table:
    board = league.leaderboard
    columns = {
        "Algorithm": board.index,
        "Mean rank": board["mean_rank"],
        "Beats": board["beats"],
        "Loses to": board["loses_to"],
        f"{'Instances' if league.by_instance else 'Cases'} first or tied": board["firsts"],
        "Success (%)": 100 * board["success_rate"],
        "ECDF area": board["ecdf_area"],
        "Model error (%)": board["model_error"],
        "Budget spent (%)": 100 * board["budget_spent"],
        "Failed runs": board["failed"] if board["failed"].any() else np.nan,
    }
    by = dict.fromkeys("hypervolume" if case.plan.fronts else "misfit" for case in league.cases)
    caption = (
        f"Ranks are by median final {' or '.join(by)}, among the algorithms that ran on every "
        "case. Beats and Loses to count the significant differences."
    )
    if board["model_error"].notna().any():
        caption += " Model error is the median over the cases."
    return table(league.titled("Leaderboard"), pd.DataFrame(columns), caption, marked=league.focus)


def paper_tables(study: ScoredStudy, league: Standings) -> Iterator[Table]:
    """Where no algorithm is in focus, the leader stands for one."""
    if len(league.labels) > 1:
        for label in league.focus[:MOST_TOLD] or league.labels[:1]:
            yield _wins(study, league, label)
    if league.labels and (len(league.cases) > 1 or league.cases[0].plan.member):
        for score in INDICATORS if all(case.plan.fronts for case in league.cases) else [""]:
            of = f" of {INDICATORS[score]}".replace("Hyper", "hyper") if score else ""
            both = {"mean": "Mean", "std": "SD"}
            yield _by_case(study, league, f"Mean and deviation{of}", both, score)
            yield _by_case(study, league, f"Median{of}", {"median": "Median"}, score)
    if league.labels and any(case.plan.member for case in league.cases):
        yield _running_times(league)


def _outcomes(study: ScoredStudy, label: str, rival: str) -> list[int | None]:
    """Of each case's own test of its runs. A family of a suite has none."""
    found = []
    for case in study.cases:
        pair = None if case.plan.member else study.pair_on(case, label, rival)
        found.append(None if pair is None else pair.outcome)
    return found


def _wins(study: ScoredStudy, league: Standings, label: str) -> Table:
    pairs, rows = league.pairs, []
    by_case = len(study.cases) > 1 and not any(case.plan.member for case in study.cases)
    for pair in filter(None, (pairs.get(label, rival) for rival in league.labels)):
        row = {"Against": pair.second, "Wins": pair.wins, "Ties": pair.ties, "Losses": pair.losses}
        row |= {"p": pair.p, "Outcome": _OUTCOMES[pair.outcome]}
        outcomes = _outcomes(study, label, pair.second)
        counts = {f"Cases {mark}": outcomes.count(outcome) for outcome, mark in _MARKS.items()}
        rows.append(row | (counts if by_case else {}))
    caption = (
        f"The {pairs.units} in which {label} ends lower, level and higher ({pairs.described()})."
    )
    if by_case:
        caption += (
            " +, = and − count the cases whose own runs show it significantly better, neither, "
            "and worse."
        )
    title = f"Wins, ties and losses of {label}"
    return table(title, pd.DataFrame(rows), caption, digits=2, marked=league.focus)


def _columns(league: Standings) -> list[str]:
    labels = chosen(league.labels, league.focus, MOST_TESTED)
    return sorted(labels, key=lambda label: label not in league.focus)


def _by_case(
    study: ScoredStudy, league: Standings, title: str, names: dict[str, str], score: str
) -> Table:
    """A row for each case and each statistic in ``names``, of which the first is compared.

    ``score`` is an indicator of fronts, or empty for the misfit.
    """
    labels, cases, each = _columns(league), league.cases, len(names)
    heads = pd.DataFrame(product([case.plan.name for case in cases], names.values()))
    heads = heads.iloc[:, : min(each, 2)]
    keys = [f"{name}_{score}".rstrip("_") for name in names]
    values = np.array([case.summary.loc[labels, key] for case in cases for key in keys], float)
    frame = pd.concat([heads, pd.DataFrame(values)], axis=1)
    frame.columns = distinct([*["Case", "Statistic"][:each], *labels])
    # On a suite, what is finer than the finest target is the rounding of the best-known misfit.
    floors = [case.plan.scale.floor * bool(case.plan.member) for case in cases for _ in names]
    shown, told = frame.copy(), np.where(np.abs(values) < np.c_[floors], 0.0, values)
    shown.iloc[:, each:], form = told, number_format(told)
    shown = shown.map(lambda value: written(value, form))
    shown.loc[shown.index % each > 0, "Case"] = ""
    caption = f"Of the final {'gap' if all(case.plan.member for case in cases) else 'misfit'} "
    caption += "over all the runs, with the least in bold. A failed run counts as infinite."
    if score:
        caption = "Of each run's last front, over the runs that ended, with the best in bold."
    caption += f" Gaps under {max(floors):g} are shown as 0." * any(floors)
    marks = {
        (each * place, each + at): _MARKS[outcome]
        for at, rival in enumerate(labels)
        for place, outcome in enumerate(_outcomes(study, labels[0], rival))
        if outcome is not None and score != "igd_plus"  # the tests are of hypervolume
    }
    for cell, mark in marks.items():
        shown.iloc[cell] += f" {mark}"
    if marks:
        caption += (
            f" +, = and − say that {labels[0]} is significantly better than that algorithm, "
            "neither, or worse (Mann-Whitney test with Holm's correction in the case, 5 % level)."
        )
    made = table(league.titled(title), frame, caption, marked=league.focus, shown=shown)
    for row, case in zip(range(0, len(values), each), cases, strict=True):
        heights = statistics.levelled(case.compared(values[row]))
        if score:
            heights = np.nan_to_num(values[row] * (-1 if score == "hypervolume" else 1), nan=np.inf)
        least = np.flatnonzero((heights == heights.min()) & (heights < np.inf))
        made.strong |= {(row, each + int(at)) for at in least}
    made.leading = each + 1
    return made


def _running_times(league: Standings) -> Table:
    labels, rows, texts = _columns(league), [], []
    for case in (case for case in league.cases if case.plan.member):
        own = case.summary.loc[labels]
        cells = np.column_stack(
            [own["ert"], (own["success_rate"] * own["runs"]).round(), own["runs"]]
        )
        rows.append([case.plan.name, case.plan.size, *cells.ravel()])
        times = [f"{written(float(ert), '.0f')} ({met:.0f}/{runs:.0f})" for ert, met, runs in cells]
        texts.append([case.plan.name, str(case.plan.size), *times])
    heads = ["Family of problems", "Parameters"]
    parts = [f"{label}: {part}" for label in labels for part in ("ERT", "successes", "runs")]
    shown = pd.DataFrame(texts, columns=distinct([*heads, *labels]))
    caption = "Expected running time to success, in evaluations, with the runs that succeeded."
    frame = pd.DataFrame(rows, columns=[*heads, *parts])
    return table(league.titled("By family"), frame, caption, marked=league.focus, shown=shown)


def claims_table(claims: pd.DataFrame) -> Table:
    def figures(values: Sequence[float]) -> str:
        known = [value for value in values if not np.isnan(value)]
        texts = (f"{value:.4g}" if abs(value) < 1e3 else written(value, ".0f") for value in known)
        return " against ".join(texts) if not np.isnan(values[0]) else ""

    rows = [
        {
            "Claim": row.claim,
            "Published": figures([row.published, row.published_against]),
            "Measured": figures([row.measured, row.measured_against])
            + ("" if np.isnan(row.p) else f" (p = {row.p:.2g})"),
            "Verdict": row.verdict,
            "Test and remarks": f"{row.test} {row.remark}".strip(),
        }
        for row in claims.itertuples()
    ]
    caption = (
        "The runs decide each verdict. A remark is not computed, and a claim about field data is "
        "not testable on a synthetic stand-in."
    )
    return table("Claims", claims, caption, shown=pd.DataFrame(rows))
