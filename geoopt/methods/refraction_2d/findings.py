"""The layered section's error bars, its table of depths, and its warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, thinned
from geoopt.core.errors import InputError, Notice
from geoopt.core.results import Findings, Inversion
from geoopt.core.search import Fit, child_seed
from geoopt.methods.refraction_2d.search import linearised
from geoopt.uncertainty import diagnostics
from geoopt.uncertainty.intervals import ErrorBars, Intervals, Request, interval

_DRAWS = 1000
#: Picks do not show a thin layer at the base of the soil, or how weathered the rock's top is.
#: This deviation of the logarithm of every thickness allows for that.
_UNSEEN = 0.04
#: A jump of velocity whose interval reaches down to this ratio may be none.
_NO_JUMP = 1.1
#: A depth is poorly determined when the ends of its interval are in this ratio; and a refractor,
#: when that is so under this share of the geophones.
_WIDE, _MUCH = 3.0, 0.25
_POINTS_DRAWN = 300


class RefractorIntervals(Intervals):
    """Linearised, with the noise and the prior that the search settled on."""

    def check(self, method: str) -> None:
        if method == "mcmc":
            raise InputError("A section has too many nodes to sample; use --uncertainty linear.")

    def spread(self, asked: Request) -> ErrorBars:
        best, problem = asked.best, asked.best.problem
        rng, posterior = np.random.default_rng(child_seed(asked.seed, 2)), linearised(best)
        wider = max(posterior.noise * np.sqrt(posterior.inflation) / problem.unit, 1)
        moves = (
            rng.standard_normal((_DRAWS, problem.n_var))
            @ np.linalg.cholesky(posterior.covariance).T
        )
        points = np.clip(problem.scaling.to_unit(best.x) + wider * moves, 0, 1)
        models = problem.models(problem.scaling.from_unit(points))
        problem.section.split(models).thickness[:] *= np.exp(rng.normal(0, _UNSEEN, (_DRAWS, 1, 1)))
        draws = np.clip(models[:, problem.free], problem.xl, problem.xu)
        return ErrorBars(
            details={"uncertainty": {"method": "linear"}, "resolved_patterns": posterior.patterns},
            arrays={"samples": problem.models(draws)},
            draws=[draws],
            extremes=best.x[None],
        )

    def review(self, best: Fit, inversion: Inversion) -> Findings:
        # A gradient of zero is a plain layer, and no sign of a tight bound.
        pinned = diagnostics.on_bounds(best.problem, best.x, inversion)[0]
        names = [
            name
            for name, at in zip(best.problem.names, pinned, strict=True)
            if at and name[0] in "vh"
        ]
        notices = diagnostics.at_bounds(best.problem, best.x, inversion, only=names)
        return Findings([*notices, *diagnostics.close_candidates(inversion)], {"field": True})


def describe_layers(problem: Any, inversion: Inversion) -> None:
    section, (x, elevation), model = problem.section, problem.line.surface, inversion.best_model
    models = np.vstack([model, inversion.columns("samples", list(inversion.parameters))])
    depths, speeds = section.depths(models, x), section.speeds(model, x)[0]
    columns = {"x": x, "elevation": elevation}
    for number, k in enumerate(problem.refractors or [0], 1):
        best, drawn = depths[0, k] if k else np.full(len(x), np.nan), depths[1:, k]
        low, high = interval([drawn], best[None]) if k and len(drawn) else (np.nan, np.nan)
        columns |= {f"depth{number}": best, f"depth{number}_low": low, f"depth{number}_high": high}
    columns |= {f"velocity{number}": speeds[k] for number, k in enumerate(problem.refractors, 1)}
    inversion.model = pd.DataFrame(columns).assign(surface_velocity=speeds[0])
    inversion.fit["layer"] = problem.picks_through(model[0])
    inversion.arrays |= {"surface": np.array([x, elevation]), "picture": _picture(problem, model)}
    inversion.details["refractors"] = len(problem.refractors)
    inversion.notices += _doubts(problem, inversion, section.jumps(models))
    inversion.notices[:0] = diagnostics.short_of_least_squares(
        inversion, inversion.details.get("least_squares_rmse"), "section"
    )


def _picture(problem: Any, model: Floats) -> Floats:
    """x, then for each layer its top's depth and velocity, and the gradient: (1 + 3 layers, n)."""
    section, x = problem.section, problem.layout.x
    shown, ground = thinned(len(x), _POINTS_DRAWN), problem.grounds(model)[0]
    speeds = np.diff(problem.layout.edges) / np.diff(ground.delay)
    gradients = np.broadcast_to(ground.gradient[:, None], speeds.shape)
    return np.vstack([x, ground.top + section.surface.at(x), speeds, gradients])[:, shown]


def _doubts(problem: Any, inversion: Inversion, jumps: Floats) -> Iterator[Notice]:
    if not problem.refractors:
        yield Notice(
            "gradient",
            "The velocity rises steadily with depth, with no jump that makes a refractor. Read the "
            "tomogram, and take depths from its contours only with a borehole to tie them to.",
        )
    table = inversion.model[inversion.model["x"].isin(problem.line.receiver)]
    for number, k in enumerate(problem.refractors, 1):
        if np.quantile(jumps[:, k - 1], 0.025) < _NO_JUMP:
            yield Notice(
                "gradient",
                f"A steady increase of velocity across refractor {number} fits the picks too, so "
                "there may be no interface there. Compare the tomogram.",
            )
        wide = table[f"depth{number}_high"] > _WIDE * table[f"depth{number}_low"]
        if wide.mean() > _MUCH:
            yield Notice(
                "unresolved",
                f"The depth to refractor {number} is uncertain by a factor of over {_WIDE:g} under "
                f"{wide.sum()} of the {len(wide)} geophones. Use the range; more shots would "
                "narrow it.",
            )
