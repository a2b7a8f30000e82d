"""Error bars of a body's position and depth that hold whatever its shape and the background."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice
from geoopt.core.results import Findings, Inversion
from geoopt.core.search import Fit, child_seed
from geoopt.methods.gravity.absence import stands_out
from geoopt.methods.gravity.shapes import LONG
from geoopt.uncertainty import diagnostics
from geoopt.uncertainty.intervals import ErrorBars, Intervals, Request, interval
from geoopt.uncertainty.noise import judge_noise
from geoopt.uncertainty.sampling.posterior import Sampled

_MEMBERS = 4000
#: A candidate less probable than this has no members.
_NEGLIGIBLE = 0.004
#: The best shape is warned of below the first probability, and others are named above the second.
_SURE, _PLAUSIBLE = 0.8, 0.025
_PLACES = ("x0", "y0", "z0")


class BodyIntervals(Intervals):
    """Each candidate gives members to an ensemble, as many as it is probable.

    Those of the best shape give its own parameters' intervals, and all give those of the place.
    """

    def spread(self, asked: Request) -> ErrorBars:
        problem, bars = asked.best.problem, super().spread(asked)
        rivals = [(chance, fit) for chance, fit in asked.fits[0].rivals if chance > _NEGLIGIBLE]
        if problem.shape in LONG:  # their places do not mean the same
            rivals = [(chance, fit) for chance, fit in rivals if fit.problem.shape == problem.shape]
        if len(rivals) < 2:
            return bars
        rng, names = np.random.default_rng(child_seed(asked.seed, 4)), _places(problem)
        own, places = [], []
        for chance, fit in rivals:
            drawn = bars.draws[0] if fit.problem is problem else self._draws(asked, fit)
            drawn = drawn[rng.integers(len(drawn), size=round(_MEMBERS * chance))]
            columns = dict(zip(fit.problem.names, drawn.T, strict=True))
            places.append(np.transpose([columns[name] for name in names]).reshape(len(drawn), -1))
            if fit.problem.shape == problem.shape:
                own.append(
                    np.transpose([columns.get(name, 0 * drawn[:, 0]) for name in problem.names])
                )
        bars.draws[0] = rng.permutation(np.vstack(own))
        bars.arrays |= {
            "samples": problem.models(bars.draws[0]),
            "places": rng.permutation(np.vstack(places)),
        }
        bars.details["places"] = names
        return bars

    def sample(self, asked: Request, *args: Any) -> Sampled | None:
        best = asked.best
        is_noise = not stands_out(best.problem, asked.fits[0].details, best.predicted)
        return None if is_noise and asked.method == "auto" else super().sample(asked, *args)

    def _draws(self, asked: Request, fit: Fit) -> Floats:
        """Linearised: a rival only shapes the tails, and sampling them all takes seconds."""
        before = fit.problem.evaluations
        own = asked._replace(fits=[fit], best=fit, noise=judge_noise(fit), method="linear")
        drawn = super().spread(own).draws[0]
        asked.best.problem.evaluations += fit.problem.evaluations - before
        return drawn

    def review(self, best: Fit, inversion: Inversion) -> Findings:
        problem = best.problem
        for name, drawn in zip(
            inversion.details.get("places", ()),
            inversion.arrays.get("places", np.empty((0, 0))).T,
            strict=True,
        ):
            own = inversion.parameters[name]
            low, high = interval([drawn], np.array([own.value])).tolist()
            inversion.parameters[name] = replace(own, low=low, high=high)
        # An unknown density, and a basin that ends, are at their bounds by nature.
        bounded = [
            name
            for name in problem.names
            if name in problem.named or not name.startswith(("density", "depth"))
        ]
        notices = [*diagnostics.at_bounds(problem, best.x, inversion, bounded)]
        return Findings([*notices, *_other_shapes(inversion, problem.shape)])


def _places(problem: Any) -> list[str]:
    return [name for name in problem.names if name.split("_")[0] in _PLACES]


def _other_shapes(inversion: Inversion, shape: str) -> Iterator[Notice]:
    rows = inversion.details.get("candidates", [])
    weights = np.exp(-np.array([row["delta_bic"] for row in rows]) / 2)
    chances: dict[str, float] = {}
    answers: dict[str, dict[str, float]] = {}
    for row, weight in zip(rows, weights / weights.sum(), strict=True):
        chances[row["shape"]] = chances.get(row["shape"], 0.0) + weight
        answers.setdefault(row["shape"], row["answer"])
    inversion.details["shape_probability"] = chances
    others = [
        f"a {name} ({100 * chance:.0f} %"
        + "".join(f", with {key} at {depth:.3g} m" for key, depth in answers[name].items())
        + ")"
        for name, chance in chances.items()
        if name != shape and chance > _PLAUSIBLE
    ]
    if others:
        covered = "The intervals of position and depth allow for that; mass and size hold"
        held = (
            covered if "places" in inversion.details and shape not in LONG else "The intervals hold"
        )
        message = f"The data do not rule out {' or '.join(others)}. {held} only for a {shape}."
        sure = chances[shape] > _SURE and held == covered
        yield Notice("note" if sure else "ambiguous-model", message)
