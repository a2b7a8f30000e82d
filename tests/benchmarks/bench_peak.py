"""What the H/V peak adds to a curve too short to see the rock, on random synthetic grounds."""

from functools import partial

import disba
import numpy as np
from scipy.signal import find_peaks

import geoopt
from geoopt.physics.surface_waves.curves import Points
from geoopt.runtime.processes import in_processes
from geoopt.runtime.threads import available_cores
from geoopt.study.suite import geology
from tests.benchmarks.harness import Row

#: No ground of this seed was used to develop anything.
SEED = 2026


def lowest_peak(ground):
    """The frequency of the lowest clear peak of disba's ellipticity: over 2, and twice its base."""
    found = disba.Ellipticity(*ground / 1000, dc=0.001)(np.geomspace(1 / 12, 1 / 0.3, 120))
    peaks = find_peaks(np.log(np.abs(found.ellipticity)), np.log(2), prominence=np.log(2))[0]
    return 1 / found.period[peaks[-1]] if len(peaks) else None


def survey(seed, number):
    """A curve to wavelengths of about the rock's depth; the peak, 5 % off; and that depth."""
    rng, f0 = np.random.default_rng([seed, number]), None
    while f0 is None:
        depth = geology.log_uniform(rng, 22, 90)
        water = geology.log_uniform(rng, 0.5, 12) if rng.random() < 0.7 else np.inf
        ground = geology.build(rng, geology.ordinary_strata(rng, 45), water, depth).ground
        f0 = lowest_peak(ground)
    scan = np.geomspace(150, 0.4, 150)
    wavelength = np.fmax.accumulate(np.nan_to_num(Points(scan).velocities(ground[None])[0] / scan))
    band = np.interp([depth * rng.uniform(0.7, 1.3), rng.uniform(2, 4)], wavelength, scan)
    frequency = np.geomspace(band[0], band[1], 25)
    clean = Points(frequency).velocities(ground[None])[0]
    sigma = rng.uniform(0.015, 0.04) * clean
    curve = frequency, clean + sigma * rng.standard_normal(25), sigma
    return curve, f0 * np.exp(rng.normal(0, 0.05)), depth


def trial(seed, number):
    """Without and with the peak: the interval's width over the truth, and whether it holds it."""
    curve, f0, depth = survey(seed, number)
    problems = geoopt.DispersionProblem(*curve), geoopt.DispersionProblem(*curve, f0=f0)
    found = [
        geoopt.invert(one, workers=1).inversions[0].derived["bedrock_depth"] for one in problems
    ]
    return [((one.high - one.low) / depth, one.low <= depth <= one.high) for one in found]


def run(count=30):
    width, inside = np.moveaxis(
        list(in_processes(partial(trial, SEED), range(count), available_cores())), 2, 0
    )
    without, given = 100 * np.median(width, axis=0)
    halved = f"halved on {np.sum(width[:, 1] <= width[:, 0] / 2)} of {count} grounds"
    yield Row(
        "Median width of the depth to rock, with f0", "without", given, without, "%", 0.5, halved
    )
    outside = 100 * (1 - inside.mean(axis=0))
    yield Row(
        "Depths outside it", "10 %", outside[1], 10, "%", 1.0, f"{outside[0]:.0f} % without f0"
    )
