"""From a ``[[case]]`` table that names a suite to one case for each of its instances."""

from collections.abc import Iterator

from geoopt.core.errors import InputError, located
from geoopt.runtime.arguments import check_names
from geoopt.study.run.plan import CasePlan, Member, Scale, digest
from geoopt.study.run.sources import geoopt_hash
from geoopt.study.run.task import Subject
from geoopt.study.spec.cases import Case, instance_numbers
from geoopt.study.spec.file import SUITE_KEYS, CaseKeys, SpecTable
from geoopt.study.suite.benchmarks import get_benchmark, suite_problem

_VALID = (*SUITE_KEYS, "name", "like", "note", "runs", "budget", "timeout")


def suite_cases(block: SpecTable[CaseKeys], most: int | None) -> list[Case]:
    """Instance by instance, so that a study cut short still has every family."""
    with located(block.place):
        keys = block.keys
        check_names("key", block.options, _VALID)
        for key in sorted(keys.model_fields_set - set(_VALID)):
            raise InputError(f"A suite's problems and targets are fixed; drop {key}.")
        return [
            case for number in instance_numbers(keys)[:most] for case in _instances(block, number)
        ]


def _instances(block: SpecTable[CaseKeys], instance: int) -> Iterator[Case]:
    keys, suite = block.keys, str(block.keys.suite)
    benchmark = get_benchmark(suite)
    chosen = sorted({number for one in keys.only or ["*"] for number in benchmark.matching(one)})
    for number in chosen:
        name, difficulty = benchmark.families()[number]
        for dimension in dict.fromkeys(keys.dimensions or [None]):  # type: ignore[list-item]
            problem = suite_problem(number, instance, suite=suite, dimension=dimension)
            family = f"f{number} {name}" + f", {problem.n_var}-D" * (suite == "bbob")
            member = Member(
                suite=suite,
                version=benchmark.version,
                family=family,
                instance=instance,
                difficulty=list(difficulty),
            )
            scale = Scale(
                unit=benchmark.unit,
                rmse_unit=getattr(problem, "rmse_unit", ""),
                is_rmse=suite == "bbob",
                floor=benchmark.finest,
                slack=benchmark.solved,
                reference=problem.best_known,
                target=problem.target,
            )
            plan = CasePlan(
                name=f"{family}, instance {instance}",
                method=getattr(problem, "method", None),
                origin=f"synthetic, from version {benchmark.version} of the {suite} suite",
                note=keys.note,
                size=problem.n_var,
                scale=scale,
                member=member,
            )
            subject = Subject(problem, problem.truth, None, 1.0, same_starts=True)
            del problem.truth, problem.best_known, problem.target  # no run may read the answer
            yield Case(block, subject, plan, digest(member.model_dump(), geoopt_hash()))
