"""Near-surface geophysical measurements in, ground models out, by global optimisation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geoopt.version import __version__

if TYPE_CHECKING:
    from geoopt.core.errors import InputError
    from geoopt.core.function import FunctionProblem
    from geoopt.core.parameters import Parameter
    from geoopt.core.problem import InverseProblem
    from geoopt.methods.crosshole.problem import CrossholeProblem
    from geoopt.methods.dispersion.forward import dispersion_curve
    from geoopt.methods.dispersion.problem import DispersionProblem
    from geoopt.methods.gravity.problem import GravityProblem
    from geoopt.methods.joint.problem import JointProblem
    from geoopt.methods.refraction.dipping import DippingRefractionProblem
    from geoopt.methods.refraction.forward import first_arrivals
    from geoopt.methods.refraction.problem import RefractionProblem
    from geoopt.study.runner import run_study
    from geoopt.workflow.invert import invert, invert_file
    from geoopt.workflow.result import Result, load_result

__all__ = [
    "CrossholeProblem",
    "DippingRefractionProblem",
    "DispersionProblem",
    "FunctionProblem",
    "GravityProblem",
    "InputError",
    "InverseProblem",
    "JointProblem",
    "Parameter",
    "RefractionProblem",
    "Result",
    "__version__",
    "dispersion_curve",
    "first_arrivals",
    "invert",
    "invert_file",
    "load_result",
    "run_study",
]

# Imported on first use, so that the command line starts without numpy, pymoo or numba.
_HOMES = {
    "CrossholeProblem": "methods.crosshole.problem",
    "DippingRefractionProblem": "methods.refraction.dipping",
    "DispersionProblem": "methods.dispersion.problem",
    "FunctionProblem": "core.function",
    "GravityProblem": "methods.gravity.problem",
    "InputError": "core.errors",
    "InverseProblem": "core.problem",
    "JointProblem": "methods.joint.problem",
    "Parameter": "core.parameters",
    "RefractionProblem": "methods.refraction.problem",
    "Result": "workflow.result",
    "dispersion_curve": "methods.dispersion.forward",
    "first_arrivals": "methods.refraction.forward",
    "invert": "workflow.invert",
    "invert_file": "workflow.invert",
    "load_result": "workflow.result",
    "run_study": "study.runner",
}


def __getattr__(name: str) -> Any:
    if name == "algorithms":
        return import_module("geoopt.algorithms")
    if name not in _HOMES:
        raise AttributeError(f"module 'geoopt' has no attribute {name!r}")
    return getattr(import_module(f"geoopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
