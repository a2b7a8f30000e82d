"""How each kind of benchmark instance is drawn: an earth model, a survey and its noise.

Released instances follow from every line here, and from the order of the random draws.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, Indices, at_depths
from geoopt.methods.crosshole.problem import CrossholeProblem
from geoopt.methods.dispersion.problem import DispersionProblem
from geoopt.methods.gravity.problem import GravityProblem
from geoopt.methods.gravity.shapes import LONG
from geoopt.methods.joint.problem import JointProblem
from geoopt.methods.refraction.dipping import DippingRefractionProblem
from geoopt.methods.refraction.problem import RefractionProblem
from geoopt.methods.refraction_2d.problem import RefractorProblem
from geoopt.methods.refraction_2d.synthetic import SyntheticLine, synthesize
from geoopt.physics.earths import THICKNESS, VP, VS
from geoopt.physics.head_waves import dipping_branches, first_arrivals
from geoopt.physics.surface_waves.curves import Points
from geoopt.study.suite import surveys
from geoopt.study.suite.geology import Site, log_uniform
from geoopt.study.suite.instances import Draft

Rng = np.random.Generator
_POISSON = (0.0, 0.4999)
_MISPICKED = 0.12
#: No layer is thinner than this share of the depth of its top.
_THINNEST = 0.2
_REVERSED = ("crust", "soft layer")
#: The range of each gravity parameter that is no scale; 0 for four times its true size.
_SIGNED = {
    "A": 0,
    "density": 0,
    "surface_density": 0,
    "x0": 100,
    "shift": 40,
    "dip": 50,
    "q": 0.6,
    "eta": 1,
}


def numbered(**columns: Iterable[float]) -> dict[str, float]:
    return {
        f"{name}{n}": float(value)
        for name, values in columns.items()
        for n, value in enumerate(values, 1)
    }


def measured(rng: Rng, clean: Floats, sigma: Any, exact: bool = False) -> tuple[Floats, Floats]:
    """Positive data and their errors. Exact data have errors too, as the misfit's unit."""
    sigma = np.broadcast_to(sigma, clean.shape)
    return np.abs(clean + (not exact) * sigma * rng.standard_normal(len(clean))), sigma


def _in_layers(site: Site, layers: int, by: int, reach: tuple[float, float]) -> Site:
    """``layers`` that keep the site's vertical travel times, with interfaces within ``reach`` (m).

    Each new interface goes where it best explains the logarithm of row ``by`` of the profile.
    So few uniform layers let a model's box hold the truth.
    """
    thickness = site.ground[THICKNESS]
    tops = np.cumsum(thickness) - thickness
    seen = tops < 1.5 * reach[1]
    values, cuts = np.log(site.ground[by, seen]), np.zeros(1, dtype=int)
    for _ in range(layers - 1):
        apart = np.abs(tops[:, None] - tops[cuts]).min(axis=1) > _THINNEST * tops
        places = np.flatnonzero(apart & (tops >= reach[0]) & (tops <= reach[1]))
        cuts = min((np.sort([*cuts, at]) for at in places), key=lambda one: _scatter(values, one))
    whole = np.add.reduceat(thickness[seen], cuts)
    means = whole / np.add.reduceat((thickness[seen] / site.ground[1:, seen]), cuts, axis=1)
    return Site(np.vstack([whole, means]), np.arange(layers), site.water_table, site.rock_depth)


def _scatter(values: Floats, cuts: Indices) -> float:
    return sum(len(part) * float(part.var()) for part in np.split(values, cuts[1:]))


def _over_rock(rng: Rng, layers: int, thinnest: float = 1 / 12) -> tuple[Floats, Floats]:
    """Thicknesses, the first at least that share of them all; and rising velocities."""
    site = surveys.rock_site("any", rng)
    reach = thinnest * site.rock_depth, 1.01 * site.rock_depth
    earth = _in_layers(site, layers, VP, reach).ground
    return earth[THICKNESS, :-1], np.sort(earth[VP])


def refraction(rng: Rng, layers: int, exact: bool = False, mispicks: bool = False) -> Draft:
    thickness, velocity = _over_rock(rng, layers)
    offset = np.linspace(0, thickness.sum() * rng.uniform(5, 10), 49)[1:]
    clean = first_arrivals(thickness, velocity, offset)
    time, sigma = measured(rng, clean, rng.uniform(0.005, 0.02) * clean.mean(), exact)
    if mispicks:  # a later cycle
        time += (rng.random(len(time)) < _MISPICKED) * rng.uniform(8, 20, len(time)) * sigma
    make = partial(RefractionProblem, offset, time, sigma, layers=layers, robust=mispicks)
    return Draft(make, numbered(h=thickness, v=velocity))


def dipping(rng: Rng, layers: int) -> Draft:
    thickness, velocity = _over_rock(rng, layers)
    half = thickness.sum() * rng.uniform(3, 5)
    tilts = rng.choice([-1, 1], layers - 1) * rng.uniform(0.3, 0.8, layers - 1) * thickness
    dips = np.degrees(np.arctan(np.cumsum(tilts) / half))
    shot, receiver = all_pairs(half * np.array([-1, 0, 1]), np.linspace(-half, half, 26)[1:-1])
    ends = (np.column_stack([x, 0 * x]) for x in (shot, receiver))
    clean = dipping_branches(thickness[None], dips[None], velocity[None], *ends).min(axis=0)[0]
    data = measured(rng, clean, rng.uniform(0.005, 0.02) * clean.mean())
    make = partial(DippingRefractionProblem, shot, receiver, *data, layers=layers)
    widths = numbered(dip=[30.0] * (layers - 1))
    return Draft(make, numbered(h=thickness, v=velocity, dip=dips), widths)


def all_pairs(first: Any, second: Any) -> Floats:
    return np.array(np.meshgrid(first, second, indexing="ij")).reshape(2, -1)


def refractors(rng: Rng, layers: int, nodes: int) -> Draft:
    """Uniform layers that undulate under rolling ground."""
    thickness, velocity = _over_rock(rng, layers, 0.5)
    length = thickness.sum() * rng.uniform(5, 7)
    line = {"velocity": velocity * 1.05 ** np.arange(layers), "thickness": thickness}
    line["offsets"], line["shots"] = length * np.arange(0.5, 16) / 16, length * np.arange(3) / 2
    shape = rng.uniform([0.15, 0, 0.7 * length], [0.4, 0.02 * length, 1.5 * length])
    spec = SyntheticLine.parse(
        {name: values.tolist() for name, values in line.items()}
        | dict(zip(("undulation", "relief", "wavelength"), shape, strict=True))
    )
    table = synthesize(spec, rng).table
    clean = table["clean"].to_numpy()
    data = measured(rng, clean, rng.uniform(0.01, 0.02) * clean.mean())
    options: Any = {name: table[name] for name in ("shot_elevation", "receiver_elevation")}
    options["fixed"] = numbered(f=[1.0] * layers, gradient=[0.0] * layers) | {"easing": 0.5}
    ends = table["shot"], table["receiver"]
    make = partial(RefractorProblem, *ends, *data, layers=layers, nodes=nodes, **options)
    rows = np.diff(spec.depths(np.linspace(0, length, nodes)), axis=0)
    along = {f"h{layer}_": row for layer, row in enumerate(rows, 1)}
    return Draft(make, numbered(v=spec.velocity, **along))


def crosshole(rng: Rng, cells: str, stations: int, straight: bool = False) -> Draft:
    """Vs between two holes, with one body in it."""
    site, apart = surveys.soil_site("dry", rng).ground, rng.uniform(8, 14)
    top, bottom = 3.0, 3 + 2 * apart
    at, depth, radius, factor = rng.uniform([0.3, 0.3, 0.15, 0.6], [0.7, 0.7, 0.3, 1.4])

    def velocity(x: Floats, z: Floats) -> Floats:
        layered = at_depths(site[None, THICKNESS, :-1], site[None, VS], z.ravel())[0]
        inside = np.hypot(x - at * apart, z - top - 2 * depth * apart) < radius * apart
        return layered.reshape(z.shape) * np.where(inside, factor, 1.0)

    sz, rz = all_pairs(*[np.linspace(top, bottom, stations)] * 2)
    ends = np.column_stack([0 * sz, sz]), np.column_stack([0 * rz + apart, rz])
    options: Any = {"cells": cells, "straight": straight, "alpha": 5.0, "checkerboard": "none"}
    blank = CrossholeProblem(*ends, np.hypot(apart, rz - sz) / 300, **options)
    clean = blank.predict(truth := blank.grid.average(velocity, 4))
    data = measured(rng, clean, rng.uniform(0.005, 0.02) * clean.mean())
    make = partial(CrossholeProblem, *ends, *data, **options)
    return Draft(make, dict(zip(blank.names, truth.tolist(), strict=True)))


def _soil(rng: Rng, family: str, layers: int) -> tuple[Site, Site]:
    """A site, and its layers. Vs rises with depth unless the family says otherwise."""
    site = surveys.soil_site(family, rng)
    layered = _in_layers(site, layers, VS, (1.0, 30.0))
    vs, vp = layered.ground[VS], layered.ground[VP]
    ratio = vp / vs
    if family not in _REVERSED:
        vs.sort()
    vs[-1] = max(vs[-1], 1.1 * vs[:-1].max())  # or no wave is trapped
    vp[:] = ratio * vs
    return site, layered


def _curve(rng: Rng, site: Site, wave: str, modes: int, exact: bool) -> pd.DataFrame:
    band = surveys.curve(site, "any", rng)["frequency"].to_numpy()
    mode, frequency = all_pairs(np.arange(modes), np.geomspace(band[0], band[-1], 24 // modes))
    clean = Points(frequency, wave, mode.astype(int)).velocities(site.ground[None])[0]
    velocity, sigma = measured(rng, clean, rng.uniform(0.015, 0.04) * clean, exact)
    table = {"frequency": frequency, "velocity": velocity, "sigma": sigma, "mode": mode.astype(int)}
    return pd.DataFrame(table).dropna()


def dispersion(
    rng: Rng,
    layers: int,
    family: str = "any",
    *,
    wave: str = "rayleigh",
    modes: int = 1,
    free_vp: bool = False,
    exact: bool = False,
    smooth: bool = False,
) -> Draft:
    """With ``smooth``, the data come from the site itself, which no layers fit exactly."""
    site, layered = _soil(rng, family, layers)
    thickness, vp, vs, density = layered.ground
    table = _curve(rng, site if smooth else layered, wave, modes, exact)
    known = {"poisson_limits": _POISSON} if free_vp else {"vp_vs": vp / vs}
    options: Any = {name: table[name].to_numpy() for name in table} | known
    options |= {"wave": wave, "density": density, "reversals": family in _REVERSED}
    truth = numbered(h=thickness[:-1], vs=vs, vp=vp if free_vp else [])
    return Draft(partial(DispersionProblem, layers=layers, **options), truth)


def joint(rng: Rng, layers: int) -> Draft:
    _, layered = _soil(rng, "any", layers)
    thickness, vp, vs, density = layered.ground
    vp[:] = np.maximum.accumulate(vp) * 1.02 ** np.arange(layers)
    curve = _curve(rng, layered, "rayleigh", 1, exact=False)
    offset = np.linspace(0, rng.uniform(46, 115), 25)[1:]
    clean = first_arrivals(thickness[:-1], vp, offset)
    time, time_sigma = measured(rng, clean, rng.uniform(0.005, 0.02) * clean.mean())
    frequency, velocity, sigma = curve[["frequency", "velocity", "sigma"]].to_numpy().T
    options: Any = {"time_sigma": time_sigma, "velocity_sigma": sigma, "poisson_limits": _POISSON}
    make = partial(
        JointProblem, offset, time, frequency, velocity, layers=layers, density=density, **options
    )
    return Draft(make, numbered(h=thickness[:-1], vs=vs, vp=vp))


def gravity(
    rng: Rng, shape: str, bodies: int = 1, regional: str = "none", exact: bool = False
) -> Draft:
    """Bodies under a profile of 100 m, on the relief of the blind trials' surveys."""
    x, elevation = surveys.gravity("sphere", rng).table[["x", "elevation"]].to_numpy().T
    if bodies > 1 or shape in LONG:  # more stations, and ground that no body breaks
        elevation, x = np.interp(np.arange(101.0), x, elevation) / 8, np.arange(101.0)
    options: Any = {"shape": shape, "bodies": bodies, "regional": regional, "elevation": elevation}
    options |= {"density_contrast": -500} if shape == "basin" else {}
    blank = GravityProblem(x, np.sin(x) + x * (shape == "fault"), **options)
    truth, widths = {}, {}
    for number, suffix in enumerate(blank.suffixes):
        for name, value in _body(rng, shape, (number + rng.uniform(0.3, 0.7)) / bodies).items():
            truth[name + suffix] = value
            if name in _SIGNED:
                widths[name + suffix] = _SIGNED[name] or 4 * abs(value)
    trends = [name for name in blank.names if name not in truth]
    clean = blank.predict([truth.get(name, 0.0) for name in blank.names])
    for name in trends:
        size = np.ptp(clean) / (1 if name == "regional" else 100)
        truth[name], widths[name] = rng.uniform(0.2, 1) * size, 4 * size
    sigma = rng.uniform(0.01, 0.04) * np.ptp(clean)
    noise = (not exact) * sigma * rng.standard_normal(len(x))
    observed = blank.predict([truth[name] for name in blank.names]) + noise
    return Draft(partial(GravityProblem, x, observed, sigma, **options), truth, widths)


def _body(rng: Rng, shape: str, place: float) -> dict[str, float]:
    """True values for a body at that share of the profile."""
    if shape == "basin":
        along = np.linspace(0.05, 0.95, 15)
        floor = np.sin(np.pi * along ** rng.uniform(0.6, 1.6)) ** rng.uniform(0.7, 1.5)
        return numbered(depth=log_uniform(rng, 5, 20) * floor)
    sign, z0 = rng.choice([-1, 1]), log_uniform(rng, 3, 10)
    size, dip, extent = sign * log_uniform(rng, 0.3, 1), rng.uniform(55, 125), rng.uniform(1, 3, 3)
    q, eta = rng.uniform([0.8, 0.9], [1.3, 1.3])
    own = {
        "sphere": {"A": size * z0**2},
        "horizontal-cylinder": {"A": size * z0},
        "general": {"A": abs(size) * z0 ** (2 * q - eta), "q": q, "eta": eta},
        "fault": {"density": 600 * abs(size), "thickness": z0 * extent[0], "dip": dip},
        "sheet": {"surface_density": 2e3 * size, "length": 2 * z0 * extent[0], "dip": dip},
        "trapezoid": {"density": 600 * size, "shift": (dip - 90) / 4}
        | dict(zip(("thickness", "width", "base_width"), extent * [z0, 10, 12], strict=True)),
    }[shape]
    return own | {"z0": z0, "x0": 100 * place}
