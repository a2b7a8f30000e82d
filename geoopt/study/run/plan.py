"""What a study consists of, as plain data. It is stored, so a report needs no problem or file."""

import hashlib
import json
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from geoopt.core.errors import Notice, unknown
from geoopt.core.options import Options
from geoopt.io.writing import jsonable
from geoopt.version import __version__

SYNTHETIC_ORIGIN = "synthetic stand-in"
#: How the algorithms search a parameter that is a scale, by the study's ``scale``.
SCALES = {
    "log": "log: every algorithm searches the logarithm of each parameter that is a scale",
    "linear": "linear: every algorithm, least squares too, searches each range evenly",
    None: "not set: global algorithms search linear ranges, and least squares a scale's logarithm",
}


class _Stored(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")


class Entry(_Stored):
    """One algorithm, with its options fixed, on one case.

    ``key`` covers everything that decides a run's result, and files its runs in the store.
    ``family`` is the label of the ``[[algorithm]]`` table, and ``cell`` the place in its grid.
    ``options`` are those that the study gives, and ``values`` all, with the defaults.
    ``league`` says what the algorithm sees: the ``misfit`` alone, or the ``residuals``.
    """

    label: str
    name: str
    options: dict[str, Any]
    family: str
    cell: dict[str, Any]
    budget: int
    runs: int
    key: str
    values: dict[str, Any] = Field(default_factory=dict)
    league: str = "misfit"
    #: True if its runs came with geoopt.
    built_in: bool = False


class Scale(_Stored):
    """How to read a case's misfits, all of which are kept in ``unit``.

    Misfits within ``floor`` of ``optimum`` are exact. ``reference`` is the misfit of the true
    model or the known optimum, and a run succeeds within 1 % of it, or within ``slack``, unless
    the user sets ``target``. ``is_rmse`` is false where errors or penalties weigh the misfit.
    A function has no natural zero or unit, so its scale is ``from_runs`` when it is scored.
    """

    unit: str = ""
    rmse_unit: str = ""
    factor: float = 1.0
    is_rmse: bool = True
    optimum: float = 0.0
    floor: float = 1e-8
    slack: float = 1e-4
    reference: float | None = None
    target: float | None = None
    from_runs: bool = False


class Axis(_Stored):
    """A parameter, with its bounds, or a derived value."""

    unit: str = ""
    bounds: tuple[float, float] | None = None
    truth: float | None = None


class Member(_Stored):
    """A case's place in a benchmark suite."""

    suite: str
    version: int
    family: str
    instance: int
    difficulty: list[str]


class Fronts(_Stored):
    """What a case of several objectives is scored against, where that is known before the runs."""

    names: list[str]
    parameters: list[str]
    front: list[list[float]] | None = None
    point: list[float] | None = None
    origin: str = ""


class CasePlan(_Stored):
    name: str
    method: str | None
    origin: str
    note: str
    size: int
    scale: Scale
    settings: dict[str, Any] = Field(default_factory=dict)
    axes: dict[str, Axis] = Field(default_factory=dict)
    published: dict[str, dict[str, float]] = Field(default_factory=dict)
    appraise: list[str] = Field(default_factory=list)
    uncertainty: str = "none"
    samples: int | None = None
    notices: list[Notice] = Field(default_factory=list)
    defaults: dict[str, Any] = Field(default_factory=dict)
    timeout: float | None = None
    member: Member | None = None
    fronts: Fronts | None = None
    entries: list[Entry] = Field(default_factory=list)

    @property
    def family(self) -> str:
        """The name under which it is reported, with any other instances."""
        return self.member.family if self.member else self.name


class Claim(Options):
    """What was published, and how to judge it. Without ``judge`` it is a remark.

    The ``statistic`` of the ``measure`` over the runs of ``algorithm`` is held against that of
    each algorithm in ``against``; or else against ``limit``, or the ``published`` figure.
    """

    text: str = Field(min_length=1, description="Say what is claimed.")
    judge: Literal["at most", "at least", "near", "differs", "beats"] | None = None
    case: str | None = None
    algorithm: str | None = None
    measure: str = "misfit"
    statistic: Literal["median", "mean", "best", "least", "greatest", "range"] = "median"
    published: float | tuple[float, float] | str | None = None
    limit: float | None = None
    tolerance: float = Field(0.0, ge=0)
    against: list[str] = Field(default_factory=list)
    against_case: str | None = None
    remark: str = ""


class Tuning(_Stored):
    """One algorithm's ``trials`` of options, each with its mean rank among them in training.

    The first is the algorithm as the study gives it. ``tuned`` is the label of the ``best``, and
    None if that is the first. ``importance`` has each option's share.
    """

    label: str
    tuned: str | None
    trials: list[dict[str, Any]]
    ranks: list[float]
    best: int
    importance: dict[str, float]
    logarithmic: list[str]
    training: str


class Plan(_Stored):
    """``baselines`` is true for all the built-in results, or lists some. ``focus`` has the labels
    that the report is about; without any, it is about those that are not baselines."""

    title: str
    description: str
    references: list[str]
    file: str
    seed: int
    quick: bool
    cases: list[CasePlan]
    version: str = __version__
    libraries: dict[str, str]
    baselines: bool | list[str] = False
    focus: list[str] = Field(default_factory=list)
    claims: list[Claim] = Field(default_factory=list)
    tunings: list[Tuning] = Field(default_factory=list)
    scale: str | None = None
    notices: list[Notice] = Field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(entry.label for case in self.cases for entry in case.entries))


def matches(pattern: str, names: Iterable[str]) -> bool:
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def labels_of(patterns: Iterable[str], cases: Iterable[CasePlan], kind: str) -> list[str]:
    """The algorithms that ``patterns`` name, by label or by their grid's. ``*`` is any text."""
    families = {entry.label: entry.family for case in cases for entry in case.entries}
    found = []
    for pattern in patterns:
        named = [label for label, family in families.items() if matches(pattern, [label, family])]
        if not named:
            raise unknown(kind, pattern, families)
        found += [pattern] if pattern in families else named
    return list(dict.fromkeys(found))


def digest(*parts: Any) -> str:
    """A hash of JSON-like values that is the same on every machine."""
    return hashlib.sha256(json.dumps(jsonable(parts), sort_keys=True).encode()).hexdigest()


def seed_for(study_seed: int, *identity: Any) -> int:
    """A seed that depends on nothing else, and is small enough for every library."""
    return int(digest(study_seed, *identity)[:8], 16) >> 1
