"""The public interface as plain data, and what counts as breaking it.

``python -m tests.released.interface`` prints the record of the geoopt that is imported.
``interface.json`` is that of 5a721f4, and ``interface-5c3306a.json`` that of the next release.
Neither is ever rewritten.
"""

import contextlib
import inspect
import io
import json
import re
from importlib import import_module
from typing import get_type_hints

from pydantic import BaseModel
from pymoo.core.algorithm import Algorithm

import geoopt
from geoopt.algorithms import get_algorithm
from geoopt.cli import main

#: What the manual's example of a plug-in imports.
PLUG_IN = ["geoopt.core.options:Options", "geoopt.core.survey:Survey", "geoopt.methods.base:Method"]
#: What ``run_study`` returns. Its home is not public, so it is found from that function.
STUDY_RESULT = "geoopt:run_study:return"
#: Members that the manual names, of classes whose other members are not public.
NAMED_MEMBERS = {
    "JointProblem": "objectives",
    "PopulationAlgorithm": "begin_run best evaluate moves progress select_survivors",
}
#: Members that the API page does not show, and that no earlier release had.
UNDOCUMENTED = {
    "InverseProblem": "is_open landscape listed scaling search_plan",
    "Options": "beside",
}
ALGORITHMS = [
    *["auto", "mrfo", "js", "cs", "fpa", "mfpa", "na", "lm", "pso", "de", "ga", "cmaes", "random"],
    *["lshade"],
    *["na+lm", "scipy:dual_annealing", "pymoo:ES", "nevergrad:NGOpt", "niapy:GreyWolfOptimizer"],
]
METHODS = ["refraction", "refraction-2d", "dispersion", "crosshole", "gravity", "joint"]
COMMANDS = [
    *["", "pick", "study", "report", "list", "demo", "coverage"],
    *[f"{verb} {method}" for verb in ("invert", "forward") for method in METHODS],
]
REQUIRED = "required"
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def find(path):
    module, name, *hint = path.split(":")
    thing = getattr(import_module(module), name)
    return get_type_hints(thing)[hint[0]] if hint else thing


def signature(function):
    """Each parameter as ``name: "KIND default"``, in order."""
    return {
        name: f"{one.kind.name} {_default(one)}"
        for name, one in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    }


def _default(parameter):
    value = parameter.default
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "empty"
    if value is parameter.empty:
        return REQUIRED
    return "a function" if callable(value) else repr(value)


def broken_calls(old, new):
    """Why a call that suited the signature ``old`` might fail, or differ, with ``new``."""
    old, new = ({name: text.split(" ", 1) for name, text in one.items()} for one in (old, new))
    before, now = ([name for name in one if one[name][0] in _POSITIONAL] for one in (old, new))
    faults = [f"positional {before} became {now}"] if now[: len(before)] != before else []
    for name, (kind, default) in old.items():
        if kind.startswith("VAR_"):
            if kind not in [other for other, _ in new.values()]:
                faults.append(f"*{name} is gone")
        elif name not in new or new[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            faults.append(f"{name} is gone")
        elif default not in (REQUIRED, new[name][1]):
            faults.append(f"the default of {name} was {default}, and is {new[name][1]}")
    added = [name for name in new if name not in old and new[name][1] == REQUIRED]
    return faults + [f"{name} is new and required" for name in added]


def members(kind):
    """A class's public members, with the signatures of its methods and None for the rest."""
    names = list(kind.model_fields) if issubclass(kind, BaseModel) else []
    for parent in kind.__mro__:
        if parent.__module__.startswith("geoopt"):
            names += [*vars(parent), *inspect.get_annotations(parent)]
    return {
        name: signature(member) if _is_method(member := getattr(kind, name, None)) else None
        for name in sorted(set(names) - {"model_config"})
        if not name.startswith("_")
    }


def _is_method(member):
    return inspect.isroutine(member) and callable(member)


def options(algorithm):
    """The default of each option that an algorithm's class or its parents name."""
    parents = type(algorithm).__mro__
    found = {}
    for parent in reversed(parents[: parents.index(Algorithm)]):
        found |= {name: text.split(" ", 1)[1] for name, text in signature(parent).items()}
    return {name: text for name, text in found.items() if text not in (REQUIRED, "empty")}


def flags(command):
    """What ``--help`` says of each flag: whether it takes a value, its choices and its default."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*command.split(), "--help"]) == 0
    found = {}
    for head, text in re.findall(r"^  (-\S+(?: \S+)*)(.*(?:\n {4,}.*)*)", printed.getvalue(), re.M):
        value = "".join(word for word in head.split() if word[0] not in "-/")
        text = "".join(text.split())
        default = re.search(r"\[default:(.*)\]", text)
        for name in re.findall(r"(?<!\S)-[\w-]+", head):
            found[name] = {
                "value": bool(value),
                "choices": value.split("|") if "|" in value else [],
                "default": REQUIRED if "[required]" in text else default and default[1],
            }
    return found


def _describe(thing):
    if inspect.isfunction(thing):
        return {"call": signature(thing)}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return {}
    public = members(thing)
    for name in UNDOCUMENTED.get(thing.__name__, "").split():
        del public[name]
    named = {name: public[name] for name in NAMED_MEMBERS.get(thing.__name__, "").split()}
    if issubclass(thing, Algorithm):
        return {"call": signature(thing), "members": named}
    if issubclass(thing, geoopt.InverseProblem) and thing is not geoopt.InverseProblem:
        # It promises the members of the base class, and not its own helpers.
        return {"call": signature(thing), "base": "geoopt:InverseProblem", "members": named}
    if thing.__name__ in ("Result", "StudyResult"):
        return {"members": public}  # programs are handed these, and never make them
    return {"call": signature(thing), "members": public}


def record():
    paths = [
        f"{one.__name__}:{name}" for one in (geoopt, geoopt.algorithms) for name in one.__all__
    ]
    paths += [*PLUG_IN, STUDY_RESULT, "geoopt.cli:main"]
    algorithms = {name: options(get_algorithm(name)) for name in ALGORITHMS}
    for name in "scipy:dual_annealing", "nevergrad:NGOpt", "niapy:GreyWolfOptimizer":
        del algorithms[name]["sampling"]  # a parent class names it, but these refuse it
    return {
        "names": {path: _describe(find(path)) for path in paths},
        "algorithms": algorithms,
        "commands": {command: flags(command) for command in COMMANDS},
    }


def as_text(value, depth, indent=""):
    """JSON with one line for each entry down to ``depth``."""
    if not (depth and isinstance(value, dict) and value):
        return json.dumps(value, ensure_ascii=False)
    inner = indent + " "
    lines = (f"{inner}{as_text(k, 0)}: {as_text(v, depth - 1, inner)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    print(as_text(record(), 3))
