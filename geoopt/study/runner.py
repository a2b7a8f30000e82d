"""Running a study: make the runs that are missing, and write the report."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from geoopt.core import limits
from geoopt.core.errors import InputError, Notice
from geoopt.core.problem import InverseProblem
from geoopt.io.ownership import named_files
from geoopt.io.saving import Folder, check_writable, claimed
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.threads import available_cores, using_threads
from geoopt.study.analysis.appraisals import make_appraisal, wanted
from geoopt.study.analysis.scoring import ScoredStudy, score_study
from geoopt.study.report.result import REPORT_FILES, StudyResult, write_report
from geoopt.study.run.cluster import connected, run_on_cluster
from geoopt.study.run.store import STORE_FILE, Store, open_store
from geoopt.study.run.task import Task, described, run_locally
from geoopt.study.run.user_code import UserCode, importable
from geoopt.study.spec.cases import Case
from geoopt.study.spec.checked import Study, check_study
from geoopt.study.spec.file import Spec, read_spec

_MOST_WORKERS = 1024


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
    with opened(study, out, workers, scheduler, progress) as session:
        checked = check_study(session.spec, session.code, quick=quick, progress=progress)
        checked.plan.title = title or checked.plan.title
        return session.complete(checked)


@dataclass
class Session:
    """Makes runs into one folder. That is claimed at the first run, once all has been checked."""

    spec: Spec
    code: UserCode
    folder: Path
    inputs: list[Path]
    workers: int
    scheduler: str | None
    progress: Progress
    stack: ExitStack
    computed: int = 0

    @cached_property
    def _client(self) -> Any:
        return (
            None if self.scheduler is None else self.stack.enter_context(connected(self.scheduler))
        )

    @cached_property
    def _claimed(self) -> Folder:
        return self.stack.enter_context(claimed(self.folder, self.inputs, wait=False))

    @cached_property
    def store(self) -> Store:
        return self.stack.enter_context(open_store(self._claimed.path))

    def run(self, study: Study, step: str, *, is_the_plan: bool = False) -> None:
        """Make the runs of ``study`` that are not in the store."""
        processes = 0 if self._client is not None else study.processes(self.workers, self.code)
        if is_the_plan:
            self.store.put_plan(study.plan)
        finished = self.store.finished()
        missing = [task for task in study.tasks() if not _is_made(task, finished)]
        if self._client is not None:
            outcomes = run_on_cluster(missing, self._client, self.spec.folder)
        else:
            outcomes = run_locally(missing, processes)
        advance = self.progress(step, len(missing))
        with closing(outcomes):
            for task, outcome in outcomes:
                self.store.put_run(task, outcome)
                advance(1)
        self.computed += len(missing)

    def complete(self, study: Study) -> StudyResult:
        self.run(study, "Runs", is_the_plan=True)
        scored = score_study(study.plan, self.store)
        for case in study.cases:
            if not case.plan.member:
                _appraise(case, scored, self.store, self.progress)
        self.store.put_plan(study.plan)
        return write_report(scored, self._claimed, computed=self.computed)


@contextmanager
def opened(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Iterator[Session]:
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
        yield Session(spec, code, folder, inputs, workers, scheduler, progress, stack)


def _is_made(task: Task, finished: Mapping[tuple[str, int], float]) -> bool:
    """A run from before the timeout was lowered counts only if it would still have ended."""
    seconds = finished.get((task.key, task.run))
    return seconds is not None and (task.timeout is None or seconds <= task.timeout)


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
