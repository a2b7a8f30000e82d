"""From ``[[algorithm]]`` tables to what runs on each case: grids, options and budgets."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pymoo.core.algorithm import Algorithm

from geoopt.algorithms import MFPA, Neighbourhood, PopulationAlgorithm, get_algorithm
from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.function import FromFunction, name_of
from geoopt.algorithms.engine.options import UnknownOptionError
from geoopt.algorithms.engine.wrapped import Borrowed, Wrapped
from geoopt.algorithms.multiobjective import MultiObjective
from geoopt.algorithms.running.driver import prepared
from geoopt.algorithms.running.settings import in_words, option_values
from geoopt.core import limits
from geoopt.core.errors import InputError, located, unknown
from geoopt.core.problem import InverseProblem
from geoopt.io.writing import jsonable
from geoopt.runtime.arguments import check_names
from geoopt.study.run.plan import Entry, digest, matches
from geoopt.study.run.sources import OURS
from geoopt.study.run.user_code import UserCode
from geoopt.study.spec.cases import Case
from geoopt.study.spec.file import (
    AlgorithmKeys,
    Effort,
    Iterations,
    PerDimension,
    Spec,
    SpecTable,
    split,
)
from geoopt.version import __version__

_MOST_CELLS = 1000


@dataclass
class Configuration:
    """One algorithm of the study: a whole table, one cell of its grid, or a tuner's trial."""

    block: SpecTable[AlgorithmKeys]
    family: str
    cell: dict[str, Any]
    tuned: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return _labelled(self.family, self.cell)

    def runs_on(self, case: Case) -> bool:
        patterns = self.block.keys.cases
        return patterns is None or any(matches(pattern, case_names(case)) for pattern in patterns)

    def settings(self, case: Case) -> tuple[Effort, dict[str, Any]]:
        """The runs, budget and options that hold on ``case``."""
        table = dict(self.block.options)
        for pattern, special in self.block.keys.on.items():
            table |= special if matches(pattern, case_names(case)) else {}
        effort, options = split(table, Effort)
        return Effort.parse(effort), options | self.cell | self.tuned

    def make(self, case: Case) -> Algorithm:
        return _checked(self.block.keys.name, self.settings(case)[1])


def configurations(blocks: Sequence[SpecTable[AlgorithmKeys]]) -> dict[str, Configuration]:
    """Every algorithm, by a label of its own, with options that it accepts."""
    found: dict[str, Configuration] = {}
    unlabelled = [name_of(b.keys.name) for b in blocks if not (b.keys.label or b.keys.grid)]
    for block in blocks:
        keys, name = block.keys, name_of(block.keys.name)
        family = keys.label or _labelled(name, block.options if unlabelled.count(name) > 1 else {})
        with located(block.place):
            for cell in _cells(block):
                one = Configuration(block, family, cell)
                _checked(keys.name, block.options | cell)
                if found.setdefault(one.label, one) is not one:
                    raise InputError(f"Two algorithms are called {one.label!r}; add a label.")
    return found


def _cells(block: SpecTable[AlgorithmKeys]) -> Iterator[dict[str, Any]]:
    grid = block.keys.grid
    for key in sorted(grid.keys() & block.options.keys()):
        raise InputError(f"{key} is both an option and in the grid; keep one of the two.")
    limits.check_count("The size of the grid", math.prod(map(len, grid.values())), _MOST_CELLS)
    for values in itertools.product(*grid.values()):
        yield dict(zip(grid, values, strict=True))


def _labelled(name: str, options: Mapping[str, Any]) -> str:
    return " ".join([name, *(f"{key}={_plain(value)}" for key, value in options.items())])


def _plain(value: Any) -> Any:
    """An object's own text holds its address, which would change the label and so the seeds."""
    return in_words(value) if " at 0x" in str(value) else value


def _checked(name: Any, options: Mapping[str, Any]) -> Algorithm:
    for key in sorted(options.keys() & {"seed", "termination"}):
        raise InputError(f"The study sets every run's {key}; drop it here.")
    try:
        return get_algorithm(name, **options)
    except UnknownOptionError:
        # The slip may be in one of the study's own keys, which the algorithm does not know.
        own = ["label", "league", "cases", "grid", "runs", "budget"]
        for key in options:
            if "Did you mean" in str(fault := unknown("key", key, own)):
                raise fault from None
        raise


def case_names(case: Case) -> list[str]:
    return [case.block.keys.name, case.plan.family, case.plan.name]


def check_patterns(kind: str, patterns: Iterable[str], names: Sequence[str]) -> None:
    for pattern in patterns:
        if not matches(pattern, names):
            raise unknown(kind, pattern, dict.fromkeys(names))


def entries(
    spec: Spec, case: Case, configured: Mapping[str, Configuration], code: UserCode, *, quick: bool
) -> Iterator[tuple[Entry, Algorithm]]:
    """What runs on ``case``, each with its algorithm, checked against the problem."""
    for configuration in (one for one in configured.values() if one.runs_on(case)):
        keys = configuration.block.keys
        with located(f"{configuration.block.place}, on case {case.plan.name!r}"):
            special, options = configuration.settings(case)
            algorithm = configuration.make(case)
            levels = (special, keys, case.block.keys, spec.keys)
            runs = next(level.runs for level in levels if level.runs)
            if case.plan.member and not any("runs" in level.model_fields_set for level in levels):
                runs = 1  # a further instance tells more than a further run
            budget = next(level.budget for level in levels if level.budget)
            if isinstance(budget, Iterations):
                pacer = configuration.label if budget.of is None else budget.of
                check_names("algorithm in the budget", [pacer], configured)
                budget = evaluations_in(budget.iterations, configured[pacer].make(case))
            elif isinstance(budget, PerDimension):
                in_all = budget.per_dimension * case.plan.size
                budget = limits.check_count("The budget", in_all, limits.BUDGET)
            if quick:
                runs = min(runs, spec.quick.runs)
                budget = min(budget, spec.quick.budget or max(budget // 10, 100))
            _try_out(algorithm, case, budget)
            made_of = _made_of(keys.name, options, algorithm, code)
        identity = (spec.keys.seed, case.plan.name, configuration.label)
        entry = Entry(
            label=configuration.label,
            name=name_of(keys.name),
            options=jsonable(in_words(options)),
            values=jsonable(option_values(algorithm)),
            family=configuration.family,
            league=keys.league or _league(algorithm, case),
            cell=jsonable({key: _plain(value) for key, value in configuration.cell.items()}),
            budget=budget,
            runs=runs,
            key=digest(__version__, identity, case.key, made_of, budget),
        )
        yield entry, algorithm


def _league(algorithm: Algorithm, case: Case) -> str:
    has_them = isinstance(case.subject.problem, InverseProblem)
    return "residuals" if has_them and getattr(algorithm, "uses_residuals", False) else "misfit"


def is_users_own(algorithm: Algorithm) -> bool:
    """Whether any of its code is neither geoopt's nor pymoo's."""
    library = type(algorithm).__module__.partition(".")[0]
    if library not in (*OURS, "pymoo") or isinstance(algorithm, FromFunction):
        return True
    inner = [algorithm.algorithm] if isinstance(algorithm, Borrowed) else []
    return any(map(is_users_own, getattr(algorithm, "stages", inner)))


def _made_of(name: Any, options: Mapping[str, Any], algorithm: Algorithm, code: UserCode) -> Any:
    given = name, sorted(options.items())
    if not isinstance(name, str):
        return code.identity(given)
    # A family's prefix is the name of its library, and a class may be imported from elsewhere.
    modules = [part.strip().partition(":")[0] for part in name.split("+") if ":" in part]
    return code.identity(given, algorithm, modules=modules)


def _try_out(algorithm: Algorithm, case: Case, budget: int) -> None:
    """Let the algorithm refuse the problem now. Any other fault is for its runs to record."""
    if isinstance(algorithm, ArrayAlgorithm | MultiObjective):
        try:
            problem = case.subject.fresh()
            prepared(algorithm, problem).setup(problem, termination=("n_eval", budget), seed=0)
        except InputError as error:
            raise InputError(f"{error} To skip this case, list the others in cases.") from None
        except Exception:
            return


def evaluations_in(iterations: int, algorithm: Algorithm) -> int:
    """What ``algorithm`` spends on its first population and so many iterations after it."""
    each: float | None = None
    first: Any = getattr(algorithm, "pop_size", 0)
    if isinstance(algorithm, Neighbourhood):
        first, each = algorithm.n_s0, algorithm.n_s
    elif isinstance(algorithm, MFPA):  # on average: the mutants are drawn at random
        each = first * (1 + algorithm.mutation * (1 - algorithm.p_local))
    elif isinstance(algorithm, PopulationAlgorithm):
        with suppress(AttributeError):  # moves that are only known in mid-run
            each = first * len(algorithm.moves())
    elif isinstance(algorithm, MultiObjective):
        first = each = algorithm.defaults()["pop_size"]
    elif isinstance(algorithm, Wrapped):
        each = first
    if not each:
        raise InputError(
            "This algorithm has no fixed cost per iteration; give its budget in evaluations, or "
            'as { iterations = N, of = "LABEL" } with the label of one that has.'
        )
    return limits.check_count("The budget", first + round(iterations * each), limits.BUDGET)
