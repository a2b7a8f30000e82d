"""A grid of cells, and the differences that measure its roughness."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from geoopt.core import limits
from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError
from geoopt.physics.rays.surface import Surface

#: Detail follows the number of stations, which is about the root of the number of rays.
_CELLS_PER_STATION = 20
_MOST_CELLS = 2000
_FEWEST_ACROSS = 4


@dataclass(frozen=True)
class Grid:
    """``nx`` by ``nz`` cells, in m, with z as depth.

    Cells are numbered along each row, from the top row down. With a ``surface`` the grid hangs
    from it: z is the depth below the ground, so no cell is air. Rows then thicken steadily
    downward, to ``growth`` times the first.
    """

    left: float
    top: float
    width: float
    height: float
    nx: int
    nz: int
    growth: float = 1.0
    surface: Surface | None = None

    @classmethod
    def around(cls, rays: Floats, cells: tuple[int, int] | None = None) -> Self:
        """The grid that just holds ``rays``, (rays, 4) as sx, sz, rx, rz.

        Without ``cells`` they are about square: 200 for 100 rays, and 2,000 for 10,000 or more.
        """
        ends = rays.reshape(-1, 2)
        (left, top), (width, height) = ends.min(axis=0), np.ptp(ends, axis=0)
        if min(width, height) <= 1e-4 * max(width, height):
            line = "in one hole" if width < height else "at one depth"
            raise InputError(
                f"All sources and receivers are {line}, so there is no section to image; "
                "check which columns hold the positions."
            )
        if cells is None:
            stations = np.sqrt(len(np.unique(rays, axis=0)))
            count = min(round(_CELLS_PER_STATION * stations), _MOST_CELLS)
            across = round(np.sqrt(count * width / height))
            nx = min(max(across, _FEWEST_ACROSS), count // _FEWEST_ACROSS)
            cells = nx, round(count / nx)
        limits.check_count("The number of cells", cells[0] * cells[1], limits.CELLS, least=4)
        return cls(float(left), float(top), float(width), float(height), *cells)

    @property
    def size(self) -> int:
        return self.nx * self.nz

    @property
    def dx(self) -> float:
        return self.width / self.nx

    @property
    def dz(self) -> float:
        """The mean thickness of a row."""
        return self.height / self.nz

    @property
    def grading(self) -> tuple[float, float]:
        """a and b, such that r rows reach down by a r + b r^2."""
        first = 2 * self.dz / (1 + self.growth)
        return first, (self.dz - first) / self.nz

    def depth(self, rows: Floats) -> Floats:
        """z at so many ``rows`` below the top."""
        first, gain = self.grading
        return self.top + rows * (first + gain * rows)

    @property
    def thickness(self) -> Floats:
        """Of each row."""
        return np.diff(self.depth(np.arange(self.nz + 1.0)))

    def rows(self, z: Floats) -> Floats:
        """The inverse of ``depth``."""
        first, gain = self.grading
        below = z - self.top
        return 2 * below / (first + np.sqrt(first**2 + 4 * gain * np.maximum(below, 0)))

    def ground(self, x: Floats) -> Floats:
        """The elevation from which z is measured."""
        return np.zeros_like(x) if self.surface is None else self.surface.at(x)

    @property
    def x(self) -> Floats:
        """The centre of each column."""
        return self.left + self.dx * (np.arange(self.nx) + 0.5)

    @property
    def z(self) -> Floats:
        """The centre of each row."""
        return self.depth(np.arange(0.5, self.nz))

    def centres(self) -> tuple[Floats, Floats]:
        """x and z of every cell."""
        return np.tile(self.x, self.nz), np.repeat(self.z, self.nx)

    def colour(self, x: Floats, z: Floats) -> Indices:
        """0 or 1 at each point, with the cells as the squares of a checkerboard."""
        column = np.clip((x - self.left) // self.dx, 0, self.nx - 1)
        row = np.clip(np.floor(self.rows(z)), 0, self.nz - 1)
        return (column + row).astype(np.intp) % 2

    def average(self, velocity: Callable[[Floats, Floats], Floats], samples: int) -> Floats:
        """Each cell's harmonic mean of ``velocity(x, z)``, over ``samples`` points each way."""
        fine = replace(self, nx=self.nx * samples, nz=self.nz * samples)
        slowness = 1 / velocity(*fine.centres()).reshape(self.nz, samples, self.nx, samples)
        return 1 / slowness.mean(axis=(1, 3)).ravel()

    def differences(self, order: int, horizontal: float, vertical: float) -> Any:
        """Sparse weighted differences of ``order`` along the rows, then down the columns.

        Their squares sum to an integral over the section, so that a smoothing weight means the
        same on any grid and at any scale. Second differences are taken per tenth of the section.
        """
        from scipy import sparse

        def along(centres: Floats) -> Any:
            rows = sparse.eye_array(len(centres), format="csr")
            for _ in range(order):
                sizes, centres = np.diff(centres), (centres[1:] + centres[:-1]) / 2
                rows = sparse.diags_array(1 / sizes, shape=(len(sizes),) * 2) @ (
                    rows[1:] - rows[:-1]
                )
            tenth = np.sqrt(self.width * self.height) / 10
            return rows.multiply(np.sqrt(sizes)[:, None] * tenth ** (order - 1))

        widths, heights = np.full(self.nx, self.dx), self.thickness
        across = sparse.kron(sparse.diags_array(np.sqrt(heights)), along(self.x), "csr")
        down = sparse.kron(along(self.z), sparse.diags_array(np.sqrt(widths)), "csr")
        return sparse.vstack([horizontal * across, vertical * down], format="csr")
