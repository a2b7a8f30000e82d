"""The section in which the reader chooses the budget, the target, the cases and the algorithms."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoopt.io.writing import csv_text, jsonable
from geoopt.report.blocks import Section
from geoopt.report.explorer import RunControls
from geoopt.study.analysis.pairs import chosen
from geoopt.study.analysis.scores import CaseScores, Scored
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.report.latex import escaped
from geoopt.study.report.lineup import Lineup, short
from geoopt.study.report.views import Views

#: These keep the page small.
_MOST_ALGORITHMS, _MOST_RUNS = 40, 20_000


def explorers(study: ScoredStudy, lineup: Lineup) -> Iterator[Section]:
    """One for each suite, and one for the other cases, since their targets differ."""
    groups: dict[str, list[CaseScores]] = {}
    for case in study.cases:
        if np.isfinite(case.target) and case.usable:
            groups.setdefault(case.plan.member.suite if case.plan.member else "", []).append(case)
    for suite, cases in groups.items():
        entries = {label: one.entry for case in cases for label, one in case.scored.items()}
        labels = [label for label in dict.fromkeys([*study.ranked, *entries]) if label in entries]
        labels = chosen(labels, lineup.focus, _MOST_ALGORITHMS)
        leagues = {label: entries[label].league if suite else "" for label in labels}
        own = {leagues[label] for label in labels if label in lineup.focus} or {*leagues.values()}
        shown = lineup.few([label for label in labels if leagues[label] in own])
        views, topic = Views(cases, lineup), (suite or "other cases") * (len(groups) > 1)
        controls = _controls(views, leagues, shown)
        if len(labels) < len(entries):
            controls.text += f" {len(labels)} of the {len(entries)} algorithms are listed here."
        title = "Budget and target" + f": {topic}" * bool(topic)
        yield Section(title, [controls, *views.charts(shown)], topic=topic)


def _controls(views: Views, leagues: dict[str, str], shown: Sequence[str]) -> RunControls:
    cases, lineup, labels = views.cases, views.lineup, list(leagues)
    most = max(_MOST_RUNS // (len(cases) * len(labels)), 1)
    first, targets = cases[0], cases[0].targets
    data = {
        "steps": views.steps,
        "targets": targets.tolist(),
        "solved": first.solved_at,
        "leagues": list(dict.fromkeys(leagues.values())),
        "algorithms": [
            {"label": label, "league": leagues[label], "shown": label in shown}
            | _appearance(label, lineup)
            for label in labels
        ],
        "groups": sorted({tag for case in cases for tag in _tags(case)}),
        "cases": [
            {
                "label": case.plan.name,
                "tick": short(case.plan.name),
                "size": case.plan.size,
                "budget": case.budget,
                "groups": _tags(case),
                "runs": [_runs(case, case.scored.get(label), most) for label in labels],
                "gaps": [_brief(views.gaps(case, label)) for label in labels],
                "diversity": [_brief(views.diversity(case, label)) for label in labels],
            }
            for case in cases
        ],
    }
    origin = (
        "its instance's best-known misfit"
        if first.plan.member
        else "its case's reference misfit, in units that put success at 0.01"
    )
    if any(case.plan.fronts for case in cases):
        origin += "; with several objectives, the misfit is the shortfall in hypervolume"
    text = (
        f"A run's gap is its height above {origin}. The {len(targets)} targets are fixed gaps from "
        f"{targets[0]:g} down to {targets[-1]:g}, five to a decade. Every case weighs the same."
    )
    if len({case.budget for case in cases}) > 1:
        text += " Each case ends at its own budget, if that is less than the one chosen."
    if any(len(one.runs) > most for case in cases for one in case.scored.values()):
        text += f" Only the first {most} runs of each algorithm on each case are drawn here."
    return RunControls(text, data=jsonable(data))


def _appearance(label: str, lineup: Lineup) -> dict[str, Any]:
    focus = label in lineup.focus
    return {
        "focus": focus,
        "name": short(label),
        "tick": lineup.tick(label),
        "line": lineup.line(label),
        "marker": lineup.marker(label),
        "order": lineup.order(label),
        "csv": csv_text(pd.DataFrame(columns=[label])).removesuffix("\n"),
        "tex": rf"\textbf{{{escaped(label)}}}" if focus else escaped(label),
    }


def _tags(case: CaseScores) -> list[str]:
    plan = case.plan
    return [*filter(None, [plan.method]), *(plan.member.difficulty if plan.member else [])]


def _brief(values: Any) -> list[float]:
    """Five significant figures, and none at all where nothing is known."""
    return [] if np.isnan(values).all() else [float(f"{value:.5g}") for value in values]


def _runs(case: CaseScores, one: Scored | None, most: int) -> list[list[Any]]:
    """For each run: its evaluations, last gap and model error, then when it met each target."""
    if one is None:
        return []
    rows = zip(
        one.spent[:most],
        case.drawn_gaps(one.final),
        one.runs["model_error"],
        one.hits,
        strict=False,
    )
    return [
        [int(spent), *_brief([gap, error]), *hits[hits < np.inf].astype(int).tolist()]
        for spent, gap, error, hits in rows
    ]
