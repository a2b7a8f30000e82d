"""From a study's file to all its cases and algorithms, checked before the first run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from pymoo.core.algorithm import Algorithm

from geoopt.core import limits
from geoopt.core.errors import InputError, located
from geoopt.runtime.arguments import check_names
from geoopt.runtime.progress import Progress, silent
from geoopt.study.run import baselines
from geoopt.study.run.plan import Plan, digest, matches, seed_for
from geoopt.study.run.task import Task, pickling_fault
from geoopt.study.run.user_code import UserCode
from geoopt.study.spec.cases import Case, build_cases
from geoopt.study.spec.claims import checked_claim
from geoopt.study.spec.entries import (
    Configuration,
    case_names,
    check_patterns,
    configurations,
    entries,
    is_users_own,
)
from geoopt.study.spec.file import Spec
from geoopt.study.spec.focus import set_focus
from geoopt.study.spec.suites import suite_cases

_MOST_RUNS = 1_000_000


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


def check_study(spec: Spec, code: UserCode, *, quick: bool, progress: Progress = silent) -> Study:
    """Build every case and algorithm, so that no fault waits until runs have been made."""
    cases = cases_of(spec, code, quick, progress)
    return planned(spec, code, cases, configurations(spec.algorithms), quick)


def planned(
    spec: Spec,
    code: UserCode,
    built: Sequence[Case],
    configured: Mapping[str, Configuration],
    quick: bool = False,
) -> Study:
    """These algorithms on these cases, which stay as they are."""
    cases = [replace(case, plan=case.plan.model_copy(deep=True)) for case in built]
    algorithms = {}
    seen: set[str] = set()
    for case in cases:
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


def cases_of(spec: Spec, code: UserCode, quick: bool, progress: Progress) -> list[Case]:
    with located(f"{spec.file}, [quick]"):
        check_patterns("case", spec.quick.cases or [], [block.keys.name for block in spec.cases])
    chosen = (quick and spec.quick.cases) or ["*"]
    blocks = [block for block in spec.cases if any(matches(p, [block.keys.name]) for p in chosen)]
    cases, advance = [], progress("Preparing cases", len(blocks))
    most = spec.quick.instances if quick else None
    for block in blocks:
        if block.keys.suite is None:
            cases += build_cases(block, code, spec.keys.seed, most)
        else:
            cases += suite_cases(block, most)
        advance(1)
    for case in cases:
        case.subject.scale = spec.keys.scale
        case.key = digest(case.key, spec.keys.scale) if spec.keys.scale else case.key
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
