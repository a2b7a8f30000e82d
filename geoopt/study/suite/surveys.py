"""Families of synthetic surveys. A method, a family and a seed give one site and one survey."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.survey import Survey
from geoopt.physics.earths import THICKNESS, VP, VS
from geoopt.physics.gravity import SHAPES, anomaly
from geoopt.physics.head_waves import flat_branches
from geoopt.physics.site import vs30
from geoopt.physics.surface_waves.curves import Points
from geoopt.study.suite import geology, gravity_sites
from geoopt.study.suite.geology import Site, log_uniform

_NOISY = ("correlated noise", "misstated noise")
_SOIL_FAMILIES = ("dry", "wet", "crust", "soft layer", "shallow rock", "narrow band", *_NOISY)
#: A layer that sends no first arrival. No picks can show it, so no interval need cover it.
HIDDEN = "hidden layer"
#: A rise of Vp between slices that makes a layer of its own, to a refraction survey.
_REFRACTS = 1.2


def soil_site(family: str, rng: np.random.Generator) -> Site:
    wet = family == "wet" or (family != "dry" and rng.random() < 0.7)
    water_table = log_uniform(rng, 0.5, 12) if wet else np.inf
    rock_depth = log_uniform(rng, 18, 90) if rng.random() < 0.5 else np.inf
    if family == "shallow rock":
        rock_depth = log_uniform(rng, 4, 18)
    strata = geology.ordinary_strata(rng, min(rock_depth, 45))
    if family == "crust":  # dried, compacted or cemented, over the softest soil
        base = rng.uniform(1.5, 4)
        crust = strata[0]._replace(vs1=strata[0].vs1 * rng.uniform(1.05, 1.4), cement=90)
        deeper = [one._replace(top=one.top + 2 * base) for one in strata[1:]]
        strata = [crust, strata[0]._replace(top=base), *deeper]
    if family == "soft layer":
        top = rng.uniform(3, 10)
        base = top * rng.uniform(1.5, 2.5)
        over, under = (
            geology.stratum(rng, at, geology.SOILS[rng.integers(1, 4)]) for at in (0, base)
        )
        strata = [over, geology.stratum(rng, top, geology.SOFT_CLAY), under]
        rock_depth = max(rock_depth, 1.2 * base)
    return geology.build(rng, strata, water_table, rock_depth)


def rock_site(family: str, rng: np.random.Generator) -> Site:
    depth = log_uniform(rng, 2, 6) if family == "shallow rock" else log_uniform(rng, 6, 30)
    wet = family == "wet" or (family != "dry" and rng.random() < 0.5)
    water_table = depth * rng.uniform(0.1, 0.9) if wet else np.inf
    return geology.build(rng, geology.ordinary_strata(rng, depth), water_table, depth)


def _noise(family: str, count: int, rng: np.random.Generator) -> tuple[Floats, float | None]:
    """Noise of unit deviation, and the deviation that the file states, if it states any."""
    noise = rng.standard_normal(count)
    if family == "correlated noise":
        lags = np.subtract.outer(np.arange(count), np.arange(count)) / rng.uniform(2, 6)
        covariance = 0.8 * np.exp(-(lags**2) / 2) + 0.2 * np.eye(count)
        noise = np.linalg.cholesky(covariance) @ noise
    if family == "misstated noise":
        return noise, (None, 0.5, 2.0)[rng.integers(3)]
    return noise, 1.0


def curve(site: Site, family: str, rng: np.random.Generator) -> pd.DataFrame:
    shortest, longest = rng.uniform(2, 4), rng.uniform(65, 110)
    if family == "narrow band" and rng.random() < 0.6:
        longest = rng.uniform(20, 45)
    elif family == "narrow band":
        shortest = rng.uniform(12, 22)
    scan = np.geomspace(150, 0.5, 120)
    wavelength = Points(scan).velocities(site.ground[None])[0] / scan
    band = np.interp([longest, shortest], np.fmax.accumulate(np.nan_to_num(wavelength)), scan)
    frequency = np.geomspace(band[0], band[1], int(rng.integers(20, 36)))
    clean = Points(frequency).velocities(site.ground[None])[0]
    error, (noise, stated) = rng.uniform(0.015, 0.04) * clean, _noise(family, len(clean), rng)
    table = pd.DataFrame({"frequency": frequency, "velocity": clean + error * noise})
    return (table.assign(sigma=stated * error) if stated else table).dropna()


def _picks(
    site: Site, family: str, spread: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """The picks, and how many of them each layer sends, where a layer ends at a rise of Vp."""
    offset = np.linspace(0, spread, 1 + rng.choice([24, 48]))[1:]
    vp = site.ground[VP]
    branches = flat_branches(site.ground[None, THICKNESS, :-1], vp[None], offset)[:, 0]
    new = np.append(False, vp[1:] > _REFRACTS * vp[:-1])
    new |= np.append(False, np.diff(site.unit == site.unit[-1])) & np.isfinite(site.rock_depth)
    layer = np.cumsum(new)
    clean = branches.min(axis=0)
    error = rng.uniform(0.005, 0.02) * clean.mean()
    noise, stated = _noise(family, len(clean), rng)
    table = pd.DataFrame({"shot": 0.0, "receiver": offset, "time": np.abs(clean + error * noise)})
    sent = np.bincount(layer[branches.argmin(axis=0)], minlength=layer[-1] + 1)
    deepest = layer[site.unit.argmax()]
    return table.assign(sigma=stated * error) if stated else table, sent[: deepest + 1]


def _site_truth(site: Site) -> dict[str, object]:
    layers = site.ground[THICKNESS], site.ground[VS]
    return {"vs30": float(vs30(site.ground[None])[0]), "profile": layers}


def dispersion(family: str, rng: np.random.Generator) -> Survey:
    site = soil_site(family, rng)
    return Survey(curve(site, family, rng), truth=_site_truth(site))


def joint(family: str, rng: np.random.Generator) -> Survey:
    site = soil_site(family, rng)
    waves, (picks, _) = curve(site, family, rng), _picks(site, family, rng.uniform(46, 115), rng)
    parts = [waves.assign(data="dispersion"), picks.assign(data="refraction")]
    return Survey(pd.concat(parts, ignore_index=True), truth=_site_truth(site))


def downhole(family: str, rng: np.random.Generator) -> Survey:
    """S times to 30 m or more, and in half of the holes P times too."""
    site, step = soil_site(family, rng), rng.choice([1.0, 1.5, 2.5])
    depth = np.arange(step, rng.uniform(30, 45) + step, step)
    table, error = pd.DataFrame({"depth": depth, "offset": rng.uniform(1, 5)}), rng.uniform(3, 15)
    for wave, row, size in [("ts", VS, 1e-4), ("tp", VP, 4e-5)][: rng.integers(1, 3)]:
        layers = site.ground[None, THICKNESS, :-1], site.ground[None, row]
        clean = flat_branches(*layers, table["offset"].to_numpy(copy=True), depth).min(axis=0)[0]
        noise, stated = _noise(family, len(depth), rng)
        table[wave] = np.abs(clean + error * size * noise)
        if stated:
            table[f"{wave}_sigma"] = stated * error * size
    return Survey(table, truth=_site_truth(site))


def refraction(family: str, rng: np.random.Generator) -> Survey:
    """Soil on rock, under a spread long enough to see the rock."""
    while True:
        site = rock_site(family, rng)
        table, sent = _picks(site, family, site.rock_depth * rng.uniform(5, 10), rng)
        if sent[-1] >= 5 and sent.all() == (family != HIDDEN):
            layers = site.ground[THICKNESS], site.ground[VP]
            return Survey(table, truth={"bedrock_depth": site.rock_depth, "profile": layers})


def gravity(shape: str, rng: np.random.Generator) -> Survey:
    """One body under rolling ground, on a background that may be absent, constant or sloping.

    The body is of a fitted ``shape``, so this is no blind trial. The suite ``geo`` draws from it.
    """
    x = np.linspace(0, 100, rng.integers(31, 82))
    z0, x0 = log_uniform(rng, 4, 20), rng.uniform(30, 70)
    slope, hills, length, phase = rng.uniform([-0.25, 0, 30, 0], [0.25, 0.2 * z0, 120, 2 * np.pi])
    places = np.append(x, x0)
    surface = slope * places + hills * np.sin(2 * np.pi * places / length + phase)
    below = z0 + surface[:-1] - surface[-1]
    clean = anomaly(x, 1.0, below, SHAPES[shape].q, SHAPES[shape].eta, x0)
    peak = log_uniform(rng, 0.03, 1)
    clean *= rng.choice([-1, 1]) * peak / clean.max()
    sizes = peak * rng.choice([-1, 1], 2) * [log_uniform(rng, 0.03, 3), log_uniform(rng, 0.03, 1)]
    level, tilt = sizes * (np.arange(2) < rng.choice(3, p=[0.1, 0.45, 0.45]))
    noise = rng.uniform(0.02, 0.06) * peak * rng.standard_normal(len(x))
    table = {
        "x": x,
        "elevation": surface[:-1],
        "gravity": clean + level + tilt * (x / 100 - 0.5) + noise,
    }
    return Survey(pd.DataFrame(table), truth={"z0": z0, "x0": x0})


class Suite(NamedTuple):
    make: Callable[[str, np.random.Generator], Survey]
    families: tuple[str, ...]


SUITES = {
    "refraction": Suite(refraction, ("dry", "wet", "shallow rock", *_NOISY, HIDDEN)),
    "dispersion": Suite(dispersion, _SOIL_FAMILIES),
    "joint": Suite(joint, _SOIL_FAMILIES),
    "downhole": Suite(downhole, tuple(one for one in _SOIL_FAMILIES if one != "narrow band")),
    "gravity": Suite(gravity_sites.gravity_survey, gravity_sites.FAMILIES),
}


def random_survey(method: str, seed: int, number: int) -> tuple[str, Survey]:
    """The family and survey of site ``number`` of a seed. The families take turns.

    ``truth`` has the values to be found and, for layers, a ``profile``: thicknesses and velocities.
    """
    make, families = SUITES[method]
    family = families[number % len(families)]
    return family, make(family, np.random.default_rng([seed, number]))
