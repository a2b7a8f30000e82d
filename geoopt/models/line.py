"""Where a refraction line's shots and geophones are, on or under its ground surface."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError, Notice
from geoopt.physics.rays.surface import Surface, shot_depths

#: Bumps beyond this share of the longest offset delay picks by more than their usual error.
_RELIEF = 0.02
_HEIGHTS = ("shot_elevation", "receiver_elevation", "shot_depth")


class Line(NamedTuple):
    """For each pick, the ``shot``'s and the ``receiver``'s x and the shot's ``depth``, in m."""

    shot: Floats
    receiver: Floats
    depth: Floats
    surface: Surface

    @classmethod
    def of(
        cls,
        shot: ArrayLike,
        receiver: ArrayLike,
        shot_elevation: ArrayLike | None = None,
        receiver_elevation: ArrayLike | None = None,
        shot_depth: ArrayLike | None = None,
    ) -> Self:
        """Geophones are on the ground. With ``shot_depth``, so is ``shot_elevation``; without it,
        that is the shot's own. Elevations given for one end are interpolated to the other.
        """
        receiver = vector("receiver", receiver)
        if not len(receiver):
            raise InputError("There are no picks; give a shot, a receiver and a time for each.")
        shot = vector("shot", shot, size=len(receiver))
        at_shot, at_receiver, depth = (
            None if values is None else vector(name, values, size=len(shot))
            for name, values in zip(
                _HEIGHTS, (shot_elevation, receiver_elevation, shot_depth), strict=True
            )
        )
        if at_receiver is None:
            at_receiver = Surface.through(shot, 0 * shot if at_shot is None else at_shot).at(
                receiver
            )
        geophones = Surface.through(receiver, at_receiver)
        if at_shot is None:
            at_shot = geophones.at(shot)
        if depth is None:
            places, index = np.unique([shot, at_shot], axis=1, return_inverse=True)
            depth = shot_depths(geophones, *places)[index.ravel()]
            at_shot = at_shot + depth
        if (depth < 0).any():
            raise InputError("A shot_depth is negative; give depths below the ground.")
        apart = ~np.isin(shot, geophones.x)
        x = np.append(geophones.x, shot[apart])
        surface = Surface.through(x, np.append(geophones.elevation, at_shot[apart]))
        return cls(shot, receiver, depth, surface)

    @classmethod
    def in_table(cls, picks: pd.DataFrame) -> Self:
        return cls.of(picks["shot"], picks["receiver"], *map(picks.get, _HEIGHTS))

    @property
    def rays(self) -> Floats:
        """(picks, 4) as sx, sz, rx, rz, with z the depth below the ground."""
        return np.column_stack([self.shot, self.depth, self.receiver, np.zeros(len(self.shot))])

    @property
    def positions(self) -> dict[str, Floats]:
        """The columns that open fit.csv."""
        ends = {"shot": self.shot, "receiver": self.receiver, "offset": self.distance}
        return ends | ({"shot_depth": self.depth} if self.depth.any() else {})

    @property
    def distance(self) -> Floats:
        """The straight distance from each shot to its geophone."""
        return np.hypot(self.receiver - self.shot, self._rise + self.depth)

    @property
    def spacing(self) -> float:
        """The usual gap between geophones."""
        gaps = np.diff(np.unique(self.receiver))
        return float(np.median(gaps) if len(gaps) else self.distance.max())

    @property
    def _rise(self) -> Floats:
        return self.surface.at(self.receiver) - self.surface.at(self.shot)

    def along_slope(self) -> tuple[Floats, Floats]:
        """Each geophone's offset along the ground, with its sign, and its shot's depth at right
        angles to that: the picks as layers that follow the slope see them.
        """
        ahead = self.receiver - self.shot
        angle = np.arctan(self._rise / np.where(ahead, ahead, 1.0))
        return ahead / np.cos(angle) + self.depth * np.sin(angle), self.depth * np.cos(angle)

    def curves(self) -> list[Indices]:
        """The picks of each side of each shot, from the shot outward."""
        ahead = self.receiver - self.shot
        order = np.lexsort([np.abs(ahead), ahead > 0, self.depth, self.shot])
        keys = np.column_stack([self.shot, self.depth, ahead > 0])[order]
        return np.split(order, 1 + np.flatnonzero(np.diff(keys, axis=0).any(axis=1)))

    def buried(self) -> Iterator[Notice]:
        depths = self.depth[self.depth > 0]
        if len(depths):
            span = " to ".join(dict.fromkeys(f"{end:.2g}" for end in (depths.min(), depths.max())))
            count = len(np.unique(self.shot[self.depth > 0]))
            shots = "One shot was" if count == 1 else f"{count} shots were"
            yield Notice("assumed", f"{shots} taken to lie {span} m below the ground.")

    def relief(self) -> Iterator[Notice]:
        """What layers that follow one steady slope leave out."""
        slope, heights = self.surface.steady()
        bumps = np.ptp(heights)
        if bumps > _RELIEF * self.distance.max():
            yield Notice(
                "relief",
                f"The ground departs from a steady slope by {bumps:.2g} m over offsets of up to "
                f"{self.distance.max():.4g} m, which is too much for flat layers, so depths are "
                "approximate. `geoopt invert refraction-2d` follows the ground.",
            )
        elif np.hypot(1, slope) > 1.01:
            yield Notice(
                "assumed",
                f"The ground slopes at {np.degrees(np.arctan(abs(slope))):.0f} degrees. Offsets "
                "were measured along it, and depths are at right angles to it.",
            )


def line_arguments(picks: pd.DataFrame) -> dict[str, Any]:
    """A table's columns, as the keyword arguments of any problem that fits a whole line."""
    return {name: picks.get(name) for name in ("shot", "receiver", "time", "sigma", *_HEIGHTS)}


def level_picks(picks: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    """``picks`` with the ``offset`` and ``depth`` (m) that flat layers need."""
    line = Line.in_table(picks)
    notices += [*line.buried(), *line.relief()]
    offset, depth = line.along_slope()
    return picks.assign(offset=offset, depth=depth)
