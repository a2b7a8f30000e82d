"""Which algorithms a figure draws, and how each looks: the same throughout a report."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from geoopt.report.theme import PALETTE, RED, figure, plain
from geoopt.study.analysis.pairs import chosen
from geoopt.study.analysis.scores import CaseScores, Scored
from geoopt.study.run.plan import Plan

MOST_DRAWN = 30
_USUALLY_DRAWN, _FEWEST_RIVALS = len(PALETTE), 5
_DASHES = ("solid", "dash", "dot")
_LONGEST_LABEL = 30


def short(label: object) -> str:
    text = str(label)
    return plain(text if len(text) <= _LONGEST_LABEL else f"{text[:13]}…{text[-16:]}")


class Lineup:
    """The algorithms in ``focus`` are always drawn: first, on top, and in bold."""

    def __init__(self, plan: Plan, focus: Sequence[str]) -> None:
        self.focus = focus
        in_grid = {entry.label for case in plan.cases for entry in case.entries if entry.cell}
        order = sorted(plan.labels, key=lambda label: (label not in focus, label in in_grid))
        self._places = {label: place for place, label in enumerate(order)}
        self._colours = sorted(PALETTE, key=lambda colour: bool(focus) and colour != RED)

    def colour(self, label: str) -> str:
        return self._colours[self._places[label] % len(PALETTE)]

    def line(self, label: str) -> dict[str, Any]:
        place, width = self._places[label], 4 if label in self.focus else 1.4 if self.focus else 2
        dash = _DASHES[(place // 5 + place // 15) % 3]
        return {"color": self.colour(label), "dash": dash, "width": width}

    def marker(self, label: str, size: int = 11) -> dict[str, Any]:
        own = label in self.focus
        symbol = "star" if own else self._places[label] % 5
        return {"color": self.colour(label), "size": size + 7 * own, "symbol": symbol}

    def order(self, label: str) -> int:
        """In a legend."""
        return 1 if label in self.focus else 1000

    def trace(self, label: str) -> dict[str, Any]:
        look = {"name": short(label), "line": self.line(label), "legendrank": self.order(label)}
        return look | {"zorder": int(label in self.focus)}

    def tick(self, label: object) -> str:
        return f"<b>★ {short(label)}</b>" if label in self.focus else short(label)

    def ticks(self, labels: Sequence[object]) -> dict[str, Any]:
        texts = [self.tick(label) for label in labels]
        return {"tickvals": list(range(len(texts))), "ticktext": texts, "zeroline": False}

    def by_rows(self, x_title: str, labels: Sequence[str], **layout: Any) -> go.Figure:
        """A figure with one row for each label, the first on top."""
        made = figure(x_title, "Algorithm", height=110 + 26 * len(labels), showlegend=False)
        rows = {"range": [len(labels) - 0.4, -0.6], **self.ticks(labels)}
        return made.update_layout(**layout).update_yaxes(**rows)

    def few(self, labels: Sequence[str]) -> list[str]:
        """As many as lines can show, of ``labels`` that come best first."""
        own = sum(label in self.focus for label in labels)
        most = max(_USUALLY_DRAWN, own + _FEWEST_RIVALS) if own else MOST_DRAWN
        return chosen(labels, self.focus, min(most, MOST_DRAWN))

    def drawn(self, case: CaseScores) -> list[Scored]:
        """On a suite, only the leagues of the focus. Of too many, the best of each grid."""
        usable = case.usable
        leagues = {one.entry.league for one in usable if one.entry.label in self.focus}
        if leagues and case.plan.member:
            usable = [one for one in usable if one.entry.league in leagues]
        if len(usable) > _USUALLY_DRAWN:
            own_first = sorted(usable, key=lambda one: one.entry.label not in self.focus)
            leaders = {one.entry.family: one.entry.label for one in reversed(own_first)}
            usable = [one for one in usable if one.entry.label in leaders.values()]
        return [case.scored[label] for label in self.few([one.entry.label for one in usable])]
