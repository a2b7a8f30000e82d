"""Running a study: check everything, make the runs that are missing, and write the report."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pymoo.core.algorithm import Algorithm

from geoopt.core import limits
from geoopt.core.errors import InputError, Notice, located
from geoopt.core.problem import InverseProblem
from geoopt.io.ownership import named_files
from geoopt.io.saving import check_writable, claimed
from geoopt.runtime.arguments import check_names
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.threads import available_cores, using_threads
from geoopt.study.analysis.appraisals import make_appraisal, wanted
from geoopt.study.analysis.scoring import ScoredStudy, score_study
from geoopt.study.report.result import REPORT_FILES, StudyResult, write_report
from geoopt.study.run import baselines
from geoopt.study.run.cluster import connected, run_on_cluster
from geoopt.study.run.plan import Plan, digest, matches, seed_for
from geoopt.study.run.store import STORE_FILE, Store, open_store
from geoopt.study.run.task import Task, described, pickling_fault, run_locally
from geoopt.study.run.user_code import UserCode, importable
from geoopt.study.spec.cases import Case, build_cases
from geoopt.study.spec.claims import checked_claim
from geoopt.study.spec.entries import (
    case_names,
    check_patterns,
    configurations,
    entries,
    is_users_own,
)
from geoopt.study.spec.file import Spec, read_spec
from geoopt.study.spec.focus import set_focus
from geoopt.study.spec.suites import suite_cases

_MOST_RUNS = 1_000_000
_MOST_WORKERS = 1024


@dataclass
class Study:
    """A checked study: its stored plan, its problems, and an algorithm for each entry's key."""

    plan: Plan
    cases: list[Case]
    algorithms: dict[str, Algorithm]

    def tasks(self) -> Iterator[Task]:
        """Every run, round by round, so that an interrupted study is a smaller fair one."""
        pairs = [(case, entry) for case in self.cases for entry in case.plan.entries]
        for run in range(1, max(entry.runs for _, entry in pairs) + 1):
            for case, entry in (pair for pair in pairs if run <= pair[1].runs):
                own = "" if case.subject.same_starts else entry.label
                seed = seed_for(self.plan.seed, case.plan.name, own, run)
                algorithm = self.algorithms[entry.key]
                timeout = case.plan.timeout
                yield Task(entry.key, run, seed, entry.budget, case.subject, algorithm, timeout)

    def processes(self, workers: int, code: UserCode) -> int:
        """How many worker processes to run in; 0 for this one.

        One worker is a process too where a run may hang or exit. Otherwise it is this one, which
        starts sooner and can be debugged.
        """
        needed = workers > 1 or any(case.plan.timeout for case in self.cases)
        if not (needed or code.runs_apart()):
            return 0
        for case in self.cases:
            parts = {entry.label: self.algorithms[entry.key] for entry in case.plan.entries}
            for name, part in {"The problem": case.subject, **parts}.items():
                if cause := pickling_fault(part):
                    if not needed:
                        return 0
                    raise InputError(
                        f"{case.block.place}: {name} cannot be sent to a worker ({cause}); name a "
                        "function or class that makes it, or use one worker and no timeout."
                    )
        return workers


def run_study(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    title: str | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """Compare optimisers, making only the runs that are not in the folder yet.

    The statistics follow Benavoli, Corani & Mangili (2016) and Hansen et al. (2021).

    Args:
        study: A TOML file, the name of a shipped study, or a mapping with a file's keys. In a
            mapping, an algorithm may also be a class, an instance or a function.
        out: The folder for study.sqlite, the CSV files and report.html.
        quick: Make fewer runs, on smaller budgets.
        workers: Local processes; one for each core by default.
        scheduler: A Dask scheduler's address, in place of local processes.
        title: The report's title, in place of the study's own.
        progress: ``progress(step, total)`` gives a function that is told of each advance.

    Returns:
        The result, as ``load_study`` gives it, with the number of runs that this call ``computed``.

    Examples:
        >>> case = {"suite": "geo", "only": 1, "instances": 2}
        >>> study = {"budget": 300, "case": [case], "algorithm": ["cs", "mrfo"]}
        >>> geoopt.run_study(study, "compared", workers=1).computed
        4
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers is for this machine; drop it when you give --scheduler.")
    workers = available_cores() if workers is None else workers
    workers = limits.check_count("workers", workers, _MOST_WORKERS)
    spec, folder = read_spec(study), Path(out)
    of_cases = [[case.keys.data, case.options] for case in spec.cases]
    inputs = list(named_files(of_cases, spec.folder))
    inputs += [] if isinstance(study, Mapping) else named_files(study)
    check_writable(folder, [STORE_FILE, *REPORT_FILES], inputs, wait=False)
    with ExitStack() as stack:
        code = stack.enter_context(importable(spec.folder))
        stack.enter_context(using_threads(1))
        checked = check_study(spec, code, quick=quick, progress=progress)
        checked.plan.title = title or checked.plan.title
        processes = checked.processes(workers, code) if scheduler is None else 0
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        own = stack.enter_context(claimed(folder, inputs, wait=False))
        store = stack.enter_context(open_store(folder))
        store.put_plan(checked.plan)
        finished = store.finished()
        missing = [task for task in checked.tasks() if not _is_made(task, finished)]
        if client is None:
            outcomes = run_locally(missing, processes)
        else:
            outcomes = run_on_cluster(missing, client, spec.folder)
        advance = progress("Runs", len(missing))
        with closing(outcomes):
            for task, outcome in outcomes:
                store.put_run(task, outcome)
                advance(1)
        scored = score_study(checked.plan, store)
        for case in checked.cases:
            if not case.plan.member:
                _appraise(case, scored, store, progress)
        store.put_plan(checked.plan)
        return write_report(scored, own, computed=len(missing))


def _is_made(task: Task, finished: Mapping[tuple[str, int], float]) -> bool:
    """A run from before the timeout was lowered counts only if it would still have ended."""
    seconds = finished.get((task.key, task.run))
    return seconds is not None and (task.timeout is None or seconds <= task.timeout)


def check_study(spec: Spec, code: UserCode, *, quick: bool, progress: Progress = silent) -> Study:
    """Build every case and algorithm, so that no fault waits until runs have been made."""
    configured = configurations(spec.algorithms)
    cases = _cases(spec, code, quick, progress)
    algorithms = {}
    seen: set[str] = set()
    for case in cases:
        case.subject.scale = spec.keys.scale
        case.key = digest(case.key, spec.keys.scale) if spec.keys.scale else case.key
        for entry, algorithm in entries(spec, case, configured, code, quick=quick):
            case.plan.entries.append(entry)
            algorithms[entry.key] = algorithm
        with located(case.block.place):
            _check_case(case, seen)
        case.plan.timeout = case.block.keys.timeout or spec.keys.timeout
        if quick and case.plan.uncertainty in ("auto", "mcmc"):
            case.plan.samples = min(case.plan.samples or limits.BUDGET, spec.quick.samples)
    total = sum(entry.runs for case in cases for entry in case.plan.entries)
    with located(spec.file):
        limits.check_count("The number of runs in all", total, _MOST_RUNS)
    plan = Plan(
        **spec.keys.model_dump(include={"title", "description", "references", "seed", "scale"}),
        file=spec.file,
        quick=quick,
        cases=[case.plan for case in cases],
        libraries=code.versions(),
    )
    entered = (entry for case in plan.cases for entry in case.entries)
    with located(spec.file):
        users_own = {entry.label for entry in entered if is_users_own(algorithms[entry.key])}
        set_focus(plan, spec.keys, users_own)
        known = [*plan.cases, *(baselines.shipped().plan.cases if plan.baselines else ())]
        plan.baselines = not quick and plan.baselines
        if plan.baselines:
            baselines.for_study(plan)
    families = {case.family for case in plan.cases}
    own = [case for case in known if case.family in families]
    for claim in spec.claims:
        with located(claim.place):
            plan.claims.append(
                checked_claim(claim.keys, own, whole=not (quick and spec.quick.cases))
            )
    return Study(plan, cases, algorithms)


def _cases(spec: Spec, code: UserCode, quick: bool, progress: Progress) -> list[Case]:
    with located(f"{spec.file}, [quick]"):
        check_patterns("case", spec.quick.cases or [], [block.keys.name for block in spec.cases])
    chosen = (quick and spec.quick.cases) or ["*"]
    blocks = [block for block in spec.cases if any(matches(p, [block.keys.name]) for p in chosen)]
    cases, advance = [], progress("Preparing cases", len(blocks))
    for block in blocks:
        if block.keys.suite is None:
            cases += build_cases(block, code, spec.keys.seed)
        else:
            cases += suite_cases(block, spec.quick.instances if quick else None)
        advance(1)
    if len(blocks) == len(spec.cases):  # or a name may be that of a case which was left out
        names = [name for case in cases for name in case_names(case)]
        for algorithm in spec.algorithms:
            with located(algorithm.place):
                check_patterns("case", [*(algorithm.keys.cases or []), *algorithm.keys.on], names)
    return cases


def _check_case(case: Case, seen: set[str]) -> None:
    labels = [entry.label for entry in case.plan.entries]
    if not labels:
        raise InputError("No algorithm runs on this case; add it to an algorithm's cases.")
    check_names("algorithm to appraise", case.plan.appraise, labels)
    if case.plan.name in seen:
        mend = "name each instance once" if case.plan.member else "give each its own name"
        raise InputError(f"Two cases are called {case.plan.name!r}; {mend}.")
    seen.add(case.plan.name)


def _appraise(case: Case, study: ScoredStudy, store: Store, progress: Progress) -> None:
    if not isinstance(case.subject.problem, InverseProblem):
        return
    scores = next(one for one in study.cases if one.plan.name == case.plan.name)
    for asked in wanted(scores, study.plan.focus):
        if asked.key not in study.appraisals:
            try:
                inversion = make_appraisal(scores, case.subject, asked, store, progress)
            except Exception as error:  # the runs are sound, and must still get their report
                message = f"{asked.scored.entry.label} has no model figures. {described(error)}"
                case.plan.notices.append(Notice("not-appraised", message))
            else:
                store.put_appraisal(asked.key, inversion)
                study.appraisals[asked.key] = store.appraisal(asked.key) or inversion
