"""A genetic algorithm."""

from typing import Any

from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.wrapped import Wrapped
from geoopt.core import limits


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
