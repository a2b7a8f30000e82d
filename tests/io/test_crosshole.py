from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoopt.core.errors import InputError
from tests.io import surveys
from tests.io.surveys import assumptions, csv, read_path, warnings

SZ, RZ = np.repeat(np.arange(1.0, 9), 8), np.tile(np.arange(1.0, 9), 8)
LENGTH = np.hypot(5, RZ - SZ)
TIME = LENGTH / 1500
HEADER = "sx,sz,rx,rz,time"


@pytest.fixture
def read(tmp_path):
    return partial(surveys.read, "crosshole", tmp_path)


def check(survey, time=TIME):
    assert_allclose(survey.table[["sz", "rz", "time"]], np.c_[SZ, RZ, time])
    assert_allclose(survey.table["rx"] - survey.table["sx"], 5)
    assert warnings(survey) == {}


@pytest.mark.parametrize(
    ("velocity", "unit", "size"),
    [(200, "s", 1), (1500, "ms", 1e-3), (4000, "us", 1e-6), (5e7, "ns", 1e-9), (1.2e8, "s", 1)],
)
def test_seismic_and_radar_units_are_settled_by_velocity(read, velocity, unit, size):
    survey = read(csv(HEADER, 0, SZ, 5, RZ, LENGTH / velocity / size))
    check(survey, LENGTH / velocity)
    assert f"Times were read in {unit}," in assumptions(survey)


def test_slow_soil_or_radar_is_asked(read):
    text = csv(HEADER, 0, SZ, 5, RZ, LENGTH / 0.14)
    with pytest.raises(InputError, match=r"ms \(140 m/s, seismic\) or ns .*radar.*--time-unit"):
        read(text)
    check(read(text, time_unit="ns"), LENGTH / 1.4e8)
    with pytest.raises(InputError, match=r"in s, .* 0.14 m/s \(lines 2, 3, .*seismic or radar"):
        read(text, time_unit="s")


def test_impossible_rays_are_reported_by_line(read):
    survey = read(csv(HEADER, 0, SZ, 5, RZ, TIME) + "5,2,5,2,0.001\n0,9,5,9,-0.001\n0,9,5,8,3.4\n")
    assert len(survey.table) == len(TIME)
    said = warnings(survey)
    assert "(line 66) with source and receiver at the same place" in said["zero-offset"]
    assert "(line 67) with a time that is zero or negative" in said["non-positive-time"]
    assert "(line 68)" in said["implausible-velocity"]
    assert "wrong unit" in said["implausible-velocity"]


def test_a_stray_time(read):
    time = TIME.copy()
    time[20] *= 1.3
    assert "1 row (line 22)" in warnings(read(csv(HEADER, 0, SZ, 5, RZ, time)))["stray-pick"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (csv(HEADER, 0, -SZ, 5, -RZ, TIME), "pointing up"),
        (csv("sx,sy,rx,ry,time", 0, SZ, 5, RZ, TIME), "y was read as the vertical"),
        (csv("sx,source elev,rx,receiver elev,time", 0, -SZ, 5, -RZ, TIME), "down from 0 m"),
        (csv("", 0, SZ, 5, RZ, TIME, 1e-4), "read as sx, sz, rx, rz, time, sigma"),
        (csv("", 1e3 * TIME, 0, 0, SZ, 5, RZ), "read as time, _, sx, sz"),
        (csv("", 1e3 * TIME, 0, 0, 0, -SZ, 5, 0, -RZ), "elevations"),
    ],
    ids=lambda value: value[:20],
)
def test_other_axes_become_depths_aloud(read, text, said):
    survey = read(text)
    check(survey)
    assert said in assumptions(survey)
    assert "sy" not in survey.table


@pytest.mark.parametrize(
    ("axes", "point"), [("x y", "{} {}"), ("x y z", "{} {} 0"), ("x y z", "{} 0 {}")]
)
def test_sgt_elevations_become_depths(read, axes, point):
    points = "\n".join(point.format(x, -z) for x in (0, 5) for z in range(1, 9))
    picks = csv("#s,g,t", SZ, RZ + 8, TIME).replace(",", " ")
    check(read(f"16\n# {axes}\n{points}\n64\n{picks}"))


def test_three_dimensions_are_kept(read):
    table = read(csv("sx,sy,sz,rx,ry,rz,time", 0, 0, SZ, 3, 4, RZ, TIME)).table
    assert_allclose(table[["sy", "ry"]], [[0, 4]] * 64)


def test_an_unusual_order_without_a_header_is_asked(read):
    with pytest.raises(InputError, match="not plain from their values; give it with --columns"):
        read(csv("", SZ, 0, RZ, 5, TIME))


def test_arrenaes(data):
    path = data / "crosshole" / "arrenaes" / "AM13_data.eas"
    with pytest.raises(InputError, match=r"no column is recognised as time.*--columns"):
        read_path("crosshole", path)
    survey = read_path("crosshole", path, columns="sx,sz,rx,rz,time,sigma", time_unit="ns")
    table = survey.table
    assert len(table) == 702
    assert_allclose(table["sigma"], 0.8e-9)
    assert (np.hypot(5, table["rz"] - table["sz"]) / table["time"]).between(1e8, 1.8e8).all()
    assert list(warnings(survey)) == ["repeated"]
    assert "91 rows" in warnings(survey)["repeated"]
    assert "(78)" in warnings(survey)["repeated"]
