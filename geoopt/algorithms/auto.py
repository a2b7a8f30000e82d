"""The default algorithm."""

from typing import Any

from geoopt.algorithms.cmaes import CMAES
from geoopt.algorithms.engine.options import one_of
from geoopt.algorithms.least_squares.multistart import Multistart
from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.algorithms.restarts import Restarts
from geoopt.algorithms.sequential import Staged
from geoopt.core.problem import InverseProblem


class Auto(Staged):
    """Least squares from many starts, stopping once they keep agreeing.

    A smoothed field, such as a tomogram, has one broad minimum and gets a single run. A problem
    without residuals gets CMA-ES with restarts. With ``guesses`` off, no start comes from the data.
    """

    uses_residuals = True

    def __init__(self, *, guesses: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.guesses = one_of("guesses", guesses, True, False)

    def _begin(self) -> None:
        if not isinstance(self.problem, InverseProblem):
            self.stages = [CMAES()]
        elif self.problem.landscape.one_minimum:
            again = self.problem.landscape.restarts and self.start is None
            descent = Restarts if again else LevenbergMarquardt
            self.stages = [descent(start="centre" if self.guesses else "random")]
        else:
            self.stages = [Multistart(guesses=self.guesses)]
        super()._begin()
