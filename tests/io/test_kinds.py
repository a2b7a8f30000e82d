"""Data of another kind than the command takes, and columns or values that look like others."""

import io

import numpy as np
import pandas as pd
import pytest

import geoopt
from geoopt import InputError
from geoopt.methods import METHODS
from geoopt.workflow.synthetic import synthetic_files
from tests.io.surveys import assumptions, csv, first_breaks, read, warnings

X = 2.0 * np.arange(41)
NOISE = 0.003 * np.random.default_rng(0).standard_normal(41)
MOUND = 0.5 * np.exp(-(((X - 40) / 7) ** 2))
EAST, NORTH = 512_300 + 0.6 * X, 4_412_300 + 0.8 * X
PROFILE = "x (m),elevation (m),gravity (mGal)"


def cavity(x0, height):
    down = 8 + height - np.interp(x0, X, height)
    return -6 * down / ((X - x0) ** 2 + down**2) ** 1.5


@pytest.mark.parametrize("gradient", [-0.3086, -0.22, 0.084])
@pytest.mark.parametrize("height", [MOUND, -2 * MOUND, 2 * np.sin(X / 9)])
def test_gravity_that_follows_the_relief_is_named_and_leaves_no_anomaly(tmp_path, height, gradient):
    text = csv(PROFILE, X, 100 + height, gradient * height + NOISE)
    survey = read("gravity", tmp_path, text)
    assert "Bouguer" in warnings(survey)["follows-topography"]
    assert survey.table["gravity"].std() < 0.004
    assert not warnings(read("gravity", tmp_path, text, as_given=True))


def test_an_unreduced_mound_is_no_body(tmp_path):
    path = tmp_path / "mound.csv"
    path.write_text(csv(PROFILE, X, 100 + MOUND, -0.22 * MOUND + NOISE))
    result = geoopt.invert_file("gravity", path, uncertainty="none")
    assert {one.code for one in result.warnings} == {"follows-topography", "no-anomaly"}


@pytest.mark.parametrize("height", [MOUND, 6 * MOUND, 2 * np.sin(X / 9)])
def test_a_cavity_under_relief_is_kept(tmp_path, height):
    gravity = cavity(40, height) + NOISE
    survey = read("gravity", tmp_path, csv(PROFILE, X, 100 + height, gravity))
    assert not warnings(survey)
    np.testing.assert_allclose(survey.table["gravity"], gravity)


def test_a_cavity_beside_an_unreduced_mound_survives_the_correction(tmp_path):
    gravity = cavity(16, MOUND) + NOISE
    survey = read("gravity", tmp_path, csv(PROFILE, X, 100 + MOUND, gravity - 0.22 * MOUND))
    assert "follows-topography" in warnings(survey)
    np.testing.assert_allclose(survey.table["gravity"], gravity, atol=0.008)


@pytest.mark.parametrize(
    "head",
    [
        "/\tCG-5 SURVEY\n/\tGref:\t0.000\n/--LINE--STATION--ALT.--GRAV.--SD.\n",
        "/\t\tCG-6 Survey\n/Station\tLine\tX\tCorrGrav\tStdDev\n",
        "Station\tLine\tX\tCorrGrav\tRawGrav\n",
    ],
)
def test_a_gravimeters_own_file_is_named(tmp_path, head):
    rows = "".join(f"{n}\t1\t0.{n}\t2500.{n}\t0.01\n" for n in range(9))
    with pytest.raises(InputError, match=r"raw readings.*Bouguer"):
        read("gravity", tmp_path, head + rows)


def test_a_reduced_table_may_keep_the_meters_columns(tmp_path):
    survey = read("gravity", tmp_path, csv("x,RawGrav,Bouguer", X, 2500 + NOISE, NOISE))
    np.testing.assert_allclose(survey.table["gravity"], NOISE)


def test_downhole_times_are_named(tmp_path):
    depth = np.arange(1.0, 21)
    time = np.hypot(depth, 3) / depth * np.cumsum(1 / np.where(depth < 7, 160, 500))
    for text in (csv("depth,distance,time (s)", depth, 3, time), csv("depth,time", depth, time)):
        with pytest.raises(InputError, match=r"downhole survey.*invert downhole"):
            read("crosshole", tmp_path, text)
    crust = csv("depth,distance,time (s)", depth, 3, 3 / np.where(depth < 7, 400, 150 - depth / 9))
    assert len(read("crosshole", tmp_path, crust).table) == 20


TWICE, LABELS = np.tile(X[1:9], 2), np.repeat(["A", "B"], 8)
POOLED = [
    ("dispersion", "site,frequency,velocity", LABELS, 400 - 9 * TWICE),
    ("dispersion", "x (m),frequency,velocity", np.repeat([10, 30], 8), 400 - 9 * TWICE),
    ("dispersion", "Site name,f,v", ["A", *[""] * 7, "B", *[""] * 7], 400 - 9 * TWICE),
    ("refraction", "Line no,offset,time (s)", np.repeat([1, 2], 8), first_breaks(TWICE)),
    ("gravity", "profile,x,gravity", LABELS, NOISE[:16]),
]


@pytest.mark.parametrize(("method", "header", "labels", "values"), POOLED)
def test_several_sites_are_not_pooled(tmp_path, method, header, labels, values):
    text = csv(header, labels, TWICE, values)
    with pytest.raises(InputError, match=r"among 2 places.*(--site|dispersion-2d)"):
        read(method, tmp_path, text)
    assert len(read(method, tmp_path, text, as_given=True).table) >= 8
    for harmless in ("A", np.arange(8)):
        assert len(read(method, tmp_path, csv(header, harmless, TWICE[:8], values[:8])).table) == 8


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("x,easting,northing", (X, EAST, NORTH)),
        ("Northing,Easting,Distance", (NORTH, EAST, X)),
        ("x,northing", (X, NORTH)),
        ("x,y", (X, NORTH)),
        ("chainage,y", (X, 0.8 * X)),
        ("easting,northing", (EAST, NORTH)),
        ("x,northing", (EAST, NORTH)),
    ],
)
def test_a_distance_is_never_paired_with_a_map_coordinate(tmp_path, header, columns):
    survey = read("gravity", tmp_path, csv(f"{header},gravity", *columns, NOISE))
    np.testing.assert_allclose(survey.table["x"], X, atol=1e-5)


@pytest.mark.parametrize("eastings", ["shot easting,receiver easting", "a,b"])
def test_nor_is_it_in_picks(tmp_path, eastings):
    header = f"shot x,receiver x,{eastings},shot northing,receiver northing,time (s)"
    text = csv(header, 0, X[1:], EAST[0], EAST[1:], NORTH[0], NORTH[1:], first_breaks(X[1:]))
    np.testing.assert_allclose(read("refraction", tmp_path, text).table["receiver"], X[1:])


@pytest.mark.parametrize("header", ["line,Station X,Y,a", "line,easting,northing,distance"])
def test_a_map_stays_a_map(tmp_path, header):
    y, x = np.reshape(np.meshgrid(X[:6], X[:6], indexing="ij"), (2, -1))
    survey = read("gravity", tmp_path, csv(f"{header},gravity", y, x, y, x, NOISE[:36]))
    np.testing.assert_allclose(survey.table[["x", "y"]], np.c_[x, y])


@pytest.mark.parametrize(
    "foot",
    [f"Total,{X.sum()},{NOISE.sum()}", f",{X.sum()},{NOISE.sum()}", "Mean,40,0\nMax:,80,0.01"],
)
def test_rows_that_sum_up_the_others_are_left_out(tmp_path, foot):
    survey = read("gravity", tmp_path, csv("station,x,gravity", "St", X, NOISE) + foot)
    assert "summary" in warnings(survey)["rows-left-out"]
    np.testing.assert_allclose(survey.table["x"], X)


def test_a_curves_units_are_believed_over_its_words(tmp_path):
    frequency, velocity = X[2:12], 400 - 9 * X[2:12]
    text = csv("frequency (s),velocity (s/km)", 1 / frequency, 1000 / velocity)
    survey = read("dispersion", tmp_path, text)
    np.testing.assert_allclose(survey.table[["frequency", "velocity"]], np.c_[frequency, velocity])
    assert "read as a period" in assumptions(survey)


@pytest.mark.parametrize(
    ("method", "options", "question"),
    [
        ("gravity", {"density_contrast": -0.4}, r"mean -0.4 g/cm3\? If so, give -400"),
        ("gravity", {"shape": "fault", "fixed": {"density": -0.4}}, r"mean g/cm3\?"),
        ("refraction", {"bounds": {"v1": (0.3, 0.6)}}, r"mean km/s\?"),
        ("refraction", {"errors": "0.5s"}, r"mean a smaller unit\?"),
        ("dispersion", {"fixed": {"vs1": 0.2}}, r"mean km/s\?"),
    ],
)
def test_a_value_in_another_unit_gets_a_question(tmp_path, method, options, question):
    with pytest.raises(InputError, match=question):
        posed(tmp_path, method, options)


def test_errors_given_as_a_share_get_a_question(tmp_path):
    survey = posed(tmp_path, "dispersion", {"errors": 0.05})
    assert "Did you mean 5?" in warnings(survey)["doubtful-sigma"]


def posed(folder, name, options):
    texts = {
        "gravity": csv("x,gravity", X, cavity(40, 0 * X)),
        "refraction": csv("offset,time (s)", X[1:], first_breaks(X[1:])),
        "dispersion": csv("frequency,velocity", X[2:12], 400 - 9 * X[2:12]),
    }
    method, survey = METHODS.load(name)(), read(name, folder, texts[name])
    method.problems(survey, method.options.parse(options))
    return survey


def as_cells(text):
    return pd.Series(text.splitlines()).str.split(",", expand=True).fillna("")


def resaved(text, delimiter, decimal):
    """As a spreadsheet saves a CSV file: comments cut into cells, and every row as wide."""
    cells = as_cells(text).map(lambda cell: _respelled(cell, decimal))
    return "\ufeff" + cells.to_csv(sep=delimiter, header=False, index=False, lineterminator="\r\n")


def _respelled(cell, decimal):
    try:
        return f"{float(cell):.10G}".replace(".", decimal)
    except ValueError:
        return cell


SYNTHETIC = {
    "refraction": {"velocity": [400, 900, 2000], "thickness": [3, 8], "shots": [0, 130]},
    "gravity": {"A": [-8, 5], "z0": [10, 8], "x0": [25, 60], "stations": "0:80:2.5"},
    "dispersion": {"vs": [200, 300, 400], "thickness": [4, 9], "mode": [0, 1], "points": 9},
    "crosshole": {"thickness": [9, 9], "velocity": [1400, 1900, 1550], "sources": 4},
}


@pytest.mark.parametrize("name", SYNTHETIC)
def test_synthetic_files_read_back_after_a_spreadsheet(tmp_path, name):
    method = METHODS.load(name)()
    values = {**method.demo[0], **SYNTHETIC[name]} if name == "crosshole" else SYNTHETIC[name]
    text = synthetic_files(method, values | {"noise": 5e-5}, 0)["data"]
    workbook = io.BytesIO()
    as_cells(text).to_excel(workbook, header=False, index=False)
    original = read(name, tmp_path, text)
    forms = [resaved(text, *marks) for marks in (",.", ";,", ";.", "\t,", ",,")]
    for content in (*forms, workbook.getvalue()):
        survey = read(name, tmp_path, content)
        pd.testing.assert_frame_equal(survey.table, original.table, rtol=1e-8)
        assert warnings(survey) == warnings(original)
