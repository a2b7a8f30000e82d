"""The default algorithm."""

from geoopt.algorithms.cmaes import CMAES
from geoopt.algorithms.least_squares.multistart import Multistart
from geoopt.algorithms.levenberg_marquardt import LevenbergMarquardt
from geoopt.algorithms.sequential import Staged
from geoopt.core.problem import InverseProblem


class Auto(Staged):
    """Least squares from many starts, stopping once they keep agreeing.

    A smoothed field, such as a tomogram, has one broad minimum and gets a single run. A problem
    without residuals gets CMA-ES with restarts.
    """

    def _begin(self) -> None:
        if not isinstance(self.problem, InverseProblem):
            self.stages = [CMAES()]
        else:
            one_minimum = self.problem.landscape.one_minimum
            self.stages = [LevenbergMarquardt() if one_minimum else Multistart()]
        super()._begin()
