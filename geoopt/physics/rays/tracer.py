"""First-arrival times between any two points of a velocity grid, with paths and derivatives."""

from functools import partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError
from geoopt.physics.rays.bending import WORK_ROWS, Scale, bend, lay, locate, sample
from geoopt.physics.rays.grid import Grid
from geoopt.physics.rays.network import Lattice, flood, lattice, link_times, route
from geoopt.runtime.compiled import compiled
from geoopt.runtime.threads import in_parallel

_SEGMENTS_PER_CELL = 2.0
_FEWEST_SEGMENTS = 12
_MOST_POINTS = 20_000_000
_MOST_ROUNDS = 40
#: Rays that start within this share of a cell of each other share one flooding of the lattice.
_ROOT_SPACING = 0.25
_ROOTS_PER_BLOCK = 24
#: Path points that are worth waking another thread for.
_POINTS_PER_THREAD = 5000


class _Plan(NamedTuple):
    """Distinct rays, in order of their roots. Each ``first`` array ends with the total."""

    ends: Floats
    first_point: Indices
    roots: Floats
    first_ray: Indices


class Tracer:
    """Traces ``rays``, (rays, 4) as sx, sz, rx, rz in m, through velocities on ``grid``.

    The velocity is bilinear between cell centres, and constant beyond the outer ones. Repeated
    and reversed rays are traced once.
    """

    def __init__(self, grid: Grid, rays: Floats, *, straight: bool = False) -> None:
        self.grid, self.straight = grid, straight
        self._scale = (1 / grid.dx, 1 / grid.dz)
        self._corner = np.array([grid.left, grid.top])
        self._net = lattice(grid)
        pairs = rays.reshape(-1, 2, 2) - self._corner
        # Leftmost end first, so that a ray's time cannot depend on which end is the source.
        dx, dz = (pairs[:, 1] - pairs[:, 0]).T
        pairs = np.where(((dx < 0) | ((dx == 0) & (dz < 0)))[:, None, None], pairs[:, ::-1], pairs)
        spacing = _ROOT_SPACING * min(grid.dx, grid.dz)
        keyed = np.hstack([np.round(pairs[:, 0] / spacing) * spacing, pairs.reshape(-1, 4)])
        distinct, self._copy_of = np.unique(keyed, axis=0, return_inverse=True)
        roots, first_ray = np.unique(distinct[:, :2], axis=0, return_index=True)
        cells = np.hypot(*((distinct[:, 4:] - distinct[:, 2:4]) * self._scale).T)
        points = 1 + np.maximum(np.ceil(_SEGMENTS_PER_CELL * cells), _FEWEST_SEGMENTS).astype(int)
        if points.sum() > _MOST_POINTS:
            raise InputError(
                f"{len(points):,} rays through {grid.nx}x{grid.nz} cells would fill the memory; "
                "use fewer cells or fewer rays."
            )
        first_point = np.append(0, points.cumsum())
        self._plan = _Plan(
            distinct[:, 2:].copy(), first_point, roots.copy(), np.append(first_ray, len(points))
        )

    def times(self, velocity: Floats) -> Floats:
        """Times in s, (models, rays), of velocities in m/s, (models, cells)."""
        return self._run(velocity, np.empty(0))

    def trace(self, velocity: Floats) -> tuple[Floats, Floats]:
        """One model's times, and its paths, packed for ``lines`` and ``jacobian``."""
        paths = np.empty(2 * self._plan.first_point[-1])
        return self._run(velocity[None], paths)[0], paths

    def lines(self, paths: Floats, rays: Indices, points: int) -> Floats:
        """The (x, z) along some rays, (rays, points, 2), each from its leftmost end."""
        first, last = (self._plan.first_point[self._copy_of[rays] + end, None] for end in (0, 1))
        steps = np.round(np.linspace(1, 0, points) * (last - first - 1)).astype(int)
        x, z = paths[2 * first + steps], paths[first + last + steps]
        return np.stack([x, z], axis=2) + self._corner

    def jacobian(self, velocity: Floats, paths: Floats) -> Any:
        """d(time)/d(velocity), sparse (rays, cells). By Fermat's principle the paths stay put."""
        return self._along(velocity, paths, -1.0)

    def coverage(self, paths: Floats) -> Floats:
        """The length of ray in each cell, in m, shared out as the velocity is interpolated."""
        return self._along(np.ones(self.grid.size), paths, 1.0).sum(axis=0)

    def _along(self, velocity: Floats, paths: Floats, sign: float) -> Any:
        from scipy import sparse

        field = self._fields(velocity[None])[0]
        values, cells, first = _sensitivity(field, self._scale, self._plan.first_point, paths)
        shape = len(first) - 1, self.grid.size
        return sparse.csr_array((sign * values, cells, first), shape=shape)[self._copy_of]

    def _fields(self, velocity: Floats) -> Floats:
        nx, nz = self.grid.nx, self.grid.nz
        rows, columns = (np.clip(np.arange(-1, count + 1), 0, count - 1) for count in (nz, nx))
        return np.asarray(velocity, dtype=float).take(nx * rows[:, None] + columns, axis=1)

    def _run(self, velocity: Floats, paths: Floats) -> Floats:
        """A population is shared among the threads by its models; a lone model, by its roots."""
        plan, fields = self._plan, self._fields(velocity)
        times = np.empty((len(fields), len(plan.ends)))
        blocks = -(-len(plan.roots) // _ROOTS_PER_BLOCK)
        edges = np.arange(blocks + 1) * len(plan.roots) // blocks

        def trace(model: int, costs: Floats, start: int, stop: int) -> None:
            roots = edges[start : stop + 1]
            _trace(fields[model], self._scale, self._net, costs, plan, roots, times[model], paths)

        def trace_models(start: int, stop: int) -> None:
            for model in range(start, stop):
                trace(model, self._costs(fields[model]), 0, blocks)

        share = _POINTS_PER_THREAD / plan.first_point[-1]
        if len(fields) == 1:
            in_parallel(
                partial(trace, 0, self._costs(fields[0])), blocks, grain=ceil(share * blocks)
            )
        else:
            in_parallel(trace_models, len(fields), grain=ceil(share))
        return times[:, self._copy_of]

    def _costs(self, field: Floats) -> Floats:
        return np.empty((0, 0)) if self.straight else link_times(field, self._scale, self._net)


@compiled
def _trace(
    field: Floats,
    scale: Scale,
    net: Lattice,
    costs: Floats,
    plan: _Plan,
    edges: Indices,
    times: Floats,
    paths: Floats,
) -> None:
    """Fill ``times``, and ``paths`` unless it is empty, for the roots between each two ``edges``.

    Without the lattice's ``costs``, the rays stay straight.
    """
    longest, bent = 0, len(costs) > 0
    for ray in range(len(plan.ends)):
        longest = max(longest, plan.first_point[ray + 1] - plan.first_point[ray])
    work, scratch = np.empty((WORK_ROWS, longest)), np.empty(2 * longest)
    corners = np.empty((3, 4 * (len(net.x) + len(net.z))))
    chord, rounds = np.empty((2, _FEWEST_SEGMENTS + 1)), _MOST_ROUNDS if bent else 0
    for block in range(len(edges) - 1):
        roots = plan.roots[edges[block] : edges[block + 1]]
        arrivals = flood(field, scale, net, costs, roots) if bent else costs
        for root in range(edges[block], edges[block + 1]):
            for ray in range(plan.first_ray[root], plan.first_ray[root + 1]):
                first, last = 2 * plan.first_point[ray], 2 * plan.first_point[ray + 1]
                path = (paths[first:last] if len(paths) else scratch[: last - first]).reshape(2, -1)
                ends, count = plan.ends[ray], 1
                corners[0, 0], corners[1, 0] = ends[2], ends[3]
                if bent:
                    arrival = arrivals[:, root - edges[block]]
                    count = route(field, scale, net, costs, arrival, corners)
                lay(corners, count, ends[0], ends[1], path)
                times[ray] = bend(field, scale, path, work, rounds)
                # A short ray's route may double back to touch the lattice, so try the chord too.
                if bent and path.size == chord.size:
                    lay(corners, 1, ends[0], ends[1], chord)
                    time = bend(field, scale, chord, work, rounds)
                    if time < times[ray]:
                        times[ray] = time
                        for k in range(path.shape[1]):
                            path[0, k], path[1, k] = chord[0, k], chord[1, k]


@compiled
def _sensitivity(
    field: Floats, scale: Scale, first_point: Indices, paths: Floats
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """The fall in each ray's time per m/s of each cell, as compressed sparse rows."""
    nz, nx = field.shape[0] - 2, field.shape[1] - 2
    values, cells = np.empty(4 * first_point[-1]), np.empty(4 * first_point[-1], np.int32)
    first, slot, used = np.zeros(len(first_point), np.int32), np.full(nx * nz, -1), 0
    for ray in range(len(first_point) - 1):
        path = paths[2 * first_point[ray] : 2 * first_point[ray + 1]].reshape(2, -1)
        speed, before = sample(field, scale, path[0, 0], path[1, 0])[0], 0.0
        for k in range(path.shape[1]):
            x, z, after = path[0, k], path[1, k], 0.0
            if k + 1 < path.shape[1]:
                ahead = sample(field, scale, path[0, k + 1], path[1, k + 1])[0]
                length = np.sqrt((path[0, k + 1] - x) ** 2 + (path[1, k + 1] - z) ** 2)
                after, speed = 2 * length / (speed + ahead) ** 2, ahead
            row, column, down, across = locate(field, scale, x, z)
            for j in range(2):
                for i in range(2):
                    cell = nx * min(max(row + j - 1, 0), nz - 1)
                    cell += min(max(column + i - 1, 0), nx - 1)
                    if slot[cell] < first[ray]:
                        slot[cell], cells[used], values[used] = used, cell, 0.0
                        used += 1
                    share = (down if j else 1 - down) * (across if i else 1 - across)
                    values[slot[cell]] += share * (before + after)
            before = after
        first[ray + 1] = used
    return values[:used], cells[:used], first
