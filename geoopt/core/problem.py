"""The pymoo problem that every geophysical method builds on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from geoopt.core import checks, limits
from geoopt.core.arrays import Floats, Indices, rms, vector
from geoopt.core.errors import InputError, Notice
from geoopt.core.misfit import root_mean_square, roughness, soften
from geoopt.core.noise import NEGLIGIBLE
from geoopt.core.parameters import Bounds, Fixed, Parameter, Scaling, constrain
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import RUGGED, SMOOTHED, Batch, Fit, Landscape, Searcher

if TYPE_CHECKING:
    from geoopt.uncertainty.intervals import Request

_HUGE = 1e100  # residuals are capped here, so that their squares stay finite


class InverseProblem(Problem):
    """The base of every problem: data fitted by a forward model over named, bounded parameters.

    ``X`` always means the free parameters in physical units, (models, n_var), or one model as a
    vector. ``models`` means all parameters, fixed ones included and repaired, in the order of
    ``parameters``. The objective is the root mean square of the residuals: in the data's unit, or
    in standard errors when ``sigma`` is given. ``evaluations`` counts every model sent forward.

    A subclass writes ``forward``. The other hooks below it all have working defaults.

    Args:
        parameters: The unknowns, with their default bounds.
        observed: The data, in SI.
        sigma: Their standard errors, in the same unit.
        bounds: Limits by parameter name, in place of the defaults.
        fixed: Values to hold, by parameter name.
        robust: Use a misfit that stray data cannot drag.
        series: The indices of each run of neighbouring data, in order; by default all, as given.
        positions: The columns that say where each datum was measured. They open fit.csv.

    Examples:
        >>> class Level(geoopt.InverseProblem):
        ...     def forward(self, models):
        ...         return models.repeat(self.n_data, axis=1)
        >>> float(Level([geoopt.Parameter("level", 0, 9)], [1, 3]).misfit([2]))
        1.0
    """

    method = "function"
    label = "all data"
    #: RMSE is reported in this unit, after multiplying by this factor.
    rmse_unit = ""
    rmse_factor = 1.0
    #: Evaluations for one search when the user names no budget.
    default_budget = 20_000
    #: The most evaluations that default error bars may spend on sampling; 0 for linearised ones.
    sampling_budget = 0
    #: Step of finite differences, as a share of each parameter's range.
    difference_step = 1e-7
    #: False makes global algorithms search every range evenly, even that of a scale.
    search_in_scale = True
    #: True for a smoothed field, whose cells are too many to list, count or sample.
    is_field = False
    #: Follows from whether ``jacobian`` is written.
    has_jacobian = False
    layers: int | None = None
    #: Free parameters that a prior fixes, and not the data. ``check`` speaks for them.
    held_by_prior: tuple[str, ...] = ()
    #: The parameters and derived values that answer the user's question in every candidate model.
    #: Their intervals are averaged over the candidates.
    key_values: tuple[str, ...] = ()
    #: A pattern in residuals that are under this share of the data is not a poor fit.
    tolerated_misfit = NEGLIGIBLE
    #: True where the data may rightly be noise alone, so that explaining little is no poor fit.
    may_be_noise = False
    #: The factor by which errors may be too small, where they were estimated from the data.
    sigma_tolerance = 1.0

    def __init_subclass__(cls) -> None:
        if "jacobian" in vars(cls) and "has_jacobian" not in vars(cls):
            cls.has_jacobian = True

    def __init__(
        self,
        parameters: Sequence[Parameter],
        observed: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
        series: Sequence[Indices] | None = None,
        positions: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.parameters = constrain(parameters, bounds, fixed)
        self.observed = vector("data", observed)
        self.n_data = limits.check_count("The number of data", len(self.observed), limits.ROWS)
        self.sigma = (
            None if sigma is None else vector("sigma", sigma, size=self.n_data, positive=True)
        )
        self.series = [np.arange(self.n_data)] if series is None else list(series)
        self.positions = dict(positions or {"index": np.arange(self.n_data)})
        self.robust = robust
        self.robust_scale = roughness(self.observed, self.series) if self.sigma is None else 1.0
        self.free = np.flatnonzero([not parameter.is_fixed for parameter in self.parameters])
        if not len(self.free):
            raise InputError("Every parameter is fixed, so there is nothing to fit; free one.")
        self.scaling = Scaling([self.parameters[index] for index in self.free])
        self.evaluations = 0
        self._lows = np.array([parameter.low for parameter in self.parameters])
        super().__init__(n_var=len(self.free), n_obj=1, xl=self.scaling.low, xu=self.scaling.high)

    @property
    def names(self) -> list[str]:
        """The free parameters, in the order of ``X``'s columns."""
        return [self.parameters[index].name for index in self.free]

    @property
    def listed(self) -> Sequence[str]:
        """The free parameters that mean something one by one, and so are counted and shown."""
        return () if self.is_field else self.names

    @property
    def n_residuals(self) -> int:
        """The data, and any penalties after them."""
        return self.weigh(self.models(self.xl), self.observed[None]).shape[1]

    def models(self, X: ArrayLike) -> Floats:
        """All parameters, (models, len(parameters)): fixed values filled in, and repaired."""
        values = np.array(X, dtype=float, ndmin=2)
        if values.ndim != 2 or values.shape[1] != self.n_var:
            raise InputError(f"A model has {self.n_var} free parameters; got shape {values.shape}.")
        if self.n_var == len(self.parameters):
            return self.make_valid(values)
        models = np.tile(self._lows, (len(values), 1))
        models[:, self.free] = values
        return self.make_valid(models)

    def repair(self, X: ArrayLike) -> Floats:
        """The valid model that each point of the box stands for, in the shape of ``X``."""
        return self.models(X)[:, self.free].reshape(np.shape(X))

    def assess(self, X: ArrayLike) -> Batch:
        """Misfit, residuals and predicted data of a population, at one evaluation a model."""
        models = self.models(X)
        self.evaluations += len(models)
        predicted = self.forward(models)
        residuals = self.weigh(models, predicted)
        return Batch(root_mean_square(residuals), residuals, predicted)

    def weigh(self, models: Floats, predicted: Floats) -> Floats:
        """Finite residuals of predicted data: weighted, softened if robust, then the penalties."""
        residuals = predicted - self.observed
        if not np.abs(residuals).max(initial=0.0) < _HUGE:
            usable = np.abs(residuals) < _HUGE
            residuals = np.where(usable, residuals, self.stand_in(models) - self.observed)
        if self.sigma is not None:
            residuals /= self.sigma
        if self.robust:
            residuals = soften(residuals, self.robust_scale)
        penalties = self.penalties(models)
        return residuals if penalties is None else np.hstack([residuals, penalties])

    def residual_slopes(self, predicted: Floats) -> Floats:
        """d(residual)/d(predicted datum) for one model, which a ``jacobian`` needs."""
        weights = np.ones(self.n_data) if self.sigma is None else 1 / self.sigma
        if not self.robust:
            return weights
        residuals, step = (predicted - self.observed) * weights, 1e-6 * self.robust_scale
        more, less = (soften(residuals + side, self.robust_scale) for side in (step, -step))
        return weights * (more - less) / (2 * step)

    def predict(self, X: ArrayLike) -> Floats:
        """Predicted data, (models, n_data) or (n_data,); NaN where a model predicts none."""
        return _like(X, self.assess(X).predicted)

    def residuals(self, X: ArrayLike) -> Floats:
        """The residuals whose root mean square is the misfit."""
        return _like(X, self.assess(X).residuals)

    def misfit(self, X: ArrayLike) -> Floats:
        """The objective, one value per model."""
        return _like(X, self.assess(X).misfit)

    def rmse(self, predicted: Floats) -> float:
        """The unweighted residual of one model's predicted data, in ``rmse_unit``."""
        return rms(predicted - self.observed) * self.rmse_factor

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["residuals"], out["predicted"] = self.assess(x)
        # pymoo copies every key onto the individuals, so any algorithm's res.X is a valid model.
        out["X"] = self.repair(x)

    # Hooks: the objective

    def forward(self, models: Floats) -> Floats:
        """Predicted data (models, n_data) in SI; NaN where a model has no prediction."""
        raise NotImplementedError

    def make_valid(self, models: Floats) -> Floats:
        """Repair ``models``, in place if convenient. Valid ones must come back unchanged."""
        return models

    def stand_in(self, models: Floats) -> Floats:
        """Finite values, broadcastable to (models, n_data), that replace missing predictions."""
        return self.observed + 1e6 * (np.abs(self.observed).max() or 1.0)

    def penalties(self, models: Floats) -> Floats | None:
        """Further residuals (models, any), such as smoothing, appended after the data's."""
        return None

    def jacobian(self, x: Floats) -> Any:
        """d(residuals)/dx at one model, dense or scipy-sparse, counted in ``evaluations``.

        Least squares uses it where it is written. It may cost one evaluation at most: none if
        ``x`` was the last model evaluated.
        """
        raise NotImplementedError

    # Hooks: the search

    @property
    def landscape(self) -> Landscape:
        return SMOOTHED if self.is_field else RUGGED

    def starting_models(self, count: int, rng: np.random.Generator) -> Floats | None:
        """A first population (count, n_var) for every algorithm; None for anywhere in the box."""
        return None

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to ``count`` models read off the data without the forward model, for ``auto``."""
        return np.empty((0, self.n_var))

    def local_start(self) -> Floats:
        """Where least squares begins when given no model."""
        return self.scaling.from_unit(np.full(self.n_var, 0.5))

    def solve(self, search: Searcher) -> Fit:
        """The best fit. A problem with candidate models lists them in a ``Comparison``."""
        return search(self)

    @property
    def is_open(self) -> bool:
        """Whether ``solve`` also makes a choice, such as of the number of layers."""
        return type(self).solve is not InverseProblem.solve

    # Hooks: the result

    def intervals(self, request: "Request") -> ErrorBars | None:
        """The error bars, where the usual linearised or sampled ones do not suit."""
        return None

    def coordinates(self) -> dict[str, ArrayLike]:
        return self.positions

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        """Values that follow from each model, as name: (values (models,), unit)."""
        return {}

    def model_error(self, x: Floats, truth: Mapping[str, float]) -> float:
        """Mean relative error, in percent, of the free parameters that ``truth`` names."""
        errors = [
            abs(value - truth[name]) / (abs(truth[name]) or high - low)
            for name, value, low, high in zip(
                self.names, self.repair(x), self.xl, self.xu, strict=True
            )
            if name in truth
        ]
        return 100 * float(np.mean(errors)) if errors else float("nan")

    def describe(self, inversion: Inversion) -> None:
        """Complete ``inversion`` in place: the model table, and this method's own values.

        Estimates, samples and ``fit`` are filled in already.
        """
        inversion.model = pd.DataFrame(
            [
                {"name": name, "value": e.value, "low": e.low, "high": e.high, "unit": e.unit}
                for name, e in inversion.parameters.items()
            ]
        )

    def check(self, found: checks.Appraisal) -> Iterator[Notice]:
        """Warnings and notes about the finished result. Its fit to the data is checked apart."""
        yield from checks.at_bounds(found)
        yield from checks.of_intervals(found)


def _like(X: ArrayLike, rows: Any) -> Floats:
    return rows[0] if np.ndim(X) == 1 else rows
