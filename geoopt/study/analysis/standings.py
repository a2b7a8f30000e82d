"""The comparison on one case or over many: the leaderboard, and the tests of its pairs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from geoopt.study.analysis.pairs import Pairs, compare
from geoopt.study.analysis.scores import CaseScores

LEAGUES = {"misfit": "see only the misfit", "residuals": "use the residuals"}


@dataclass
class Standings:
    """Of the algorithms that ran on every case; in a study of a suite, of those in one ``league``.

    ``ranks`` has a row for each case, or each instance of one. Algorithms come best first, in it
    and in ``focus``.
    """

    league: str
    cases: Sequence[CaseScores]
    leaderboard: pd.DataFrame
    ranks: pd.DataFrame
    pairs: Pairs
    focus: list[str]

    @property
    def labels(self) -> list[str]:
        return list(self.leaderboard.index)

    @property
    def by_instance(self) -> bool:
        return not self.ranks.index.is_unique

    def titled(self, title: str) -> str:
        return f"{title}: {self.league} league" if self.league else title


def standings(cases: Sequence[CaseScores], focus: Collection[str] = ()) -> list[Standings]:
    """One for each league. Those with an algorithm in ``focus`` come first."""
    labels = [label for label in cases[0].scored if all(label in case.scored for case in cases)]
    leagues: dict[str, list[str]] = {}
    for label in labels:
        own = (case.scored[label].entry.league for case in cases if case.plan.member)
        leagues.setdefault(max(own, default=""), []).append(label)
    if len(leagues) < 2:
        return [_standings(cases, labels, "", focus)]
    found = [_standings(cases, leagues[league], league, focus) for league in LEAGUES]
    return sorted(found, key=lambda one: not one.focus)


def _standings(
    cases: Sequence[CaseScores], labels: list[str], league: str, focus: Collection[str]
) -> Standings:
    ranks = pd.concat({case.plan.name: case.ranks(labels) for case in cases}).droplevel(1)
    rows = pd.concat([case.summary.loc[labels] for case in cases])
    rows["spent"] = rows["median_evaluations"] / rows["budget"]
    by_label = rows.groupby(level=0, sort=False)
    board = pd.DataFrame(
        {
            "mean_rank": ranks.mean(),
            "firsts": ranks.eq(ranks.min(axis=1), axis=0).sum(),
            "success_rate": by_label["success_rate"].mean(),
            "budget_spent": by_label["spent"].mean(),
            "failed": by_label["failed"].sum(),
            "ecdf_area": by_label["ecdf_area"].mean(),
            "model_error": by_label["median_model_error"].median(),
        },
        index=labels,
    ).sort_values(["mean_rank", "success_rate", "budget_spent"], ascending=[True, False, True])
    order = list(board.index)
    pairs = compare(cases, order, focus)
    board["place"] = board["mean_rank"].round(9).rank(method="min")
    for column, outcome in ("beats", 1), ("loses_to", -1):
        board[column] = [len(pairs.rivals(label, order, outcome)) for label in order]
    return Standings(league, cases, board, ranks[order], pairs, [a for a in order if a in focus])
