"""A whole study, scored: all that its report and its tables are made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from geoopt.core.errors import Notice, joined, listed
from geoopt.core.results import Inversion
from geoopt.study.analysis.appraisals import wanted
from geoopt.study.analysis.pairs import Pair
from geoopt.study.analysis.pooling import runs_by_case
from geoopt.study.analysis.scores import CaseScores, score_case
from geoopt.study.analysis.standings import Standings, standings
from geoopt.study.run.baselines import covered, with_baselines
from geoopt.study.run.plan import SYNTHETIC_ORIGIN, Plan, labels_of
from geoopt.study.run.store import RunSource


@dataclass
class ScoredStudy:
    """``plan`` takes in any built-in results; ``cases`` are those with a run. ``focus`` is empty
    where no algorithm is set before the others. ``moved`` changed league by what they read."""

    plan: Plan
    cases: list[CaseScores]
    focus: list[str]
    moved: list[str]
    appraisals: dict[str, Inversion]

    @cached_property
    def leagues(self) -> list[Standings]:
        return standings(self.cases, self.focus)

    @cached_property
    def by_case(self) -> dict[str, list[Standings]]:
        if len(self.cases) == 1:
            return {self.cases[0].plan.name: self.leagues}
        return {case.plan.name: standings([case], self.focus) for case in self.cases}

    @property
    def ranked(self) -> list[str]:
        return [label for league in self.leagues for label in league.labels]

    def pair_on(self, case: CaseScores, first: str, second: str) -> Pair | None:
        """The case's own test of two algorithms; None if they are of different leagues."""
        found = (league.pairs.get(first, second) for league in self.by_case[case.plan.name])
        return next(filter(None, found), None)

    def notices(self) -> Iterator[Notice]:
        """What a reader must know before trusting the verdict."""
        plan, cases = self.plan, self.cases
        yield from plan.notices
        if plan.quick:
            message = "This is a quick run, with fewer runs and smaller budgets than the study asks"
            yield Notice("quick", f"{message} for. Do not quote its figures.")
        planned = sum(entry.runs for case in plan.cases for entry in case.entries)
        made = sum(case.summary["runs"].sum() for case in cases)
        if made < planned:
            message = f"Only {made} of {planned} runs have been made"
            yield Notice("incomplete", f"{message}; run the study again to resume.")
        failed = [
            f"{label} on {case.plan.name}: {error}"
            for case in cases
            for label, one in case.scored.items()
            for error in one.runs.loc[one.runs["status"] != "ok", "error"]
        ]
        if failed:
            message = f"{len(failed)} of {made} runs failed, and count as the worst; runs.csv gives"
            yield Notice(
                "failed-runs", f"{message} each cause and traceback. The first is {failed[0]}"
            )
        ranked = self.ranked
        if uneven := [c.plan.name for c in cases if c.summary.loc[ranked, "budget"].nunique() > 1]:
            message = f"Budgets differ between algorithms on {listed(uneven, 4)}, so those ranks"
            yield Notice("unequal-budgets", f"{message} are no comparison at equal cost.")
        if stand_ins := [case.name for case in plan.cases if case.origin == SYNTHETIC_ORIGIN]:
            message = f"These cases use synthetic data in place of field data: {listed(stand_ins)}."
            yield Notice("stand-in", message)
        yield from (Notice("note", message) for message in self._notes())

    def _notes(self) -> Iterator[str]:
        plan, ranked = self.plan, self.ranked
        entries = [one.entry for case in self.cases for one in case.scored.values()]
        if absent := [label for label in plan.labels if label not in ranked]:
            absent.sort(key=lambda label: label not in self.focus)
            yield f"Ranked only within cases, for not running on every one: {joined(absent, 12)}."
        if self.moved:
            yield f"{joined(self.moved)} read the residuals in a run, and so changed league."
        readers = list(dict.fromkeys(one.label for one in entries if one.league == "residuals"))
        if 0 < len(readers) < len(plan.labels) and not any(c.plan.member for c in self.cases):
            yield (
                f"The residuals are used by {joined(readers, 12)}, where the others see only the "
                "misfit. Outside a suite, both kinds are ranked together."
            )
        if stored := {entry.label for entry in entries if entry.built_in}:
            yield f"The results of {len(stored)} of the algorithms come with geoopt."
        elif len(plan.labels) == 1 and covered(plan):
            yield "To see it among the built-in algorithms, add baselines = true to the study."


def score_study(plan: Plan, source: RunSource, focus: list[str] | None = None) -> ScoredStudy:
    """``focus`` has patterns, and replaces the plan's."""
    if plan.baselines:
        plan, source = with_baselines(plan, source)
    cases = [score_case(*found) for found in runs_by_case(plan, source) if found[1]]
    every = [one for case in cases for one in case.scored.values()]
    readers = {one.entry.label for one in every if one.runs["saw_residuals"].any()}
    moved = [one for one in every if one.entry.label in readers and one.entry.league == "misfit"]
    for one in moved:
        one.entry = one.entry.model_copy(update={"league": "residuals"})
    asked = labels_of(focus, plan.cases, "algorithm in focus") if focus else plan.focus
    own = [label for label in plan.labels if label in asked]
    keys = [one.key for case in cases for one in wanted(case, plan.focus)]
    return ScoredStudy(
        plan,
        cases,
        own if own != plan.labels else [],
        list(dict.fromkeys(one.entry.label for one in moved)),
        {key: found for key in keys if (found := source.appraisal(key)) is not None},
    )
