"""An inverse problem around the user's own forward function."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, unknown
from geoopt.core.parameters import Bounds, Fixed, Parameter, bound_pair
from geoopt.core.problem import InverseProblem


class FunctionProblem(InverseProblem):
    """Fit ``data`` with ``forward(x)``, where ``x`` holds the parameters in ``bounds``' order.

    ``forward`` takes one model (parameters,) and returns (data,); with ``vectorized`` it takes
    (models, parameters) and returns (models, data). It may return NaN for a model that has no
    answer. ``fixed`` holds some parameters still, ``units`` names theirs and ``unit`` the data's.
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
