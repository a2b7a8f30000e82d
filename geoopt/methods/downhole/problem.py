"""Fitting layers to the times of a downhole or seismic-cone survey."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, rms, vector
from geoopt.core.checks import Appraisal
from geoopt.core.errors import InputError, Notice
from geoopt.core.parameters import Bounds, Fixed
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import Comparison, counted
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.downhole import Downhole, rough_interfaces
from geoopt.models.layered.elastic import SOIL_DENSITY, Assumptions, Ranges
from geoopt.models.layered.picks import FASTEST_ROCK
from geoopt.models.layered.problem import with_users
from geoopt.models.layered.site_problem import WITH_VP, SiteProblem
from geoopt.models.layered.site_search import add_layerings
from geoopt.models.layered.term import Term

#: Measured Vp may lie lower, for its Vs, than a curve's search allows.
POISSON_LIMITS = (0.0, 0.499)
MOST_CHOSEN_LAYERS = 12
_FEWEST_DEPTHS = 3
#: Ground with a Vs under the first of these has a Vp under the second (m/s).
_SOIL = 400.0, 3000.0
#: Real ground has no true number of layers, so each parameter pays only Akaike's price of 2, until
#: the times fit as closely (ms) as they can be picked.
_WELL_PICKED = 0.5
#: No layers are added to fit more closely than this share of assumed errors.
_CLOSEST = 0.3
#: P times are taken to scatter by at least this share of what S times do.
_P_SCATTER = 0.7
#: A sigma from the scatter of 30 picks has a standard error of 25 %. This allows for two.
_SCATTER_TOLERANCE = 1.5
#: S times alone do not depend on Vp, which is then tied to Vs, and never shown.
_ANY_VP_VS = 2.0
#: S times under this multiple of the P times are mislabelled. Field picks can come close to it.
_LEAST_LEAD = 1.0


def wave_in(
    name: str, depth: ArrayLike, offset: ArrayLike, time: ArrayLike | None, sigma: ArrayLike | None
) -> Downhole | None:
    """One wave's term, from the receivers at which its ``time`` is no NaN."""
    if time is None:
        return None
    depths = vector("depth", depth)
    offsets = vector("offset", offset, size=len(depths))
    try:
        times, errors = (
            np.broadcast_to(np.array(one, float), len(depths)) for one in (time, sigma)
        )
    except (TypeError, ValueError):
        raise InputError(f"Give {name}, and any sigma of it, as a number for each depth.") from None
    own = ~np.isnan(times)
    if (count := len(np.unique(depths[own]))) < _FEWEST_DEPTHS:
        raise InputError(f"{name} has times at {count} depths; {_FEWEST_DEPTHS} are needed.")
    stated = None if sigma is None else errors[own]
    return Downhole(name, depths[own], offsets[own], times[own], stated)


class DownholeProblem(SiteProblem):
    """Flat layers from the times of S waves down a hole, with any P times or dispersion curve.

    The parameters are ``h1..`` (m) and ``vs1..`` (m/s), in any order of stiffness; and with P times
    or a curve, ``vp1..``. The RMSE is that of the S times, or of the curve where there is one.

    Args:
        depth: Of each receiver (m).
        offset: From the source, at the surface, to the hole (m); one, or one a receiver.
        ts: The times of S waves (s), with NaN where there is none.
        tp: Those of P waves, likewise.
        ts_sigma: The standard errors of the S times (s); estimated if not given.
        tp_sigma: Those of the P times.
        curve: A dispersion curve's ``frequency`` and ``velocity``, with any ``sigma``, ``wave``,
            ``mode`` and ``kind``, as a ``DispersionProblem`` takes them.
        layers: Their number, with the half-space. Without it, ``geoopt.invert`` chooses.
        delay: Also fit a time (s) that is added to every P and S time.
        poisson_limits: The range of Poisson's ratio.
        density: In kg/m3; one value, or one a layer.
        bounds: Limits by parameter name, as (low, high) in its unit. Others come from the data.
        fixed: Values to hold, by parameter name.
        robust: Use a misfit that stray data cannot drag.
        terms: Further data or constraints, each a ``Term``.

    Examples:
        >>> depth = np.arange(1.0, 21)
        >>> ts = np.minimum(depth, 6) / 160 + np.maximum(depth - 6, 0) / 400
        >>> found = geoopt.invert(geoopt.DownholeProblem(depth, 0, ts), uncertainty="none")
        >>> found.parameters["value"].round().to_dict()
        {'h1': 6.0, 'vs1': 160.0, 'vs2': 400.0}
    """

    method = "downhole"
    most_chosen_layers = MOST_CHOSEN_LAYERS

    def __init__(
        self,
        depth: ArrayLike,
        offset: ArrayLike,
        ts: ArrayLike | None = None,
        tp: ArrayLike | None = None,
        *,
        ts_sigma: ArrayLike | None = None,
        tp_sigma: ArrayLike | None = None,
        curve: Mapping[str, Any] | None = None,
        layers: int | None = None,
        delay: bool = False,
        poisson_limits: ArrayLike = POISSON_LIMITS,
        density: ArrayLike = SOIL_DENSITY,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
        terms: Sequence[Term] = (),
    ) -> None:
        self.s = s = wave_in("ts", depth, offset, ts, ts_sigma)
        self.p = p = wave_in("tp", depth, offset, tp, tp_sigma)
        self.waves = waves = [wave for wave in (s, p) if wave]
        curves = [] if curve is None else [_curve_of(curve)]
        if not (s or (p and curves)):
            raise InputError("Give ts, or tp and a curve. invert_file takes P times alone.")
        if s and p:
            _check_order(s, p)
            p.least_scatter = _P_SCATTER * s.scatter
        limits = [one.ranges() for one in curves]
        limits += [Ranges(s.thicknesses(), s.speeds(), FASTEST_ROCK, s.speeds())] if s else []
        thickness = [*(one.thickness for one in limits), *(one.thicknesses() for one in waves)]
        vs, any_vs = (_span([getattr(one, name) for one in limits]) for name in ("vs", "any_vs"))
        assumed = Assumptions(bounds, fixed, True, density=density, poisson_limits=poisson_limits)
        assumed = replace(assumed, vp_measured=bool(p), vp_vs=None if p or curves else _ANY_VP_VS)
        if delay:
            assumed = replace(assumed, delays=(waves[0].delays()[0], waves[-1].delays()[1]))
        if not curves:
            self.rmse_unit, self.rmse_factor = "ms", 1e3
        self.discrepancy = 0.0 if s else WITH_VP
        ranges = Ranges(_span(thickness), vs, FASTEST_ROCK, any_vs)
        super().__init__(with_users([*curves, *waves], terms), ranges, layers, assumed, robust)
        if all(term.errors_assumed for term in self.terms) and not curves:
            self.sigma_tolerance = _SCATTER_TOLERANCE

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        interfaces = rough_interfaces(self.waves, count, self.layers, rng)
        thickness = np.maximum(np.diff(interfaces, prepend=0.0), self.stack.ranges.thickness[0])
        speeds = [wave.by_straight_rays(interfaces)[0] for wave in self.waves]
        vs = speeds[0] if self.s else self.curve.rough_vs(thickness, rng)
        vp = speeds[-1] if self.p else _ANY_VP_VS * vs
        return self.stack.pack(thickness, vs, vp)[:, self.free]

    def solve(self, search: Searcher) -> Fit:
        if self.curves:
            return super().solve(search)
        # Assumed errors only weigh the waves against each other, and may be far too large.
        assumed = any(wave.errors_assumed for wave in self.waves)
        # Residuals that follow each other are here a sign of too few layers, and not of noise.
        comparison = Comparison(search, _CLOSEST if assumed else None, lambda _: 1.0)
        add_layerings(self, comparison)
        fits: list[Any] = [one.fit for one in comparison.candidates]
        close = (fit.problem.n_var for fit in fits if self.rmse(fit.predicted) < _WELL_PICKED)
        enough = min(close, default=self.n_data)
        for one in comparison.candidates:
            count = min(one.fit.problem.n_var, enough)
            one.penalty -= counted(count, self.n_data) * np.log(self.n_data) - 2 * count
        return comparison.select()

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        values = super().derived(models)
        return {name: one for name, one in values.items() if not name.startswith("vp")}

    def describe(self, inversion: Inversion) -> None:
        super().describe(inversion)
        if self.stack.tie is not None:
            inversion.model = inversion.model.drop(columns=["vp", "poisson"])
        describe_times(self.waves, inversion)

    def check(self, found: Appraisal) -> Iterator[Notice]:
        yield from super().check(found)
        yield from timing(self.waves, found.inversion)
        model = found.inversion.model
        odd = model[(model["vs"] < _SOIL[0]) & (model["vp"] > _SOIL[1])] if self.p else model[:0]
        for layer in odd.itertuples():
            yield Notice(
                "implausible",
                f"From {layer.top:.3g} m, Vp is {layer.vp:.0f} m/s, which no ground with a Vs of "
                f"{layer.vs:.0f} m/s has. The P times there may be mispicked, or have come down "
                "the casing; distrust Poisson's ratio.",
                "Some P times are too early for soil, so Vp there is doubtful. Vs is not affected.",
            )


def describe_times(waves: Sequence[Downhole], inversion: Inversion) -> None:
    residuals = {wave.name: inversion.fit_of(wave.name)["residual"].to_numpy() for wave in waves}
    inversion.details["misfits"] = {
        name: {"rmse": 1e3 * rms(values), "rmse_unit": "ms"} for name, values in residuals.items()
    }


def timing(waves: Sequence[Downhole], inversion: Inversion) -> Iterator[Notice]:
    if "delay" not in inversion.parameters:
        share = 1e-3 / np.interp(30, np.sort(waves[0].depth), np.sort(waves[0].vertical))
        yield Notice(
            "assumed",
            "The trigger is taken to be exact. Each millisecond of delay would lower the mean "
            f"velocity by {100 * share:.1f} %, nearly all in the top layer; --delay fits one.",
        )
    for wave in waves:
        if wave.errors_assumed:
            yield Notice(
                "assumed",
                f"{wave.name} has no errors, so its scatter of {1e3 * wave.sigma[0]:.2g} ms weighs "
                "it against the other data; --errors sets another.",
            )


def _curve_of(given: Any) -> Curve:
    usual = {"sigma": None, "wave": "rayleigh", "mode": 0, "kind": "phase"}
    if not isinstance(given, Mapping) or {*given, *usual} != {"frequency", "velocity", *usual}:
        raise InputError(f"Give curve as a dict of frequency, velocity and any {', '.join(usual)}.")
    return Curve(**{**usual, **given})


def _span(pairs: Sequence[tuple[float, float]]) -> tuple[float, float]:
    return float(np.min(pairs)), float(np.max(pairs))


def _check_order(s: Downhole, p: Downhole) -> None:
    order = s.depth.argsort()
    there = np.interp(p.depth, s.depth[order], (s.observed / s.distance)[order])
    if (lead := float(np.median(there * p.distance / p.observed))) < _LEAST_LEAD:
        raise InputError(
            f"The S times are {lead:.2g} times the P times, but in any ground they are over 1.4 "
            "times as long; check for swapped columns, or for two units of time."
        )
