"""From named parameters to elastic layers: bounds, the order of Vs, and the rule for Vp."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError
from geoopt.core.parameters import Bounds, Fixed, Parameter, RisingOrder, bound_pair, constrain
from geoopt.models.layered.stack import Stack, with_room
from geoopt.physics import site
from geoopt.physics.earths import DENSITY, THICKNESS, VP, VS
from geoopt.physics.moduli import elastic_constants
from geoopt.physics.site import SATURATED_VP
from geoopt.physics.surface_waves.curves import LEAST_VP_VS, refuse_water

SOIL_DENSITY = 1900.0
POISSON_LIMITS = (0.2, 0.499)


def vp_vs_ratio(poisson: ArrayLike) -> Floats:
    ratio = vector("poisson", poisson)
    for value in ratio[(ratio <= -1) | (ratio >= 0.5)]:
        raise InputError(f"Poisson's ratio cannot be {value:g}; give a value above -1, below 0.5.")
    return np.sqrt(2 * (1 - ratio) / (1 - 2 * ratio))


class Ranges(NamedTuple):
    """Default bounds, in m and m/s."""

    thickness: tuple[float, float]
    vs: tuple[float, float]
    highest_vp: float
    #: Those of Vs in the ensemble, which are wider.
    any_vs: tuple[float, float]


@dataclass(frozen=True)
class Assumptions:
    """What the user says about the ground, for any number of layers. See ``DispersionProblem``."""

    bounds: Bounds | None = None
    fixed: Fixed | None = None
    reversals: bool = False
    vp_vs: ArrayLike | None = None
    poisson: ArrayLike | None = None
    vp: ArrayLike | None = None
    poisson_limits: ArrayLike = POISSON_LIMITS
    density: ArrayLike = SOIL_DENSITY
    water_table: float | None = None
    #: Other data bear on Vp, which then needs no prior, and rises with depth as Vs does.
    vp_measured: bool = False
    #: The user allowed reversals, and so expects a soft layer; a candidate may only try one.
    reversals_expected: bool = False
    #: The bounds of a trigger delay (s), where one is fitted.
    delays: tuple[float, float] | None = None

    def listed_layers(self) -> int | None:
        """The layer count implied by a list with one value a layer."""
        lists = (self.vp_vs, self.poisson, self.vp, self.density)
        most = max(np.size(np.asarray(values, dtype=object)) for values in lists)
        return most if most > 1 else None

    def named_layers(self) -> int:
        """The fewest layers that have every parameter the user names."""
        names = [*(self.bounds or {}), *(self.fixed or {})]
        found = (re.fullmatch(r"(h|vs|vp)(\d+)", name) for name in names)
        return max((int(name[2]) + (name[1] == "h") for name in found if name), default=1)


class ElasticStack(Stack):
    """The parameters ``h1..``, ``vs1..`` and, unless it is tied to Vs, ``vp1..``."""

    properties, sampled = ("vp", "vs", "density"), ("vs",)

    def __init__(self, layers: int, ranges: Ranges, assumed: Assumptions) -> None:
        self.layers = layers = limits.check_count("layers", layers, limits.LAYERS)
        self.ranges, self.assumed = ranges, assumed
        tops = {name: bound_pair(name, pair)[1] for name, pair in (assumed.bounds or {}).items()}
        tops |= {
            name: bound_pair(name, (one, one))[1] for name, one in (assumed.fixed or {}).items()
        }
        refuse_water([tops.get(f"vs{n}", 1.0) for n in range(1, layers + 1)])
        self.named = {*(assumed.bounds or {}), *(assumed.fixed or {})}
        self.vs = slice(layers - 1, 2 * layers - 1)
        self.density = per_layer("density", assumed.density, layers)
        self.tie, self.has_delay = tied_ratio(assumed, layers), assumed.delays is not None
        self.vp = slice(self.vs.stop, self.vs.stop + layers * (self.tie is None))
        self.ratios = vp_vs_ratio(bound_pair("poisson_limits", assumed.poisson_limits))  # type: ignore[arg-type]
        self.water_table = assumed.water_table
        if self.water_table is not None and not 0 <= self.water_table < np.inf:
            raise InputError(f"water_table is {self.water_table:g}; give its depth in metres.")

        self.parameters: list[Parameter] = list(self._constrained(ranges, assumed))
        #: The layers whose Vp nobody has said anything about.
        self.unknown_vp: list[int] = []
        if self.tie is None:
            if assumed.vp is None and not assumed.vp_measured:
                free = enumerate(self.parameters[self.vp])
                self.unknown_vp = [
                    n for n, vp in free if not (vp.name in self.named or vp.is_fixed)
                ]
            self._reconcile_velocities()
            self._vp_low = np.array([parameter.low for parameter in self.parameters[self.vp]])
            self._vp_high = np.array([parameter.high for parameter in self.parameters[self.vp]])
        ordered = [] if assumed.reversals else [self.vs, self.vp][: 1 + assumed.vp_measured]
        self._orders = [(columns, _rising(self.parameters[columns])) for columns in ordered]

    def _constrained(self, ranges: Ranges, assumed: Assumptions) -> tuple[Parameter, ...]:
        numbers = range(1, self.layers + 1)
        fixed = dict(assumed.fixed or {})
        if assumed.vp is not None:
            speeds = per_layer("vp", assumed.vp, self.layers)
            fixed = {f"vp{n}": speeds[n - 1] for n in numbers} | fixed
        defaults = [Parameter(f"h{n}", *ranges.thickness, "m", log=True) for n in numbers[:-1]]
        slowest, fastest = with_room("vs", *ranges.vs, assumed.bounds, fixed)
        defaults += [Parameter(f"vs{n}", slowest, fastest, "m/s", log=True) for n in numbers]
        names = [*(assumed.bounds or {}), *fixed]
        delay = [Parameter("delay", *assumed.delays, "s")] if assumed.delays else []
        if self.tie is not None:
            for name in filter(lambda name: name.startswith("vp"), names):
                raise InputError(f"{name} cannot be set while Vp is tied to Vs; drop one of them.")
            return constrain(defaults + delay, assumed.bounds, fixed)
        defaults += [Parameter(f"vp{n}", 1.0, 2.0, "m/s", log=True) for n in numbers]
        parameters = list(constrain(defaults + delay, assumed.bounds, fixed))
        # Default bounds of Vp follow those of Vs as the user left them.
        parameters[self.vp] = [
            vp
            if vp.name in names
            else replace(vp, low=vs.low * self.ratios[0], high=self._highest_vp(vs, ranges))
            for vs, vp in zip(parameters[self.vs], parameters[self.vp], strict=True)
        ]
        return tuple(parameters)

    def _highest_vp(self, vs: Parameter, ranges: Ranges) -> float:
        room = max(ranges.highest_vp, 1.25 * self.ratios[0] * vs.high)
        return float(min(room, self.ratios[1] * vs.high))

    def _reconcile_velocities(self) -> None:
        """Narrow each Vs to what its Vp and the limits on Poisson's ratio leave possible."""
        least, most = self.ratios
        narrowed = []
        for vs, vp in zip(self.parameters[self.vs], self.parameters[self.vp], strict=True):
            low, high = max(vs.low, vp.low / most), min(vs.high, vp.high / least)
            if vp.high <= vs.low:
                raise InputError(
                    f"{vp.name} (at most {vp.high:g} m/s) is below {vs.name} (at least {vs.low:g} "
                    "m/s), but Vp must exceed Vs; check for swapped values, or km/s."
                )
            if low > high * (1 + 1e-12):
                raise InputError(
                    f"The values allowed for {vp.name} and {vs.name} put Vp/Vs outside "
                    f"{least:.3g} to {most:.3g}; change them, or widen --poisson-limits."
                )
            narrowed.append(vs if low >= high else replace(vs, low=float(low), high=float(high)))
        self.parameters[self.vs] = narrowed

    def with_layers(self, layers: int, **assumed: Any) -> Self:
        return type(self)(layers, self.ranges, replace(self.assumed, **assumed))

    def make_valid(self, models: Floats) -> Floats:
        for columns, order in self._orders:
            models[:, columns] = order(models[:, columns])
        if self.tie is None:
            vs = models[:, self.vs]
            vp = np.minimum(
                np.maximum(models[:, self.vp], vs * self.ratios[0]), vs * self.ratios[1]
            )
            models[:, self.vp] = np.minimum(np.maximum(vp, self._vp_low), self._vp_high)
        return models

    def p_velocity(self, models: Floats) -> Floats:
        return models[:, self.vp] if self.tie is None else models[:, self.vs] * self.tie

    def saturate(self, models: Floats) -> Floats:
        """Vp at the top of each layer: at least water's, where that is below the water table."""
        vp = self.p_velocity(models)
        if self.water_table is None:
            return vp
        tops = np.cumsum(np.pad(models[:, self.thickness], [(0, 0), (1, 0)]), axis=1)
        return np.maximum(vp, SATURATED_VP * (tops >= self.water_table))

    def earths(self, models: Floats) -> Floats:
        """Ground arrays (models, 4, layers). A water table adds an interface."""
        earths = np.zeros((len(models), 4, self.layers))
        earths[:, THICKNESS, :-1] = models[:, self.thickness]
        earths[:, VP] = self.p_velocity(models)
        earths[:, VS] = models[:, self.vs]
        earths[:, DENSITY] = self.density
        if self.water_table is not None:
            earths, saturated = site.split_at(earths, self.water_table)
            earths[:, VP] = np.maximum(earths[:, VP], SATURATED_VP * saturated)
        return earths

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        earths, vp = self.earths(models), self.saturate(models)
        values = {"vs30": (site.vs30(earths), "m/s")}
        if self.layers > 1:
            values["site_period"] = (site.site_period(earths), "s")
        values |= super().derived(models)
        if self.tie is not None:
            return values | {f"vp{n}": (column, "m/s") for n, column in enumerate(vp.T, 1)}
        constants = elastic_constants(vp, models[:, self.vs], self.density)
        for name in list(constants) if self.assumed.vp_measured else ["poisson"]:
            unit = "" if name == "poisson" else "MPa"
            values |= {f"{name}{n}": (one, unit) for n, one in enumerate(constants[name].T, 1)}
        return values

    def pack(self, thickness: Floats, vs: Floats, vp: Floats) -> Floats:
        """Models from their layers' values, each (models, values), moved inside the bounds."""
        models = np.hstack([thickness, vs] if self.tie is not None else [thickness, vs, vp])
        models = np.pad(models, [(0, 0), (0, int(self.has_delay))])
        low, high = np.array([(p.low, p.high) for p in self.parameters]).T
        return self.make_valid(np.clip(models, low, high))


def _rising(parameters: list[Parameter]) -> RisingOrder:
    try:
        return RisingOrder(parameters)
    except InputError as error:
        raise InputError(f"{str(error).removesuffix('.')}, or allow --reversals.") from None


def per_layer(name: str, values: ArrayLike, layers: int) -> Floats:
    """One positive value for each layer, from that or from one value for all."""
    array = vector(name, values, positive=True)
    if len(array) not in (1, layers):
        raise InputError(
            f"{name} has {len(array)} values for {layers} layers; give one value for all, or one "
            "for each layer, the half-space included."
        )
    if name == "density" and array.min() < 30:
        raise InputError(f"A density of {array.min():g} looks like g/cm3; give it in kg/m3.")
    return np.resize(array, layers)


def tied_ratio(assumed: Assumptions, layers: int) -> Floats | None:
    """Each layer's Vp/Vs, or None where Vp has parameters of its own."""
    given = [name for name in ("vp_vs", "poisson", "vp") if getattr(assumed, name) is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each set Vp; keep one of them.")
    if assumed.poisson is not None:
        return per_layer("poisson", vp_vs_ratio(assumed.poisson), layers)
    if assumed.vp_vs is None:
        return None
    ratio = per_layer("vp_vs", assumed.vp_vs, layers)
    if ratio.min() <= LEAST_VP_VS:
        raise InputError(
            f"A Vp/Vs of {ratio.min():g} puts Vp below Vs, or too close to it; a solid has more "
            f"than {LEAST_VP_VS:.3f}. For Poisson's ratio, use --poisson."
        )
    return ratio
