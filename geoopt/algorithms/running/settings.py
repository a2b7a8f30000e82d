"""The value of every option of an algorithm, for the record."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.function import name_of
from geoopt.algorithms.engine.options import PYMOO_OPTIONS, declared_options
from geoopt.algorithms.engine.own_loop import OwnLoop
from geoopt.algorithms.engine.wrapped import Borrowed
from geoopt.algorithms.multiobjective import MultiObjective
from geoopt.algorithms.sequential import Sequential

_MOST_NUMBERS = 30


def option_values(algorithm: Algorithm) -> dict[str, Any]:
    """Defaults included, as plain data. The second stage's options come as ``2.damping``."""
    if isinstance(algorithm, Borrowed):
        return option_values(algorithm.algorithm)
    given = getattr(algorithm, "_made_with", None)
    kept = getattr(algorithm, "_other_options", {}) | vars(algorithm)
    values = {}
    for name, default in declared_options(type(algorithm)).items():
        if given is None:  # pymoo's classes hand some options on, and keep no trace of them
            values[name] = kept.get(name, "not kept")
        else:
            values[name] = given.get(name, default) if kept.get(name) is None else kept[name]
    if isinstance(algorithm, OwnLoop):
        values = algorithm.defaults(algorithm.find()) | algorithm.options | {"x0": algorithm.x0}
    if isinstance(algorithm, MultiObjective):
        values = algorithm.defaults()
    if isinstance(algorithm, Sequential):
        for place, stage in enumerate(algorithm.stages, 1):
            values |= {f"{place}.{name}": value for name, value in option_values(stage).items()}
    return {
        name: in_words(value)
        for name, value in values.items()
        if value is not inspect.Parameter.empty
        and name not in PYMOO_OPTIONS
        and not (value is None and name.rpartition(".")[2] in ("x0", "sampling"))
    }


def in_words(value: Any) -> Any:
    """Numbers and text as they are; an operator or a function by its name."""
    if isinstance(value, np.ndarray | np.generic):
        small = value.size <= _MOST_NUMBERS and value.dtype != object
        return value.tolist() if small else f"array of shape {value.shape}"
    if isinstance(value, Mapping):
        return {str(key): in_words(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [in_words(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return value if value is None or isinstance(value, int | float | str) else name_of(value)
