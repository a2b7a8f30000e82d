"""NLopt's derivative-free optimisers, as ``nlopt:NAME``."""

from contextlib import suppress
from typing import Any

from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.own_loop import Job
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt_adapters.base import Adapter, library

_GLOBAL = ("CRS2_LM", "DIRECT", "DIRECT_L", "DIRECT_L_RAND", "ESCH", "ISRES", "MLSL", "MLSL_LDS")
_LOCAL = ("BOBYQA", "COBYLA", "NELDERMEAD", "PRAXIS", "SBPLX")
#: A population of 0 is the algorithm's own choice.
_DEFAULTS: dict[str, Any] = {"population": 0, "initial_step": 0.25, "xtol_abs": 1e-12}
_LOCAL_TOLERANCE = 1e-6  # of the descents within MLSL


class NLopt(Adapter):
    """NLopt's optimisers that need no gradient, such as GN_CRS2_LM or LN_BOBYQA."""

    kind = "NLopt optimiser"
    uses_global_random = False

    def members(self) -> dict[str, Any]:
        names = [*(f"GN_{name}" for name in _GLOBAL), *(f"LN_{name}" for name in _LOCAL)]
        library("nlopt")
        return {name: name for name in names}

    @staticmethod
    def defaults(member: Any) -> dict[str, Any]:
        return dict(_DEFAULTS)

    @staticmethod
    def drive(job: Job) -> None:
        nlopt, options = library("nlopt"), _DEFAULTS | job.options
        raised: list[BaseException] = []

        def value(point: Floats, gradient: Floats) -> float:
            try:
                return job.value(point)
            except BaseException as error:  # not every algorithm lets one pass through its C
                raised.append(error)
                optimiser.force_stop()
                return 0.0

        nlopt.srand(job.seed())
        optimiser = nlopt.opt(getattr(nlopt, job.member), job.size)
        optimiser.set_min_objective(value)
        optimiser.set_lower_bounds(0.0)
        optimiser.set_upper_bounds(1.0)
        optimiser.set_maxeval(job.budget)
        size = limits.check_count("population", options["population"], limits.POPULATION, least=0)
        optimiser.set_population(size)
        optimiser.set_initial_step(number("initial_step", options["initial_step"], 1e-12, 1))
        optimiser.set_xtol_abs(number("xtol_abs", options["xtol_abs"], 0))
        if "MLSL" in job.member:
            descent = nlopt.opt(nlopt.LN_BOBYQA, job.size)
            descent.set_xtol_abs(_LOCAL_TOLERANCE)
            optimiser.set_local_optimizer(descent)
        with suppress(nlopt.RoundoffLimited, nlopt.ForcedStop):
            optimiser.optimize(job.first_point())
        if raised:
            raise raised[0]
