"""The ground under one station of a line, in coordinates on which the ties are linear.

It is a few layers, whose interfaces move along the line. No few layers hold all of real ground, so
each property also grows as a power of depth, and has a factor at each of some fixed depths.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.parameters import Parameter
from geoopt.models.layered.ensemble import prior as states
from geoopt.models.layered.ensemble.prior import BOUNDED, ELASTIC, Prior, earths_of
from geoopt.models.layered.stack import Stack

#: The depth (m) at which a layer's value is stated, where it grows with depth.
_REFERENCE = 5.0
#: The least step in ln depth from one interface to the next.
_THINNEST = 2e-3
_SHALLOWEST_WATER = 0.2


class EarthStack(Stack):
    """A stack whose models are earth models laid flat, for any term to predict from."""

    def __init__(self, properties: Sequence[str], layers: int) -> None:
        self.properties, self.layers = properties, layers
        self.vp, self.vs = slice(layers, 2 * layers), slice(2 * layers, 3 * layers)

    def earths(self, models: Floats) -> Floats:
        return models.reshape(len(models), -1, self.layers)


class Column:
    """``layers`` of each of the properties in ``ranges``, with factors at the ``knots`` (m),
    under data that usually see to the depth ``reach`` (m).

    A point holds the logarithms of the depths, the properties as the ensemble's states have them,
    then the trends, the factors, and for elastic ground the dry Vp/Vs and the water table.
    """

    def __init__(
        self, prior: Prior, ranges: Sequence[Parameter], layers: int, knots: Floats, reach: float
    ) -> None:
        self.prior, self.ranges, self.layers, self.knots = prior, ranges, layers, knots
        self.reach = reach
        numbers, fine = range(1, layers + 1), ranges if len(knots) else ()
        depth = Parameter("depth", prior.shallowest, prior.deepest, "m", log=True)
        trends = (-1, 1) if prior.kind == BOUNDED else (-0.02, prior.usual.steepest_trend)
        groups = [
            [replace(depth, name=f"depth{n}") for n in numbers[:-1]],
            [replace(one, name=f"{one.name}{n}") for one in ranges for n in numbers],
            [Parameter(f"{one.name}_trend", *trends) for one in fine],
            [
                Parameter(f"{one.name}_factor{n + 1}", 0.2, 5, log=True)
                for one in fine
                for n in range(len(knots))
            ],
            [
                Parameter(name, 0.1, 10, log=True)
                for name in ("stretch", *(f"{one.name}_level" for one in ranges))
            ],
            _moisture(prior),
        ]
        self.parameters = [one for group in groups for one in group]
        self.size = len(self.parameters)
        ends = np.cumsum([len(group) for group in groups])
        self.depths, values, self.trends, factors, self.shared, self.moisture = np.split(
            np.arange(self.size), ends[:-1]
        )
        self.values, self.factors = (
            values.reshape(len(ranges), -1),
            factors.reshape(len(ranges), -1),
        )
        self.water = np.array([at for at in self.moisture if self.parameters[at].unit], int)
        self._log = np.array([one.log for one in self.parameters])
        self._curved, self._gain = np.zeros(self.size, bool), np.ones(self.size)
        if prior.kind == BOUNDED:
            self._log[values] = False
            self._curved[values] = np.repeat(prior.scales[states.CURVED], layers)
            self._gain[values] = np.repeat(prior.scales[states.GAIN], layers)
        self.low, self.high = self.points(np.array([(p.low, p.high) for p in self.parameters]).T)

    def with_layers(self, layers: int) -> "Column":
        return Column(self.prior, self.ranges, layers, self.knots, self.reach)

    def points(self, models: Floats) -> Floats:
        """From physical values, (..., size)."""
        points = models / self._gain
        np.arcsinh(points, out=points, where=self._curved)
        return np.log(points, out=points, where=self._log)

    def physical(self, points: Floats) -> Floats:
        models = np.exp(points, out=points.copy(), where=self._log)
        return np.sinh(models, out=models, where=self._curved) * self._gain

    def slopes(self, models: Floats) -> Floats:
        """The change of each physical value, for a unit of its coordinate."""
        return np.where(self._log, models, np.hypot(models * self._curved, self._gain))

    def in_order(self, points: Floats) -> Floats:
        """In place: interfaces that have crossed meet half way, as where a layer pinches out."""
        room = _THINNEST * self.depths
        tops = points[..., self.depths] - room
        deepest = np.maximum.accumulate(tops, axis=-1)
        shallowest = np.minimum.accumulate(tops[..., ::-1], axis=-1)[..., ::-1]
        points[..., self.depths] = (deepest + shallowest) / 2 + room
        return points

    def at(self, points: Floats, depths: Floats) -> Floats:
        """The properties (points, properties, depths), as in a state, at ``depths`` (m).

        Those are the same for all, or else (points, depths).
        """
        depths = np.broadcast_to(depths, (len(points), depths.shape[-1]))
        layer = (np.exp(points[:, self.depths, None]) <= depths[:, None]).sum(axis=1)
        found = np.take_along_axis(points[:, self.values], layer[:, None], axis=2)
        if len(self.knots):
            usual, count = self.prior.usual, len(self.knots)
            growth = np.log((depths + usual.surcharge) / (_REFERENCE + usual.surcharge))[:, None]
            if self.prior.kind != BOUNDED:  # stress does not stiffen rock
                growth = growth / (1 + (np.exp(found) / usual.stiff) ** 2)
            place = np.interp(
                np.log(depths + 1e-9) - points[:, self.shared[:1]],
                np.log(self.knots),
                np.arange(count),
            )[:, None]
            above = np.minimum(place.astype(int), count - 2)
            upper, lower = (
                np.take_along_axis(points[:, self.factors], above + step, axis=2) for step in (0, 1)
            )
            found += points[:, self.trends, None] * growth + upper
            found += (place - above) * (lower - upper)
        if self.prior.kind == ELASTIC and (vp := self.prior.table[states.VP_LOW, 0]):
            return found.clip(*np.log(vp / np.array(self.prior.ratios[::-1])))
        return found

    def profiles(self, points: Floats, depths: Floats, shift: Any = 0.0) -> Floats:
        """The first property in its own unit, (points, depths), with a ``shift`` of its state."""
        first, found = self.values[0, 0], self.at(points, depths)[:, 0] + shift
        straighten: Any = (
            np.exp if self._log[first] else np.sinh if self._curved[first] else np.copy
        )
        return straighten(found) * self._gain[first]

    def earths(self, points: Floats) -> Floats:
        """Earth models (points, rows, slices), cut at the interfaces and between the knots."""
        prior, cuts = self.prior, np.sqrt(self.knots[:-1] * self.knots[1:])
        tops = np.sort(
            np.hstack([np.exp(points[:, self.depths]), cuts * np.exp(points[:, self.shared[:1]])]),
            axis=1,
        )
        tops *= 1 + 1e-9 * np.arange(tops.shape[1])  # two may coincide
        count = tops.shape[1] + 1
        edges = np.hstack([np.zeros((len(points), 1)), tops, 1.5 * tops[:, -1:]])
        state = np.zeros(
            (len(points), states.VALUE + len(self.ranges) + (prior.kind == ELASTIC), states.WIDTH)
        )
        state[:, states.SITE, states.LAYERS], state[:, states.SITE, states.COMPACTION] = count, 0.5
        state[:, states.TOP, 1:count] = np.log(tops)
        rows = slice(states.VALUE, states.VALUE + len(self.ranges))
        state[:, rows, :count] = self.at(points, (edges[:, :-1] + edges[:, 1:]) / 2)
        for at in self.moisture:
            if self.parameters[at].name == "vp_vs":
                share = (points[:, at] - self.low[at]) / (self.high[at] - self.low[at])
                state[:, states.SITE, states.RATIO] = share
            else:
                state[:, states.SITE, states.WATER] = states.water_share(
                    prior, np.exp(points[:, at])
                )
        earths = earths_of(prior, state)
        # Only a water table needs the spare layer, which a user's function should not see.
        return earths if prior.kind == ELASTIC else np.ascontiguousarray(earths[..., :-1])


def _moisture(prior: Prior) -> list[Parameter]:
    """What sets Vp, unless the user has."""
    if prior.kind != ELASTIC or prior.table[states.TIE, 0] or prior.table[states.VP_LOW, 0]:
        return []
    water = Parameter("water_table", _SHALLOWEST_WATER, prior.usual.deepest_water, "m", log=True)
    ratio = Parameter("vp_vs", *prior.dry_ratios, log=True)
    return [ratio] * (ratio.low < ratio.high) + [water] * bool(np.isnan(prior.water_table))
