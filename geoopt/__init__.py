"""Near-surface geophysical measurements in, earth models out, by global optimisation."""

import ast
import inspect
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from geoopt.version import __version__ as __version__

if TYPE_CHECKING:
    from geoopt.core.errors import InputError as InputError
    from geoopt.core.function import FunctionProblem as FunctionProblem
    from geoopt.core.parameters import Parameter as Parameter
    from geoopt.core.problem import InverseProblem as InverseProblem
    from geoopt.methods.crosshole.problem import CrossholeProblem as CrossholeProblem
    from geoopt.methods.dispersion.problem import DispersionProblem as DispersionProblem
    from geoopt.methods.downhole.problem import DownholeProblem as DownholeProblem
    from geoopt.methods.gravity.problem import GravityProblem as GravityProblem
    from geoopt.methods.joint.problem import JointProblem as JointProblem
    from geoopt.methods.refraction.dipping import (
        DippingRefractionProblem as DippingRefractionProblem,
    )
    from geoopt.methods.refraction.problem import RefractionProblem as RefractionProblem
    from geoopt.methods.refraction_2d.problem import RefractorProblem as RefractorProblem
    from geoopt.methods.refraction_2d.tomogram import (
        RefractionTomogramProblem as RefractionTomogramProblem,
    )
    from geoopt.models.lateral.problem import LateralProblem as LateralProblem
    from geoopt.models.layered.function import LayeredFunctionProblem as LayeredFunctionProblem
    from geoopt.models.layered.term import Term as Term
    from geoopt.physics.head_waves import first_arrivals as first_arrivals
    from geoopt.physics.surface_waves.curves import dispersion_curve as dispersion_curve
    from geoopt.physics.surface_waves.curves import ellipticity_curve as ellipticity_curve
    from geoopt.study.runner import run_study as run_study
    from geoopt.study.saved import load_study as load_study
    from geoopt.study.suite.benchmarks import suite_problem as suite_problem
    from geoopt.workflow.invert import invert as invert
    from geoopt.workflow.invert import invert_file as invert_file
    from geoopt.workflow.result import Result as Result
    from geoopt.workflow.result import load_result as load_result

# The names above are imported on first use, so that the command line starts without numpy, pymoo
# or numba. Their modules are read from those imports, which type checkers and editors also follow.
_HOMES = {
    alias.name: str(node.module)
    for block in ast.parse(inspect.getsource(sys.modules[__name__])).body
    if isinstance(block, ast.If)
    for node in block.body
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
}
__all__ = [*_HOMES, "__version__"]


def __getattr__(name: str) -> Any:
    if name == "algorithms":
        return import_module("geoopt.algorithms")
    if name not in _HOMES:
        raise AttributeError(f"module 'geoopt' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
