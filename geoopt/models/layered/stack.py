"""The parameterisation of flat layers: named parameters as earth models, with their prior.

An earth model is an array (1 + properties, layers). Its first row holds the thicknesses (m), with 0
for the half-space, and each further row one property.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.parameters import Bounds, Fixed, Parameter, bound_pair

if TYPE_CHECKING:
    from geoopt.models.layered.ensemble.prior import Prior


class Stack:
    """Named parameters as ``layers`` layers, the half-space included; thicknesses come first."""

    layers: int
    parameters: Sequence[Parameter]
    #: The parameters that the user has bounded or fixed.
    named: set[str]
    #: The rows of an earth model, after the thicknesses.
    properties: Sequence[str]
    #: The prefixes of the parameters that the ensemble samples by layer.
    sampled: Sequence[str]
    #: Whether a trigger delay follows the columns of Vp.
    has_delay = False
    vp: slice

    @property
    def thickness(self) -> slice:
        return slice(0, self.layers - 1)

    def with_layers(self, layers: int) -> Self:
        raise NotImplementedError

    def make_valid(self, models: Floats) -> Floats:
        raise NotImplementedError

    def earths(self, models: Floats) -> Floats:
        """(models, 1 + properties, layers). Here, the properties follow the thicknesses in turn."""
        count, layers = len(self.properties), self.layers
        values = models[:, layers - 1 : (count + 1) * layers - 1].reshape(-1, count, layers)
        thickness = np.pad(models[:, None, self.thickness], [(0, 0), (0, 0), (0, 1)])
        return np.concatenate([thickness, values], axis=1)

    def sampled_ranges(self) -> Sequence[Parameter]:
        """The bounds, for any layer, of each property that is ``sampled``."""
        raise NotImplementedError

    def along_line(self, stacks: Sequence[Self]) -> Self:
        """One whose bounds will do for all the ``stacks`` of a line."""
        return max(stacks, key=lambda one: one.with_layers(2).parameters[0].high)

    def prior(self, any_count: bool) -> "Prior":
        """For the ensemble: over ``any_count`` of layers, or else over this stack's own."""
        raise NotImplementedError

    def start(self, prior: "Prior", state: Floats, model: Floats) -> None:
        """Set in a chain's first ``state`` whatever a ``model`` holds beside what is sampled."""

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        depths = np.cumsum(models[:, self.thickness], axis=1)
        return {f"depth{n}": (depth, "m") for n, depth in enumerate(depths.T, 1)}


def split_layers(
    depth: Floats, values: Floats, layers: int, deepest: float
) -> tuple[Floats, Floats]:
    """The same earth with ``layers`` layers: thicknesses, and ``values`` (properties, layers).

    The layer that is thickest for its depth is cut in two as often as needed. ``depth`` (m) has the
    interfaces, and the half-space counts down to ``deepest``.
    """
    while values.shape[1] < layers:
        edges = np.log([depth[0] / 2, *depth, max(deepest, 1.5 * depth[-1])])
        layer = int(np.diff(edges).argmax())
        depth = np.insert(depth, layer, np.exp(edges[layer : layer + 2].mean()))
        values = np.insert(values, layer, values[:, layer], axis=1)
    return np.diff(depth, prepend=0.0), values


def with_room(
    prefix: str, slowest: float, fastest: float, bounds: Bounds | None, fixed: Fixed | None
) -> tuple[float, float]:
    """Default limits of velocity, widened so that other layers have room beside the user's."""
    given = {name: (value, value) for name, value in (fixed or {}).items()}
    for name, pair in {**given, **(bounds or {})}.items():
        low, high = bound_pair(name, pair)
        if name.startswith(prefix) and high > 0:
            slowest, fastest = min(slowest, high / 1.25), max(fastest, 1.25 * low)
    return slowest, fastest
