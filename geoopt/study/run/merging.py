"""Several studies of one suite as a single study, with no run made again."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from geoopt.core.errors import InputError, Notice, listed
from geoopt.core.results import Inversion
from geoopt.study.run.plan import CasePlan, Entry, Plan
from geoopt.study.run.store import RunSource


class Part(NamedTuple):
    name: str
    plan: Plan
    source: RunSource


class Merged:
    """The first part's ``plan``, which takes in the others'; and the runs of them all."""

    def __init__(self, first: Part) -> None:
        self.plan = first.plan.model_copy(deep=True)
        self._first = first
        self._sources: dict[str, tuple[RunSource, Entry]] = {}

    def rows(self, entry: Entry) -> list[dict[str, Any]]:
        source, own = self._sources.get(entry.key, (self._first.source, entry))
        return source.rows(own)

    def appraisal(self, key: str) -> Inversion | None:
        return self._first.source.appraisal(key)

    def add(self, part: Part) -> None:
        """An algorithm that only shares its label with an earlier one gets the part's name too."""
        if part.plan.scale != self.plan.scale:
            raise InputError(
                f"{part.name} was run on another scale; give the studies the same one."
            )
        cases = {case.name: case for case in self.plan.cases}
        for case in part.plan.cases:
            if case.name not in cases:
                cases[case.name] = case.model_copy(update={"entries": []})
            _check_same(cases[case.name], case, part.name)
        taken = _taken_labels(cases, part.plan)
        renamed = {label: f"{label} ({part.name})" for label in taken}
        self.plan.focus += [renamed.get(label, label) for label in part.plan.focus]
        for case in part.plan.cases:
            entries = cases[case.name].entries
            for entry in case.entries:
                label = renamed.get(entry.label, entry.label)
                twin = next((one for one in entries if one.label == label), None)
                if twin is None or len(self.rows(twin)) < len(part.source.rows(entry)):
                    entries[:] = [one for one in entries if one is not twin]
                    entries.append(entry.model_copy(update={"label": label}))
                    self._sources[entry.key] = part.source, entry
        self.plan.cases, self.plan.quick = list(cases.values()), self.plan.quick or part.plan.quick


def _check_same(known: CasePlan, case: CasePlan, name: str) -> None:
    # Labels of difficulty are measurements, which a later geoopt may correct.
    one, other = (
        (own.size, own.member and own.member.model_dump(exclude={"difficulty"}))
        for own in (known, case)
    )
    if one != other:
        raise InputError(f"{name} ran another version of the suite; run it again with this one.")
    # A later geoopt may know a better model.
    known.scale = min(known.scale, case.scale, key=lambda scale: scale.reference or 0.0)


def _taken_labels(cases: dict[str, CasePlan], plan: Plan) -> set[str]:
    """The labels of ``plan`` that already stand for another algorithm, setting or seed."""
    forms = {one.label: (one.name, one.options) for case in cases.values() for one in case.entries}
    return {
        entry.label
        for case in plan.cases
        for entry in case.entries
        if (entry.label in forms and forms[entry.label] != (entry.name, entry.options))
        or any(
            one.label == entry.label and one.key != entry.key for one in cases[case.name].entries
        )
    }


def merge(parts: Sequence[Part]) -> tuple[Plan, RunSource]:
    """On the instances that every algorithm ran, since only those compare them."""
    first, *others = (_of_suites(part) for part in parts)
    merged = Merged(first)
    for part in others:
        merged.add(part)
    plan, names = merged.plan, listed([part.name for part in parts])
    labels = len(plan.labels)
    shared = [case for case in plan.cases if len(case.entries) == labels]
    if not shared:
        raise InputError(
            f"No instance was run by every algorithm of {names}; give the studies the same suite, "
            "families and instances."
        )
    if left := len(plan.cases) - len(shared):
        message = f"{left} instances are left out, since not every algorithm ran them."
        plan.notices.append(Notice("note", message))
    plan.cases, plan.title, plan.description = shared, "Merged studies", f"From {names}."
    plan.file = listed([part.plan.file for part in parts])
    asked = [part.plan.baselines for part in parts]
    subsets = [label for some in asked if isinstance(some, list) for label in some]
    plan.baselines, plan.claims, plan.tunings = True in asked or subsets or False, [], []
    return plan, merged


def _of_suites(part: Part) -> Part:
    cases = [case for case in part.plan.cases if case.member]
    if not cases:
        raise InputError(f"{part.name} ran no suite, and only studies of one can be merged.")
    return part._replace(plan=part.plan.model_copy(update={"cases": cases}))
