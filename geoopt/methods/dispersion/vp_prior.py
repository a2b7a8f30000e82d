"""What is assumed of a Vp that is free, and that the user has said nothing about.

A curve barely depends on Vp. Left quite free it takes absurd values that fit the noise, and Vs
follows it; tied to Vs, it makes every interval too narrow.
"""

from collections.abc import Sequence

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.misfit import soften
from geoopt.core.parameters import Parameter, Scaling

_USUAL_VP_VS = 1.87  # Poisson's ratio 0.3
# The prior is on the logarithm of Vp/Vs above a base just under its least value. One deviation
# then spans Poisson's ratios of 0.25 to 0.37, and the tail reaches saturated soil.
_BASE = 0.92
_DEVIATION = 0.55


def prior_residuals(vp_vs: Floats, limits: Floats) -> Floats:
    """Residuals for ``vp_vs`` (models, layers), which starts near its usual value and changes
    little from layer to layer, but for rare jumps such as a water table's."""
    base = _BASE * limits[0]
    usual = np.log(np.clip(_USUAL_VP_VS, *limits) - base)
    return soften(np.diff(np.log(vp_vs - base), axis=1, prepend=usual) / _DEVIATION, 1.0)


class RatioScaling(Scaling):
    """Scales the Vp of the given layers within the limits that their Vs sets.

    The limits on Poisson's ratio then are faces of the unit cube, which least squares can slide
    along, and the sampler never crosses.
    """

    def __init__(
        self, parameters: Sequence[Parameter], layers: Sequence[int], limits: Floats
    ) -> None:
        free = [parameter for parameter in parameters if not parameter.is_fixed]
        super().__init__(free)
        columns = {parameter.name: index for index, parameter in enumerate(free)}
        pairs = [(f"vp{n + 1}", f"vs{n + 1}") for n in layers if f"vs{n + 1}" in columns]
        self._vp, self._vs = ([columns[pair[side]] for pair in pairs] for side in (0, 1))
        self._limits = limits

    def _room(self, models: Floats) -> tuple[Floats, Floats]:
        """The least Vp, and the logarithm of the greatest over the least."""
        vs = models[..., self._vs]
        least = vs * self._limits[0]
        return least, np.log(np.minimum(vs * self._limits[1], self.high[self._vp]) / least)

    def to_unit(self, models: Floats) -> Floats:
        points, (least, span) = super().to_unit(models), self._room(models)
        share = np.log(models[..., self._vp] / least) / np.maximum(span, 1e-12)
        points[..., self._vp] = np.clip(share, 0.0, 1.0)
        return points

    def from_unit(self, points: Floats) -> Floats:
        models = super().from_unit(points)
        least, span = self._room(models)
        vp = least * np.exp(span * np.clip(points[..., self._vp], 0.0, 1.0))
        models[..., self._vp] = np.minimum(vp, self.high[self._vp])
        return models

    def slope(self, model: Floats) -> Floats:
        slope = super().slope(model)
        slope[..., self._vp] = model[..., self._vp] * self._room(model)[1]
        return slope
