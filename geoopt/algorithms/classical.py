"""The classical algorithms, which are pymoo's own: DE, GA, PSO and random search."""

import re
from typing import Any

from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.wrapped import Wrapped
from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.search import Batch


class DE(Wrapped):
    """pymoo's differential evolution. CR is 0.9: its own 0.2 suits correlated parameters badly."""

    def __init__(
        self,
        pop_size: int = 40,
        *,
        variant: str = "DE/rand/1/bin",
        F: float = 0.6,
        CR: float = 0.9,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=6)
        self.F, self.CR = number("F", F, 0, 2), number("CR", CR, 0, 1)
        pattern = r"DE/(rand|best|target-to-best)/[12]/(bin|exp)"
        if not re.fullmatch(pattern, str(variant)):
            raise InputError(f"variant is {variant!r}; give one of the form {pattern}.")
        self.variant = variant

    def _make(self) -> Algorithm:
        from pymoo.algorithms.soo.nonconvex.de import DE

        return DE(self.pop_size, variant=self.variant, F=self.F, CR=self.CR)


class GA(Wrapped):
    """pymoo's genetic algorithm, with its simulated binary crossover and polynomial mutation."""

    def __init__(self, pop_size: int = 50, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=2)

    def _make(self) -> Algorithm:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.operators.selection.tournament import TournamentSelection

        return GA(self.pop_size, selection=TournamentSelection(func_comp=_tournament))


def _tournament(*args: Any, **kwargs: Any) -> Any:
    """pymoo's own comparison, under a name that pickle can find."""
    from pymoo.algorithms.soo.nonconvex.ga import comp_by_cv_and_fitness

    return comp_by_cv_and_fitness(*args, **kwargs)


class PSO(Wrapped):
    """pymoo's particle swarm with the textbook update, as used by Ebrahimi et al. (2018).

    Particles start at rest, and ``speed_cap`` limits a step to that share of each range. With
    ``stagnation``, the run stops after so many generations without a better model. The defaults
    are Clerc and Kennedy's (2002); the paper has 60 particles, w 0.8 and c1 = c2 = 2.
    """

    def __init__(
        self,
        pop_size: int = 40,
        *,
        w: float = 0.7298,
        c1: float = 1.4962,
        c2: float = 1.4962,
        speed_cap: float = 0.2,
        stagnation: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=2)
        self.w, self.c1, self.c2 = number("w", w, 0), number("c1", c1, 0), number("c2", c2, 0)
        self.speed_cap = number("speed_cap", speed_cap, 1e-9, 1)
        self.stagnation = stagnation and limits.check_count("stagnation", stagnation, limits.BUDGET)

    def _make(self) -> Algorithm:
        from pymoo.algorithms.soo.nonconvex.pso import PSO

        return PSO(
            self.pop_size,
            w=self.w,
            c1=self.c1,
            c2=self.c2,
            max_velocity_rate=self.speed_cap,
            initial_velocity="zero",
            adaptive=False,
            pertube_best=False,
        )

    def _accept(self, batch: Batch) -> bool:
        super()._accept(batch)
        if self.stagnation and self.record.trace:
            idle = (self.record.evaluations - self.record.trace[-1][0]) // self.pop_size
            self.done |= idle >= self.stagnation
        return True


class RandomSearch(Wrapped):
    """pymoo's uniform random search: the floor that any algorithm should beat."""

    any_objectives = True

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION)

    def _make(self) -> Algorithm:
        from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch

        return RandomSearch(self.pop_size)

    def _propose(self) -> Floats:
        models = self.first_models(self.pop_size)
        return super()._propose() if models is None else models
