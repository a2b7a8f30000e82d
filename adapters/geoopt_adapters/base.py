"""What the adapters share: the unit cube, names, options and missing libraries."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from geoopt.algorithms.engine.bridge import Evaluate
from geoopt.algorithms.engine.own_loop import Job, OwnLoop
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, unknown


class Adapter(OwnLoop):
    """A family of another library's optimisers, whose ``drive`` works on the unit cube."""

    family = True

    def _loop(self) -> Callable[[Job, Evaluate], None]:
        return partial(_on_the_cube, self.drive)

    def _step(self, values: Floats | None) -> None:
        with warnings.catch_warnings(action="ignore"):
            super()._step(values)


def _on_the_cube(drive: Callable[[Job, Evaluate], None], job: Job, evaluate: Evaluate) -> None:
    drive(job, lambda points: evaluate(job.to_models(points)))


def library(name: str) -> ModuleType:
    """The optional module ``name``, or the command that installs it."""
    if sys.modules.get(name):
        return sys.modules[name]
    package = name.partition(".")[0]
    state = np.random.get_state()  # noqa: NPY002
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise InputError(
            f"{package} is not installed; install it with: python -m pip install {package}"
        ) from None
    finally:
        np.random.set_state(state)  # noqa: NPY002 - nevergrad draws as it is imported


def pick(kind: str, name: str, members: Mapping[str, Any]) -> Any:
    """The member called ``name``, in any case of letters."""
    by_lower = {known.lower(): known for known in members}
    if name not in members and name.lower() not in by_lower:
        raise unknown(kind, name, members)
    return members[name if name in members else by_lower[name.lower()]]


def check_options(name: str, options: Iterable[str], valid: Iterable[str]) -> None:
    known = list(dict.fromkeys(valid))
    for key in options:
        if key not in known:
            raise unknown(f"{name} option", key, known)


def one_at_a_time(evaluate: Evaluate) -> Callable[[Floats], float]:
    return lambda point: float(evaluate(np.array(point, dtype=float, ndmin=2))[0])
