"""``invert dispersion-2d``: its files, its reader, and blind trials on synthetic lines."""

import numpy as np
import pandas as pd
import pytest

import geoopt
from geoopt.cli import main
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from tests import lines
from tests.browser import check_page

FREQUENCY = np.geomspace(8, 60, 18)
X = np.arange(100.0, 160, 10)
DEPTHS = np.linspace(4, 8, len(X))


def table():
    curves = [
        geoopt.dispersion_curve([h], [360, 1300], [180, 650], 1900, FREQUENCY) for h in DEPTHS
    ]
    columns = {"x": X.repeat(18), "frequency": np.tile(FREQUENCY, len(X))}
    return pd.DataFrame(columns | {"velocity": np.ravel(curves), "sigma": 0.02 * np.ravel(curves)})


def read(frame, tmp_path, **options):
    frame.to_csv(tmp_path / "curves.csv", index=False)
    return read_curves(tmp_path / "curves.csv", ReadOptions.parse(options), along_line=True)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("line")
    table().assign(elevation=lambda t: 50 + t["x"] / 20).to_csv(folder / "curves.csv", index=False)
    command = ["invert", "dispersion-2d", str(folder / "curves.csv"), "--contours", "400,3000"]
    assert main([*command, "--out", str(folder / "out")]) == 0
    return folder / "out"


def test_the_section_ends_at_each_curves_reach(saved):
    model = pd.read_csv(saved / "model.csv")
    assert list(model) == ["x", "z", "elevation", "velocity", "low", "high"]
    assert np.allclose(model["elevation"], 50 + model["x"] / 20 - model["z"])
    reach = table().assign(half=lambda t: t["velocity"] / t["frequency"] / 2).groupby("x")["half"]
    assert np.allclose(model.groupby("x")["z"].max(), reach.max(), atol=0.5)
    truth = np.where(model["z"] < np.interp(model["x"], X, DEPTHS), 180, 650)
    assert ((model["low"] < truth) & (truth < model["high"])).mean() > 0.95


def test_each_station_has_its_site_values(saved):
    stations, truth = pd.read_csv(saved / "stations.csv"), 30 / (DEPTHS / 180 + (30 - DEPTHS) / 650)
    assert stations["x"].tolist() == X.tolist()
    assert ((stations["vs30_low"] < truth) & (truth < stations["vs30_high"])).all()
    assert np.allclose(stations["vs30"], truth, rtol=0.08)
    assert np.allclose(stations["bedrock_depth"], DEPTHS, rtol=0.15)
    assert stations["eurocode8"][0] == "B"


def test_contours_have_intervals_and_stop_where_nothing_is_seen(saved):
    contours = pd.read_csv(saved / "contours.csv")
    assert list(contours) == ["x", "velocity", "depth", "low", "high"]
    rock, never = (rows for _, rows in contours.groupby("velocity"))
    assert np.allclose(rock["depth"], DEPTHS, rtol=0.15) and never["depth"].isna().all()
    assert (rock["low"] < rock["depth"]).all() and not (rock["high"] <= rock["depth"]).any()


def test_the_report_is_drawn_again_from_what_was_saved(saved):
    before = (saved / "report.html").read_text()
    assert main(["report", str(saved)]) == 0
    assert len((saved / "report.html").read_text()) == pytest.approx(len(before), rel=1e-3)
    text = check_page(saved / "report.html")
    assert "average of the ground beneath its spread" in text and "400 m/s" in text


def test_a_line_is_not_taken_for_one_curve(tmp_path):
    table().to_csv(tmp_path / "curves.csv", index=False)
    with pytest.raises(geoopt.InputError, match="invert dispersion-2d"):
        geoopt.invert_file("dispersion", tmp_path / "curves.csv")


def test_positions_come_in_feet_on_first_rows_or_from_a_map(tmp_path):
    frame = table()
    feet = frame.assign(x=frame["x"] / 0.3048).rename(columns={"x": "Midpoint (ft)"})
    sparse = frame.assign(x=frame["x"].mask(frame["x"].duplicated()))
    for one in (feet, sparse):
        assert np.allclose(read(one, tmp_path).table["x"], frame["x"])
    east, north = 5e5 + 0.6 * frame["x"], 4e6 + 0.8 * frame["x"]
    survey = read(frame.drop(columns="x").assign(easting=east, northing=north), tmp_path)
    assert np.allclose(survey.table["x"], frame["x"] - 100)
    assert np.allclose(survey.source["on_map"][-1], [50, east.iloc[-1], north.iloc[-1]])


def test_a_mistyped_elevation_is_named_and_mended(tmp_path):
    frame = pd.concat([table(), table().assign(x=lambda t: t["x"] + 60)])
    survey = read(frame.assign(elevation=20 + 10.0 * (frame["x"] == 140)), tmp_path)
    assert np.allclose(survey.table["elevation"], 20)
    assert [one for one in survey.notices if one.code == "suspect-station" and "140" in one.message]


def test_a_curve_that_is_too_short_costs_only_itself(tmp_path):
    table().drop(range(20, 36)).to_csv(tmp_path / "curves.csv", index=False)
    found = geoopt.invert_file("dispersion-2d", tmp_path / "curves.csv", layers=2, budget=40)
    assert 110 not in found.model["x"].to_numpy() and found.model["x"].nunique() == 5
    assert "Left out x = 110 m" in found.warnings[0].message


@pytest.mark.parametrize(("rows", "said"), [(slice(18), "two places"), (slice(None), "as x")])
def test_what_is_no_line_is_refused(tmp_path, rows, said):
    frame = table().iloc[rows]
    (frame if rows.stop else frame.drop(columns="x")).to_csv(tmp_path / "c.csv", index=False)
    with pytest.raises(geoopt.InputError, match=said):
        geoopt.invert_file("dispersion-2d", tmp_path / "c.csv")


@pytest.mark.slow
def test_a_blind_trial():
    scores = pd.concat(lines.line_scores(lines.random_line(7, n, stations=14)) for n in range(9))
    assert scores["vs30_error"].mean() < 0.05
    assert scores["inside"].mean() > 0.8 and scores["band"].mean() > 0.8
    assert scores["width"].median() < 0.25
