"""The options that a tuner searches, and between which limits."""

from collections.abc import Mapping
from typing import Any

from geoopt.core.errors import InputError, located
from geoopt.runtime.arguments import check_names
from geoopt.runtime.registry import optional_module
from geoopt.study.spec.entries import Configuration
from geoopt.study.spec.file import Spec

_SIZE = {"pop_size": [6, 200]}
_FLOWERS = _SIZE | {"p_local": [0.0, 1.0], "step": [0.001, 1.0]}
#: For a built-in algorithm, unless the study gives ranges of its own.
USUAL: dict[str, dict[str, Any]] = {
    "mrfo": _SIZE | {"somersault": [0.2, 4.0]},
    "js": _SIZE,
    "cs": _SIZE | {"pa": [0.0, 0.9], "step": [0.001, 1.0]},
    "fpa": _FLOWERS,
    "mfpa": _FLOWERS | {"mutation": {"choices": [True, False]}},
    "na": {"n_s": [20, 200], "n_r": [2, 20], "rescale": {"choices": [False, True]}},
    "pso": _SIZE | {"w": [0.2, 0.95], "c1": [0.5, 2.5], "c2": [0.5, 2.5], "speed_cap": [0.01, 1.0]},
    "de": _SIZE | {"F": [0.2, 1.0], "CR": [0.1, 1.0]},
    "lshade": _SIZE | {"p_best": [0.05, 0.3], "memory": [2, 20]},
    "ga": _SIZE,
    "cmaes": {"pop_size": [5, 100], "sigma": [0.03, 0.5]},
}
_FORM = 'give [low, high], { low = 1, high = 99, log = false } or { choices = ["a", "b"] }'


def ranges_of(spec: Spec, configured: Mapping[str, Configuration]) -> dict[str, dict[str, Any]]:
    """Optuna's distribution of each option, by the label of each algorithm that is tuned."""
    found = {}
    with located(f"{spec.file}, [tune.options]"):
        check_names("algorithm", spec.tune.options, configured)
        for label, one in configured.items():
            name = one.block.keys.name
            usual = USUAL.get(name.partition("+")[0], {}) if isinstance(name, str) else {}
            usual = {key: usual[key] for key in usual if not (one.cell or key in one.block.options)}
            ranges = spec.tune.options.get(label, usual)
            found[label] = {key: _distribution(key, given) for key, given in ranges.items()}
        if not any(found.values()):
            raise InputError(
                "No algorithm has options to tune; add [tune.options.LABEL], with them."
            )
    return {label: ranges for label, ranges in found.items() if ranges}


def _distribution(name: str, given: Any) -> Any:
    """Whole numbers stay whole. A positive range of a decade or more is a scale, unless told."""
    kinds = optional_module("optuna", "Tuning needs Optuna").distributions
    if isinstance(given, list | tuple) and len(given) == 2:
        given = {"low": given[0], "high": given[1]}
    keys = set(given) if isinstance(given, Mapping) else set()
    if keys == {"choices"} and isinstance(given["choices"], list) and given["choices"]:
        if all(isinstance(one, str | int | float) for one in given["choices"]):
            return kinds.CategoricalDistribution(given["choices"])
    elif keys - {"log"} == {"low", "high"}:
        low, high = given["low"], given["high"]
        if (
            {type(low), type(high)} <= {int, float}
            and abs(high - low) < float("inf")
            and low < high
        ):
            log = bool(given.get("log", 0 < 10 * low <= high))
            if log and low <= 0:
                raise InputError(f"{name} is searched in its logarithm; give a positive low.")
            whole = isinstance(low, int) and isinstance(high, int)
            return (kinds.IntDistribution if whole else kinds.FloatDistribution)(low, high, log=log)
    raise InputError(f"{name} is {given!r}; {_FORM}.")


def extremes(distribution: Any) -> list[Any]:
    return list(getattr(distribution, "choices", None) or [distribution.low, distribution.high])
