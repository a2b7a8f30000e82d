"""The study file: its keys, and reading it with errors that name the place."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BeforeValidator, Field
from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.function import name_of
from geoopt.core import limits
from geoopt.core.errors import InputError, located, unknown
from geoopt.core.options import Options
from geoopt.runtime.arguments import check_names
from geoopt.study import shipped_files
from geoopt.study.run.plan import Claim

_MOST_BYTES = 2**20
Keys = TypeVar("Keys")
Runs = Annotated[int, Field(ge=1, le=limits.RUNS, strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Seconds = Annotated[float, Field(gt=0, le=1e7, strict=True)]


def _listed(value: Any) -> Any:
    """One item alone may drop the brackets."""
    return [value] if isinstance(value, str | int) else value


Names = Annotated[list[Name], BeforeValidator(_listed)]


def _all_or_named(value: Any) -> Any:
    return [value] if isinstance(value, str) and value.lower() not in ("true", "false") else value


def _instances(value: Any) -> int | list[int]:
    """How many, or which."""
    if isinstance(value, list | tuple | range) and 0 < len(value) <= limits.RUNS:
        return [limits.check_count("an instance", one, limits.INSTANCE) for one in value]
    return limits.check_count("it", value, limits.RUNS)


class Iterations(Options):
    """A budget as papers state it: each algorithm's own iterations, or those of one for all."""

    iterations: int = Field(ge=1, le=limits.BUDGET, description="Give the number of iterations.")
    of: str | None = None


class PerDimension(Options):
    """So many evaluations for each free parameter of the case."""

    per_dimension: int = Field(ge=1, le=limits.BUDGET, strict=True)


def _budget(value: Any) -> Any:
    if isinstance(value, Mapping):
        check_names("key", value, ["iterations", "of", "per_dimension"])
        return (PerDimension if "per_dimension" in value else Iterations).parse(value)
    return limits.check_count("it", value, limits.BUDGET)


Budget = Annotated[int | Iterations | PerDimension, BeforeValidator(_budget)]


class Effort(Options):
    runs: Runs | None = None
    budget: Budget | None = None


class Quick(Options):
    """Caps for ``--quick``. Without ``budget``, every budget is cut to a tenth."""

    runs: Runs = 3
    budget: int | None = Field(None, ge=1, le=limits.BUDGET)
    samples: int = Field(4000, ge=1000, le=limits.BUDGET)
    cases: Names | None = None
    instances: Runs = 1


class Tune(Options):
    """For ``geoopt tune``. ``options`` has, by algorithm, the range of each option to search."""

    trials: int = Field(40, ge=2, le=limits.RUNS, strict=True)
    instances: Annotated[Any, BeforeValidator(_instances)] = None
    cases: Names = Field(default_factory=list)
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)


class StudyKeys(Options):
    title: Name
    description: str = ""
    references: list[str] = Field(default_factory=list)
    seed: int = Field(0, ge=0, strict=True)
    runs: Runs = 20
    budget: Budget = 10_000
    timeout: Seconds | None = None
    baselines: Annotated[bool | list[Name], BeforeValidator(_all_or_named)] = False
    focus: Names = Field(default_factory=list)
    scale: Literal["linear", "log"] | None = None


class CaseKeys(Effort):
    """The keys of ``[[case]]`` that the study reads. The rest belong to the method or problem."""

    name: Name = Field(description="Give each case a name.")
    like: str | None = None
    timeout: Seconds | None = None
    note: str = ""
    method: str | None = None
    data: str | list[str] | dict[str, str] | None = None
    synthetic: dict[str, Any] | None = None
    stand_in: bool = False
    problem: Any = None
    truth: dict[str, float] = Field(default_factory=dict)
    optimum: float | None = None
    target: float | None = None
    around_truth: float | None = Field(None, gt=0, le=100)
    off_centre: bool = False
    published: dict[str, dict[str, float]] = Field(default_factory=dict)
    appraise: Names = Field(default_factory=list)
    uncertainty: Literal["auto", "none", "linear", "mcmc"] = "none"
    samples: int | None = Field(None, ge=1000, le=limits.BUDGET)
    objectives: Any = False
    reference_front: list[list[float]] | None = None
    reference_point: list[float] | None = None
    suite: str | None = None
    instances: Annotated[Any, BeforeValidator(_instances)] = None
    only: Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)] | None = None
    dimensions: Annotated[list[int], BeforeValidator(_listed), Field(min_length=1)] | None = None


SUITE_KEYS = ("suite", "instances", "only", "dimensions")

#: What ``like`` leaves behind, since it describes one case's results and not its problem.
_NOT_INHERITED = {"note", "published", "appraise", "uncertainty", "samples", "target"}


def _algorithm(value: Any) -> Any:
    if not (value and isinstance(value, str | Algorithm)) and not callable(value):
        raise InputError(f"it is {value!r}; give a name, or a class, instance or function")
    return value


class AlgorithmKeys(Effort):
    """The keys of ``[[algorithm]]`` that the study reads. The rest are the algorithm's options."""

    name: Annotated[Any, BeforeValidator(_algorithm)] = Field(
        description="Name the algorithm; `geoopt list` shows them."
    )
    label: Name | None = None
    league: Literal["misfit", "residuals"] | None = None
    cases: Names | None = None
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    on: dict[str, dict[str, Any]] = Field(default_factory=dict)


@dataclass
class SpecTable(Generic[Keys]):
    """One table of the file: where it is, the keys that the study reads, and the others."""

    place: str
    keys: Keys
    options: dict[str, Any]


@dataclass
class Spec:
    """A study file whose own keys are checked. ``folder`` is where its relative paths start."""

    file: str
    folder: Path
    keys: StudyKeys
    quick: Quick
    tune: Tune
    cases: list[SpecTable[CaseKeys]]
    algorithms: list[SpecTable[AlgorithmKeys]]
    claims: list[SpecTable[Claim]]


def find_study(study: str | PathLike[str]) -> Path:
    """The file ``study``, or else the shipped study of that name."""
    path, shipped = Path(study), shipped_files()
    if path.is_file():
        return path
    if str(study) in shipped:
        return shipped[str(study)]
    if path.suffix or len(path.parts) > 1 or path.is_dir():
        raise InputError(f"There is no study file {study}; check the path.")
    raise unknown("study", str(study), shipped)


def read_spec(study: str | PathLike[str] | Mapping[str, Any]) -> Spec:
    """A study from a file, a shipped study's name, or a mapping with a file's keys."""
    if isinstance(study, Mapping):
        document = {"title": "Study", **study}
        if isinstance(listed := document.get("algorithm"), list | tuple):
            document["algorithm"] = [a if isinstance(a, Mapping) else {"name": a} for a in listed]
        return _parse(document, "The study", Path.cwd(), "")
    path = find_study(study)
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path.name} is over 1 MB, too large for a study; name a TOML file.")
        text = path.read_text(encoding="utf-8-sig")
        document = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}); check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not UTF-8 text; save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}. Correct that line.") from None
    return _parse({"title": path.stem, **document}, path.name, path.resolve().parent, text)


def _parse(document: dict[str, Any], file: str, folder: Path, text: str) -> Spec:
    with located(file):
        tables = "quick", "tune", "case", "algorithm", "claim"
        check_names("key", document, [*StudyKeys.model_fields, *tables])
        keys = StudyKeys.parse(split(document, StudyKeys)[0])
        for name in "quick", "tune":
            if not isinstance(document.get(name, {}), Mapping):
                raise InputError(f"{name} must be a table; write [{name}], then its keys.")
    with located(f"{file}, [quick]"):
        quick = Quick.parse(document.get("quick", {}))
    with located(f"{file}, [tune]"):
        tune = Tune.parse(document.get("tune", {}))
    cases = []
    written: dict[str, dict[str, Any]] = {}
    for place, table in _tables(document, "case", file, text):
        with located(place):
            own, options = split(whole := _inherit(table, written), CaseKeys)
            cases.append(SpecTable(place, CaseKeys.parse(own), options))
            if table["name"] in written:
                raise InputError("An earlier case has this name; give each its own.")
            written[table["name"]] = whole
    algorithms = []
    for place, table in _tables(document, "algorithm", file, text):
        with located(place):
            own, options = split(table, AlgorithmKeys)
            algorithms.append(SpecTable(place, AlgorithmKeys.parse(own), options))
    claims = []
    for place, table in _tables(document, "claim", file, text) if document.get("claim") else ():
        with located(place):
            against = {"against": _listed(table.get("against", []))}
            claims.append(SpecTable(place, Claim.parse({**table, **against}), {}))
    return Spec(file, folder, keys, quick, tune, cases, algorithms, claims)


def _tables(
    document: Mapping[str, Any], kind: str, file: str, text: str
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each ``[[kind]]`` table, with the words that say where it is."""
    tables = document.get(kind)
    if not (isinstance(tables, list) and tables and all(isinstance(t, Mapping) for t in tables)):
        raise InputError(f"{file} needs at least one [[{kind}]] table, in double brackets.")
    header = re.compile(rf"\s*\[\[\s*{kind}\s*\]\]")
    lines = [number for number, line in enumerate(text.split("\n"), 1) if header.match(line)]
    for index, table in enumerate(tables):
        if kind == "case" and isinstance(table.get("suite"), str):
            table = {"name": table["suite"], **table}
        line = f", line {lines[index]}" if len(lines) == len(tables) else ""
        name = table.get("label", table.get("name", index + 1))
        name = name_of(name) if callable(name) or isinstance(name, Algorithm) else name
        place = f"{file}{line}, {kind} {name!r}"
        if "name" not in table and kind != "claim":
            raise InputError(f'{place}: it has no name; add name = "...".')
        yield place, table


def _inherit(table: Mapping[str, Any], earlier: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """``table`` over the case it is ``like``; tables within it are merged key by key."""
    if "like" not in table:
        return dict(table)
    if not isinstance(table["like"], str) or table["like"] not in earlier:
        raise unknown("earlier case", table["like"], earlier)
    whole = {k: v for k, v in earlier[table["like"]].items() if k not in _NOT_INHERITED}
    if "synthetic" in table:
        whole.pop("data", None)
    if "data" in table and not table.get("stand_in", whole.get("stand_in")):
        whole.pop("synthetic", None)
    for key, value in table.items():
        both = isinstance(value, Mapping) and isinstance(whole.get(key), Mapping)
        whole[key] = {**whole[key], **value} if both else value
    return whole


def split(table: Mapping[str, Any], keys: type[Options]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The items of ``table`` that ``keys`` declares, and the others."""
    own = {key: value for key, value in table.items() if key in keys.model_fields}
    return own, {key: value for key, value in table.items() if key not in own}
