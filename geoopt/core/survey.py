"""Measurements, read from a file or made from a model."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice

#: A dispersion point's ``mode`` where nobody knows it.
UNKNOWN_MODE = -1
#: The share of each phase velocity taken as its error where none is given (Vantassel & Cox 2021).
USUAL_ERROR = 0.05


@dataclass
class Survey:
    """One row per datum, in SI (gravity in mGal), under the method's plain column names.

    A survey that was read has a ``line`` column, and ``source`` holds ``file`` and ``sha256``.
    A synthetic one has the noise-free data in ``clean``, and ``truth`` names the true values.
    """

    table: pd.DataFrame
    notices: list[Notice] = field(default_factory=list)
    source: dict[str, Any] = field(default_factory=dict)
    truth: dict[str, Any] = field(default_factory=dict)

    def optional(self, column: str) -> Floats | None:
        return self.table[column].to_numpy() if column in self.table else None
