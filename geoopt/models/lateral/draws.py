"""Lines drawn from the linearised posterior of each reading, as many as it is probable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.noise import residuals_of
from geoopt.core.results import ErrorBars, Inversion
from geoopt.core.search import Fit, child_seed
from geoopt.models.lateral.column import Column
from geoopt.models.lateral.evidence import Noise, posterior_of
from geoopt.models.lateral.neighbours import usual
from geoopt.physics.earths import VS
from geoopt.uncertainty.intervals import Request

if TYPE_CHECKING:
    from geoopt.models.lateral.problem import LateralProblem

_DRAWS, _NEGLIGIBLE = 400, 4
#: The sum of squares by which a station's data may depart from their linear prediction.
_NONLINEAR = 6.0
_GOLDEN = (np.sqrt(5) - 1) / 2


class Drawn(NamedTuple):
    """Each reading's column, and its points (draws, stations, size)."""

    columns: Sequence[Column]
    points: Sequence[Floats]

    @classmethod
    def taken_from(cls, inversion: Inversion, problem: "LateralProblem") -> "Drawn":
        """Or the best model alone, where none were drawn."""
        counts = inversion.details.pop("drawn", None)
        if counts is None:
            return cls([problem.column], [problem.points(inversion.best_model)])
        points = [inversion.arrays.pop(f"drawn{at}") for at in range(len(counts))]
        return cls([problem.column.with_layers(count) for count in counts], points)

    def profiles(self, station: int, depths: Floats) -> Floats:
        """(draws, depths), with the thin beds and the blur that a few layers cannot show."""
        count, parts = sum(map(len, self.points)), []
        half = np.random.default_rng(0).standard_normal((2, -(-count // 2), 1)) * (count > 1)
        draws = np.stack([half, -half], axis=2).reshape(2, -1, 1)
        for column, points in zip(*self, strict=True):
            (bed, blur), draws = np.split(draws, [len(points)], axis=1)
            felt = depths * np.exp(usual().blur * blur * np.minimum(depths / column.reach, 1))
            shift = usual().thin_beds * bed + _other_moisture(column, points)
            parts.append(column.profiles(points[:, station], felt, shift))
        return np.vstack(parts)

    def earths(self, station: int) -> Floats:
        parts = [column.earths(points[:, station]) for column, points in zip(*self, strict=True)]
        for part, column, points in zip(parts, *self, strict=True):
            if len(column.water):
                part[:, VS] *= np.exp(_other_moisture(column, points))
        most = max(part.shape[2] for part in parts)
        return np.vstack(
            [np.pad(part, [(0, 0), (0, 0), (0, most - part.shape[2])], "edge") for part in parts]
        )


def _other_moisture(column: Column, points: Floats) -> Floats:
    """A shift of ln Vs for each draw, (draws, 1). Curves take dry ground for slower, wet ground.

    All the stations err alike in that, so no number of them settles it, whatever the evidence says.
    """
    shares = (0.5 + _GOLDEN * np.arange(len(points)))[:, None] % 1 / usual().misread
    if not len(column.water):
        return 0 * shares
    is_wet = np.exp(points[:, :, column.water].mean(axis=1)) < column.reach / 2
    return (shares < 1) * (1 + 2 * shares) / 3 * np.where(is_wet, usual().if_dry, -usual().if_wet)


def section_intervals(problem: "LateralProblem", request: Request) -> ErrorBars:
    """The parameters' intervals are those of the best reading. The rest is left for ``Drawn``."""
    rng = np.random.default_rng(child_seed(request.seed, 2))
    chances = [(one.fit, one.probability) for one in request.fits[0].candidates]
    chances[:1] = [(request.best, chances[0][1] if chances else 1.0)]
    counts = [(fit, round(_DRAWS * chance)) for fit, chance in chances]
    counts = [(fit, count) for fit, count in counts if count > _NEGLIGIBLE]
    drawn = [_draws(fit, count, rng) for fit, count in counts]
    ends = problem.column.physical(np.quantile(drawn[0], [0.025, 0.975], axis=0))
    return ErrorBars(
        details={
            "uncertainty": {"method": "linear"},
            "drawn": [fit.problem.layers for fit, _ in counts],
        },
        arrays={f"drawn{at}": one for at, one in enumerate(drawn)},
        extremes=ends.reshape(2, -1)[:, problem.free],
    )


def _draws(fit: Fit, count: int, rng: np.random.Generator) -> Floats:
    problem = fit.problem.with_prior(fit.problem.neighbours.widened())
    jacobian, column = problem.point_jacobian(fit.x) / problem.unit, problem.column
    posterior, slopes = posterior_of(problem, jacobian), jacobian[: problem.n_data]
    moves = posterior.draws(count, rng)
    pulls = (slopes.T @ _shared_errors(fit).T).reshape(*moves.shape[:2], -1)
    moves += posterior.solve(pulls) @ rng.standard_normal((pulls.shape[2], count))
    best = problem.points(problem.models(fit.x))
    points = column.in_order((best + moves.transpose(2, 0, 1)).clip(column.low, column.high))
    # Far from the best model the problem is not linear, and a draw may not fit at all. A station's
    # departure from the linear prediction grows as the square of its move, which is cut to suit.
    models, moves = column.physical(points).reshape(count, -1), points - best
    actual = problem.weigh(models, problem.forward(models))[:, : problem.n_data]
    missed = (actual - residuals_of(fit)[0]) / problem.unit - (
        slopes @ moves.reshape(count, -1).T
    ).T
    squares = np.add.reduceat(missed**2, problem.firsts, axis=1)
    return best + moves / np.maximum(squares / _NONLINEAR, 1)[..., None] ** 0.25


def _shared_errors(fit: Fit) -> Floats:
    """A level and a tilt of every curve at once, (2, data), in standard errors.

    What is stated of the errors and does not show as scatter may be shared, as a near field is,
    and no number of stations averages it out.
    """
    problem, noise = fit.problem, Noise.of(fit)
    size = np.hstack([term.size for _, term in problem.terms])
    least = usual().shared_error * size / (1.0 if problem.sigma is None else problem.sigma)
    unseen = usual().shared_share * np.sqrt(max(noise.least**2 - noise.scatter**2, 0))
    tilt = np.zeros(problem.n_data)
    for run in problem.series:
        tilt[run] = np.linspace(-1, 1, len(run))
    return np.hypot(least, unseen) * problem.weights / problem.unit * np.array([tilt**0, tilt])
