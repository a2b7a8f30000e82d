"""Nevergrad's optimisers, as ``nevergrad:NAME``."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any
from unittest.mock import patch

import numpy as np

from geoopt_adapters.base import Adapter, Job, check_options, library, one_at_a_time, pick
from geoopt_adapters.bridge import Evaluate


class Nevergrad(Adapter):
    """Any optimiser in nevergrad's registry, such as NGOpt, TwoPointsDE or CMA."""

    uses_global_random = True

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        member = pick("nevergrad optimiser", name, library("nevergrad").optimizers.registry)
        # Only a configured optimiser has options: those of the family it was made from.
        settings = member.config() if hasattr(member, "config") else {}
        check_options(name, options, settings)
        return type(member)(**settings | dict(options)) if options else member

    def mended(self) -> AbstractContextManager[Any]:
        # nevergrad 1.0.12, NGOpt included, calls float() on a 1-D array, which numpy 2.4 refuses.
        module = library("nevergrad.optimization.metamodel")
        return patch.object(module, "float", lambda value: float(np.ravel(value)[0]), create=True)

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        space = library("nevergrad").p.Array(init=job.first_point(), lower=0.0, upper=1.0)
        space.random_state = np.random.RandomState(job.seed())
        optimiser = job.member(parametrization=space, budget=job.budget)
        value = one_at_a_time(evaluate)
        for _ in range(job.budget):
            candidate = optimiser.ask()
            optimiser.tell(candidate, value(candidate.value))
