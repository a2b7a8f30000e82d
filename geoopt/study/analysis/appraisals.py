"""A close look at chosen runs: the best model and fit, and on request their uncertainty."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Record
from geoopt.runtime.progress import Progress
from geoopt.study.analysis.scores import CaseScores, Scored
from geoopt.study.run.plan import digest
from geoopt.study.run.store import Store
from geoopt.study.run.task import Subject
from geoopt.workflow.appraisal import appraise


class Wanted(NamedTuple):
    """An appraisal of ``runs``. Only a ``detailed`` one shows more than the model and fit."""

    scored: Scored
    runs: list[int]
    detailed: bool
    key: str


def wanted(case: CaseScores, focus: Collection[str]) -> Iterator[Wanted]:
    """The algorithms that the case names in ``appraise``, or else the focus with the best run."""
    plan = case.plan
    usable = [] if plan.member or plan.fronts else case.usable
    named = [one for label in plan.appraise for one in usable if one.entry.label == label]
    detailed = bool(named) or plan.uncertainty != "none"
    best = sorted(usable, key=lambda one: (one.entry.label not in focus, one.final.min()))
    for one in named or best[:1]:
        runs = one.good["run"].tolist() if detailed else [int(one.best["run"])]
        key = digest(one.entry.key, runs, plan.uncertainty, plan.samples)
        yield Wanted(one, runs, detailed, key)


def make_appraisal(
    case: CaseScores, subject: Subject, asked: Wanted, store: Store, progress: Progress
) -> Inversion:
    problem = subject.fresh()
    fits = [_restored(problem, subject.factor, asked.scored, run, store) for run in asked.runs]
    return appraise(
        fits,
        uncertainty=case.plan.uncertainty,
        seed=int(asked.scored.best["seed"]),
        samples=case.plan.samples,
        progress=progress,
    )


def _restored(problem: InverseProblem, factor: float, one: Scored, run: int, store: Store) -> Fit:
    row = one.runs.set_index("run").loc[run]
    trace, x, predicted, path = store.models(one.entry, run)
    steps = path if problem.listed else trace  # a field's history is drawn without its models
    record = Record()
    record.evaluations = int(row["evaluations"])
    record.trace = [(int(step[0]), step[1] / factor, step[2:]) for step in steps]
    record.tried = [(misfit, model) for _, misfit, model in record.trace]
    return Fit(
        problem=problem,
        x=x,
        misfit=row["misfit"] / factor,
        predicted=predicted if np.size(predicted) else problem.predict(x),
        record=record,
        algorithm=one.entry.label,
    )
