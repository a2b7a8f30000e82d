"""Terms of an objective: each is one kind of data, with its prediction and its noise."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError, unknown
from geoopt.core.function import as_predictions, checked_positions

if TYPE_CHECKING:
    from geoopt.models.layered.stack import Stack

#: The ensemble's compiled kernels, the cheapest first. A term with none is predicted in Python.
PICKS, TIES, CURVE, ELLIPTICITY, PEAK, PYTHON = range(6)


class DataTerm:
    """One kind of data, in SI. ``series`` and ``positions`` are as in ``InverseProblem``."""

    #: In fit.csv's column ``data``, where there are several terms.
    name: str
    unit = ""
    observed: Floats
    sigma: Any
    #: True where ``sigma`` only weighs the data, and says nothing of the level of their noise.
    errors_assumed = False
    series: list[Indices]
    positions: dict[str, Any]
    #: The cost of a model grows with the data, and sampling should stay quick.
    sampling_budget = 300_000
    kernel = PYTHON
    #: Whether it measures Vs, from its ``blurred_top`` down to its ``depth_of_investigation``.
    shear = False
    #: For the ensemble, longer runs of data are averaged down to this many.
    most_data = np.inf
    #: The least noise that the ensemble allows, as shares of ``size``: where errors are stated,
    #: where they are assumed, and where there are none.
    least_noise = (0.0, 0.003, 0.003)

    @property
    def size(self) -> Floats:
        """What the noise of each datum is a share of."""
        return self.observed

    def predict(self, stack: Any, models: Floats) -> Floats:
        """The data (models, data) that each model would give; NaN where it gives none."""
        raise NotImplementedError

    def penalty_values(self, stack: Any, models: Floats) -> Floats:
        """Values (models, data) far from the data, for where there is no prediction."""
        return np.tile(self.observed + 1e6 * (np.abs(self.observed).max() or 1), (len(models), 1))

    def continued(self, stack: Any, models: Floats) -> Floats:
        """As ``penalty_values``; but where it can, with no jump from the last prediction."""
        return self.penalty_values(stack, models)

    def predict_near(self, stack: Any, models: Floats, first: Floats) -> Floats:
        """For finite differences: of models that barely differ from one that predicts ``first``."""
        found = self.predict(stack, models)
        return np.where(np.isnan(first), self.continued(stack, models), found)

    @property
    def main_series(self) -> Indices:
        return self.series[0]

    @property
    def shares(self) -> Floats:
        """How much of an independent datum each one is."""
        return np.ones(len(self.observed))

    def assume_errors(self) -> None:
        """Set a ``sigma`` with which to weigh these data against others."""
        raise InputError(f"Give {self.name} a sigma, so that it can be weighed against the rest.")

    def most_of(self, run: Indices) -> float:
        """As ``most_data``, for one of the ``series``."""
        return self.most_data

    def kernel_rows(self) -> Sequence[ArrayLike]:
        """What its kernel needs to know of each datum, as in ``ensemble.kernels``."""
        return ()

    def kernel_series(self) -> list[Indices]:
        """The ``series``, in the order in which its kernel takes them."""
        return self.series


class Term(DataTerm):
    """Further data, or a constraint, for any problem of flat layers: pass it in ``terms``.

    It counts alike in the search, in the choice of the number of layers, and in the ensemble.

    Args:
        forward: ``forward(thickness, **properties)`` takes one model, with any number of layers,
            and returns (data,), or NaN where it has no answer. ``thickness`` (m) leaves out the
            half-space. It is given the properties that it names, each with a value for every layer:
            ``vp`` for refraction; ``vs``, ``vp`` and ``density`` for dispersion and joint; or those
            of a ``LayeredFunctionProblem``.
        data: The observed values, in any one unit.
        sigma: Their standard errors, in that unit.
        name: For fit.csv, warnings and the report.
        positions: Where each datum was measured, by column title.
        unit: The data's.

    Examples:
        >>> borehole = geoopt.Term(lambda thickness: thickness.sum(), 9.0, 0.1, name="borehole")
        >>> offset = np.arange(5, 61, 5)
        >>> time = geoopt.first_arrivals([8], [300, 1500], offset)
        >>> problem = geoopt.RefractionProblem(offset, time, 0.005, layers=2, terms=[borehole])
        >>> round(geoopt.invert(problem, uncertainty="none").parameters["value"]["h1"])
        9
    """

    sampling_budget = 60_000

    def __init__(
        self,
        forward: Callable[..., ArrayLike],
        data: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        name: str = "term",
        positions: Mapping[str, ArrayLike] | None = None,
        unit: str = "",
    ) -> None:
        if not callable(forward):
            raise InputError("forward must be a function, as in forward(thickness, vs).")
        self.forward, self.name, self.unit = forward, str(name), unit
        self.observed = vector("data", data)
        count = len(self.observed)
        self.sigma = None if sigma is None else vector("sigma", sigma, size=count, positive=True)
        self.positions, self.series = checked_positions(positions, count)

    @property
    def size(self) -> Floats:
        if self.errors_assumed:
            return self.observed
        return np.full(len(self.observed), self.observed.std() or np.abs(self.observed[0]) or 1.0)

    def arguments(self, properties: Sequence[str]) -> list[tuple[str, int]]:
        """The ``properties`` that ``forward`` takes, each with its row in an earth model."""
        _, *others = inspect.signature(self.forward).parameters.values()
        names = [one.name for one in others]
        for one in others:
            if one.kind == one.VAR_KEYWORD:
                names = list(properties)
            elif one.default is one.empty and one.name not in properties:
                raise unknown(f"argument of {self.name}'s forward function", one.name, properties)
        return [(name, row) for row, name in enumerate(properties, 1) if name in names]

    def of_earth(self, earth: Floats, arguments: Sequence[tuple[str, int]]) -> Any:
        """The prediction for one earth model (1 + properties, layers), which may be altered."""
        return self.forward(earth[0, :-1], **{name: earth[row] for name, row in arguments})

    def predict(self, stack: "Stack", models: Floats) -> Floats:
        arguments = self.arguments(stack.properties)
        with np.errstate(all="ignore"):  # a search tries absurd models too
            values = [self.of_earth(earth, arguments) for earth in stack.earths(models)]
        return as_predictions(values, len(models), len(self.observed))
