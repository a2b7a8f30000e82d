"""What a client reads: the answer, its figure and table, the main cautions, and the method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from geoopt.core.errors import Notice, ranked
from geoopt.core.results import Inversion
from geoopt.report.blocks import Block, Cautions, Chart, Notices, Section, Table, Text
from geoopt.report.words import terms_in
from geoopt.workflow import pages

if TYPE_CHECKING:
    from geoopt.methods.base import Method

_MOST_CAUTIONS = 3
_OF_THE_SEARCH = ("Models tried", "Bounds")
_INTERVALS = (
    "A range in brackets, or an interval, is meant to hold the true value 95 times in 100. "
    "The result is an interpretation of indirect measurements: confirm it by boring where a "
    "design depends on it."
)


class FirstScreen:
    """``shared`` are the notices of the survey as a whole."""

    def __init__(
        self, method: "Method", inversions: Sequence[Inversion], shared: list[Notice]
    ) -> None:
        self.method, self.inversions = method, inversions
        self.notices = shared + pages.gathered_notices(method, inversions)
        self.lead, *self.asides = pages.headlines(method, inversions)
        self.values = pages.summary_table(method, inversions)
        self.table: Table = method.answer_table(inversions) or self.values
        everything = ranked([*shared, *(notice for one in inversions for notice in one.notices)])
        self.cautions = list(dict.fromkeys(one.caution for one in everything if one.is_warning))

    def answer(self) -> list[Block]:
        """All but the figure."""
        shown = Cautions(self.cautions[:_MOST_CAUTIONS], len(self.cautions[_MOST_CAUTIONS:]))
        # A long table must not push the cautions off the screen.
        rest: list[Block] = [shown, self.table] if self.table.wide else [self.table, shown]
        terms = terms_in(" ".join([self.lead, *map(str, self.table.frame.to_numpy().ravel())]))
        return [Text(self.lead, lead=True), Text(terms, style="terms"), *rest]

    def details(self) -> list[Block]:
        """For whoever ran it: the names and flags that another run would take."""
        values = [] if self.table is self.values else [self.values]
        return [*map(Text, self.asides), *values, Notices(self.notices)]

    def around(self, sections: Sequence[Section]) -> list[Section]:
        """A whole page, whose first figure is taken from ``sections``."""
        charts = (block for one in sections for block in one.blocks if isinstance(block, Chart))
        main, (lead, terms, *rest) = next(charts), self.answer()
        main.figure.update_traces(
            visible="legendonly", selector=lambda one: one.name in _OF_THE_SEARCH
        )
        sections = [
            replace(one, blocks=[block for block in one.blocks if block is not main])
            for one in sections
        ]
        return [
            Section("", [lead, terms, main, *rest]),
            *(one for one in sections if not one.folded),
            Section("Method and limits", self._statement()),
            Section("Parameters, warnings and notes", self.details(), folded=True),
            *(one for one in sections if one.folded),
        ]

    def _statement(self) -> list[Block]:
        method, others = self.method, self.cautions[_MOST_CAUTIONS:]
        texts = [method.statement, _INTERVALS]
        texts += [f"Further cautions: {' '.join(others)}"] if others else []
        texts += [f"After {'; '.join(method.references)}"] if method.references else []
        return [Text(text) for text in texts if text]
