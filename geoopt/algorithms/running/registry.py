"""Algorithms by name."""

import copy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.base import ArrayAlgorithm
from geoopt.algorithms.engine.function import FromFunction, name_of
from geoopt.algorithms.engine.options import declared_options, is_algorithm_class
from geoopt.algorithms.running.settings import in_words
from geoopt.algorithms.sequential import Sequential
from geoopt.core.errors import InputError, unknown
from geoopt.runtime.arguments import check_names
from geoopt.runtime.registry import Registry, load_object

#: A name, a pymoo Algorithm or its class, or a function ``optimise(f, bounds, budget, seed)``.
AnyAlgorithm: TypeAlias = str | Algorithm | Callable[..., Any]
#: An entry point names a class, a function, or a family: a class with ``family = True`` that takes
#: a member's name first, so that ``scipy:dual_annealing`` is ``Family("dual_annealing")``.
ALGORITHMS = Registry(
    "algorithm",
    "geoopt.algorithms",
    {
        "auto": "geoopt.algorithms.auto:Auto",
        "mrfo": "geoopt.algorithms.mrfo:MRFO",
        "js": "geoopt.algorithms.jellyfish:JellyfishSearch",
        "cs": "geoopt.algorithms.cuckoo:CuckooSearch",
        "fpa": "geoopt.algorithms.pollination:FPA",
        "mfpa": "geoopt.algorithms.pollination:MFPA",
        "na": "geoopt.algorithms.neighbourhood:Neighbourhood",
        "lm": "geoopt.algorithms.levenberg_marquardt:LevenbergMarquardt",
        "lm-restarts": "geoopt.algorithms.levenberg_marquardt:RestartedLM",
        "pso": "geoopt.algorithms.classical:PSO",
        "de": "geoopt.algorithms.classical:DE",
        "lshade": "geoopt.algorithms.lshade:LSHADE",
        "ga": "geoopt.algorithms.classical:GA",
        "cmaes": "geoopt.algorithms.cmaes:CMAES",
        "random": "geoopt.algorithms.classical:RandomSearch",
    },
)


def get_algorithm(name: AnyAlgorithm, /, **options: Any) -> Algorithm:
    """An algorithm by its name on the command line: ``mrfo``, ``na+lm``, ``scipy:NAME``.

    Args:
        name: In place of a name it takes a class, a function ``optimise(f, bounds, budget, seed)``,
            or an instance, which is copied.
        **options: The algorithm's own. For ``A+B``, one goes to the first stage that has it, or as
            ``B.option`` to stage B.

    Returns:
        A pymoo algorithm that has not yet run.

    Examples:
        >>> algorithm = geoopt.algorithms.get_algorithm("cs+lshade", pa=0.05)
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """
    if isinstance(name, str) and "+" in name:
        return _sequence([part.strip() for part in name.split("+")], options)
    made, arguments = _find(name) if isinstance(name, str) else (name, ())
    name = name_of(name)
    if isinstance(made, Algorithm):
        return _copied(made, options)
    if not is_algorithm_class(made):
        if isinstance(made, type) or not callable(made):
            raise InputError(
                f"{name} is not a pymoo Algorithm, nor a function optimise(f, bounds, budget, "
                "seed); give one of those, or a name such as 'mrfo'."
            )
        return FromFunction(made, **options)
    if not issubclass(made, ArrayAlgorithm):
        # pymoo's own classes swallow any keyword.
        check_names(f"{made.__name__} option", options, declared_options(made))
    try:
        algorithm = made(*arguments, **options)
    except TypeError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} cannot be made with these options: {error}.") from None
    algorithm._made_with = in_words(options)
    return algorithm


def described(algorithm: AnyAlgorithm, made: Algorithm) -> str:
    """The name under which results record ``algorithm``, which ``get_algorithm`` has ``made``."""
    named = algorithm if isinstance(algorithm, str) else name_of(made)
    return made.data.get("described_as", (named,))[0]


def _copied(algorithm: Algorithm, options: Mapping[str, Any]) -> Algorithm:
    name = name_of(algorithm)
    if algorithm.problem is not None:
        raise InputError(f"This {name} has been set up already; give one that has not yet run.")
    for key in options:
        raise InputError(f"This {name} is made already, so it cannot take {key}; give its class.")
    return copy.deepcopy(algorithm)


def _find(name: str) -> tuple[Any, tuple[str, ...]]:
    prefix, colon, member = name.partition(":")
    if colon and prefix not in ALGORITHMS.targets():
        return load_object(name, Path.cwd()), ()
    made = ALGORITHMS.load(prefix.lower() if prefix.lower() in ALGORITHMS.built_in else prefix)
    if bool(colon) != getattr(made, "family", False):
        raise InputError(f"Write {prefix}{'' if colon else ':NAME'} in place of {name!r}.")
    return made, (member,) if colon else ()


def _sequence(names: list[str], options: Mapping[str, Any]) -> Sequential:
    known = [declared_options(_find(name)[0]) for name in names]
    own: dict[str, Any] = {}
    staged: list[dict[str, Any]] = [{} for _ in names]
    for key, value in options.items():
        stage, _, option = key.rpartition(".")
        if isinstance(value, Mapping) and key in names:  # TOML reads na.n_r as a table
            staged[names.index(key)] |= value
        elif stage in names:
            staged[names.index(stage)][option] = value
        elif key in declared_options(Sequential):
            own[key] = value
        elif owners := [index for index, keys in enumerate(known) if key in keys]:
            staged[owners[0]][key] = value
        else:
            valid = [*declared_options(Sequential), *(key for keys in known for key in keys)]
            raise unknown(f"{'+'.join(names)} option", key, dict.fromkeys(valid))
    stages = [get_algorithm(name, **keys) for name, keys in zip(names, staged, strict=True)]
    return Sequential(*stages, **own)
