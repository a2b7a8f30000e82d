"""From a ``[[case]]`` table to concrete problems, each with its truth and its scale of misfit."""

import copy
import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from geoopt.algorithms.engine.function import name_of
from geoopt.algorithms.running.settings import in_words
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, Notice, located
from geoopt.core.noise import noise_floor
from geoopt.core.objectives import Objectives
from geoopt.core.problem import InverseProblem
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.writing import jsonable
from geoopt.methods import get_method
from geoopt.methods.base import Method
from geoopt.methods.honouring import honoured
from geoopt.runtime.arguments import check_names
from geoopt.study.run.plan import SYNTHETIC_ORIGIN, Axis, CasePlan, Member, Scale, digest, seed_for
from geoopt.study.run.task import Subject, named_values, pickling_fault
from geoopt.study.run.user_code import UserCode
from geoopt.study.spec import bounds
from geoopt.study.spec.file import SUITE_KEYS, CaseKeys, SpecTable, split
from geoopt.study.spec.fronts import fronts_of
from geoopt.study.spec.problems import (
    arguments_of,
    build_problem,
    check_arguments,
    find_problem,
    known_optimum,
    made_concrete,
)
from geoopt.uncertainty.intervals import check_method

#: Published figures that are not parameters.
SCORES = ("rmse", "mean_rmse", "clean_rmse", "model_error")
_USUAL_INSTANCES = 5
#: Keys of a case that go to a problem which takes an argument of the same name.
_SHARED_KEYS = {"timeout", "objectives", "reference_front", "reference_point"}
_NOT_OF_A_FAMILY = {"only", "dimensions", "truth", "published", "appraise", "uncertainty"}


@dataclass
class Case:
    """One concrete problem. ``key`` changes with anything that could change a run's result."""

    block: SpecTable[CaseKeys]
    subject: Subject
    plan: CasePlan
    key: str


@dataclass
class _Made:
    """A problem, and what is known about it from the way it was made."""

    name: str
    problem: Any
    origin: str
    settings: dict[str, Any]
    truth: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    clean: Floats | None = None
    optimum: float | None = None
    code: Any = None
    defaults: dict[str, Any] = field(default_factory=dict)
    make: Callable[[], Any] | None = None


def build_cases(
    block: SpecTable[CaseKeys], code: UserCode, seed: int, most: int | None
) -> list[Case]:
    """One case for each noise level, and for each problem in the survey, such as each shot; or for
    each of at ``most`` so many instances."""
    keys = block.keys
    with located(block.place):
        if keys.method is None and keys.problem is not None and _is_a_family(block):
            return [_instance(block, code, number) for number in instance_numbers(keys)[:most]]
        for key in sorted(keys.model_fields_set & set(SUITE_KEYS)):
            raise InputError(f'{key} goes with a suite, such as "geo"; add one, or drop it.')
        if (keys.method is None) == (keys.problem is None):
            check_names("key", block.options if keys.method is None else (), CaseKeys.model_fields)
            raise InputError(
                "Give either method, with data or [case.synthetic], or problem, or suite."
            )
        made = _from_method(block, code, seed) if keys.method else [_from_code(block, code)]
        return [_finish(block, one) for one in made]


def instance_numbers(keys: CaseKeys) -> list[int]:
    asked = keys.instances or _USUAL_INSTANCES
    return list(dict.fromkeys(range(1, asked + 1) if isinstance(asked, int) else asked))


def _is_a_family(block: SpecTable[CaseKeys]) -> bool:
    """Whether the case is a function of ``instance`` that is to be called for several."""
    default = arguments_of(find_problem(block.keys.problem)).get("instance", False)
    if block.keys.instances and (default is False or "instance" in block.options):
        raise InputError(
            "instances needs a suite, or a problem that is made from an argument named instance, "
            "which the study then sets."
        )
    unset = default is inspect.Parameter.empty and "instance" not in block.options
    return unset or bool(block.keys.instances)


def _instance(block: SpecTable[CaseKeys], code: UserCode, number: int) -> Case:
    """Its gaps are measured from its ``best_known``, if it has one, or else from the best run."""
    keys = block.keys
    for key in sorted(keys.model_fields_set & _NOT_OF_A_FAMILY):
        raise InputError(f"{key} does not go with instances; drop it.")
    made = _from_code(SpecTable(block.place, keys, block.options | {"instance": number}), code)
    problem, made.name = made.problem, f"{keys.name}, instance {number}"
    if problem.n_obj > 1 or keys.objectives:
        raise InputError("Instances take one objective; give each of these a case of its own.")
    made.truth = dict(getattr(problem, "truth", None) or {})
    case = _finish(block, made)
    scale, known = case.plan.scale, getattr(problem, "best_known", None)
    usual = 1e-8 if scale.from_runs else min(10 ** np.ceil(np.log10(scale.slack)), 1.0)
    usual = 1e-2 if scale.unit == "σ" else usual
    solved = usual if keys.target is None else keys.target
    if not 1e-12 <= solved <= 10:
        raise InputError("With instances, target is the gap of success; give 1e-12 to 10.")
    reference = made.optimum if known is None else float(known) * scale.factor
    finest = 10 ** np.floor(np.log10(solved) - 2 * (solved > 1e-8))
    update = {"optimum": 0.0, "slack": solved, "floor": finest, "target": None, "from_runs": False}
    case.plan.scale = scale.model_copy(update=update | {"reference": reference})
    case.plan.axes, case.subject.same_starts = {}, True
    case.plan.member = Member(
        suite=f"your own, to {solved:g} {scale.unit}".strip(),
        version=seed_for(0, _numbers(problem)),  # so that no other problem is merged with it
        family=keys.name,
        instance=number,
        difficulty=[],
    )
    return case


def _from_method(block: SpecTable[CaseKeys], code: UserCode, seed: int) -> Iterator[_Made]:
    keys, method = block.keys, get_method(str(block.keys.method))
    reading, written = split(block.options, ReadOptions)
    valid = [*method.options.model_fields, *ReadOptions.model_fields, *CaseKeys.model_fields]
    check_names("key", written, valid)
    for name, origin, survey, source in _surveys(keys, method, reading, code.folder, seed):
        truth = survey.truth | keys.truth
        options = written | _truth_bounds(keys, method, survey, written, truth, seed, code.folder)
        parsed = method.options.parse(options).beside(code.folder)
        with honoured(method, parsed) as given:
            problems = method.problems(survey, given)
        for problem in problems:
            label = name if len(problems) == 1 else f"{name}, {problem.label}"
            concrete, notices = made_concrete(problem, seed)
            yield _Made(
                f"{label} ({SYNTHETIC_ORIGIN})" if origin == SYNTHETIC_ORIGIN else label,
                concrete,
                origin,
                {"method": method.name} | source | reading | options,
                truth,
                survey.notices + notices,
                survey.optional("clean"),
                code=code.identity(None, type(method), type(concrete)),
                defaults=parsed.model_dump(exclude=set(options)),
            )


def _surveys(
    keys: CaseKeys, method: Method, reading: Mapping[str, Any], folder: Path, seed: int
) -> Iterator[tuple[str, str, Survey, dict[str, Any]]]:
    """The name, origin, survey and record of each set of data that the case asks for."""
    read_options = ReadOptions.parse(reading)
    if keys.data is not None and (keys.synthetic is None or keys.stand_in):
        files: dict[str, Any] = (
            keys.data if isinstance(keys.data, dict) else {method.inputs[0]: keys.data}
        )
        if set(files) != set(method.inputs):
            wanted = ", ".join(f'{name} = "FILE"' for name in method.inputs)
            raise InputError(f"This method takes data = {{ {wanted} }}.")
        with honoured(method, read_options) as given:
            survey = method.read(method.paths(files, folder), given)
        yield keys.name, ", ".join(np.hstack(list(files.values()))), survey, survey.source
        return
    if keys.synthetic is None or keys.data is not None:
        raise InputError("Give either data or a [case.synthetic] table.")
    earth = {key: value for key, value in keys.synthetic.items() if key != "noise"}
    levels = keys.synthetic.get("noise")
    several = isinstance(levels, list)
    if levels == []:
        raise InputError("noise is an empty list; give a level, or drop the key.")
    for level in levels if isinstance(levels, list) else [levels]:
        table = earth if level is None else earth | {"noise": level}
        with located("[case.synthetic]"):
            # Cases on one earth model share their draws, so variants differ only as written.
            rng = np.random.default_rng(seed_for(seed, "noise", earth))
            survey = method.synthesize(method.synthetic.parse(table), rng)
        name = f"{keys.name}, noise {level}" if several else keys.name
        yield name, SYNTHETIC_ORIGIN if keys.stand_in else "synthetic", survey, {"synthetic": table}


def _truth_bounds(
    keys: CaseKeys,
    method: Method,
    survey: Survey,
    written: Mapping[str, Any],
    truth: Mapping[str, Any],
    seed: int,
    folder: Path,
) -> dict[str, Any]:
    """The ``bounds`` option that ``around_truth`` and ``off_centre`` call for, if any."""
    if keys.around_truth is None and not keys.off_centre:
        return {}
    options = method.options.parse(written).beside(folder)
    problem = method.problems(copy.deepcopy(survey), options)[0]
    known = {name: truth[name] for name in problem.listed if name in truth}
    if not known:
        raise InputError(
            "around_truth and off_centre need true values of named parameters; give "
            "[case.synthetic] or truth, or set bounds yourself."
        )
    limits = dict(zip(problem.names, zip(problem.xl, problem.xu, strict=True), strict=True))
    if keys.around_truth is not None:
        limits |= bounds.around({k: v for k, v in known.items() if v}, keys.around_truth)
    limits = {name: options.bounds.get(name, limits[name]) for name in known}
    if keys.off_centre:
        limits = bounds.off_centre(limits, known, np.random.default_rng(seed_for(seed, known)))
    return {"bounds": jsonable(options.bounds | limits)}


def _from_code(block: SpecTable[CaseKeys], code: UserCode) -> _Made:
    keys, options = block.keys, dict(block.options)
    for key in ("data", "synthetic", "stand_in", "around_truth", "off_centre"):
        if getattr(keys, key):
            raise InputError(f"{key} goes with method, not with problem; drop it.")
    box, source = options.pop("bounds", None), find_problem(keys.problem)
    accepted = arguments_of(source)
    for key in keys.model_fields_set & _SHARED_KEYS & accepted.keys():
        options[key] = getattr(keys, key)
        block.keys = block.keys.model_copy(update={key: CaseKeys.model_fields[key].default})
    named = isinstance(keys.problem, str)
    check_arguments(source, name_of(keys.problem), options)
    given = source, sorted(options.items())
    # Before the problem is built, which may change what the function refers to.
    identity = code.identity(given, modules=keys.problem.split(":")[:-1] if named else [])
    problem, notices = build_problem(source, options, box)
    origin = keys.problem if named else type(problem).__name__
    made = _Made(keys.name, problem, origin, {"problem": origin}, keys.truth, notices)
    made.settings |= in_words(block.options | options)
    made.optimum = known_optimum(problem) if keys.optimum is None else keys.optimum
    made.code = identity
    made.defaults = {key: value for key, value in accepted.items() if key not in options}
    if callable(source) and pickling_fault(problem):
        made.make = lambda: build_problem(source, options, box)[0]
        if _numbers(made.make()) != _numbers(problem):
            raise InputError(
                "This problem cannot be pickled, so each run makes it again, but it comes out "
                "different each time; seed its random numbers."
            )
    return made


def _finish(block: SpecTable[CaseKeys], made: _Made) -> Case:
    keys, problem = block.keys, made.problem
    key, fronts = digest(made.settings, made.truth, made.code, _numbers(problem)), None
    if keys.objectives and problem.n_obj == 1:
        problem, make, key = Objectives(problem), made.make, digest(key, "objectives")
        made.make = make and (lambda: Objectives(make()))
    if problem.n_obj > 1:
        (fronts, scale), clean, made.truth = fronts_of(problem, keys), None, {}
    elif keys.reference_front or keys.reference_point:
        raise InputError("A reference goes with several objectives; drop it.")
    else:
        scale, clean = _scale(made)
    axes = {} if fronts else _axes(problem, made.truth)
    check_names("parameter in truth", keys.truth, axes)
    for figures in keys.published.values():
        check_names("published figure", figures, [*SCORES, *axes])
    inverse = isinstance(problem, InverseProblem)
    if keys.uncertainty != "none" and not inverse:
        raise InputError("uncertainty needs data to fit; drop it, or use a FunctionProblem.")
    if inverse:
        check_method(problem, keys.uncertainty)
    plan = CasePlan(
        name=made.name,
        origin=made.origin,
        settings=jsonable(made.settings),
        defaults=jsonable(in_words(made.defaults)),
        size=problem.n_var,
        scale=scale.model_copy(update={"target": keys.target}),
        axes=axes,
        fronts=fronts,
        notices=made.notices,
        **keys.model_dump(
            include={"method", "note", "published", "appraise", "uncertainty", "samples"}
        ),
    )
    return Case(block, Subject(problem, made.truth, clean, scale.factor, made.make), plan, key)


def _numbers(problem: Any) -> dict[str, str]:
    """A hash of each number and array that the problem holds, wherever it came from."""
    return {
        name: hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
        for name, value in vars(problem).items()
        if isinstance(value, np.ndarray | np.number | float | int)
        and np.asarray(value).dtype.kind in "fiub"
        and name[0] != "_"
        and name != "evaluations"
    }


def _scale(made: _Made) -> tuple[Scale, Floats | None]:
    """The case's scale of misfit, and its noise-free data where the true model gives them."""
    problem = made.problem
    if not isinstance(problem, InverseProblem):
        return Scale(optimum=made.optimum or 0.0, reference=made.optimum, from_runs=True), None
    plain = problem.sigma is None
    factor = problem.rmse_factor if plain else 1.0
    floor = noise_floor(problem) * factor
    scale = Scale(
        unit=problem.rmse_unit if plain else "σ",
        rmse_unit=problem.rmse_unit,
        factor=factor,
        is_rmse=plain and not problem.robust and problem.n_residuals == problem.n_data,
        floor=floor,
        slack=10 * floor,
        reference=made.optimum,
    )
    if not all(name in made.truth for name in problem.names):
        return scale, None
    true = problem.assess([made.truth[name] for name in problem.names])
    clean = np.asarray(true.predicted)[0]
    # A model of fewer layers than the truth has, say, takes true values and is still not true.
    if made.clean is not None and not _same_data(clean, made.clean):
        return scale, None
    scale.reference = float(true.misfit[0]) * factor
    return scale, clean


def _same_data(predicted: Floats, clean: Floats) -> bool:
    return predicted.shape == clean.shape and np.allclose(np.sort(predicted), np.sort(clean), 1e-5)


def _axes(problem: Any, truth: Mapping[str, Any]) -> dict[str, Axis]:
    """The values that each run reports, with their units, bounds and true values."""
    values = named_values(problem, problem.xl)
    if not isinstance(problem, InverseProblem):
        limits = zip(values, problem.xl, problem.xu, strict=False)
        return {name: Axis(bounds=(low, high), truth=truth.get(name)) for name, low, high in limits}
    axes = {p.name: Axis(unit=p.unit, bounds=(p.low, p.high)) for p in problem.parameters}
    derived = problem.derived(problem.models(problem.xl))
    axes |= {name: Axis(unit=unit) for name, (_, unit) in derived.items()}
    return {name: axes[name].model_copy(update={"truth": truth.get(name)}) for name in values}
