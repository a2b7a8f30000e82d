"""Depth to a chosen velocity, on each kind of section."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoopt
from geoopt.report.ground_section import GroundSection


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(20, 200), st.floats(0.01, 0.2), st.floats(2, 12))
def test_a_gradient_has_its_contour_in_closed_form(gradient, doubt, depth):
    z, speed = np.linspace(0.1, 30, 90), 300 + gradient * depth
    cells = np.outer([1, 1 - doubt, 1 + doubt], 300 + gradient * z)[..., None]
    found = GroundSection(np.zeros(1), np.zeros(1), z, cells).contour(speed)[:, 0]
    expected = (speed / np.array([1, 1 + doubt, 1 - doubt]) - 300) / gradient
    assert np.allclose(found, np.where(expected > 0.1, expected, 0))


@pytest.mark.parametrize("section", ["tomogram", "layers"])
def test_a_refraction_section_has_contours_about_the_rock(tmp_path, section):
    shot, receiver = np.repeat([-1, 11, 23, 35, 47], 24), np.tile(np.arange(0, 48, 2), 5)
    time = geoopt.first_arrivals([5], [500, 2000], receiver - shot)
    time += np.random.default_rng(0).normal(0, 2e-4, len(time))
    pd.DataFrame({"shot": shot, "receiver": receiver, "time_s": time}).to_csv(tmp_path / "p.csv")
    options = {"section": section, "contours": "1200", "checkerboard": "none"}
    found = geoopt.invert_file("refraction-2d", tmp_path / "p.csv", **options)
    table = pd.read_csv(io.StringIO(found._exports()["contours.csv"])).query("12 < x < 34")
    assert np.allclose(table["depth"], 5, rtol=0.25)
    assert (table["low"] <= table["depth"]).all() and not (table["high"] < table["depth"]).any()
    assert any(one.name == "1200 m/s" for one in next(iter(found.figures().values())).data)


@pytest.mark.parametrize(
    ("method", "contours", "said"),
    [("dispersion", "800", "needs a section"), ("refraction-2d", "0.8,2", "in m/s")],
)
def test_contours_that_cannot_be_had_are_refused_before_any_work(method, contours, said):
    with pytest.raises(geoopt.InputError, match=said):
        geoopt.invert_file(method, "no such file", contours=contours)
