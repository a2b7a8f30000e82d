"""Synthetic resistivity soundings of random earths, for physics that is not geoopt's own."""

import numpy as np

import geoopt

SPACING = np.geomspace(1, 500, 22)
#: Ghosh's (1971) filter, at three points a decade.
FILTER = np.array([0.0225, -0.0499, 0.1064, 0.1854, 1.972, -1.5716, 0.4018, -0.0814, 0.0148])
WAVENUMBER = 1 / np.outer(1.05 * SPACING, 10 ** (1 - np.arange(9) / 3))
FREQUENCY = np.geomspace(1e2, 1e6, 20)
RHO = geoopt.Parameter("rho", 1, 1e4, "ohm m")
NOISE = 0.03
#: Where a profile is scored (m): evenly in the logarithm, over what such a spread sees.
DEPTHS = np.geomspace(0.5, 100, 60)


def apparent_resistivity(thickness, rho):
    transform = np.full(WAVENUMBER.shape, rho[-1])
    for h, own in zip(thickness[::-1], rho[-2::-1], strict=True):
        tanh = np.tanh(WAVENUMBER * h)
        transform = (transform + own * tanh) / (1 + transform * tanh / own)
    return transform @ FILTER


def random_earth(rng):
    """Two to six strata, each of which drifts and scatters within itself, in 60 thin layers."""
    tops = np.geomspace(0.3, 200, 60)
    contacts = np.sort(np.exp(rng.uniform(0, np.log(80), rng.integers(1, 6))))
    stratum = np.searchsorted(contacts, tops)
    levels = np.log(rng.uniform(20, 300)) + np.cumsum(rng.normal(0, 1.2, len(contacts) + 1))
    drift = rng.normal(0, 0.15, len(levels))[stratum] * np.log(
        tops / np.append(0.3, contacts)[stratum]
    )
    rho = np.exp(levels.clip(np.log(5), np.log(2000))[stratum] + drift + rng.normal(0, 0.04, 60))
    return np.diff(tops[1:], prepend=0.0), rho


def sounding(thickness, rho, rng, **options):
    clean = apparent_resistivity(np.asarray(thickness, float), np.asarray(rho, float))
    data = clean * (1 + NOISE * rng.standard_normal(len(clean)))
    usual = {"depth": (0.5, 150), "sigma": NOISE * np.abs(data), "positions": {"AB/2 (m)": SPACING}}
    return geoopt.LayeredFunctionProblem(
        apparent_resistivity, data, [RHO], unit="ohm m", **usual | options
    )


def magnetotelluric(thickness, rho):
    """The apparent resistivity at ``FREQUENCY``, by Wait's recursion of the impedance."""
    induction = 2j * np.pi * FREQUENCY * 4e-7 * np.pi
    impedance = np.sqrt(induction * rho[-1])
    for h, own in zip(thickness[::-1], rho[-2::-1], strict=True):
        alone, tanh = np.sqrt(induction * own), np.tanh(np.sqrt(induction / own) * h)
        impedance = alone * (impedance + alone * tanh) / (alone + impedance * tanh)
    return np.abs(impedance**2 / induction)


def wandering_earth(rng):
    """A random walk in the logarithms of resistivity and depth, with about three jumps."""
    steps = rng.normal(0, 0.06, 60) + rng.normal(0, 1, 60) * (rng.random(60) < 0.05)
    rho = rng.uniform(20, 200) * np.exp(steps.cumsum())
    return np.diff(np.geomspace(0.3, 200, 60)[1:], prepend=0.0), rho.clip(3, 3000)


def magnetotelluric_sounding(thickness, rho, rng):
    data = magnetotelluric(thickness, rho) * (1 + NOISE * rng.standard_normal(len(FREQUENCY)))
    return geoopt.LayeredFunctionProblem(
        magnetotelluric, data, [RHO], depth=(0.5, 150), sigma=NOISE * data, unit="ohm m"
    )


def held(result, thickness, rho):
    """The share of depths at which the band holds the truth, and its median ratio of ends."""
    true, profile = np.asarray(rho)[np.searchsorted(np.cumsum(thickness), DEPTHS)], result.profile
    low, high = (np.interp(DEPTHS, profile["depth"], profile[end]) for end in ("low", "high"))
    return np.mean((low <= true) & (true <= high)), np.median(high / low)
