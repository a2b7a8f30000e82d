"""Tuning algorithms' options on some problems, and scoring them on others.

A trial is runs in the study's own store, and every choice follows from those and from the seed.
So the same command replays an interrupted search, and goes on from there.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, joined, located
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.registry import optional_module
from geoopt.study.analysis.pooling import runs_by_case
from geoopt.study.analysis.scores import score_case
from geoopt.study.report.result import StudyResult
from geoopt.study.run.plan import Tuning, matches, seed_for
from geoopt.study.runner import Session, opened
from geoopt.study.spec.cases import Case
from geoopt.study.spec.checked import cases_of, planned
from geoopt.study.spec.entries import Configuration, case_names, check_patterns, configurations
from geoopt.study.spec.file import Iterations, Spec
from geoopt.study.spec.ranges import extremes, ranges_of

#: Trials that are proposed together; and those drawn at random before the sampler has a model.
_ROUND, _RANDOM_TRIALS = 4, 10
_USUAL_TRAINING = 5


def tune(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    title: str | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """The study, with each algorithm both as it is given and as it is tuned."""
    with opened(study, out, workers, scheduler, progress) as session, _quiet_optuna():
        spec, code = session.spec, session.code
        configured = configurations(spec.algorithms)
        ranges = ranges_of(spec, configured)
        training, test = _split(spec, session)
        planned(spec, code, test, configured)
        for label in ranges:
            _check_tunable(spec, configured, label, ranges[label], training)
        tunings, best = [], {}
        for label, own in ranges.items():
            tunings.append(found := _search(session, configured[label], own, training))
            if found.tuned:
                options = found.trials[found.best]
                best[found.tuned] = replace(configured[label], family=found.tuned, tuned=options)
        checked = planned(spec, code, test, configured | best)
        checked.plan.tunings, checked.plan.title = tunings, title or checked.plan.title
        checked.plan.focus = list(best) if best and not spec.keys.focus else checked.plan.focus
        return session.complete(checked)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    optuna = optional_module("optuna", "Tuning needs Optuna")
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            yield
    finally:
        optuna.logging.set_verbosity(before)


def _split(spec: Spec, session: Session) -> tuple[list[Case], list[Case]]:
    """The cases for training and those for the test, which share no instance."""
    cases = cases_of(spec, session.code, False, session.progress)
    with located(f"{spec.file}, [tune]"):
        names = [name for case in cases for name in case_names(case)]
        check_patterns("case", spec.tune.cases, names)
        training = [c for c in cases if any(matches(p, case_names(c)) for p in spec.tune.cases)]
        test = [case for case in cases if not any(case is one for one in training)]
        members = [case for case in test if case.plan.member]
        if spec.tune.instances and not members:
            raise InputError("No case has instances; drop that key, and name cases to train on.")
        if members and (spec.tune.instances or not training):
            tested = {case.plan.member.instance for case in members if case.plan.member}
            asked = spec.tune.instances or _USUAL_TRAINING
            numbers = (
                [max(tested) + n for n in range(1, asked + 1)] if isinstance(asked, int) else asked
            )
            if shared := sorted(tested & set(numbers)):
                raise InputError(f"The study tests on instance {shared[0]}; train on others.")
            blocks = {case.block.place: case.block for case in members}.values()
            others = [
                replace(b, keys=b.keys.model_copy(update={"instances": numbers})) for b in blocks
            ]
            only_these = replace(spec, cases=others, algorithms=[])
            training += cases_of(only_these, session.code, False, session.progress)
        if not (training and test):
            raise InputError(
                "Tuning needs cases to train on and others to test on; use a suite, or name some "
                'as cases = ["NAME"].'
            )
    return training, test


def _check_tunable(
    spec: Spec,
    configured: Mapping[str, Configuration],
    label: str,
    ranges: Mapping[str, Any],
    training: Sequence[Case],
) -> None:
    algorithm = configured[label]
    with located(algorithm.block.place):
        if f"{label} (tuned)" in configured or algorithm.cell:
            raise InputError("A tuned algorithm needs a label of its own, and no grid.")
        if not all(map(algorithm.runs_on, training)):
            raise InputError("A fair tuning runs on every training case; drop cases.")
        for case in training:
            levels = algorithm.settings(case)[0], algorithm.block.keys, case.block.keys, spec.keys
            if any(level.budget or level.runs for level in levels[:2]):
                raise InputError("A fair tuning gives all the same effort; drop runs and budget.")
            if isinstance(next(level.budget for level in levels if level.budget), Iterations):
                raise InputError(
                    "Options change an iteration's cost; give a budget of evaluations."
                )
        for name, distribution in ranges.items():
            for value in extremes(distribution):
                replace(algorithm, tuned={name: value}).make(training[0])


def _search(
    session: Session, algorithm: Configuration, ranges: Mapping[str, Any], training: Sequence[Case]
) -> Tuning:
    spec, label = session.spec, algorithm.label
    trials: list[dict[str, Any]] = [{}]
    ranks, best = np.ones(1), 0
    while len(trials) < spec.tune.trials:
        search = _remembering(trials, ranks, ranges, seed_for(spec.keys.seed, label, len(trials)))
        for _ in range(min(_ROUND, spec.tune.trials - len(trials))):
            asked = search.ask(dict(ranges)).params
            trials.append({name: _quotable(asked[name], ranges[name]) for name in ranges})
        ranks, best = _ranked(session, algorithm, trials, training)
    optuna, importance = optional_module("optuna"), {}
    with suppress(ValueError):  # there are too few trials to tell
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        search = _remembering(trials, ranks, ranges, 0)
        importance = optuna.importance.get_param_importances(search, evaluator=evaluator)
    return Tuning(
        label=label,
        tuned=f"{label} (tuned)" if best else None,
        trials=trials,
        ranks=ranks.tolist(),
        best=best,
        importance={name: float(share) for name, share in importance.items()},
        logarithmic=[name for name, one in ranges.items() if getattr(one, "log", False)],
        training=_described(training),
    )


def _quotable(value: Any, distribution: Any) -> Any:
    if hasattr(distribution, "choices") or not isinstance(value, float):
        return value
    short = float(f"{value:.3g}")
    return short if distribution.low <= short <= distribution.high else value


def _remembering(
    trials: Sequence[dict[str, Any]], ranks: np.ndarray, ranges: Mapping[str, Any], seed: int
) -> Any:
    """A new search that knows the trials so far, since each round changes the ranks of them all."""
    optuna = optional_module("optuna")
    sampler = optuna.samplers.TPESampler(
        n_startup_trials=_RANDOM_TRIALS, seed=seed, multivariate=True, constant_liar=True
    )
    search = optuna.create_study(sampler=sampler)
    for options, rank in zip(trials[1:], ranks[1:], strict=True):
        known = {"params": options, "distributions": dict(ranges), "value": float(rank)}
        search.add_trial(optuna.trial.create_trial(**known))
    return search


def _ranked(
    session: Session,
    algorithm: Configuration,
    trials: Sequence[dict[str, Any]],
    training: Sequence[Case],
) -> tuple[np.ndarray, int]:
    """Each trial's mean rank among them all, and the best: of equals, the quickest.

    Ranks are what the test compares too, and they need no common unit among the cases.
    """
    labels = [f"{algorithm.label} {options}" for options in trials]
    configured = {}
    for label, options in zip(labels, trials, strict=True):
        with suppress(InputError):  # options that are sound alone may not go together
            (one := replace(algorithm, family=label, tuned=options)).make(training[0])
            configured[label] = one
    keys = session.spec.keys.model_copy(update={"baselines": False, "focus": []})
    spec = replace(session.spec, keys=keys, claims=[])
    plain = [replace(case, plan=case.plan.model_copy(update={"appraise": []})) for case in training]
    study = planned(spec, session.code, plain, configured)
    session.run(study, f"Tuning {algorithm.label}: {len(trials)} of {spec.tune.trials} trials")
    cases = [score_case(*found) for found in runs_by_case(study.plan, session.store)]
    if not any(case.usable for case in cases):
        error = next(iter(cases[0].scored.values())).runs["error"].iloc[0]
        raise InputError(f"Every run of {algorithm.label} has failed. The first: {error}")
    ranks = pd.concat([case.ranks(list(configured)) for case in cases]).mean()
    areas = pd.concat([case.summary["ecdf_area"] for case in cases], axis=1).sum(axis=1)
    ranks = ranks.reindex(labels, fill_value=len(labels)).to_numpy()
    return ranks, int(np.lexsort([-areas.reindex(labels, fill_value=0), ranks.round(9)])[0])


def _described(training: Sequence[Case]) -> str:
    members = [case.plan.member for case in training if case.plan.member]
    numbers = joined(sorted({member.instance for member in members}))
    parts = [f"{len(members)} instances (numbered {numbers})"] * bool(members)
    return joined([*parts, *(case.plan.name for case in training if not case.plan.member)], 8)
