"""What an inversion found, as plain data: everything here is saved, and reports draw from it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import Notice


@dataclass(frozen=True)
class Estimate:
    """A best value with its 95 % interval. ``bounds`` is set for parameters only."""

    value: float
    unit: str
    low: float | None = None
    high: float | None = None
    bounds: tuple[float, float] | None = None


@dataclass
class Findings:
    """What one step of the work adds to an inversion.

    ``details`` goes to result.json, so holds small, JSON-like values. ``arrays`` is for bulk:
    numeric arrays under names that are identifiers.
    """

    notices: list[Notice] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def add(self, other: "Findings") -> None:
        self.notices += other.notices
        self.details |= other.details
        self.arrays |= other.arrays


@dataclass(kw_only=True)
class Inversion(Findings):
    """One model fitted to one set of data.

    ``rmse`` is unweighted, in ``rmse_unit``; ``chi2`` is the mean squared error-weighted residual,
    or None without errors. ``model`` and ``fit`` are in SI, and ``fit`` has at least the columns
    ``observed``, ``predicted`` and ``residual``.

    These arrays, where present, have one column per entry of ``parameters``:
    ``samples`` (models drawn from the uncertainty), ``tried`` (a thinned record of the search,
    with ``tried_misfit``) and ``trace`` (each new best, with ``trace_evaluations`` and
    ``trace_misfit``).
    """

    label: str
    n_data: int
    evaluations: int
    rmse: float
    rmse_unit: str
    chi2: float | None
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    model: pd.DataFrame
    fit: pd.DataFrame

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_warning]

    @property
    def best_model(self) -> np.ndarray:
        """The parameters' values, as a population of one: (1, parameters)."""
        return np.array([[estimate.value for estimate in self.parameters.values()]])

    @property
    def profile(self) -> pd.DataFrame:
        """Velocity (m/s) by ``depth`` (m) for layers: the median, the 95 % band, and the deviation
        of its logarithm. Empty for other models."""
        names = ["depth", "median", "low", "high", "sigma_ln"]
        return pd.DataFrame(self.arrays.get("profile", np.empty((0, len(names)))), columns=names)

    def columns(self, array: str, names: list[str]) -> np.ndarray:
        """The named parameters' columns of ``samples``, ``tried`` or ``trace``; empty if absent."""
        position = {name: index for index, name in enumerate(self.parameters)}
        models = self.arrays.get(array, np.empty((0, len(position))))
        return models[:, [position[name] for name in names]]
