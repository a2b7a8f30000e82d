"""First-arrival times between any two points of a velocity grid, with paths and derivatives."""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import InputError
from geoopt.physics.rays.bending import WORK_ROWS, bend, lay
from geoopt.physics.rays.field import Frame, frame_of, locate, rows_at, sample, slowness_rate
from geoopt.physics.rays.grid import Grid
from geoopt.physics.rays.network import Lattice, flood, lattice, link_times, route, under
from geoopt.runtime.compiled import compiled
from geoopt.runtime.threads import in_parallel

_SEGMENTS_PER_CELL = 2.0
_FEWEST_SEGMENTS = 12
_MOST_POINTS = 20_000_000
_MOST_ROUNDS = 40
#: Between stations on the ground, points are laid for a dive of this share of their distance.
_DIVE = 0.15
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


class Paths(NamedTuple):
    """The points of every distinct ray, in ground stretched by ``anisotropy``."""

    packed: Floats
    anisotropy: float


class Tracer:
    """Traces ``rays``, (rays, 4) as sx, sz, rx, rz in m, through velocities on ``grid``.

    The velocity is bilinear between cell centres, and constant beyond the outer ones. Repeated
    and reversed rays are traced once. No ray leaves the ground of a grid that has a surface.

    ``anisotropy`` is the horizontal velocity over the vertical, in an ellipse; the cells hold the
    horizontal one. Such ground is isotropic once it is stretched downward by that ratio.
    """

    def __init__(self, grid: Grid, rays: Floats, *, straight: bool = False) -> None:
        self.grid, self.straight = grid, straight
        self._frame = frame_of(grid)
        self._corner = np.array([grid.left, grid.top])
        self._net = lattice(grid)
        pairs = rays.reshape(-1, 2, 2) - self._corner
        # Leftmost end first, so that a ray's time cannot depend on which end is the source.
        dx, dz = (pairs[:, 1] - pairs[:, 0]).T
        pairs = np.where(((dx < 0) | ((dx == 0) & (dz < 0)))[:, None, None], pairs[:, ::-1], pairs)
        spacing = _ROOT_SPACING * min(grid.dx, grid.thickness[0])
        keyed = np.hstack([np.round(pairs[:, 0] / spacing) * spacing, pairs.reshape(-1, 4)])
        distinct, self._copy_of = np.unique(keyed, axis=0, return_inverse=True)
        roots, first_ray = np.unique(distinct[:, :2], axis=0, return_index=True)
        ends = distinct[:, 2:].copy()
        cells = _cells_crossed(grid, ends)
        for places in (ends.reshape(-1, 2), roots):
            places[:, 1] -= grid.ground(grid.left + places[:, 0])
        points = 1 + np.maximum(np.ceil(_SEGMENTS_PER_CELL * cells), _FEWEST_SEGMENTS).astype(int)
        if points.sum() > _MOST_POINTS:
            raise InputError(
                f"{len(points):,} rays through {grid.nx}x{grid.nz} cells would fill the memory; "
                "use fewer cells or fewer rays."
            )
        first_point = np.append(0, points.cumsum())
        self._plan = _Plan(ends, first_point, roots.copy(), np.append(first_ray, len(points)))

    def times(self, velocity: Floats, anisotropy: Floats | float = 1.0) -> Floats:
        """Times in s, (models, rays), of velocities in m/s, (models, cells)."""
        return self._run(velocity, np.broadcast_to(anisotropy, len(velocity)), np.empty(0))

    def trace(self, velocity: Floats, anisotropy: float = 1.0) -> tuple[Floats, Paths]:
        """One model's times, and its paths."""
        packed = np.empty(2 * self._plan.first_point[-1])
        times = self._run(velocity[None], np.array([anisotropy]), packed)[0]
        return times, Paths(packed, anisotropy)

    def lines(self, paths: Paths, rays: Indices, points: int) -> Floats:
        """The (x, z) along some rays, (rays, points, 2), each from its leftmost end.

        Under a surface, z is minus the elevation.
        """
        first, last = (self._plan.first_point[self._copy_of[rays] + end, None] for end in (0, 1))
        steps = np.round(np.linspace(1, 0, points) * (last - first - 1)).astype(int)
        x, z = paths.packed[2 * first + steps], paths.packed[first + last + steps]
        return np.stack([x, z / paths.anisotropy], axis=2) + self._corner

    def jacobian(self, velocity: Floats, paths: Paths) -> Any:
        """d(time)/d(velocity), sparse (rays, cells). By Fermat's principle the paths stay put."""
        return -self._along(velocity, paths)

    def steepness(self, velocity: Floats, paths: Paths) -> Floats:
        """d(time)/d(anisotropy) for each ray, in s."""
        field, frame = self._fields(velocity[None])[0], self._stretched(paths.anisotropy)[0]
        upright = _upright_times(field, frame, self._plan.first_point, paths.packed)
        return upright[self._copy_of] / paths.anisotropy

    def coverage(self, paths: Paths) -> Floats:
        """The length of ray in each cell, in m, shared out as the velocity is interpolated."""
        return self._along(np.ones(self.grid.size), paths).sum(axis=0)

    def _along(self, velocity: Floats, paths: Paths) -> Any:
        from scipy import sparse

        field, frame = self._fields(velocity[None])[0], self._stretched(paths.anisotropy)[0]
        values, cells, first = _sensitivity(field, frame, self._plan.first_point, paths.packed)
        shape = len(first) - 1, self.grid.size
        return sparse.csr_array((values, cells, first), shape=shape)[self._copy_of]

    def _fields(self, velocity: Floats) -> Floats:
        nx, nz = self.grid.nx, self.grid.nz
        rows, columns = (np.clip(np.arange(-1, count + 1), 0, count - 1) for count in (nz, nx))
        return np.asarray(velocity, dtype=float).take(nx * rows[:, None] + columns, axis=1)

    def _stretched(self, by: float) -> tuple[Frame, Lattice, _Plan]:
        frame, net, plan = self._frame, self._net, self._plan
        if by == 1:
            return frame, net, plan
        ground = None if frame.ground is None else frame.ground * by
        return (
            Frame(frame.across, frame.down / by, frame.thickening / by, ground),
            net._replace(z=net.z * by),
            plan._replace(ends=plan.ends * [1, by, 1, by], roots=plan.roots * [1, by]),
        )

    def _run(self, velocity: Floats, anisotropy: Floats, paths: Floats) -> Floats:
        """A population is shared among the threads by its models; a lone model, by its roots."""
        plan, fields = self._plan, self._fields(velocity)
        times = np.empty((len(fields), len(plan.ends)))
        blocks = -(-len(plan.roots) // _ROOTS_PER_BLOCK)
        edges = np.arange(blocks + 1) * len(plan.roots) // blocks

        def tracing(model: int) -> Callable[[int, int], None]:
            field, (frame, net, plan) = fields[model], self._stretched(anisotropy[model])
            costs = np.empty((0, 0)) if self.straight else link_times(field, frame, net)
            return lambda start, stop: _trace(
                field, frame, net, costs, plan, edges[start : stop + 1], times[model], paths
            )

        def trace_models(start: int, stop: int) -> None:
            for model in range(start, stop):
                tracing(model)(0, blocks)

        share = _POINTS_PER_THREAD / plan.first_point[-1]
        if len(fields) == 1:
            in_parallel(tracing(0), blocks, grain=ceil(share * blocks))
        else:
            in_parallel(trace_models, len(fields), grain=ceil(share))
        return times[:, self._copy_of]


def _cells_crossed(grid: Grid, ends: Floats) -> Floats:
    """About how many cells each ray passes through; under a surface, as ``lay`` counts them."""
    across, down = (ends[:, 2:] - ends[:, :2]).T
    if grid.surface is None:
        return np.hypot(across / grid.dx, down / grid.dz)
    dive = grid.rows(np.maximum(_DIVE * across, np.abs(down)))
    return 0.4 * across / grid.dx + 8 * np.sqrt(dive)


@compiled
def _trace(
    field: Floats,
    frame: Frame,
    whole: Lattice,
    every_cost: Floats,
    plan: _Plan,
    edges: Indices,
    times: Floats,
    paths: Floats,
) -> None:
    """Fill ``times``, and ``paths`` unless it is empty, for the roots between each two ``edges``.

    Without ``every_cost`` of the lattice, the rays stay straight.
    """
    longest, bent = 0, len(every_cost) > 0
    for ray in range(len(plan.ends)):
        longest = max(longest, plan.first_point[ray + 1] - plan.first_point[ray])
    work, scratch = np.empty((WORK_ROWS, longest)), np.empty(2 * longest)
    corners = np.empty((3, 4 * (whole.z.shape[0] + whole.z.shape[1])))
    chord, rounds = np.empty((2, _FEWEST_SEGMENTS + 1)), _MOST_ROUNDS if bent else 0
    for block in range(len(edges) - 1):
        roots = plan.roots[edges[block] : edges[block + 1]]
        rays = plan.ends[plan.first_ray[edges[block]] : plan.first_ray[edges[block + 1]]]
        net, costs = under(whole, every_cost, rays)
        arrivals = flood(field, frame, net, costs, roots) if bent else costs
        for root in range(edges[block], edges[block + 1]):
            for ray in range(plan.first_ray[root], plan.first_ray[root + 1]):
                first, last = 2 * plan.first_point[ray], 2 * plan.first_point[ray + 1]
                path = (paths[first:last] if len(paths) else scratch[: last - first]).reshape(2, -1)
                ends, count = plan.ends[ray], 1
                corners[0, 0], corners[1, 0] = ends[2], ends[3]
                if bent:
                    arrival = arrivals[:, root - edges[block]]
                    count = route(field, frame, net, costs, arrival, corners)
                lay(field, frame, corners, count, ends, path)
                times[ray] = bend(field, frame, path, work, rounds)
                # A short ray's route may double back to touch the lattice, so try the chord too.
                if bent and path.size == chord.size:
                    lay(field, frame, corners, 1, ends, chord)
                    time = bend(field, frame, chord, work, rounds)
                    if time < times[ray]:
                        times[ray] = time
                        for k in range(path.shape[1]):
                            path[0, k], path[1, k] = chord[0, k], chord[1, k]


@compiled
def _sensitivity(
    field: Floats, frame: Frame, first_point: Indices, paths: Floats
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """The fall in each ray's time per m/s of each cell, as compressed sparse rows."""
    nz, nx = field.shape[0] - 2, field.shape[1] - 2
    values, cells = np.empty(4 * first_point[-1]), np.empty(4 * first_point[-1], np.int32)
    first, slot, used = np.zeros(len(first_point), np.int32), np.full(nx * nz, -1), 0
    for ray in range(len(first_point) - 1):
        path = paths[2 * first_point[ray] : 2 * first_point[ray + 1]].reshape(2, -1)
        speed, before = sample(field, frame, path[0, 0], path[1, 0])[0], 0.0
        for k in range(path.shape[1]):
            x, z, after, then = path[0, k], path[1, k], 0.0, 0.0
            if k + 1 < path.shape[1]:
                ahead = sample(field, frame, path[0, k + 1], path[1, k + 1])[0]
                length = np.sqrt((path[0, k + 1] - x) ** 2 + (path[1, k + 1] - z) ** 2)
                after, then = (
                    length * slowness_rate(speed, ahead),
                    length * slowness_rate(ahead, speed),
                )
                speed = ahead
            row, column, down, across = locate(
                field, x * frame.across, rows_at(frame.ground, frame, x, z)[0]
            )
            for j in range(2):
                for i in range(2):
                    cell = nx * min(max(row + j - 1, 0), nz - 1)
                    cell += min(max(column + i - 1, 0), nx - 1)
                    if slot[cell] < first[ray]:
                        slot[cell], cells[used], values[used] = used, cell, 0.0
                        used += 1
                    share = (down if j else 1 - down) * (across if i else 1 - across)
                    values[slot[cell]] += share * (before + after)
            before = then
        first[ray + 1] = used
    return values[:used], cells[:used], first


@compiled
def _upright_times(field: Floats, frame: Frame, first_point: Indices, paths: Floats) -> Floats:
    """Each ray's time, with every part of it weighted by its squared cosine from the vertical."""
    times = np.zeros(len(first_point) - 1)
    for ray in range(len(times)):
        path = paths[2 * first_point[ray] : 2 * first_point[ray + 1]].reshape(2, -1)
        for k in range(path.shape[1] - 1):
            x, z = path[0, k + 1] - path[0, k], path[1, k + 1] - path[1, k]
            speed = sample(field, frame, path[0, k] + x / 2, path[1, k] + z / 2)[0]
            times[ray] += z * z / (speed * (np.sqrt(x * x + z * z) + 1e-12))
    return times
