"""Vs30 where the curve is blind: near the surface, and in rock."""

import numpy as np
import pytest

import geoopt
from tests.cases import said


def invert(thickness, vs, frequency, **options):
    velocity = geoopt.dispersion_curve(thickness, 1.9 * np.array(vs), vs, 1900, frequency)
    problem = geoopt.DispersionProblem(
        frequency, velocity, 0.03 * velocity, **{"vp_vs": 1.9} | options
    )
    return geoopt.invert(problem, samples=30_000)


def test_a_curve_without_short_wavelengths_allows_for_a_soft_top():
    result = invert([6, 60], [140, 380, 800], np.geomspace(1.5, 6, 15), layers=2)
    vs30 = result.derived.loc["vs30"]
    assert vs30["low"] < 30 / (6 / 140 + 24 / 380) < 0.9 * vs30["value"]
    assert "the shortest wavelength" in said(result, "extrapolated")


def test_rock_may_be_far_faster_than_any_measured_velocity():
    result = invert([10], [200, 1900], np.geomspace(10, 50, 20), layers=2)
    assert result.fit["observed"].max() < 1900 / 3 < 1900 <= result.parameters["high"]["vs2"]


def test_the_reported_vp_is_the_one_below_the_water_table():
    options = {"vp_vs": None, "vp": [380, 900], "water_table": 3}
    result = invert([6], [200, 400], np.geomspace(6, 50, 20), **options)
    assert result.parameters.loc["vp2", ["value", "low", "high"]].tolist() == [1500] * 3
    assert result.derived["value"]["poisson2"] == pytest.approx(result.model["poisson"].iloc[-1])
