"""Layers whose thicknesses and velocities vary along a line: parameters, ground and prior."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.parameters import Parameter
from geoopt.models.layered.picks import FASTEST_ROCK
from geoopt.physics.rays.surface import Surface
from geoopt.physics.refractors import Layers

#: No layer pinches out: under a hollow it keeps this share of its thickness at the nodes.
_THINNEST = 0.2
#: Over the depth of the deepest interface, velocity is expected to rise by about this share in
#: the top layer, and in those below it; and by no more than the last.
_USUAL_RISE, _STEEPEST_RISE = (0.3, 0.2), 30.0
#: Soil stiffens fastest near the surface, and picks see little else of it. So below this share of
#: the top layer its gradient is multiplied by the parameter ``easing``: its mean and deviation.
_BEND, _EASING = 0.3, (0.55, 0.35)
#: The autocorrelation of neighbouring nodes, in the slope of a thickness and in a velocity.
_AUTOCORRELATION = 0.6
#: How firmly a layer is kept no faster at its base than the next is at its top.
_OVERTAKING = 0.02
#: Of a change in velocity along the top of the cover, this share does not reach down through it.
_SHALLOW = 0.45
#: Waves that run along the cover seek out its fast lenses, and those that cross it cannot. The
#: logarithm of their slownesses' ratio is this many times the variance of that of the velocity.
_FAST_PATHS = 1.5
#: The deviation of that ratio, in those of the velocity; and its autocorrelation.
_LENSES, _LENSES_ALIKE = 0.55, 0.7
#: Its deviation from lenses that lie too deep for any direct wave to meet them.
_BURIED = 0.055
#: Velocities that vary by more than this are of different soils, which reach through the cover.
_STRONGEST = 0.22


class Parts(NamedTuple):
    """Views of a population's parameters, each (models, layers); ``thickness`` and ``factor``
    also by place, and ``crossing`` by place alone.
    """

    velocity: Floats
    gradient: Floats
    easing: Floats
    thickness: Floats
    factor: Floats
    crossing: Floats


@dataclass
class UnevenLayers:
    """``layers`` with thicknesses at ``nodes``, and factors on their velocities at ``marks``.

    ``depth`` (m) is about that of the deepest interface, and sets the scale of the prior. With
    ``lenses``, waves take ``crossing`` times as long to cross the cover as its velocity implies.
    """

    surface: Surface
    nodes: Floats
    marks: Floats
    layers: int
    depth: float
    lenses: bool = True

    def parameters(self, slowest: float, thickest: float) -> list[Parameter]:
        def named(prefix: str, layers: range, places: Floats) -> list[str]:
            return [f"{prefix}{k}_{n + 1}" for k in layers for n in range(len(places))]

        layers = range(1, self.layers + 1)
        steepest, knee = _STEEPEST_RISE / self.depth, 0.3 / self.depth
        return [
            *(Parameter(f"v{k}", slowest, FASTEST_ROCK, "m/s", log=True) for k in layers),
            *(Parameter(f"gradient{k}", 0.0, steepest, "1/m", knee=knee) for k in layers),
            Parameter("easing", 0.0, 1.5),
            *(
                Parameter(name, thickest / 1000, thickest, "m", log=True)
                for name in named("h", layers[:-1], self.nodes)
            ),
            *(Parameter(name, 0.25, 4.0, log=True) for name in named("f", layers, self.marks)),
            *(Parameter(f"crossing_{n + 1}", 0.4, 2.5, log=True) for n in range(self._crossings)),
        ]

    @property
    def _crossings(self) -> int:
        return len(self.marks) * self.lenses

    def split(self, models: Floats) -> Parts:
        count, layers = len(models), self.layers
        sizes = [layers, layers, 1, (layers - 1) * len(self.nodes), layers * len(self.marks)]
        ends = pairwise([0, *accumulate(sizes), None])
        velocity, gradient, easing, thickness, factor, crossing = (models[:, a:b] for a, b in ends)
        by_place = thickness.reshape(count, layers - 1, -1), factor.reshape(count, layers, -1)
        return Parts(velocity, gradient, easing, *by_place, crossing)

    def apart(self, reach: float, x: Floats) -> tuple[Indices, Indices]:
        """Parameters in groups whose members no path of this ``reach`` (m) can meet two of.

        Returns each parameter's group, and each group's member nearest to ``x``, (x, groups).
        """
        groups = [np.arange(first := 2 * self.layers + 1)]
        members = [np.tile(groups[0], (len(x), 1))]
        rows = [self.nodes] * (self.layers - 1) + [self.marks] * (self.layers + self.lenses)
        for places in rows:
            step, count = places[1] - places[0], len(places)
            own = np.arange(period := min(int(reach / step) + 3, count))
            turns = np.round(((x[:, None] - places[0]) / step - own) / period).astype(int)
            members.append(first + own + period * turns.clip(0, (count - 1 - own) // period))
            groups.append(groups[-1].max() + 1 + np.arange(count) % period)
            first += count
        return np.concatenate(groups), np.hstack(members)

    def pack(self, velocity: Floats, thickness: Floats) -> Floats:
        """One model of nearly uniform layers; ``thickness`` is (layers - 1, 1 or nodes)."""
        gradient = np.full(self.layers, 0.1 / self.depth)
        thickness = np.broadcast_to(thickness, (self.layers - 1, len(self.nodes)))
        level = np.ones(self.layers * len(self.marks) + self._crossings)
        return np.concatenate([velocity, gradient, _EASING[:1], thickness.ravel(), level])

    def depths(self, models: Floats, x: Floats) -> Floats:
        """Of each layer's top below the ground, (models, layers, x). Between nodes an interface
        is straight, whatever the ground above it does.
        """
        thickness = _between(self.split(models).thickness, self.nodes, x)
        depths = np.zeros((len(models), self.layers, len(x)))
        hills = self.surface.at(x.clip(*self.nodes[[0, -1]]))
        hills -= np.interp(x, self.nodes, self.surface.at(self.nodes))
        depths[:, 1:] = np.cumsum(thickness, axis=1) + hills
        for k in range(1, self.layers):
            least = depths[:, k - 1] + _THINNEST * thickness[:, k - 1]
            depths[:, k] = np.maximum(depths[:, k], least)
        return depths

    def apparent_depths(self, models: Floats, x: Floats) -> Floats:
        """The ``depths`` at which a cover without lenses would give the same times."""
        depths = self.depths(models, x)
        if self.lenses:
            depths *= _between(self.split(models).crossing, self.marks, x)[:, None]
        return depths

    def speeds(self, models: Floats, x: Floats) -> Floats:
        """The velocity at each layer's top, (models, layers, x)."""
        parts = self.split(models)
        return parts.velocity[..., None] * _between(parts.factor, self.marks, x)

    def base_speeds(self, models: Floats, x: Floats) -> Floats:
        """The velocity at the base of each layer but the last, (models, layers - 1, x)."""
        _, gradient, easing, *_ = self.split(models.copy())
        gradient[:, :1] *= _BEND + (1 - _BEND) * easing
        rise = 1 + gradient[:, :-1, None] * np.diff(self.apparent_depths(models, x), axis=1)
        return self.speeds(models, x)[:, :-1] * rise

    def column(self, models: Floats, x: float) -> Floats:
        """The ground under ``x`` as flat layers, (models, 2, layers), with each cut in three."""
        at = np.array([x])
        depths, top = self.depths(models, at)[..., 0], self.speeds(models, at)[..., 0]
        rise = self.base_speeds(models, at) - top[:, :-1, None]
        lens = depths[:, -1:] / self.apparent_depths(models, at)[:, -1]
        speeds = (top[:, :-1, None] + rise * [1 / 6, 1 / 2, 5 / 6]).reshape(len(models), -1)
        thickness = np.pad(np.diff(depths).repeat(3, axis=1) / 3, [(0, 0), (0, 1)])
        return np.stack([thickness, np.hstack([lens * speeds, top[:, -1:]])], axis=1)

    def jumps(self, models: Floats) -> Floats:
        """The usual ratio of the velocities below and above each interface."""
        ratio = self.speeds(models, self.marks)[:, 1:] / self.base_speeds(models, self.marks)
        return np.exp(np.log(ratio).mean(axis=2))

    def grounds(self, models: Floats, x: Floats, edges: Floats) -> Layers:
        """What the tracer needs, with the models as a first axis. The top layer is two there."""
        _, gradient, easing, *_ = self.split(models)
        depths, speeds = self.apparent_depths(models, x), self.speeds(models, x)
        faster = 1 + gradient[:, :1] * _BEND * depths[:, 1]
        speeds = np.insert(speeds, 1, speeds[:, 0] * faster, axis=1)
        return Layers(
            np.insert(depths, 1, _BEND * depths[:, 1], axis=1) - self.surface.at(x),
            np.pad(np.cumsum(np.diff(edges) / speeds, axis=2), [(0, 0), (0, 0), (1, 0)]),
            np.insert(gradient, 1, gradient[:, 0] * easing[:, 0] / faster.mean(axis=1), axis=1),
        )

    @property
    def groups(self) -> list[slice]:
        """The ``departures`` whose sizes the data choose: each thickness, then each velocity."""
        sizes = np.repeat([len(self.nodes) - 1, len(self.marks)], [self.layers - 1, self.layers])
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]

    @property
    def usual_sizes(self) -> Floats:
        """The deviation expected in each of the ``groups``, before the data are seen."""
        slope = min(0.15 * (self.nodes[1] - self.nodes[0]) / self.depth, 0.3)
        return np.repeat([slope, 0.1], [self.layers - 1, self.layers])

    def departures(self, models: Floats, sizes: Floats) -> Floats:
        """What the prior keeps small, (models, any), in deviations; ``sizes`` are the groups'."""
        parts = self.split(models)
        series = np.diff(np.log(parts.thickness)), np.log(parts.factor)
        chosen = [rows for one in series for rows in _whitened(one).swapaxes(0, 1)]
        usual = np.repeat(_USUAL_RISE, [1, self.layers - 1])
        return np.hstack(
            [
                *(rows / size for rows, size in zip(chosen, sizes, strict=True)),
                np.arcsinh(parts.gradient * self.depth / usual),  # a steep one is not ruled out
                (parts.easing - _EASING[0]) / _EASING[1],
                np.minimum(np.log(self.jumps(models)), 0) / _OVERTAKING,
                *([self._of_lenses(parts, sizes)] if self.lenses else []),
            ]
        )

    def _of_lenses(self, parts: Parts, sizes: Floats) -> Floats:
        """The departures of ``crossing``. Picks show the top of each layer of the cover, and the
        lenses below it are taken to be as strong as those that they show.
        """
        shares = parts.thickness.sum(axis=2) / parts.thickness.sum(axis=(1, 2))[:, None]
        strength = np.minimum(shares @ sizes[self.layers - 1 : -1, None], _STRONGEST)
        seen = (shares[..., None] * np.log(parts.factor[:, :-1])).sum(axis=1)
        expected = _SHALLOW * (seen - seen.mean(axis=1, keepdims=True)) + _FAST_PATHS * strength**2
        deviation = np.hypot(_LENSES * strength, _BURIED)
        return _whitened(np.log(parts.crossing) - expected, _LENSES_ALIKE) / deviation


def _between(values: Floats, nodes: Floats, x: Floats) -> Floats:
    """``values`` (..., nodes) at each of ``x``, by linear interpolation."""
    place = np.interp(x, nodes, np.arange(len(nodes)))
    before = np.minimum(place.astype(int), len(nodes) - 2)
    found = np.diff(values).take(before, axis=-1)
    found *= place - before
    found += values.take(before, axis=-1)
    return found


def _whitened(values: Floats, alike: float = _AUTOCORRELATION) -> Floats:
    """The independent parts of a series along the last axis, in which neighbours are alike."""
    new = (values[..., 1:] - alike * values[..., :-1]) / np.sqrt(1 - alike**2)
    return np.concatenate([values[..., :1], new], axis=-1)
