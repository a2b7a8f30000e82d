"""Standings in words. Whatever they call significant is read from the pairwise tests."""

from collections.abc import Iterator

import numpy as np

from geoopt.core.errors import joined
from geoopt.study.analysis.pairs import MOST_TOLD
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.analysis.standings import LEAGUES, Standings


def study_verdicts(study: ScoredStudy) -> Iterator[tuple[str, bool]]:
    """Each verdict, and whether it is a main one: about the focus, if there is any."""
    found = [one for league in study.leagues for one in verdicts(league)]
    for label in [label for label in study.focus if label not in study.ranked][:MOST_TOLD]:
        ran = sum(label in case.scored for case in study.cases)
        text = (
            f"{label} ran on {ran} of {len(study.cases)} cases, so it is ranked only within them."
        )
        found.append((text, True))
    yield from (one for one in found if one[1])
    yield from ((text, not any(one[1] for one in found)) for text, is_own in found if not is_own)


def verdicts(table: Standings) -> list[tuple[str, bool]]:
    """Where each of the focus stands, and then who leads, unless that is one of them. Each says
    whether it is about the focus."""
    opening = f"Of those that {LEAGUES[table.league]}, " if table.league else ""
    told = len(table.focus[:MOST_TOLD])
    return [(opening + text, at < told) for at, text in enumerate(_verdicts(table))]


def _verdicts(table: Standings) -> list[str]:
    labels, cases = table.labels, table.cases
    if len(labels) < 2 and len(cases) > 1 and not any(case.plan.member for case in cases):
        return ["Fewer than two algorithms ran on every case, so each case stands on its own."]
    if not (labels and len(table.ranks)):
        return ["No instance has been run by every algorithm, so none is ranked."]
    medians = (case.medians[labels].to_numpy() for case in cases)
    if not any(np.isfinite(values).any() for values in medians):
        return [
            f"{'too' if table.league else 'Too'} many runs failed for any algorithm to be ranked."
        ]
    if len(labels) == 1 and any(case.plan.member for case in cases):
        rate = 100 * table.leaderboard["success_rate"].iloc[0]
        return [f"{labels[0]} succeeded in {rate:.0f} % of its runs."]
    if len(labels) == 1:
        return [f"Only {labels[0]} ran, so there is nothing to compare."]
    told = table.focus[:MOST_TOLD]
    return [
        *(_of_one(table, label) for label in told),
        *[_of_the_leader(table)] * (labels[0] not in told),
    ]


def _how(table: Standings) -> str:
    pairs = table.pairs
    units = "runs" if len(table.ranks) == 1 else pairs.units
    return f"({pairs.described()}{f'; there are too few {units} for any to be' * pairs.too_few})"


def _over(table: Standings, label: str) -> str:
    rank = table.leaderboard.loc[label, "mean_rank"]
    return f"mean rank over {len(table.ranks)} {table.pairs.units} ({rank:.2f})"


def _of_one(table: Standings, label: str) -> str:
    labels, places = table.labels, table.leaderboard["place"]
    tied = " (tied)" * int((places == places[label]).sum() > 1)
    alone = "median hypervolume" if table.cases[0].plan.fronts else "median misfit"
    basis = alone if len(table.ranks) == 1 else _over(table, label)
    head = f"{label} is number {places[label]:.0f}{tied} of {len(labels)} by {basis}."
    beaten, close, ahead = (table.pairs.rivals(label, labels, outcome) for outcome in (1, 0, -1))
    if not (beaten or ahead):
        return f"{head} Its differences from the others are not significant {_how(table)}."
    parts = [
        f"significantly better than {joined(beaten) or 'none'}",
        f"significantly worse than {joined(ahead) or 'none'}",
        *[f"not told apart from {joined(close)}"] * bool(close),
    ]
    return f"{head} It is {'; '.join(parts)} {_how(table)}."


def _of_the_leader(table: Standings) -> str:
    labels, pairs, leader = table.labels, table.pairs, table.labels[0]
    level = list(table.leaderboard.query("place == 1").index)
    alone = "highest median hypervolume" if table.cases[0].plan.fronts else "lowest median misfit"
    basis = alone if len(table.ranks) == 1 else f"best {_over(table, leader)}"
    head = f"{joined(level, 6)} {'share' if level[1:] else 'has'} the {basis}"
    who = f"{leader} is" if level[1:] else "is"
    close, ahead = pairs.rivals(leader, labels[len(level) :], 0), pairs.rivals(leader, labels, -1)
    if not any(pair.outcome for pair in pairs.tested):
        tail = "but the differences are not significant"
    elif ahead:
        tail = f"but {who} significantly worse than {joined(ahead, 6)}"
    elif close:
        lead = f"{leader}'s lead" if level[1:] else "the lead"
        tail = f"but {lead} over {joined(close, 6)} is not significant"
    elif len(level) == len(labels):
        tail = "though some of them differ significantly"
    else:
        tail = f"and {who} significantly better than the rest"
    return f"{head}, {tail} {_how(table)}."
