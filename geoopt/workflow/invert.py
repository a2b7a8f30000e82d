"""One call from a problem, or from a file, to a result."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any, Literal, NamedTuple

from pydantic import Field
from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.running.registry import AnyAlgorithm, described, get_algorithm
from geoopt.algorithms.running.settings import in_words, option_values
from geoopt.core import limits
from geoopt.core.errors import InputError, located, unknown
from geoopt.core.options import Options
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.formats.geojson import Grid
from geoopt.io.options import ReadOptions
from geoopt.io.ownership import named_files
from geoopt.methods import get_method
from geoopt.methods.base import Method
from geoopt.methods.honouring import honoured
from geoopt.report.map_line import MapLine, stations_in
from geoopt.report.plan import Layout
from geoopt.runtime.processes import in_processes
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.threads import at_once, available_cores, using_threads
from geoopt.uncertainty.intervals import check_method
from geoopt.workflow.appraisal import appraise
from geoopt.workflow.presentation import Presentation
from geoopt.workflow.result import Result
from geoopt.workflow.searching import BudgetedSearcher, repeat
from geoopt.workflow.ties import invert_with_ties

File = str | PathLike[str]

#: With fewer inversions than this, starting worker processes costs more than it saves.
_WORTH_PROCESSES = 8


class RunOptions(Options):
    seed: int = Field(0, ge=0, description="Seed of all random draws.")
    budget: int | None = Field(
        None, ge=1, le=limits.BUDGET, description="Most forward evaluations for one run's search."
    )
    runs: int = Field(1, ge=1, le=limits.RUNS, description="Repeat the search, and keep the best.")
    uncertainty: Literal["auto", "none", "linear", "mcmc"] = Field(
        "auto", description="How to find the 95 % intervals; auto samples where that is cheap."
    )
    samples: int | None = Field(
        None, ge=1000, le=limits.BUDGET, description="Steps to sample, in place of until converged."
    )
    workers: int | None = Field(None, ge=1, le=1024, description="Cores to use; all by default.")
    title: str | None = Field(None, max_length=200, description="The report's title.")


def invert(
    problem: InverseProblem,
    algorithm: AnyAlgorithm = "auto",
    *,
    seed: int = 0,
    budget: int | None = None,
    runs: int = 1,
    uncertainty: str = "auto",
    samples: int | None = None,
    workers: int | None = None,
    title: str | None = None,
) -> Result:
    """Find the model that fits a problem best, with 95 % intervals and warnings.

    Args:
        problem: One of geoopt's problems, a ``FunctionProblem`` or a ``LayeredFunctionProblem``.
        algorithm: A name such as "mrfo" or "na+lm", any pymoo algorithm, or a function
            ``optimise(f, bounds, budget, seed)``.
        seed: The same seed gives the same result, whatever the number of workers.
        budget: The most forward evaluations for one run's search. Those for intervals and
            resolution tests are counted apart.
        runs: Repeat the search so many times, and keep the best.
        uncertainty: "auto", "mcmc", "linear" or "none".
        samples: Steps for the sampler, in place of until it has converged.
        workers: Cores to use.
        title: The report's title.

    Returns:
        The best model, its intervals and warnings, and the means to save a report.

    Examples:
        >>> t = np.linspace(0, 2, 9)
        >>> problem = geoopt.FunctionProblem(lambda x: x[0] * t, 3 * t, {"slope": (0, 10)})
        >>> geoopt.invert(problem, "cs+lm", seed=1, budget=500).rmse < 1e-6
        True
    """
    if not isinstance(problem, InverseProblem):
        raise InputError(
            "invert takes one of geoopt's problems, or a FunctionProblem; for a plain pymoo "
            "problem use pymoo.optimize.minimize."
        )
    given = {"seed": seed, "budget": budget, "runs": runs, "uncertainty": uncertainty}
    run = RunOptions.parse(given | {"samples": samples, "workers": workers, "title": title})
    inversions = _invert_all([problem], algorithm, run, silent)
    return Result(problem.method, {}, settings_of(algorithm, run), inversions)


def invert_file(
    method: str,
    file: File | Sequence[File] | Mapping[str, File],
    algorithm: AnyAlgorithm = "auto",
    **options: Any,
) -> Result:
    """What ``geoopt invert METHOD FILE`` does.

    Args:
        method: "refraction", "refraction-2d", "dispersion", "dispersion-2d", "downhole",
            "crosshole", "gravity" or "joint"; or "module:Class" for a ``Method`` in the working
            folder, or beside the data.
        file: Its path. For dispersion it may be a list; for joint, it maps "refraction" and
            "dispersion" to their paths.
        algorithm: A name such as "mrfo" or "na+lm", any pymoo algorithm, or a function
            ``optimise(f, bounds, budget, seed)``.
        **options: The command's flags, with underscores, and with ``bounds`` and ``fixed`` as
            dicts. A table of several sites needs ``site``.

    Returns:
        As ``invert`` does. Nothing is written until its ``save`` is called.

    Examples:
        >>> rows = [(5, 12.5), (10, 25), (15, 37.5), (20, 50), (30, 57.5), (40, 63.7), (60, 76.2)]
        >>> np.savetxt("picks.txt", rows, header="offset_m time_ms")
        >>> found = geoopt.invert_file("refraction", "picks.txt", layers=2, uncertainty="none")
        >>> round(found.parameters["value"]["v1"])
        400
    """
    beside = (path.parent for path in named_files(file))
    return run_file(get_method(method, *beside), file, algorithm, options, silent)


def run_file(
    method: Method,
    file: Any,
    algorithm: AnyAlgorithm,
    options: Mapping[str, Any],
    progress: Progress,
) -> Result:
    request = Request.of(method, file, options)
    return request.invert(request.read(), algorithm, progress)


class Request(NamedTuple):
    """A method's files, and a command's options, each with those of its kind."""

    method: Method
    files: dict[str, Any]
    reading: ReadOptions
    fitting: Options
    run: RunOptions
    presentation: Presentation

    @classmethod
    def of(cls, method: Method, file: Any, options: Mapping[str, Any]) -> "Request":
        files, kinds = method.paths(file), (ReadOptions, method.options, RunOptions, Presentation)
        valid = [name for kind in kinds for name in kind.model_fields]
        for name in options.keys() - set(valid):
            raise unknown("option", name, valid)
        # A plug-in that already had an option of one of our later names keeps it.
        later = {"site", *Presentation.model_fields} & method.options.model_fields.keys()
        parsed: list[Any] = [
            kind.parse(
                {
                    key: options[key]
                    for key in options.keys() & kind.model_fields.keys()
                    if kind is method.options or key not in later
                }
            )
            for kind in kinds
        ]
        parsed[-1].check(method)
        return cls(method, files, *parsed)

    def read(self) -> Survey:
        with honoured(self.method, self.reading) as given:
            survey = self.method.read(self.files, given)
        if crs := self.presentation.crs:  # a wrong grid should not cost a whole inversion
            ends = {"line_ends": getattr(self.fitting, "line_ends", None)}
            line = MapLine.of(ends) or MapLine.of(survey.source)
            if line is None and "sy" not in survey.table:
                raise InputError(
                    f"{survey.source.get('file', 'The survey')} has no coordinates for --crs; add "
                    "columns of easting and northing, or give --line-ends E,N,E,N."
                )
            if line:
                middle = Layout(line, *stations_in(survey.table), ()).middle
                Grid(crs).degrees(middle, survey.source.get("map_unit") == "ft")
        return survey

    def invert(self, survey: Survey, algorithm: AnyAlgorithm, progress: Progress) -> Result:
        result = run_survey(self.method, survey, self.fitting, algorithm, self.run, progress)
        result.settings |= self.reading.model_dump(exclude_defaults=True)
        self.present(result)
        return result

    def present(self, result: Result) -> None:
        result._present(self.presentation)
        result._inputs = list(
            named_files([self.files, dict(self.fitting), self.presentation.files])
        )


def run_survey(
    method: Method,
    survey: Survey,
    options: Options,
    algorithm: AnyAlgorithm,
    run: RunOptions,
    progress: Progress,
) -> Result:
    with located(survey.source.get("file", "")), honoured(method, options) as given:
        problems = method.problems(survey, given)
    inversions = _invert_all(problems, algorithm, run, progress)
    settings = settings_of(algorithm, run) | options.model_dump(exclude_defaults=True)
    notices = [*survey.notices, *method.compare(inversions)]
    return Result(method.name, survey.source, settings, inversions, notices, _drawn_by=method)


def _invert_all(
    problems: Sequence[InverseProblem],
    algorithm: AnyAlgorithm,
    run: RunOptions,
    progress: Progress,
) -> list[Inversion]:
    check_method(problems[0], run.uncertainty)
    with using_threads(run.workers):
        if len(problems) == 1:
            return [_invert_one(algorithm, run, run.workers or 1, progress, problems[0])]
        if len(problems) == 2 and all(map(_is_ours, [get_algorithm(algorithm), *problems])):
            return at_once(partial(_invert_one, algorithm, run, 1, silent), problems)
        worthwhile = len(problems) * run.runs >= _WORTH_PROCESSES
        workers = min(run.workers or (available_cores() if worthwhile else 1), len(problems))
        advance = progress("Inversions", len(problems))
        inversions = []
        job = partial(_invert_one, algorithm, run, 1, silent)
        for inversion in in_processes(job, problems, workers):
            inversions.append(inversion)
            advance(1)
        return inversions


def _is_ours(part: object) -> bool:
    """A user's code need not be safe in threads."""
    return type(part).__module__.startswith(("geoopt.methods.", "geoopt.algorithms.auto"))


def _invert_one(
    algorithm: AnyAlgorithm,
    run: RunOptions,
    processes: int,
    progress: Progress,
    problem: InverseProblem,
) -> Inversion:
    invert = partial(_invert_as_it_is, algorithm, run, processes, progress)
    if getattr(problem, "ties", None) is None:
        return invert(problem)
    linear = run.model_copy(update={"uncertainty": "linear"})
    predict = partial(_invert_as_it_is, algorithm, linear, processes, progress)
    return invert_with_ties(problem, invert, predict if run.uncertainty == "none" else None)


def _invert_as_it_is(
    algorithm: AnyAlgorithm,
    run: RunOptions,
    processes: int,
    progress: Progress,
    problem: InverseProblem,
) -> Inversion:
    """Candidates, search and selection; any further runs; then intervals, checks and result."""
    searcher = BudgetedSearcher(algorithm, run.budget, run.seed, progress)
    first = problem.solve(searcher)
    # A search among candidates had another budget and start, so is not one of the runs.
    selected = first if run.runs > 1 and first.problem is not problem else None
    fits = repeat(first.problem, [] if selected else [first], searcher, run.runs, processes)
    inversion = appraise(
        fits,
        selected=selected,
        uncertainty=run.uncertainty,
        seed=run.seed,
        samples=run.samples,
        progress=progress,
    )
    inversion.evaluations = max(searcher.used, inversion.evaluations)
    return inversion


def named_algorithm(name: str, options: Mapping[str, Any]) -> Algorithm:
    """An algorithm that results will record under ``name``."""
    algorithm = get_algorithm(name, **options)
    algorithm.data["described_as"] = name, dict(options)
    return algorithm


def settings_of(algorithm: AnyAlgorithm, run: RunOptions) -> dict[str, Any]:
    made = get_algorithm(algorithm)
    options = option_values(made) | in_words(made.data.get("described_as", ("", {}))[1])
    settings: dict[str, Any] = {"algorithm": described(algorithm, made)}
    settings |= {"algorithm_options": options} if options else {}
    return settings | run.model_dump(exclude={"workers"}, exclude_none=True)
