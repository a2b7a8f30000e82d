"""One objective for flat layers: a parameterisation with its prior, and any number of terms."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from geoopt.core import checks, limits
from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import InputError, Notice
from geoopt.core.problem import InverseProblem
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import Fit
from geoopt.models.layered.ensemble.intervals import ensemble_intervals
from geoopt.models.layered.stack import Stack
from geoopt.models.layered.term import DataTerm, Term
from geoopt.models.layered.tie_term import LAST, Rule, TieTerm
from geoopt.models.ties import Ties
from geoopt.uncertainty.intervals import Request


class LayeredProblem(InverseProblem):
    """The data of ``terms``, end to end. ``counts`` are the numbers of layers to choose among."""

    layers: int
    #: Whether an ensemble over the number of layers gives the answer, and what that is.
    any_count = False
    from_ensemble: tuple[str, ...] = ("the profile",)
    ties: Ties | None = None
    #: The depth (m) to which the answer is wanted, though the data may not see so far.
    wanted_depth = 0.0

    def __init__(
        self, stack: Any, terms: Sequence[DataTerm], counts: Sequence[int], robust: bool
    ) -> None:
        self.terms, self.counts, self.robust = terms, counts, robust
        for term in terms:
            if term.sigma is None and len(terms) > 1:
                term.assume_errors()
            if isinstance(term, Term):
                term.arguments(stack.properties)
        self.observed = np.concatenate([term.observed for term in terms])
        self.sigma = terms[0].sigma if len(terms) == 1 else np.hstack([t.sigma for t in terms])
        firsts = np.cumsum([0, *(len(term.observed) for term in terms)])
        #: Each term's rows of the data.
        self.rows = [slice(*ends) for ends in pairwise(firsts)]
        self.series = [at + run for t, at in zip(terms, firsts, strict=False) for run in t.series]
        self.positions = _end_to_end(terms) if len(terms) > 1 else terms[0].positions
        self.sampling_budget = min(term.sampling_budget for term in terms)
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

    @property
    def is_open(self) -> bool:
        return bool(self.counts)

    def candidates(self, suffix: str = "") -> dict[str, Self]:
        return {
            layers_named(count) + suffix: self.with_stack(self.stack.with_layers(count))
            for count in self.counts
        }

    def forward(self, models: Floats) -> Floats:
        parts = [term.predict(self.stack, models) for term in self.terms]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def tie(self, ties: Ties) -> None:
        """Hold every model to the boreholes, which need the data's errors to be weighed against."""
        self.ties = ties
        if self.sigma is None:
            self.terms[0].assume_errors()
            self.sigma = self.terms[0].sigma
        self.take(self.stack)

    @property
    def is_tied(self) -> bool:
        return self.ties is not None and bool(self.ties.used.any())

    def rock_rule(self, best: Floats | None) -> Rule:
        """What rock is in this problem's own layers; or in an ensemble about the ``best`` model."""
        return LAST, 0.0, 0.0

    def tie_term(self, best: Floats | None = None) -> TieTerm:
        assert self.ties is not None
        return TieTerm(self.ties, self.rock_rule(best))

    def tie_values(self, models: Floats) -> Floats:
        """What each of the ties would be in each model."""
        return self.tie_term().values(self.stack.earths(models))

    def penalties(self, models: Floats) -> Floats | None:
        return self.ties.residuals(self.tie_values(models)) if self.ties and self.is_tied else None

    def stand_in(self, models: Floats) -> Floats:
        return np.hstack([term.penalty_values(self.stack, models) for term in self.terms])

    def rmse(self, predicted: Floats) -> float:
        """That of the first term."""
        return rms((predicted - self.observed)[self.rows[0]]) * self.rmse_factor

    def make_valid(self, models: Floats) -> Floats:
        return self.stack.make_valid(models)

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        return self.stack.derived(models)

    def intervals(self, request: Request) -> ErrorBars | None:
        if self.any_count and request.method == "auto":
            return ensemble_intervals(self, request)
        return None

    def seen_depths(self) -> tuple[float, float]:
        """The thinnest top layer that the data can show, and the deepest that they see (m)."""
        thickness = self.stack.with_layers(2).parameters[0]
        return 5 * thickness.low, thickness.high / 2

    @cached_property
    def first_guess(self) -> Floats:
        """All the parameters of the typical model that the data suggest."""
        guesses = self.guesses(32, np.random.default_rng(0))
        return self.models(np.median(guesses, axis=0) if len(guesses) else self.local_start())[0]

    def monitored(self, best: Fit, earths: Floats) -> Floats:
        """The values (earths, any) on which the ensemble's chains must agree."""
        raise NotImplementedError

    def drawn_earths(self, inversion: Inversion) -> Floats:
        """The ensemble's members; or else the samples of the best model's own layers."""
        drawn = inversion.arrays.pop("ground_samples", None)
        return self.stack.earths(inversion.models[1:]) if drawn is None else drawn

    def describe(self, inversion: Inversion) -> None:
        if self.ties is not None:
            values = self.tie_values(inversion.models)
            if inversion.has_ensemble:
                drawn = inversion.arrays["ground_samples"]
                values = np.vstack([values[:1], self.tie_term(inversion.best_model).values(drawn)])
            inversion.arrays["tie_values"] = values
        residuals = inversion.fit["residual"].to_numpy()
        inversion.details["terms"] = [
            {
                "name": term.name,
                "n_data": len(term.observed),
                "chi2": None if self.sigma is None else rms((residuals / self.sigma)[rows]) ** 2,
            }
            | (
                {"unit": term.unit, "positions": list(term.positions)}
                if isinstance(term, Term)
                else {}
            )
            for term, rows in zip(self.terms, self.rows, strict=True)
        ]

    def check(self, found: checks.Appraisal) -> Iterator[Notice]:
        """An ensemble is held only by the bounds that the user set."""
        yield from checks.at_bounds(
            found, self.stack.named if found.inversion.has_ensemble else None
        )
        yield from checks.of_intervals(found)


def layers_named(count: int) -> str:
    return f"{count} layer{'s' * (count > 1)}"


def with_users(own: Sequence[DataTerm], terms: Any) -> list[DataTerm]:
    """A problem's ``own`` terms, then copies of the user's, each under a name of its own."""
    joined = list(own)
    for term in terms if isinstance(terms, list | tuple) else [terms]:
        if not isinstance(term, Term):
            raise InputError(f"terms holds {term!r}; give a list of geoopt.Term.")
        joined.append(term := copy.copy(term))
        if any(term.name == other.name for other in joined[:-1]):
            term.name += f" {len(joined) - len(own)}"
    limits.check_count("The number of terms", len(joined), limits.TERMS)
    return joined


def layer_table(inversion: Inversion, layers: int, columns: dict[str, str]) -> pd.DataFrame:
    """For model.csv. ``columns`` maps each title to the prefix of its parameters."""
    rows = []
    for n in range(1, layers + 1):
        row: dict[str, Any] = {"layer": n}
        row["top"] = inversion.derived[f"depth{n - 1}"].value if n > 1 else 0.0
        for column, prefix in ({"thickness": "h"} | columns).items():
            if one := inversion.parameters.get(f"{prefix}{n}"):
                row |= {column: one.value, f"{column}_low": one.low, f"{column}_high": one.high}
        rows.append(row)
    return pd.DataFrame(rows, dtype=float).astype({"layer": int})


def _end_to_end(terms: Sequence[DataTerm]) -> dict[str, Any]:
    tables = [
        pd.DataFrame({"data": [term.name] * len(term.observed), **term.positions}) for term in terms
    ]
    table = pd.concat(tables, ignore_index=True)
    words = table.select_dtypes(exclude="number").columns
    return {
        name: table[name].fillna("").to_numpy(str) if name in words else table[name].to_numpy()
        for name in table
    }
