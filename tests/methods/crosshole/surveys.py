"""Synthetic crosshole surveys that the tests and the benchmark share."""

from functools import cache

import numpy as np

from geoopt.methods.crosshole.problem import CrossholeProblem
from geoopt.methods.crosshole.synthetic import CrossholeSynthetic, synthesize

#: The layered case after Ebrahimi et al. (2018), with its slow layer from 48 to 62 m.
LAYERED = {
    "velocity": "1000,1400,1800,2200,1500,2500,2200,2800",
    "thickness": "12,14,12,10,14,20,13",
}


def fan(sources, receivers, width=50.0, top=0.1, bottom=99.9):
    """Every source to every receiver, as sx, sz, rx, rz."""
    depths = [np.linspace(top, bottom, count) for count in (sources, receivers)]
    return np.array([(0.0, sz, width, rz) for sz in depths[0] for rz in depths[1]])


def lengths(rays):
    return np.hypot(*(rays[:, 2:] - rays[:, :2]).T)


def gradient_times(rays, surface, gradient):
    """The closed form for v = surface + gradient z, in which rays are arcs."""
    product = (surface + gradient * rays[:, 1]) * (surface + gradient * rays[:, 3])
    return np.arccosh(1 + (gradient * lengths(rays)) ** 2 / (2 * product)) / gradient


@cache
def survey(**spec):
    return synthesize(CrossholeSynthetic.parse(spec), np.random.default_rng(0))


def problem(noise=0.0, *, ground=LAYERED, stated=1.0, seed=0, **options):
    """A problem on noisy times, whose errors are ``stated`` times the noise, or absent for 0."""
    clean = survey(**ground)
    table = clean.table
    time = table["clean"] + noise * np.random.default_rng(seed).standard_normal(len(table))
    made = CrossholeProblem(
        table[["sx", "sz"]], table[["rx", "rz"]], time, noise * stated or None, **options
    )
    made.truth = clean.truth
    return made


def codes(inversion):
    return [notice.code for notice in inversion.warnings]


def error(inversion):
    return inversion.details["truth"]["model_error"]


def around_the_slow_layer(inversion):
    """The mean velocities above, inside and below the slow layer of ``LAYERED``."""
    spans = (40, 46), (50, 60), (65, 80)
    return [inversion.model.query(f"{top} < z < {end}")["velocity"].mean() for top, end in spans]
