"""First arrivals and dispersion curves fitted with one set of layers."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from geoopt.core.arrays import Floats, rms, vector
from geoopt.core.errors import InputError, Notice
from geoopt.core.misfit import root_mean_square
from geoopt.core.parameters import Bounds, Fixed
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.methods.dispersion.curve import USUAL_ERROR, Curve
from geoopt.methods.dispersion.forward import Points
from geoopt.methods.dispersion.layered import LayeredProblem, Measurements
from geoopt.methods.dispersion.layering import POISSON_LIMITS, SOIL_DENSITY, Assumptions, Ranges
from geoopt.methods.joint.pareto import solve_with_front
from geoopt.methods.refraction.checks import FASTEST_ROCK, check_picks, picks_per_layer
from geoopt.methods.refraction.forward import flat_branches
from geoopt.methods.refraction.guesses import intercept_models

_FEWEST_PICKS = 4
#: No picks are taken to be better than this share of their median time.
_BEST_PICKING = 0.005


class JointProblem(LayeredProblem):
    """Shared flat layers: the picks fix ``vp1..``, the curve ``vs1..``, and both ``h1..``.

    ``offset`` (m) and ``time`` (s) are first arrivals; ``frequency`` (Hz) and ``velocity`` (m/s)
    are as in ``DispersionProblem``, like the other options. Each datum is weighted by its error:
    by default 5 % for the curve, and for the picks their own scatter. The reported RMSE is the
    curve's. With ``pareto``, ``geoopt.invert`` also traces the trade-off between the two misfits.
    """

    method = "joint"
    rmse_unit = "m/s"

    def __init__(
        self,
        offset: ArrayLike,
        time: ArrayLike,
        frequency: ArrayLike,
        velocity: ArrayLike,
        *,
        time_sigma: ArrayLike | None = None,
        velocity_sigma: ArrayLike | None = None,
        layers: int | None = None,
        wave: ArrayLike = "rayleigh",
        mode: ArrayLike = 0,
        kind: ArrayLike = "phase",
        reversals: bool = False,
        poisson_limits: ArrayLike = POISSON_LIMITS,
        density: ArrayLike = SOIL_DENSITY,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
        pareto: bool = False,
    ) -> None:
        curve = Curve(Points(frequency, wave, mode, kind), velocity)
        self.distance = np.abs(vector("offset", offset))
        time = vector("time", time, size=len(self.distance), positive=True)
        _check_picks(self.distance, time, curve)
        self.pareto, self.split = pareto, len(curve.velocity)
        #: The error (s) given to picks that came with none.
        self.scatter = pick_scatter(self.distance, time) if time_sigma is None else None
        if velocity_sigma is None:
            velocity_sigma = USUAL_ERROR * curve.velocity
        sigma = [
            vector("velocity_sigma", velocity_sigma, size=self.split, positive=True),
            vector("time_sigma", self.scatter or time_sigma, size=len(time), positive=True),  # type: ignore[arg-type]
        ]
        series = [*curve.series, self.split + self.distance.argsort(kind="stable")]
        (thin, thick), vs, _ = curve.ranges()
        thickness = min(thin, self.distance.min() / 3), max(thick, self.distance.max() / 3)
        measured = Measurements(
            curve,
            np.concatenate([curve.velocity, time]),
            np.concatenate(sigma),
            series,
            Ranges(thickness, vs, FASTEST_ROCK),
        )
        assumed = Assumptions(bounds, fixed, reversals, density=density, vp_measured=True)
        super().__init__(measured, layers, replace(assumed, poisson_limits=poisson_limits), robust)

    def _branches(self, models: Floats) -> Floats:
        layering = self.layering
        return flat_branches(models[:, layering.thickness], models[:, layering.vp], self.distance)

    def forward(self, models: Floats) -> Floats:
        curves = self.curve.points.velocities(self.layering.grounds(models))
        return np.hstack([curves, self._branches(models).min(axis=0)])

    def stand_in(self, models: Floats) -> Floats:
        return np.pad(super().stand_in(models), [(0, 0), (0, len(self.distance))])

    def objectives(self, residuals: Floats) -> Floats:
        """The misfits of the curve and of the picks, in standard errors: (models, 2)."""
        return np.column_stack([root_mean_square(r) for r in np.hsplit(residuals, [self.split])])

    def rmse(self, predicted: Floats) -> float:
        return rms((predicted - self.observed)[: self.split])

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        time = self.observed[self.split :]
        thickness, vp = intercept_models(self.distance, time, self.layers, count, rng)
        thickness[::2] = self.curve.rough_thicknesses(len(thickness[::2]), self.layers, rng)
        thickness = np.maximum(thickness, self.measured.ranges.thickness[0])
        return self.layering.pack(thickness, self.curve.rough_vs(thickness, rng), vp)[:, self.free]

    def solve(self, search: Searcher) -> Fit:
        return solve_with_front(super().solve, search) if self.pareto else super().solve(search)

    def coordinates(self) -> dict[str, ArrayLike]:
        picks = len(self.distance)
        columns: dict[str, ArrayLike] = {
            "data": np.repeat(["dispersion", "refraction"], [self.split, picks])
        }
        for name, values in self.curve.coordinates().items():
            blank = "" if name in ("wave", "kind") else np.nan
            columns[name] = np.concatenate([values, np.full(picks, blank)])
        return columns | {"offset": np.concatenate([np.full(self.split, np.nan), self.distance])}

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        model = inversion.best_model
        picks = picks_per_layer(self._branches(model)[:, 0])
        inversion.model["picks"] = picks
        inversion.details["misfits"] = {
            name: {
                "rmse": factor * rms(rows["residual"].to_numpy()),
                "rmse_unit": unit,
                "chi2": rms((rows["residual"] / rows["sigma"]).to_numpy()) ** 2,
            }
            for (name, rows), unit, factor in zip(
                inversion.fit.groupby("data"), ("m/s", "ms"), (1.0, 1e3), strict=True
            )
        }
        for layer in np.flatnonzero(picks < 2) + 1:
            message = (
                f"Fewer than two first arrivals come through layer {layer}, so the picks do not "
                f"fix vp{layer} or its Poisson's ratio."
            )
            inversion.notices.append(Notice("unresolved", message))
        if self.scatter:
            message = (
                f"The picks have no errors, so their scatter of {1e3 * self.scatter:.2g} ms was "
                "used to weigh them against the curve."
            )
            inversion.notices.append(Notice("assumed", message))


def pick_scatter(distance: Floats, time: Floats) -> float:
    """The deviation (s) of picks about the best curve that flat layers, however many, can give.

    Those curves are the rising, concave ones: sums of ramps that level off.
    """
    knees = np.unique(np.quantile(distance, np.linspace(0, 1, 40), method="nearest"))
    weights, distance_left = nnls(np.minimum(distance[:, None], knees), time, maxiter=10_000)
    freedom = max(len(time) - 1.5 * np.count_nonzero(weights), 1)  # Meyer & Woodroofe 2000
    return float(max(distance_left / np.sqrt(freedom), _BEST_PICKING * np.median(time)))


def _check_picks(distance: Floats, time: Floats, curve: Curve) -> None:
    check_picks(distance, time)
    if (distinct := len(np.unique(distance))) < _FEWEST_PICKS:
        raise InputError(f"The picks have {distinct} offsets; at least {_FEWEST_PICKS} are needed.")
    if (fastest := (distance / time).max()) < curve.velocity.min():
        raise InputError(
            f"The first arrivals (at most {fastest:.3g} m/s) are slower than the surface waves "
            f"({curve.velocity.min():.3g} m/s or more), which puts Vp below Vs; check the units, "
            "and that both come from one site."
        )
