"""What is assumed of a Vp that is free, and that the user has said nothing about.

A curve barely depends on Vp. Left quite free it takes absurd values that fit the noise, and Vs
follows it; tied to Vs, it makes every interval too narrow. Everything here works in (Vs/Vp)^2,
to which a curve responds almost linearly.
"""

from collections.abc import Sequence

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.misfit import soften
from geoopt.core.parameters import Parameter, Scaling
from geoopt.physics.site import SATURATED_VP

_USUAL_VP_VS = 1.87  # Poisson's ratio 0.3
# One deviation of (Vs/Vp)^2 spans Poisson's ratios from 0.2 to 0.38.
_DEVIATION = 0.09
_SOAKED_DEVIATION = 0.1  # of ln Vp


def prior_residuals(vp: Floats, vs: Floats, limits: Floats) -> Floats:
    """Residuals for ``vp`` (models, layers). Vp/Vs starts near its usual value and changes little
    from layer to layer; but soil may become saturated, and rock return to the usual, at no cost."""
    usual, squared = np.clip(_USUAL_VP_VS, *limits) ** -2.0, (vs / vp) ** 2
    change = np.diff(squared, axis=1, prepend=usual) / _DEVIATION
    soaked = np.log(vp / np.hypot(SATURATED_VP, _USUAL_VP_VS * vs)) / _SOAKED_DEVIATION
    other = np.where(_USUAL_VP_VS * vs > SATURATED_VP, (squared - usual) / _DEVIATION, soaked)
    return soften(np.where(np.abs(other) < np.abs(change), other, change), 1.0)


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

    def _span_of_ratio(self, vs: Floats) -> Floats:
        """How far (Vs/Vp)^2 can fall from its greatest value."""
        least = np.maximum(self._limits[1] ** -2, (vs / self.high[self._vp]) ** 2)
        return np.maximum(self._limits[0] ** -2 - least, 1e-12)

    def to_unit(self, models: Floats) -> Floats:
        points, vs = super().to_unit(models), models[..., self._vs]
        fall = self._limits[0] ** -2 - (vs / models[..., self._vp]) ** 2
        points[..., self._vp] = np.clip(fall / self._span_of_ratio(vs), 0.0, 1.0)
        return points

    def from_unit(self, points: Floats) -> Floats:
        models = super().from_unit(points)
        vs = models[..., self._vs]
        fall = np.clip(points[..., self._vp], 0.0, 1.0) * self._span_of_ratio(vs)
        vp = vs / np.sqrt(self._limits[0] ** -2 - fall)
        models[..., self._vp] = np.clip(vp, self.low[self._vp], self.high[self._vp])
        return models

    def slope(self, model: Floats) -> Floats:
        slope, vs = super().slope(model), model[..., self._vs]
        slope[..., self._vp] = self._span_of_ratio(vs) * model[..., self._vp] ** 3 / (2 * vs**2)
        return slope
