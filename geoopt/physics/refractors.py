"""First arrivals through layers whose interfaces rise and fall, as shortest paths (Moser 1991).

The nodes are points on the interfaces, of which the first is the ground. Within a layer the
velocity varies along the line, and rises by a steady share of itself with depth below the layer's
top, so each link is an arc with a closed-form time. The paths take in direct, diving, head and
diffracted waves, and none crosses the air over a valley.
"""

import math
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.physics.sorted_places import count_below
from geoopt.runtime.compiled import compiled

#: A link across a layer reaches this many thicknesses to either side.
_REACH = 4.0
_FROM_SHOT = -1
_LEAST_GRADIENT = 1e-7


class Layout(NamedTuple):
    """Rising positions ``x`` (m), and ``edges``, which bound the stretch that each stands for.

    ``stations`` are the points with a shot or a geophone. Shot s is at point ``shots[s]`` and
    ``depths[s]`` (m) down. Pick p is from shot ``source[p]`` to point ``receiver[p]``. A point is
    timed only from the shots whose spreads are near it, ``width`` of them from its ``first``.
    """

    x: Floats
    edges: Floats
    stations: Indices
    shots: Indices
    depths: Floats
    source: Indices
    receiver: Indices
    longest: float
    first: Indices
    width: int


class Layers(NamedTuple):
    """One ground. ``top`` (layers, points) is z in m, down. ``delay`` (layers, points + 1) is the
    running integral over x of the slowness at the layer's top, in s. ``gradient`` (layers,) is the
    rise of the velocity in each metre, as a share of that at the top.
    """

    top: Floats
    delay: Floats
    gradient: Floats


def lay_out(shot: Floats, depth: Floats, receiver: Floats, step: float, margin: float) -> Layout:
    """Points at every station and at most ``step`` (m) apart, for picks given by their ends.

    They go on for a ``margin`` (m), as a wave reaches the top of a slope from beyond it.
    """
    places = np.unique([shot, receiver])
    places = np.concatenate([places[:1] - margin, places, places[-1:] + margin])
    parts = np.ceil(np.diff(places) / step - 1e-9).astype(int).clip(1)
    stations = np.append(0, parts.cumsum())
    x = np.interp(np.arange(stations[-1] + 1), stations, places)
    (at, depths), source = np.unique([shot, depth], axis=1, return_inverse=True)
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    shots, receivers = (stations[np.searchsorted(places, ends)] for ends in (at, receiver))
    longest = float(np.abs(receiver - shot).max())
    source, left, right = source.ravel(), at.copy(), at.copy()
    np.minimum.at(left, source, receiver)
    np.maximum.at(right, source, receiver)
    beyond = max(longest / 2, 2 * margin)
    first = np.searchsorted(np.maximum.accumulate(right) + beyond, x)
    last = np.searchsorted(np.minimum.accumulate(left[::-1])[::-1] - beyond, x, "right")
    width = int((last - first).max())
    first = first.clip(max=len(at) - width)
    return Layout(
        x, edges, stations, shots, depths.copy(), source, receivers, longest, first, width
    )


def picked(line: Layout, times: Floats) -> Floats:
    """The time of each pick, from those of ``flood``."""
    return times[line.receiver, line.source - line.first[line.receiver]]


@compiled(forceinline=True, fastmath=True)
def _link(
    line: Layout, ground: Layers, layer: int, i: int, j: int, z_i: float, z_j: float
) -> tuple[float, float, float]:
    """The time between two points of a layer; its rate with their distance; and that distance."""
    low, high = min(i, j), max(i, j) + 1
    slowness = ground.delay[layer, high] - ground.delay[layer, low]
    slowness /= line.edges[high] - line.edges[low]
    gradient = ground.gradient[layer] + _LEAST_GRADIENT
    faster = (1 + gradient * (z_i - ground.top[layer, i])) * (
        1 + gradient * (z_j - ground.top[layer, j])
    )
    length = math.sqrt((line.x[j] - line.x[i]) ** 2 + (z_j - z_i) ** 2) + 1e-12
    ease = 1 / math.sqrt(faster)
    bow = gradient * length * ease / 2
    square = bow * bow
    saving = 1 - square * (1 / 6 - square * 3 / 40) if bow < 0.1 else math.asinh(bow) / bow
    return slowness * ease * length * saving, slowness * ease / math.sqrt(1 + square), length


@compiled(forceinline=True)
def _stays_above(line: Layout, ground: Layers, layer: int, i: int, j: int) -> bool:
    """Whether an arc between two points of a layer's top clears the layer's base."""
    if layer + 1 == len(ground.top):
        return True
    gradient, middle = ground.gradient[layer], (i + j) // 2
    room = ground.top[layer + 1, middle] - ground.top[layer, middle]
    return gradient * (line.x[j] - line.x[i]) ** 2 <= 4 * room * (2 + gradient * room)


@compiled(forceinline=True, fastmath=True)
def _relax(times: Floats, parents: Indices, node: int, other: int, shift: int, cost: float) -> None:
    """Reach ``node`` by the ``other``, whose shots are ``shift`` places further along its row."""
    here, there = np.uint64(node), np.uint64(other)
    if not shift:  # as on all of a short line, and a third faster
        for shot in range(times.shape[1]):
            time = times[there, shot] + cost
            better = time < times[here, shot]
            parents[here, shot] = other if better else parents[here, shot]
            times[here, shot] = time if better else times[here, shot]
        return
    own, its = np.uint64(max(-shift, 0)), np.uint64(max(shift, 0))
    for shot in range(np.uint64(max(times.shape[1] - abs(shift), 0))):
        time = times[there, its + shot] + cost
        better = time < times[here, own + shot]
        parents[here, own + shot] = other if better else parents[here, own + shot]
        times[here, own + shot] = time if better else times[here, own + shot]


@compiled(forceinline=True)
def _parent(line: Layout, parents: Indices, node: int, shot: int) -> int:
    return parents[node, shot - line.first[node % len(line.x)]]


@compiled(fastmath=True)
def _along(
    line: Layout, ground: Layers, layer: int, points: Indices, times: Floats, parents: Indices
) -> None:
    """Carry the times along the top of a layer, in the order of ``points``."""
    top, first, bend = ground.top[layer], layer * len(line.x), ground.gradient[layer] / 2
    for at in range(len(points) - 1):
        i, steepest = points[at], -1e30
        for j in points[at + 1 :]:
            apart = abs(line.x[j] - line.x[i])
            if apart > line.longest and j != points[at + 1]:
                break
            # Once bent by the gradient, an arc is straight, and must pass under every point.
            slope = (top[j] - top[i]) / apart + bend * apart
            if slope >= steepest and (
                j == points[at + 1] or _stays_above(line, ground, layer, i, j)
            ):
                cost = _link(line, ground, layer, i, j, top[i], top[j])[0]
                _relax(times, parents, first + j, first + i, line.first[j] - line.first[i], cost)
            steepest = max(steepest, slope)


@compiled(fastmath=True)
def _across(
    line: Layout,
    ground: Layers,
    layer: int,
    points: Indices,
    down: bool,
    times: Floats,
    parents: Indices,
) -> None:
    """Carry the times between ``points`` on the top of a layer and its base."""
    top, base, count = ground.top[layer], ground.top[layer + 1], len(line.x)
    for i in points:
        reach = _REACH * (base[i] - top[i])
        low, high = count_below(line.x, line.x[i] - reach), count_below(line.x, line.x[i] + reach)
        for j in range(max(low - 1, 0), min(high + 1, count)):
            cost = _link(line, ground, layer, i, j, top[i], base[j])[0]
            upper, lower = layer * count + i, (layer + 1) * count + j
            shift = (line.first[j] - line.first[i]) * (1 if down else -1)
            _relax(times, parents, lower if down else upper, upper if down else lower, shift, cost)


@compiled(forceinline=True)
def _shot_place(line: Layout, ground: Layers, shot: int) -> tuple[int, float, int]:
    """A shot's point, z and layer."""
    i, layer = line.shots[shot], 0
    z = ground.top[0, i] + line.depths[shot]
    while layer + 1 < len(ground.top) and ground.top[layer + 1, i] < z:
        layer += 1
    return i, z, layer


@compiled
def _from_below(line: Layout, ground: Layers, shot: int, times: Floats) -> None:
    """Fill the ``times`` of the nodes that a buried shot sees, on its layer's top and base."""
    (i, z, layer), count = _shot_place(line, ground, shot), len(line.x)
    for sense, end in ((1, count), (-1, -1)):
        steepest = -1e30
        for j in range(i, end, sense):
            is_timed = 0 <= shot - line.first[j] < line.width
            if not (is_timed and _stays_above(line, ground, layer, i, j)):
                break
            apart = abs(line.x[j] - line.x[i]) + 1e-9
            slope = (ground.top[layer, j] - z) / apart + ground.gradient[layer] / 2 * apart
            for side in range(layer + (slope < steepest), min(layer + 2, len(ground.top))):
                time = _link(line, ground, layer, i, j, z, ground.top[side, j])[0]
                times[side * count + j, shot - line.first[j]] = time
            steepest = max(steepest, slope)


@compiled
def flood(line: Layout, ground: Layers) -> tuple[Floats, Indices]:
    """The least time to every node from each of its shots, and the node that it came by."""
    layers, count = ground.top.shape
    times = np.full((layers * count, line.width), 1e30)
    parents = np.full(times.shape, _FROM_SHOT)
    for shot in range(len(line.shots)):
        if line.depths[shot]:
            _from_below(line, ground, shot, times)
        else:
            times[line.shots[shot], shot - line.first[line.shots[shot]]] = 0.0
    every = np.arange(count)
    for turn in range(2 * layers - 1):
        layer = min(turn, 2 * layers - 2 - turn)
        points = every if layer else line.stations
        if turn >= layers:
            _across(line, ground, layer, points, False, times, parents)
        if layer or not turn:
            _along(line, ground, layer, points, times, parents)
            _along(line, ground, layer, points[::-1].copy(), times, parents)
        if turn < layers - 1:
            _across(line, ground, layer, points, True, times, parents)
    return times, parents


@compiled(fastmath=True)
def slopes(line: Layout, ground: Layers, parents: Indices, change: Layers) -> Floats:
    """d(time)/d(parameter), (picks, parameters). By Fermat's principle the paths stay put.

    ``change`` holds the derivatives of the ground's arrays, with the parameters as a last axis.
    """
    count, found = len(line.x), np.zeros((len(line.source), change.gradient.shape[1]))
    for pick in range(len(found)):
        shot, node = line.source[pick], line.receiver[pick]
        while node != _FROM_SHOT and (node != line.shots[shot] or line.depths[shot]):
            (side, j), node = divmod(node, count), _parent(line, parents, node, shot)
            if node == _FROM_SHOT:
                (i, z_i, layer), other = _shot_place(line, ground, shot), 0
            else:
                other, i = divmod(node, count)
                z_i, layer = ground.top[other, i], min(side, other)
            z_j, gradient = ground.top[side, j], ground.gradient[layer] + _LEAST_GRADIENT
            time, rate, length = _link(line, ground, layer, i, j, z_i, z_j)
            low, high = min(i, j), max(i, j) + 1
            by_delay = time / (ground.delay[layer, high] - ground.delay[layer, low])
            below_i, below_j = z_i - ground.top[layer, i], z_j - ground.top[layer, j]
            ease_i = -0.5 * rate * length / (1 + gradient * below_i)
            ease_j = -0.5 * rate * length / (1 + gradient * below_j)
            by_gradient = (rate * length - time) / gradient + ease_i * below_i + ease_j * below_j
            by_z = rate * (z_j - z_i) / length
            for k in range(found.shape[1]):
                at_i, at_j = change.top[other, i, k], change.top[side, j, k]
                found[pick, k] += (
                    by_z * (at_j - at_i)
                    + gradient * ease_i * (at_i - change.top[layer, i, k])
                    + gradient * ease_j * (at_j - change.top[layer, j, k])
                    + by_delay * (change.delay[layer, high, k] - change.delay[layer, low, k])
                    + by_gradient * change.gradient[layer, k]
                )
    return found


@compiled
def deepest_layers(line: Layout, parents: Indices) -> Indices:
    """For each pick, the deepest layer whose top its path runs along; 0 for the first."""
    count, found = len(line.x), np.zeros(len(line.source), np.intp)
    for pick in range(len(found)):
        node = line.receiver[pick]
        while node != _FROM_SHOT:
            found[pick] = max(found[pick], node // count)
            node = _parent(line, parents, node, line.source[pick])
    return found
