"""A tomogram's error bars, and the tests of what they could have missed."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.results import Findings, Inversion
from geoopt.core.search import Fit
from geoopt.models.tomogram.checkerboard import checkerboard_test
from geoopt.models.tomogram.texture import Textures
from geoopt.uncertainty.smoothed import SmoothedIntervals, Texture


class TomogramIntervals(SmoothedIntervals):
    def texture(self, best: Fit) -> Texture:
        problem, cells = best.problem, best.problem.free < best.problem.grid.size
        field, span = Textures(best).best(), problem.scaling.slope(best.x)[cells] / best.x[cells]

        def spread(weights: Floats) -> Floats:
            whole = np.zeros((problem.grid.size, weights.shape[1]))
            whole[problem.free[cells]] = weights[cells] / span[:, None]
            return field.spread(whole)

        return spread

    def review(self, best: Fit, inversion: Inversion) -> Findings:
        found = super().review(best, inversion)
        found.add(checkerboard_test(best.problem, inversion))
        return found
