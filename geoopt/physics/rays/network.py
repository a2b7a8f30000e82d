"""Starting paths for bending: the quickest routes through a lattice of nodes (Moser 1991).

Bending finds only the nearest least time. A route that is already the quickest of all, to about
one percent, puts it on the right side of every slow body and into the right fast layer.
"""

from math import gcd
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.physics.rays.field import TIE_BREAK, Frame, sample
from geoopt.physics.rays.grid import Grid
from geoopt.physics.sorted_places import count_below
from geoopt.runtime.compiled import compiled

#: Links span up to this many nodes, which gives 32 directions.
_REACH = 3
_MOST_SPLIT = 32
_NEVER = 1e30
#: A route may go beyond its own ends by this share of the lattice's depth.
_BEYOND = 0.5


class Lattice(NamedTuple):
    """Nearly square nodes, numbered down each column, with one on every cell centre.

    ``z`` is (columns, rows). ``links`` holds the (columns, rows) from a node to its neighbours
    further on; the first is the node below.
    """

    x: Floats
    z: Floats
    links: Indices


def lattice(grid: Grid) -> Lattice:
    def nodes(count: int, split: float) -> Floats:
        split = min(max(round(split), 1), _MOST_SPLIT)
        return 0.5 + np.arange(-(split // 2), (count - 1) * split + split // 2 + 1) / split

    upper = float(np.quantile(grid.thickness, 0.1))  # where rays are steep and slow
    x = grid.dx * nodes(grid.nx, grid.dx / upper)
    z = grid.depth(nodes(grid.nz, upper / grid.dx)) - grid.top
    span = range(-_REACH, _REACH + 1)
    links = [(0, 1), *((i, j) for i in range(1, _REACH + 1) for j in span if gcd(i, j) == 1)]
    return Lattice(x, z - grid.ground(grid.left + x)[:, None], np.array(links))


@compiled(forceinline=True, fastmath=True)
def _crossing(
    field: Floats, frame: Frame, x: float, z: float, dx: float, dz: float, samples: int
) -> float:
    """The time along a straight line from (x, z), by the midpoint rule."""
    slowness, step = 0.0, 1 / samples
    for k in range(samples):
        share = (k + 0.5) * step
        slowness += 1 / sample(field, frame, x + share * dx, z + share * dz)[0]
    return slowness * step * np.sqrt(dx * dx + dz * dz)


@compiled(forceinline=True, fastmath=True)
def _near(nodes: Floats, position: float) -> range:
    """The two nodes on each side of a position, where the lattice has them."""
    position += TIE_BREAK * (nodes[-1] - nodes[0])
    first = count_below(nodes, position) - 2
    return range(min(max(first, 0), len(nodes) - 1), min(max(first + 4, 1), len(nodes)))


@compiled(fastmath=True)
def link_times(field: Floats, frame: Frame, net: Lattice) -> Floats:
    """The time along every link from every node, (nodes, links)."""
    rows = net.z.shape[1]
    times = np.empty((len(net.x) * rows, len(net.links)))
    for link in range(len(net.links)):
        across, down = net.links[link, 0], net.links[link, 1]
        for i in range(len(net.x) - across):
            for j in range(max(0, -down), rows - max(0, down)):
                x, z = net.x[i], net.z[i, j]
                dx, dz = net.x[i + across] - x, net.z[i + across, j + down] - z
                times[i * rows + j, link] = _crossing(
                    field, frame, x, z, dx, dz, across + abs(down)
                )
    return times


@compiled(allocates=True)
def under(net: Lattice, costs: Floats, rays: Floats) -> tuple[Lattice, Floats]:
    """The columns that ``rays`` (rays, 4) may need, each of which has its leftmost end first."""
    left, right, margin = np.inf, -np.inf, _BEYOND * (net.z[0, -1] - net.z[0, 0])
    for ray in range(len(rays)):
        left, right = min(left, rays[ray, 0] - margin), max(right, rays[ray, 2] + margin)
    first, last, rows = _near(net.x, left).start, _near(net.x, right).stop, net.z.shape[1]
    part = Lattice(net.x[first:last], net.z[first:last], net.links)
    return part, costs[first * rows : last * rows]


@compiled(allocates=True)
def flood(field: Floats, frame: Frame, net: Lattice, costs: Floats, roots: Floats) -> Floats:
    """The least time from each of ``roots`` (roots, 2) to every node, as (nodes, roots)."""
    times = np.full((len(costs), len(roots)), _NEVER)
    for root in range(len(roots)):
        x, z = roots[root, 0], roots[root, 1]
        for i in _near(net.x, x):
            for j in _near(net.z[i], z):
                time = _crossing(field, frame, x, z, net.x[i] - x, net.z[i, j] - z, 2)
                times[i * net.z.shape[1] + j, root] = time
    # A sweep settles every route that keeps its direction, so the last is one that gains nothing.
    sense, total = 1, np.inf
    while True:
        _sweep(net, costs, times, sense)
        before, total, sense = total, times.sum(), -sense
        if not total < before:
            return times


@compiled(fastmath=True)
def _sweep(net: Lattice, costs: Floats, times: Floats, sense: int) -> None:
    """Carry the times across the lattice, to the right (``sense`` 1) or to the left (-1)."""
    columns, rows = net.z.shape
    for i in range(columns) if sense > 0 else range(columns - 1, -1, -1):
        for link in range(1, len(net.links)):
            across, down = sense * net.links[link, 0], sense * net.links[link, 1]
            if 0 <= i - across < columns:
                for node in range(i * rows + max(0, down), (i + 1) * rows + min(0, down)):
                    other = node - across * rows - down
                    _relax(times, node, other, costs[other if sense > 0 else node, link])
        for node in range(i * rows + 1, (i + 1) * rows):
            _relax(times, node, node - 1, costs[node - 1, 0])
        for node in range((i + 1) * rows - 2, i * rows - 1, -1):
            _relax(times, node, node + 1, costs[node, 0])


@compiled(forceinline=True, fastmath=True)
def _relax(times: Floats, node: int, other: int, cost: float) -> None:
    here, there = np.uint64(node), np.uint64(other)
    for root in range(times.shape[1]):
        times[here, root] = min(times[here, root], times[there, root] + cost)


@compiled
def route(
    field: Floats, frame: Frame, net: Lattice, costs: Floats, times: Floats, corners: Floats
) -> int:
    """Follow one root's ``times`` back from ``corners[:, 0]``; return the corners now filled."""
    x, z, (columns, rows) = corners[0, 0], corners[1, 0], net.z.shape
    best, i, j = np.inf, 0, 0
    for column in _near(net.x, x):
        for row in _near(net.z[column], z):
            time = times[column * rows + row]
            time += _crossing(field, frame, x, z, net.x[column] - x, net.z[column, row] - z, 2)
            if time < best:
                best, i, j = time, column, row
    for count in range(1, corners.shape[1] - 1):
        corners[0, count], corners[1, count] = net.x[i], net.z[i, j]
        node = i * rows + j
        for turn in range(2 * len(net.links)):
            sense, link = (1, turn) if turn < len(net.links) else (-1, turn - len(net.links))
            column, row = i - sense * net.links[link, 0], j - sense * net.links[link, 1]
            if 0 <= column < columns and 0 <= row < rows:
                other = column * rows + row
                if times[other] + costs[other if sense > 0 else node, link] <= times[node]:
                    i, j = column, row
                    break
        else:
            break
    return count + 1
