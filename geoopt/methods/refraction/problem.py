"""Layers from first-arrival picks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice
from geoopt.core.parameters import Bounds, Fixed
from geoopt.core.results import Inversion
from geoopt.core.search import SearchPlan
from geoopt.core.selection import Candidates
from geoopt.methods.refraction import checks
from geoopt.methods.refraction.intervals import RefractionIntervals, refractor_depth
from geoopt.methods.refraction.search import LayerChoice
from geoopt.methods.refraction.stack import VelocityStack
from geoopt.models.layered.intercepts import intercept_models
from geoopt.models.layered.picks import Picks
from geoopt.models.layered.problem import LayeredProblem
from geoopt.models.layered.profile import profile_of
from geoopt.physics.surface_waves.modes import VP
from geoopt.uncertainty.intervals import interval

#: A depth is poorly determined when the ends of its interval are in this ratio.
_WIDE = 3.0


class HeadWaveProblem(LayeredProblem):
    """What flat and dipping layers share."""

    method = "refraction"
    rmse_unit, rmse_factor = "ms", 1e3
    key_values = ("bedrock_depth",)

    def __init__(self, stack: VelocityStack, layers: int | None, robust: bool) -> None:
        self.picks, counts = stack.picks, stack.counts(layers)
        usual = stack.with_layers(min(counts, key=lambda count: abs(count - 3)))
        super().__init__(usual, [self.picks], counts if len(counts) > 1 else [], robust)

    def take(self, stack: VelocityStack) -> None:
        super().take(stack)
        self.default_budget = 4000 * self.n_var

    def forward(self, models: Floats) -> Floats:
        first = super().forward(models)
        return first + models[:, self.stack.vp.stop, None] if self.stack.has_delay else first

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        lines = intercept_models(self.picks, self.layers, count, rng)
        rest = np.zeros((count, len(self.parameters) - self.stack.vp.stop))
        return np.hstack([*lines, rest])[:, self.free]

    def local_start(self) -> Floats:
        """Evenly rising velocities: at the centre of equal bounds, no interface would show."""
        point, speeds = np.full(len(self.parameters), 0.5), self.stack.vp
        if self.parameters[speeds.start].high == self.parameters[speeds.stop - 1].high:
            point[speeds] = np.linspace(0.25, 0.75, self.layers)
        return self.scaling.from_unit(point[self.free])

    def search_plan(self) -> SearchPlan:
        return Candidates(self.candidates(), patience=1) if self.counts else SearchPlan()

    def describe(self, inversion: Inversion) -> None:
        model, fit = inversion.best_model, inversion.fit
        fit["layer"] = self.picks.branches(self.stack, model)[:, 0].argmin(axis=0) + 1
        picks = self.picks.per_layer(self.stack, model)
        inversion.model = self._layer_table(inversion).assign(picks=picks)
        thin = checks.thinly_seen(picks)
        drawn = inversion.arrays.pop("ground_samples", None)
        if drawn is None:
            drawn = self.stack.grounds(inversion.columns("samples", list(inversion.parameters)))
        else:  # the ensemble allows for layers that the picks barely see
            shallow = np.count_nonzero(picks[:-1] < 2)
            thin[:shallow] = [Notice("note", one.message) for one in thin[:shallow]]
            inversion.notices += self._bedrock(inversion, drawn)
        inversion.notices[:0] = thin
        bottom = 1.5 * inversion.model["top"].iloc[-1] or self.picks.distance.max() / 4
        inversion.arrays["profile"] = profile_of(self.stack.grounds(model), drawn, VP, bottom, 0)
        if self.stack.has_delay:
            inversion.notices += checks.fitted_delay(inversion.parameters["delay"])
        else:
            inversion.notices += checks.trigger_delay(self.picks.distance, fit, self.n_var)

    def _bedrock(self, inversion: Inversion, drawn: Floats) -> Iterator[Notice]:
        """Give ``bedrock_depth`` the interval of the ensemble's grounds, ``drawn``."""
        depths = refractor_depth(
            drawn, inversion.best_model[0, self.stack.vp], self.picks.distance.max()
        )
        found, own = depths[np.isfinite(depths)], inversion.derived.get("bedrock_depth")
        inversion.details["ensemble"]["refractor_probability"] = len(found) / len(depths)
        if own is None or not len(found):
            return
        low, high = interval([found], np.array([own.value])).tolist()
        inversion.derived["bedrock_depth"] = replace(own, low=low, high=high)
        if high > _WIDE * low:
            yield Notice(
                "unresolved",
                f"The deepest refractor may lie anywhere from {low:.3g} to {high:.3g} m, since "
                "other layerings fit as well. Use the range; a longer spread would narrow it.",
            )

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


class RefractionProblem(HeadWaveProblem):
    """Flat layers from one shot's picks (Özyalın 2023).

    The parameters are ``h1..`` (m) and ``v1..`` (m/s), with velocity rising downward. Without
    ``layers``, pymoo's ``minimize`` sees three where the picks allow.

    Args:
        offset: From the shot to each receiver (m).
        time: First-arrival times (s).
        sigma: Their standard errors (s), one or one each; estimated if not given.
        layers: Their number, with the half-space. Without it, ``geoopt.invert`` chooses.
        bounds: Limits by parameter name, as (low, high) in its unit. Others come from the data.
        fixed: Values to hold, by parameter name.
        delay: Also fit a time (s) that is added to every pick.
        robust: Use a misfit that stray data cannot drag.
        shot_depth: Of the shot below the ground (m).

    Examples:
        >>> offset = np.arange(5, 61, 5)
        >>> time = geoopt.first_arrivals([8], [300, 1500], offset)
        >>> problem = geoopt.RefractionProblem(offset, time, layers=2)
        >>> found = geoopt.invert(problem, uncertainty="none")
        >>> found.parameters["value"].round().to_dict()
        {'h1': 8.0, 'v1': 300.0, 'v2': 1500.0}
    """

    intervals = RefractionIntervals()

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
        shot_depth: ArrayLike = 0.0,
    ) -> None:
        stack = VelocityStack(Picks(offset, time, sigma, shot_depth), bounds, fixed, delay)
        super().__init__(stack, layers, robust)
        self.offset, self.any_count = self.picks.offset, layers is None

    def search_plan(self) -> SearchPlan:
        return LayerChoice() if self.counts else SearchPlan()
