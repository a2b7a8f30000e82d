"""The benchmark suites by name, and any of their instances as a pymoo problem."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from geoopt.core import limits
from geoopt.core.errors import InputError, unknown
from geoopt.runtime.arguments import check_names
from geoopt.study.suite import bbob, geo, geo_hard
from geoopt.study.suite.instances import FINEST, SOLVED

_MOST_DIMENSIONS, _USUAL_DIMENSION = 1000, 5


class Benchmark(NamedTuple):
    """``families`` gives each one's name and difficulties. A run has ``solved`` an instance within
    that much of its best-known value, in ``unit``; and no difference under ``finest`` counts.
    """

    version: int
    families: Callable[[], dict[int, tuple[str, tuple[str, ...]]]]
    solved: float
    finest: float
    unit: str

    def matching(self, wanted: int | str) -> list[int]:
        """The families of that number, name, method or difficulty. ``*`` matches any text."""
        families, pattern = self.families(), str(wanted).lower()
        kinds = {number: (name.split(",")[0], *tags) for number, (name, tags) in families.items()}
        found = [
            number
            for number, (name, _) in families.items()
            for word in (number, f"f{number}", name, f"f{number} {name}", *kinds[number])
            if fnmatchcase(str(word).lower(), pattern)
        ]
        if not found:
            if pattern.removeprefix("f").isdecimal():
                raise InputError(f"There is no family {wanted}; give 1 to {len(families)}.")
            words = (word for own in kinds.values() for word in own)
            raise unknown("family", str(wanted), dict.fromkeys(words))
        return list(dict.fromkeys(found))


#: The suites of our own physics.
SUITES = {suite.name: suite for suite in (geo.SUITE, geo_hard.SUITE)}
BENCHMARKS = {
    name: Benchmark(suite.version, suite.described, SOLVED, FINEST, "σ")
    for name, suite in SUITES.items()
} | {"bbob": Benchmark(1, bbob.families, bbob.SOLVED, bbob.SOLVED, "")}


def get_benchmark(suite: str) -> Benchmark:
    check_names("suite", [suite], BENCHMARKS)
    return BENCHMARKS[suite]


def suite_problem(
    family: int | str, instance: int = 1, *, suite: str = "geo", dimension: int | None = None
) -> Any:
    """One instance of a benchmark suite, as a pymoo problem. All its data are synthetic.

    Args:
        family: Its number or its name.
        instance: Counted from 1.
        suite: "geo" or "geo-hard", whose misfits are in standard errors, or "bbob" (Hansen et al.
            2009).
        dimension: For "bbob", the number of variables; 5 by default.

    Returns:
        The problem. It also has ``truth``, the true value of each parameter by name;
        ``best_known``, the least misfit known; and ``target``, at or under which it is solved.

    Examples:
        >>> problem = geoopt.suite_problem("gravity, 3 spheres", instance=2)
        >>> problem.n_var, round(problem.best_known)
        (9, 1)
    """
    benchmark = get_benchmark(suite)
    number, *others = benchmark.matching(family)
    if others:
        raise InputError(f"{family!r} names families {[number, *others]}; give one number.")
    instance = limits.check_count("instance", instance, limits.INSTANCE)
    problem: Any
    if suite == "bbob":
        size = _USUAL_DIMENSION if dimension is None else dimension
        size = limits.check_count("dimension", size, _MOST_DIMENSIONS, least=2)
        problem = bbob.BBOBProblem(number, instance, size)
    elif dimension is not None:
        raise InputError(f"Each {suite} family has its own dimension; give that only with bbob.")
    else:
        problem = SUITES[suite].drawn(number, instance)
        problem.best_known = SUITES[suite].best_known(problem, number, instance)
    problem.target = problem.best_known + benchmark.solved
    return problem
