"""The prior of a line: ties between neighbours, and what is usual of the line's mean ground.

Each value takes a random walk along the line (Auken & Christiansen 2004). Its steps are Student's
t, so that a real one costs little, and their size is learnt from the data (MacKay 1992).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.models.lateral.column import Column
from geoopt.models.layered.ensemble.prior import BOUNDED, SPAN, statistics

#: The sizes of walk that are tried, as the logarithm of a multiple of the usual.
_SIZES = np.linspace(-5, 3.5, 171)[:, None]
#: Rises in ln velocity into the half-space, with their chances, and the deviation about each.
_CONTRASTS, _CONTRAST_DOUBT = {0.15: 0.3, 0.55: 0.3, 0.95: 0.24, 1.4: 0.16}, 0.2


@dataclass(frozen=True)
class Neighbours:
    """Residuals ``(rows @ points - centre) / deviation``, of a line's points laid end to end.

    The ties come first: ``gaps`` by the column's size. The ``plain`` deviation of each row is
    multiplied by its group's ``sizes``, and a tie's also by its own ``slack``.
    """

    column: Column
    gaps: Floats
    rises: Floats
    rows: Any
    centre: Floats
    plain: Floats
    sizes: Floats
    slack: Floats
    #: A factor on each of one station's own rows.
    leeway: Floats
    #: -2 ln of the chance of the rise into the half-space, where one has been assumed.
    contrast_cost: float = 0.0

    @classmethod
    def of(cls, column: Column, x: Floats, elevation: Floats) -> Self:
        from scipy import sparse

        count, gaps = len(x), np.diff(x)
        steps = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count))
        own, centre, deviation = _of_one_station(column)
        blocks = (
            sparse.kron(steps, sparse.csr_array(_walkers(column)), "csr"),
            sparse.kron(sparse.eye(count), sparse.csr_array(own), "csr"),
        )
        walks = np.outer(np.sqrt(gaps / usual().length), _walks(column))
        return cls(
            column,
            gaps,
            np.diff(elevation),
            sparse.csr_array(sparse.vstack(blocks)),
            np.append(0 * walks, np.tile(centre, count)),
            # The stations share their ground, so between them they count its prior once.
            np.append(walks, np.tile(deviation * np.sqrt(count), count)),
            np.ones(column.size),
            np.ones(walks.shape),
            np.ones(len(own)),
        )

    def after(self, other: "Neighbours", source: Indices, fresh: Indices) -> Self:
        """With what ``other`` has learnt of the values that these came from, but the ``fresh``."""
        sizes, slack = other.sizes[source], other.slack[:, source]
        sizes[fresh] = np.maximum(sizes[fresh], 1.0)
        leeway, beds = self.leeway.copy(), slice(self.column.factors.size)
        leeway[beds] = other.leeway[beds]
        return replace(self, sizes=sizes, slack=slack, leeway=leeway)

    def like(self, other: "Neighbours", gaps: Indices) -> Self:
        """With all that ``other`` has learnt of some stations, in whose ``gaps`` these lie."""
        centre, plain = self.centre.copy(), self.plain.copy()
        more = np.sqrt((len(self.gaps) + 1) / (len(other.gaps) + 1))
        self._parts(centre)[1][:] = other._parts(other.centre)[1][0]
        self._parts(plain)[1][:] = more * other._parts(other.plain)[1][0]
        own = {"gaps": self.gaps, "rises": self.rises, "rows": self.rows}
        return replace(other, **own, centre=centre, plain=plain, slack=other.slack[gaps])  # type: ignore[arg-type,return-value]

    def contrasts(self) -> Iterator[tuple[float, Self]]:
        """The prior in parts, each with one rise in ln velocity into the half-space.

        Waves tell a stiff half-space from a soft one, but not from a stiffer. No one Gaussian
        describes that: its best model is the softest that will do, and its interval too short.
        """
        row = np.flatnonzero(self._is_skewed)[-1:]
        for rise, chance in _CONTRASTS.items() if len(row) else ():
            centre, plain = self.centre.copy(), self.plain.copy()
            self._parts(centre)[1][:, row] = rise
            self._parts(plain)[1][:, row] = _CONTRAST_DOUBT * np.sqrt(len(self.gaps) + 1)
            leeway = np.where(np.arange(len(self.leeway)) == row, 1.0, self.leeway)
            cost = -2 * np.log(chance)
            yield rise, replace(self, centre=centre, plain=plain, leeway=leeway, contrast_cost=cost)

    @property
    def usual_point(self) -> Floats:
        rows, centre, deviation = _of_one_station(self.column)
        return np.linalg.lstsq(rows / deviation[:, None], centre / deviation)[0].astype(float)

    @cached_property
    def deviation(self) -> Floats:
        ties, own = self._parts(self.plain)
        return np.append(ties * self.sizes * self.slack, own * self.leeway)

    def _parts(self, values: Floats) -> tuple[Floats, Floats]:
        ties, own = np.split(values, [self.slack.size])
        return ties.reshape(self.slack.shape), own.reshape(len(self.gaps) + 1, -1)

    def residuals(self, points: Floats) -> Floats:
        """(models, rows), of ``points`` (models, stations, size)."""
        return ((self.rows @ points.reshape(len(points), -1).T).T - self.centre) / self.deviation

    def learnt(self, points: Floats, variance: Floats) -> Self:
        """With the sizes, and each tie's slack, that suit the best ``points`` (stations, size).

        ``variance`` is the posterior's, of each residual.
        """
        line, other = usual(), self._following_relief(points)
        ties, own = self._parts(other.residuals(points[None])[0])
        squares, (variance, own_variance) = ties**2, self._parts(variance)
        measured = (1 - variance).sum(axis=0).clip(0)
        sizes = _likeliest(squares.sum(axis=0) * self.sizes**2, measured, line.walk_doubt)
        moved = (squares * (self.sizes / sizes) ** 2 + variance) * self.slack**2
        slack = np.sqrt((line.freedom + moved) / (line.freedom + 1))
        leeway = np.where(self._is_skewed & (own.mean(axis=0) < 0), line.skew, 1.0)
        if beds := self.column.factors.size:
            left = max(beds - own_variance[:, :beds].sum(), 0)
            size = _likeliest(
                (own[:, :beds] ** 2).sum() * self.leeway[0] ** 2, left, line.bedding_doubt
            )
            leeway[:beds] = size.clip(line.least_bedding, 1)
        return replace(other, sizes=sizes, slack=slack, leeway=leeway)

    @property
    def _is_skewed(self) -> np.ndarray:
        """From layer to layer, or with depth, velocity may rise far more than it may fall."""
        column, rows = self.column, np.arange(len(self.leeway)) - self.column.factors.size
        count = len(column.trends) + column.layers - 1 - bool(self.contrast_cost)
        return (rows >= 0) & (rows < count) & (column.prior.kind != BOUNDED)

    def _following_relief(self, points: Floats) -> Self:
        """Each interface lies anywhere from parallel to the ground to level, as suits it best."""
        if not self.rises.any():
            return self
        depths, centre = np.append(self.column.depths, self.column.water), self.centre.copy()
        tops = np.exp(points[:, depths])
        level = self.rises[:, None] * 2 / (tops[:-1] + tops[1:])
        weights = self._parts(self.deviation)[0][:, depths] ** -2.0
        match = (weights * level * np.diff(points[:, depths], axis=0)).sum(axis=0)
        # Rock that the data barely see follows its own tie, so the estimate leans to a half.
        share = (match + 2) / ((weights * level**2).sum(axis=0) + 4)
        self._parts(centre)[0][:, depths] = share.clip(0, 1) * level
        return replace(self, centre=centre)

    def cost(self) -> float:
        """-2 ln of the prior of the sizes and the slacks, less a constant."""
        line, weights = usual(), self.slack**-2.0
        slack = line.freedom * (weights - 1 - np.log(weights)).sum()
        sizes = ((np.log(self.sizes) / line.walk_doubt) ** 2).sum()
        sizes += (np.log(self.leeway[0]) / line.bedding_doubt) ** 2 * bool(self.column.factors.size)
        return float(
            slack
            + sizes
            - 2 * np.log(self.leeway[self._is_skewed]).sum()
            + self.contrast_cost
            + line.layer_cost * self.column.layers
        )

    def widened(self) -> Self:
        """For intervals. That the data show no fine structure does not show that there is none."""
        line, leeway = usual(), self.leeway.copy()
        leeway[: self.column.factors.size] = line.wider_bedding
        return replace(self, sizes=np.maximum(self.sizes, line.least_walk), leeway=leeway)


def usual() -> Any:
    """The numbers for a line in ``priors.toml``."""
    return statistics("line")


def _likeliest(squares: Any, measured: Any, doubt: float) -> Floats:
    """The deviation of so many ``measured`` values, under a lognormal prior about 1."""
    costs = squares * np.exp(-2 * _SIZES) + 2 * measured * _SIZES + (_SIZES / doubt) ** 2
    return np.exp(_SIZES[costs.argmin(axis=0), 0])


def _walkers(column: Column) -> Floats:
    """What takes each walk: a depth or a layer's value, less what it shares with the others."""
    rows = np.eye(column.size)
    for shared, own in zip(column.shared, [column.depths, *column.values], strict=True):
        rows[own, shared] = -1
    return rows


def _walks(column: Column) -> Floats:
    """The usual change of each value over the prior's ``length``."""
    line = usual()
    walks = np.full(column.size, line.value_walk)
    walks[column.depths], walks[column.factors] = line.depth_walk, line.factor_walk
    walks[column.shared], walks[column.shared[0]] = line.level_walk, line.stretch_walk
    walks[column.trends] = line.trend_walk
    for at in column.moisture:
        walks[at] = line.water_walk if column.parameters[at].unit else line.factor_walk
    return walks


def _of_one_station(column: Column) -> tuple[Floats, Floats, Floats]:
    """Rows on one station's point, with their usual values and deviations. Factors come first."""
    line, prior, unit = usual(), column.prior, np.eye(column.size)
    seismic, beliefs = prior.kind != BOUNDED, list[tuple[Floats, float, float]]()
    kept = line.bed_memory
    for factors in column.factors[: len(column.knots)]:
        beliefs += [(unit[factors[0]], 0.0, line.bedding)]
        beliefs += [
            (unit[at] - kept * unit[at - 1], 0.0, line.bedding * np.sqrt(1 - kept**2))
            for at in factors[1:]
        ]
    beliefs += [(unit[at], line.trend * seismic, line.trend_doubt) for at in column.trends]
    for values, span in zip(column.values, prior.scales[SPAN], strict=True):
        step = (line.step, line.step_doubt) if seismic else (0.0, span / 4)
        last = (line.last_step, line.last_step_doubt) if seismic else step
        beliefs += [(unit[at] - unit[at - 1], *step) for at in values[1:-1]]
        beliefs += [(unit[values[-1]] - unit[values[-2]], *last)]
    middle, span = (column.low + column.high) / 2, column.high - column.low
    beliefs += [(unit[at], middle[at], span[at] / 2) for at in column.values[:, 0]]
    beliefs += [(unit[at] - unit[at - 1], line.gap, line.gap_doubt) for at in column.depths[1:]]
    beliefs += [(unit[column.depths[-1]], np.log(line.deepest * column.reach), line.deepest_doubt)]
    beliefs += [(unit[at], 0.0, 0.05) for at in column.shared]
    for at in column.moisture:
        water = bool(column.parameters[at].unit)
        centre = np.log(line.usual_water) if water else middle[at]
        beliefs += [(unit[at], centre, line.water_doubt if water else span[at] / np.sqrt(12))]
    rows, centre, deviation = map(np.array, zip(*beliefs, strict=True))
    return rows, centre, deviation
