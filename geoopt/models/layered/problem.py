"""One stack of layers, fitted to any number of data terms."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, Indices
from geoopt.core.parameters import Bounds, Fixed, Parameter, bound_pair
from geoopt.core.problem import InverseProblem


class Stack:
    """Named parameters as ``layers`` layers, the half-space included; thicknesses come first."""

    layers: int
    parameters: Sequence[Parameter]
    #: The parameters that the user has bounded or fixed.
    named: set[str]

    @property
    def thickness(self) -> slice:
        return slice(0, self.layers - 1)

    def with_layers(self, layers: int) -> Self:
        raise NotImplementedError

    def make_valid(self, models: Floats) -> Floats:
        raise NotImplementedError

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        depths = np.cumsum(models[:, self.thickness], axis=1)
        return {f"depth{n}": (depth, "m") for n, depth in enumerate(depths.T, 1)}


class Term:
    """One kind of data, in SI. ``series`` and ``positions`` are as in ``InverseProblem``."""

    #: In fit.csv's column ``data``, where there are several terms.
    name: str
    observed: Floats
    sigma: Any
    #: True where ``sigma`` only weighs the data, and says nothing of the level of their noise.
    errors_assumed = False
    series: list[Indices]
    positions: dict[str, Any]
    #: The cost of a model grows with the data, and sampling should stay quick.
    sampling_budget = 300_000

    def predict(self, stack: Any, models: Floats) -> Floats:
        """The data (models, data) that each model would give; NaN where it gives none."""
        raise NotImplementedError

    def penalty_values(self, stack: Any, models: Floats) -> Floats:
        """Values (models, data) far from the data, for where there is no prediction."""
        return np.tile(self.observed + 1e6 * self.observed.max(), (len(models), 1))


class LayeredProblem(InverseProblem):
    """The data of ``terms``, end to end. ``counts`` are the numbers of layers to choose among."""

    sampling_budget = Term.sampling_budget
    layers: int
    #: Whether the error bars cover other numbers of layers too.
    any_count = False

    def __init__(
        self, stack: Any, terms: Sequence[Term], counts: Sequence[int], robust: bool
    ) -> None:
        self.terms, self.counts, self.robust = terms, counts, robust
        self.observed = np.concatenate([term.observed for term in terms])
        self.sigma = terms[0].sigma if len(terms) == 1 else np.hstack([t.sigma for t in terms])
        firsts = np.cumsum([0, *(len(term.observed) for term in terms)])
        self.series = [at + run for t, at in zip(terms, firsts, strict=False) for run in t.series]
        self.positions = _end_to_end(terms) if len(terms) > 1 else terms[0].positions
        self.sampling_budget = min(self.sampling_budget, *(t.sampling_budget for t in terms))
        self.take(stack)

    def take(self, stack: Any) -> None:
        """Set up everything that depends on the stack."""
        self.stack, self.layers = stack, stack.layers
        kept: Any = {"robust": self.robust, "series": self.series, "positions": self.positions}
        super().__init__(stack.parameters, self.observed, self.sigma, **kept)

    def with_stack(self, stack: Stack) -> Self:
        """The same data under another stack, with nothing left to choose."""
        other = copy.copy(self)
        other.counts = []
        other.take(stack)
        return other

    def candidates(self) -> dict[str, Self]:
        return {
            f"{count} layer{'s' * (count > 1)}": self.with_stack(self.stack.with_layers(count))
            for count in self.counts
        }

    def forward(self, models: Floats) -> Floats:
        parts = [term.predict(self.stack, models) for term in self.terms]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def stand_in(self, models: Floats) -> Floats:
        return np.hstack([term.penalty_values(self.stack, models) for term in self.terms])

    def make_valid(self, models: Floats) -> Floats:
        return self.stack.make_valid(models)

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        return self.stack.derived(models)


def _end_to_end(terms: Sequence[Term]) -> dict[str, Any]:
    tables = [
        pd.DataFrame({"data": [term.name] * len(term.observed), **term.positions}) for term in terms
    ]
    table = pd.concat(tables, ignore_index=True)
    words = table.select_dtypes(exclude="number").columns
    return {
        name: table[name].fillna("").to_numpy(str) if name in words else table[name].to_numpy()
        for name in table
    }


def with_room(
    prefix: str, slowest: float, fastest: float, bounds: Bounds | None, fixed: Fixed | None
) -> tuple[float, float]:
    """Default limits of velocity, widened so that other layers have room beside the user's."""
    given = {name: (value, value) for name, value in (fixed or {}).items()}
    for name, pair in {**given, **(bounds or {})}.items():
        low, high = bound_pair(name, pair)
        if name.startswith(prefix) and high > 0:
            slowest, fastest = min(slowest, high / 1.25), max(fastest, 1.25 * low)
    return slowest, fastest
