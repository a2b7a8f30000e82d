"""Checking a survey's positions and times, and laying its rays in one vertical section."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError, Notice
from geoopt.io.tables.traveltimes import RADAR, SEISMIC

LIGHT = 299_792_458.0
#: Distance from the plane, as a share of the section's width, to warn of and to refuse.
_OFF_PLANE, _FAR_OFF_PLANE = 0.03, 0.2
_SMALLEST_FAN = 3


@dataclass
class HoleGeometry:
    """``rays`` is (rays, 4) as sx, sz, rx, rz; ``lengths`` are the true straight distances."""

    rays: Floats
    lengths: Floats
    notices: list[Notice] = field(default_factory=list)
    #: Where positions had a y: the x and y of the section's zero, and of its far end.
    line_ends: list[float] | None = None

    @property
    def stretch(self) -> Floats:
        """Each ray's true length over its length in the section."""
        return self.lengths / np.hypot(*(self.rays[:, 2:] - self.rays[:, :2]).T)

    def neighbours(self) -> list[Indices]:
        """Runs of neighbouring rays: fans in order of angle, or failing that all rays by depth."""
        for rays in (self.rays, self.rays[:, [2, 3, 0, 1]]):
            x, z, far_x, far_z = rays.T
            order = np.lexsort([np.arctan2(far_z - z, np.abs(far_x - x)), far_x > x, z, x])
            starts = 1 + np.flatnonzero(np.diff(rays[order, :2], axis=0).any(axis=1))
            if len(starts) < len(rays) / _SMALLEST_FAN:
                return np.split(order, starts)
        return [np.argsort(z + far_z)]


def lay_out(sources: ArrayLike, receivers: ArrayLike, count: int) -> HoleGeometry:
    """The section through ``count`` pairs of positions, each (x, z) or (x, y, z) in m."""
    first, second = _positions("sources", sources, count), _positions("receivers", receivers, count)
    if first.shape != second.shape:
        raise InputError("Give both sources and receivers as (x, z), or both as (x, y, z).")
    ends = np.stack([first, second], axis=1)
    notices: list[Notice] = []
    lengths = np.linalg.norm(second - first, axis=1)
    if ends.shape[2] == 3 and np.ptp(ends[..., 1]) > 0:
        ends, notices = _project(ends)
    rays = ends[..., [0, -1]].reshape(-1, 4)
    together = np.hypot(*(rays[:, 2:] - rays[:, :2]).T) <= 1e-9 * lengths.max()
    if together.any():
        raise InputError(
            f"sources[{together.argmax()}] and its receiver are at the same place in the "
            "section; correct or remove that ray."
        )
    if first.shape[1] == 2 or not np.ptp(along := ends[..., 0].ravel()):
        return HoleGeometry(rays, lengths, notices)
    slopes = np.polyfit(along, np.stack([first, second], axis=1).reshape(-1, 3)[:, :2], 1)
    on_map = np.array([[0, 1], [np.abs(along).max(), 1]]) @ slopes
    return HoleGeometry(rays, lengths, notices, on_map.ravel().tolist())


def _positions(name: str, values: ArrayLike, count: int) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be rows of numbers, as (x, z) or (x, y, z).") from None
    if array.shape not in ((count, 2), (count, 3)):
        raise InputError(
            f"{name} has shape {array.shape}; give one (x, z) or (x, y, z) for each of the "
            f"{count} times."
        )
    if (bad := ~np.isfinite(array).all(axis=1)).any():
        raise InputError(f"{name}[{bad.argmax()}] is not finite; correct or remove that ray.")
    return array


def _project(ends: Floats) -> tuple[Floats, list[Notice]]:
    """``ends`` (rays, 2, 3) as (distance along the best plane, depth)."""
    places = np.unique(ends.reshape(-1, 3), axis=0)
    places -= places.mean(axis=0)
    normal = np.linalg.eigh(places.T @ places)[1][:, 0]
    level = np.hypot(*normal[:2])
    strike = np.array([normal[1], -normal[0]]) / (level or 1.0)
    along = (ends[..., :2] - ends[0, 0, :2]) @ strike
    along *= 1.0 if along[:, 1].mean() >= along[:, 0].mean() else -1.0
    off, width = np.abs(places @ normal).max(), np.ptp(along)
    if level < np.sqrt(0.5) or off > _FAR_OFF_PLANE * width:
        raise InputError(
            "The sources and receivers do not lie near one upright plane, and the tomography is "
            "2-D; invert one pair of holes at a time."
        )
    message = (
        "Positions were projected onto their best plane, with x measured along it from the "
        f"sources' side. They lie up to {off:.2g} m off it; times keep their true distances."
    )
    notice = Notice("assumed", message)
    if off > _OFF_PLANE * width:
        notice = Notice("out-of-plane", f"{message} Rays cross ground that is not in the section.")
    return np.stack([along - along.min(), ends[..., 2]], axis=2), [notice]


def is_radar(apparent: Floats) -> bool:
    """Whether apparent velocities, in m/s, are radar's. Those of neither kind are refused."""
    typical = float(np.median(apparent))
    if not any(low <= typical <= high for low, high in (SEISMIC.possible, RADAR.possible)):
        raise InputError(
            f"The typical apparent velocity is {typical:.3g} m/s, which is neither seismic nor "
            "radar; give times in s and positions in m."
        )
    ratio = np.maximum(apparent / typical, typical / apparent)
    if ratio.max() > 100:
        ray = ratio.argmax()
        raise InputError(
            f"time[{ray}] gives an apparent velocity of {apparent[ray]:.3g} m/s, where "
            f"{typical:.3g} is typical; check its unit."
        )
    return typical >= RADAR.possible[0]
