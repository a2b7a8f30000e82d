"""Layers from first-arrival picks."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError
from geoopt.core.parameters import Bounds, Fixed, Parameter, RisingOrder, bound_pair
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import choose
from geoopt.methods.refraction import checks
from geoopt.methods.refraction.forward import flat_branches
from geoopt.methods.refraction.guesses import intercept_models

_MOST_CHOSEN = 6


class TooFewPicksError(InputError):
    """The picks cannot fix as many parameters as were asked for."""


class LayeredPicks(InverseProblem):
    """What flat and dipping layers share: ``h1..``, ``v1..``, then any further parameters."""

    method = "refraction"
    rmse_unit, rmse_factor = "ms", 1e3
    sampling_budget = 300_000
    key_values = ("bedrock_depth",)
    layers: int

    def __init__(
        self,
        distance: Floats,
        time: ArrayLike,
        sigma: ArrayLike | None,
        *,
        layers: int | None,
        delay: bool,
        series: Sequence[Indices],
        **shared: Any,
    ) -> None:
        time = vector("time", time, size=len(distance), positive=True)
        checks.check_picks(distance, time)
        named = {name: (value, value) for name, value in (shared["fixed"] or {}).items()}
        named |= {name: bound_pair(name, pair) for name, pair in (shared["bounds"] or {}).items()}
        self._set_speeds = [pair for name, pair in named.items() if name.startswith("v")]
        self.distance, self.has_delay = distance, delay
        self.counts = self._layer_counts(time, layers, shared["bounds"], shared["fixed"])
        self.layers = min(self.counts, key=lambda count: abs(count - 3))
        super().__init__(self._defaults(time, self.layers), time, sigma, series=series, **shared)
        self._speeds = slice(self.layers - 1, 2 * self.layers - 1)
        self._rising = RisingOrder(self.parameters[self._speeds])
        self.default_budget = 4000 * self.n_var

    def _defaults(self, time: Floats, layers: int) -> list[Parameter]:
        distances = np.unique(self.distance)
        spacing = np.median(np.diff(distances, prepend=0.0))
        apparent = self.distance / time  # no slower than the top layer, and no faster than the last
        slowest, fastest = 0.3 * apparent.min(), max(checks.FASTEST_ROCK, 3 * np.median(apparent))
        for low, high in self._set_speeds:  # other layers need room beside the user's values
            slowest, fastest = min(slowest, abs(high) / 1.25), max(fastest, 1.25 * low)
        thin, thick = min(spacing, distances[-1] / 5) / 10, distances[-1] / 2
        parameters = [Parameter(f"h{n}", thin, thick, "m", log=True) for n in range(1, layers)]
        parameters += [
            Parameter(f"v{n}", slowest, fastest, "m/s", log=True) for n in range(1, layers + 1)
        ]
        if self.has_delay:
            parameters.append(Parameter("delay", -time.max() / 2, time.min(), "s"))
        return parameters

    def _layer_counts(
        self, time: Floats, layers: int | None, bounds: Bounds | None, fixed: Fixed | None
    ) -> list[int]:
        """The counts to compare: those that have every named parameter and enough picks."""
        if layers is not None:
            counts = [limits.check_count("layers", layers, limits.LAYERS)]
        else:
            named = {*(bounds or {}), *(fixed or {})}
            counts = [
                count
                for count in range(1, _MOST_CHOSEN + 1)
                if named <= {parameter.name for parameter in self._defaults(time, count)}
            ] or [_MOST_CHOSEN]
        needs = [len(self._defaults(time, count)) - len(fixed or {}) + 1 for count in counts]
        picks = self._independent_picks()
        if picks < needs[0]:
            raise TooFewPicksError(
                f"Too few picks for {counts[0]} layer{'s' * (counts[0] > 1)}: {picks} distinct, "
                f"where {needs[0]} are needed. Ask for fewer --layers, or add picks."
            )
        # A free choice keeps two picks to spare, or it would join the dots.
        roomy = [count for count, need in zip(counts, needs, strict=True) if 1 < need < picks]
        return roomy or counts[:1]

    def _independent_picks(self) -> int:
        return len(np.unique(self.distance))

    def with_layers(self, layers: int) -> Self:
        raise NotImplementedError

    def branches(self, models: Floats) -> Floats:
        """The time through each layer: (layers, models, picks), without the trigger delay."""
        raise NotImplementedError

    def forward(self, models: Floats) -> Floats:
        first = self.branches(models).min(axis=0)
        return first + models[:, 2 * self.layers - 1, None] if self.has_delay else first

    def make_valid(self, models: Floats) -> Floats:
        models[:, self._speeds] = self._rising(models[:, self._speeds])
        return models

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        lines = intercept_models(self.distance, self.observed, self.layers, count, rng)
        rest = np.zeros((count, len(self.parameters) - self._speeds.stop))
        return np.hstack([*lines, rest])[:, self.free]

    def local_start(self) -> Floats:
        """Evenly rising velocities: at the centre of equal bounds, no interface would show."""
        point = np.full(len(self.parameters), 0.5)
        if self.parameters[self._speeds.start].high == self.parameters[self._speeds.stop - 1].high:
            point[self._speeds] = np.linspace(0.25, 0.75, self.layers)
        return self.scaling.from_unit(point[self.free])

    def solve(self, search: Searcher) -> Fit:
        if len(self.counts) == 1:
            return search(self)
        rivals = {}
        for count in self.counts:
            problem = self.with_layers(count)
            problem.label = self.label
            rivals[f"{count} layer{'s' * (count > 1)}"] = problem
        return choose(rivals, search, patience=1)

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        depths = np.cumsum(models[:, : self.layers - 1], axis=1)
        named = {f"depth{n}": (depth, "m") for n, depth in enumerate(depths.T, 1)}
        return named | ({"bedrock_depth": (depths[:, -1], "m")} if self.layers > 1 else {})

    def describe(self, inversion: Inversion) -> None:
        model = inversion.best_model
        branches = self.branches(model)[:, 0]
        inversion.fit["layer"] = branches.argmin(axis=0) + 1
        picks = checks.picks_per_layer(branches)
        inversion.model = self._layer_table(inversion).assign(picks=picks)
        inversion.notices[:0] = checks.thinly_seen(picks)
        if self.has_delay:
            inversion.notices += checks.fitted_delay(inversion.parameters["delay"])
        else:
            inversion.notices += checks.trigger_delay(self.distance, inversion.fit, self.n_var)

    def _layer_table(self, inversion: Inversion) -> pd.DataFrame:
        rows = []
        for n in range(1, self.layers + 1):
            row: dict[str, Any] = {
                "layer": n,
                "top": inversion.derived[f"depth{n - 1}"].value if n > 1 else 0.0,
            }
            for column, prefix in (("thickness", "h"), ("velocity", "v"), ("dip", "dip")):
                if estimate := inversion.parameters.get(f"{prefix}{n}"):
                    ends = {f"{column}_low": estimate.low, f"{column}_high": estimate.high}
                    row |= {column: estimate.value} | ends
            rows.append(row)
        return pd.DataFrame(rows, dtype=float).astype({"layer": int})


class RefractionProblem(LayeredPicks):
    """Flat layers from one shot's picks: ``offset`` (m), ``time`` and ``sigma`` (s).

    The parameters are ``h1..`` (m) and ``v1..`` (m/s), with velocity rising downward; ``layers``
    counts the half-space. Bounds come from the data unless given. Without ``layers``,
    ``geoopt.invert`` chooses the count, and pymoo's ``minimize`` sees three where the picks allow.
    ``delay`` also fits a trigger delay (s). After Özyalın (2023).
    """

    def __init__(
        self,
        offset: ArrayLike,
        time: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        layers: int | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        delay: bool = False,
        robust: bool = False,
    ) -> None:
        self.offset = vector("offset", offset)
        #: Where the shot stood on the line (m); it only labels the results.
        self.shot = 0.0
        self._options: dict[str, Any] = {"bounds": bounds, "fixed": fixed, "robust": robust}
        series = [np.argsort(self.offset, kind="stable")]
        super().__init__(
            np.abs(self.offset),
            time,
            sigma,
            layers=layers,
            delay=delay,
            series=series,
            **self._options,
        )

    def with_layers(self, layers: int) -> Self:
        options: dict[str, Any] = self._options | {"layers": layers, "delay": self.has_delay}
        problem = type(self)(self.offset, self.observed, self.sigma, **options)
        problem.shot = self.shot
        return problem

    def branches(self, models: Floats) -> Floats:
        return flat_branches(models[:, : self.layers - 1], models[:, self._speeds], self.distance)

    def coordinates(self) -> dict[str, ArrayLike]:
        return {"shot": self.shot, "receiver": self.shot + self.offset, "offset": self.distance}
