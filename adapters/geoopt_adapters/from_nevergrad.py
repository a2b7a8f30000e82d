"""Nevergrad's optimisers, as ``nevergrad:NAME``."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from geoopt.algorithms.engine.bridge import Evaluate
from geoopt.algorithms.engine.own_loop import Job
from geoopt.runtime.randomness import replaced
from geoopt_adapters.base import Adapter, check_options, library, one_at_a_time, pick


class Nevergrad(Adapter):
    """Any optimiser in nevergrad's registry, such as NGOpt, TwoPointsDE or CMA."""

    @staticmethod
    def find(name: str, options: Mapping[str, Any]) -> Any:
        library("cma")  # which nevergrad imports in mid-run, too late for it to be seeded
        member = pick("nevergrad optimiser", name, library("nevergrad").optimizers.registry)
        # Only a configured optimiser has options: those of the family it was made from.
        settings = member.config() if hasattr(member, "config") else {}
        check_options(name, options, settings)
        return type(member)(**settings | dict(options)) if options else member

    def member_defaults(self) -> dict[str, Any]:
        member = self.find(self.member, {})
        return member.config() if hasattr(member, "config") else {}

    @contextmanager
    def mended(self) -> Iterator[None]:
        recast = library("nevergrad.optimization.recaster").SequentialRecastOptimizer
        tell = recast._internal_tell_candidate

        def tell_and_wait(optimiser: Any, *told: Any) -> None:
            """It runs pycma and SciPy in threads, which would race us for random numbers."""
            tell(optimiser, *told)
            asks = optimiser._messaging_thread.messages_ask
            with asks.not_empty:
                while not asks.queue and optimiser._messaging_thread.is_alive():
                    asks.not_empty.wait(0.01)

        # nevergrad 1.0.12, NGOpt included, calls float() on a 1-D array, which numpy 2.4 refuses.
        metamodel = library("nevergrad.optimization.metamodel")
        with (
            replaced(metamodel, "float", lambda value: float(np.ravel(value)[0])),
            replaced(recast, "_internal_tell_candidate", tell_and_wait),
        ):
            yield

    @staticmethod
    def drive(job: Job, evaluate: Evaluate) -> None:
        space = library("nevergrad").p.Array(init=job.first_point(), lower=0.0, upper=1.0)
        space.random_state = np.random.RandomState(job.seed())
        optimiser = job.member(parametrization=space, budget=job.budget)
        value = one_at_a_time(evaluate)
        for _ in range(job.budget):
            candidate = optimiser.ask()
            optimiser.tell(candidate, value(candidate.value))
