from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoopt.core.errors import InputError
from tests.io import surveys
from tests.io.surveys import assumptions, csv, read_path, warnings

X = np.linspace(0, 2000, 41)
G = -3 / (1 + ((X - 1000) / 200) ** 2) ** 1.5


@pytest.fixture
def read(tmp_path):
    return partial(surveys.read, "gravity", tmp_path)


@pytest.mark.parametrize(
    ("header", "length", "gravity", "options"),
    [
        ("x [km],Bouguer anomaly (mGal)", 1e3, 1, {}),
        ("distance_ft,g_microgal", 0.3048, 1e-3, {}),
        ("x (m),gravity (g.u.)", 1, 0.1, {}),
        ("x (m),gravity (gravity units)", 1, 0.1, {}),
        ("x (m),gravity (µm/s²)", 1, 0.1, {}),
        ("x (m),gz (m s-2)", 1, 1e5, {}),
        ("# x in km\nx,gravity", 1e3, 1, {}),
        ("", 1e3, 1e-3, {"length_unit": "km", "gravity_unit": "uGal"}),
    ],
)
def test_units(read, header, length, gravity, options):
    survey = read(csv(header, X / length, G / gravity), **options)
    assert_allclose(survey.table[["x", "gravity"]], np.c_[X, G])
    assert warnings(survey) == {}


def test_metres_and_milligals_are_assumed_aloud(read):
    survey = read(csv("", X, G))
    assert_allclose(survey.table[["x", "gravity"]], np.c_[X, G])
    for words in ("read as x, gravity", "read in metres", "--length-unit", "read in mGal"):
        assert words in assumptions(survey)
    assert warnings(survey) == {}


def test_an_anomaly_too_steep_for_metres_is_doubted(read):
    assert "--length-unit km" in warnings(read(csv("x,gravity", X / 1e3, G)))["doubtful-unit"]


def test_values_that_are_no_anomaly_in_milligals(read):
    with pytest.raises(InputError, match=r"more than any on Earth.*--gravity-unit"):
        read(csv("x,gravity", X, 1e3 * G))
    assert "not-an-anomaly" in warnings(read(csv("x,gravity", X, 979_000 + G)))


def test_the_anomaly_wins_over_observed_gravity(read):
    table = read(csv("Station,x,Observed gravity,Bouguer", X / 50, X, 979_000 + G, G)).table
    assert_allclose(table["gravity"], G)


def test_map_coordinates_become_a_profile_only_on_a_line(read):
    survey = read(csv("Easting,Northing,Bouguer", 5e5 + 0.6 * X, 6e6 + 0.8 * X, G))
    assert_allclose(survey.table[["x", "gravity"]], np.c_[X, G], atol=1e-6)
    assert "y" in read(csv("x,y,gravity", X // 300 * 300, X % 300 * 6, G)).table


def test_elevations_stay_in_metres_beside_kilometres_and_a_gap_is_named(read):
    table = read(csv("x (km),elevation,gravity", X / 1e3, 200 + X / 50, G)).table
    assert_allclose(table["elevation"], 200 + X / 50)
    survey = read(csv("x,elevation,gravity", X, np.where(X == 400, -999, 200), G))
    assert "elevation" not in survey.table
    assert "line 10" in warnings(survey)["missing-elevation"]


def test_minus_999_is_missing_only_where_it_is_impossible(read):
    survey = read("x,gravity\n-999,1\n-500,0\n0,-999\n500,2\n1000,1\n")
    assert survey.table["x"].tolist() == [-999, -500, 500, 1000]
    assert "1 row (line 4)" in warnings(survey)["rows-left-out"]


def test_a_sharp_peak_is_no_stray_but_a_spike_is(read):
    assert warnings(read(csv("x,gravity", X, 1 / (1 + ((X - 1000) / 50) ** 2) ** 1.5))) == {}
    gravity = G + 0.02 * np.random.default_rng(0).normal(size=len(X)) + (X == 400)
    assert "1 row (line 10)" in warnings(read(csv("x,gravity", X, gravity)))["stray-pick"]


@pytest.mark.parametrize(
    ("name", "rows", "length"),
    [
        ("gmg-cylinder/grav_cylinder_analytical_anomaly.xa", 101, 80e3),
        ("weardale/bott_bouguer.xg", 521, 52e3),
        ("weardale/bott_residual_bouguer.xg", 521, 52e3),
    ],
)
def test_public_files(data, name, rows, length):
    survey = read_path("gravity", data / "gravity" / name, length_unit="km")
    assert (len(survey.table), np.ptp(survey.table["x"])) == (rows, length)
    assert warnings(survey) == {}
    assert "doubtful-unit" in warnings(read_path("gravity", data / "gravity" / name))
