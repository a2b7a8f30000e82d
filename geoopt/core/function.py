"""An inverse problem around the user's own forward function."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, unknown
from geoopt.core.parameters import Bounds, Fixed, Parameter, bound_pair
from geoopt.core.problem import InverseProblem


class FunctionProblem(InverseProblem):
    """Fit data with a forward function of your own.

    Args:
        forward: Takes one model (parameters,), in the order of ``bounds``, and returns (data,). It
            may return NaN for a model that has no answer.
        data: The observed values, in any one unit.
        bounds: Each parameter's (low, high), by name.
        sigma: The data's standard errors, in their unit; estimated if not given.
        fixed: Values to hold, by parameter name.
        units: The parameters' units, by name, for the report.
        unit: The data's.
        vectorized: True if ``forward`` takes (models, parameters) and returns (models, data).
        robust: Use a misfit that stray data cannot drag.

    Examples:
        >>> t = np.linspace(0, 2, 9)
        >>> problem = geoopt.FunctionProblem(lambda x: x[0] * t, 3 * t, {"slope": (0, 10)})
        >>> geoopt.invert(problem).parameters["value"].round(6).to_dict()
        {'slope': 3.0}
    """

    def __init__(
        self,
        forward: Callable[[Floats], ArrayLike],
        data: ArrayLike,
        bounds: Bounds,
        *,
        sigma: ArrayLike | None = None,
        fixed: Fixed | None = None,
        units: Mapping[str, str] | None = None,
        unit: str = "",
        vectorized: bool = False,
        robust: bool = False,
    ) -> None:
        if not isinstance(bounds, Mapping):
            raise InputError("bounds must map each name to its limits, as in {'depth': (1, 20)}.")
        units = units or {}
        for name in units.keys() - bounds.keys():
            raise unknown("parameter", name, bounds)
        parameters = [
            Parameter(name, *bound_pair(name, pair), unit=units.get(name, ""))
            for name, pair in bounds.items()
        ]
        super().__init__(parameters, data, sigma, fixed=fixed, robust=robust)
        self.function, self.vectorized, self.rmse_unit = forward, vectorized, unit

    def forward(self, models: Floats) -> Floats:
        models = models.copy()  # the function may write to its argument
        values = self.function(models) if self.vectorized else [self.function(x) for x in models]
        predicted = np.asarray(values, dtype=float)
        if predicted.size != len(models) * self.n_data or len(predicted) != len(models):
            raise InputError(
                f"The forward function gave shape {predicted.shape} for {len(models)} models; it "
                f"must give {self.n_data} values, one per datum, for each model."
            )
        return predicted.reshape(len(models), self.n_data)
