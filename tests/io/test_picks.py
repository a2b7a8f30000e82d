from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoopt.core.errors import InputError
from tests.io import formats, surveys
from tests.io.surveys import assumptions, csv, first_breaks, read_path, warnings

OFFSET = np.arange(5.0, 125, 5)
TIME = first_breaks(OFFSET)
PICKS = [[-5, 10, 0.0375], [0, 10, 0.025], [0, 20, 0.05]]


@pytest.fixture
def read(tmp_path):
    return partial(surveys.read, "refraction", tmp_path)


@pytest.mark.parametrize(("unit", "size"), [("s", 1), ("ms", 1e-3), ("us", 1e-6)])
def test_the_one_plausible_time_unit_is_used_and_said(read, unit, size):
    survey = read(csv("offset,time,sigma", OFFSET, TIME / size, 0.001 / size))
    assert_allclose(survey.table[["receiver", "time"]], np.c_[OFFSET, TIME])
    assert_allclose(survey.table[["shot", "sigma"]], [[0, 0.001]] * len(TIME))
    assert f"Times were read in {unit}," in assumptions(survey)
    assert "read in metres" in assumptions(survey)
    assert warnings(survey) == {}


@pytest.mark.parametrize(
    ("header", "length", "time", "options"),
    [
        ("x [km],t_ms", 1e3, 1e-3, {}),
        ("Offset (feet),TT / µs", 0.3048, 1e-6, {}),
        ("offset_m,First break (ns)", 1, 1e-9, {}),
        ("offset,time (s)", 1e3, 1, {}),
        ("# Distances are in feet\noffset,time", 0.3048, 1, {}),
        ("offset,time", 0.3048, 1e-3, {"length_unit": "ft", "time_unit": "ms"}),
        ("", 1, 1e-3, {}),
    ],
)
def test_units(read, header, length, time, options):
    survey = read(csv(header, OFFSET / length, TIME / time), **options)
    assert_allclose(survey.table[["receiver", "time"]], np.c_[OFFSET, TIME])
    assert warnings(survey) == {}


def test_an_option_overrules_a_header_aloud(read):
    survey = read(csv("offset (m),time (s)", OFFSET, 1e3 * TIME), time_unit="ms")
    assert_allclose(survey.table["time"], TIME)
    assert "gives time in s, but it was read in ms" in warnings(survey)["unit-overridden"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (csv("offset,time", OFFSET, 1e3 * TIME), {"time_unit": "s"}, "in s.*try --time-unit ms"),
        (csv("offset (m),time (ms)", OFFSET, TIME), {}, "in ms.*try --time-unit s"),
        (csv("offset,time", OFFSET / 1e3, 1e3 * TIME), {}, "give --length-unit and --time-unit"),
        (csv("offset,time", OFFSET, 40 * TIME), {}, "no unit of time makes"),
        (csv("", TIME, OFFSET), {}, "order of its 2 columns is not plain"),
        (csv("", OFFSET / 5, OFFSET, TIME), {}, "order of its 3 columns is not plain"),
        (csv("shot,geophone,offset,t", 1, OFFSET / 5, OFFSET, TIME), {}, "number and not a pos"),
        (csv("shot (km),offset (m),t", 1, OFFSET, TIME), {}, "different units"),
        (formats.SGT.replace("2 4 0", "2 5 0"), {}, "line 11: s is 5, but the points are numb"),
        (formats.SGT.replace("2 4 0", "0 4 0"), {}, "line 11: g is 0"),
        (formats.SGT.replace("3#", "4#"), {}, "line 7: it announces 4 picks"),
        (formats.SGT.replace("-5 9.9\n", ""), {}, "line 1: it announces 4 points, but 3 follow"),
        (formats.SGT.replace("-5 9.9", "-5 x"), {}, "line 6: a coordinate is missing"),
        (formats.SGT.replace("#G s t", "#G s rhoa"), {}, "lack one of s, g and t"),
        (formats.SGT[:40], {}, "no count of picks"),
        (formats.VS[:-22], {}, "ends before its last pick"),
        ("SOURCES\na.sg2\t0\t1\n", {}, "Sardine geometry"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("text", [formats.SGT, formats.VS, formats.TOM], ids=["sgt", "vs", "tom"])
def test_formats_are_known_by_content(read, text):
    survey = read(text.replace("\n", "\r\n"), name="picks.dat")
    assert_allclose(survey.table[["shot", "receiver", "time"]], PICKS)
    assert warnings(survey) == {}


def test_sgt_errors_elevations_and_flags(read):
    table = read(formats.SGT).table
    assert_allclose(table["sigma"], [0.001, 0.001, 0.002])
    assert_allclose(table["shot_elevation"], [9.9, 10, 10])
    assert_allclose(table["receiver_elevation"], [10.1, 10.1, 10.2])
    survey = read(formats.SGT.replace("err", "valid").replace("0.001", "1").replace("0.002", "0"))
    assert "1 row (line 10) with the flag valid" in warnings(survey)["rows-left-out"]


def test_sgt_in_milliseconds_is_said_aloud(read):
    survey = read("2\n0 0\n10 0\n1\n1 2 25\n")
    assert_allclose(survey.table["time"], 0.025)
    assert "read in ms" in assumptions(survey)
    assert "read as s, g, t" in assumptions(survey)


def test_three_columns_without_a_header_are_told_apart(read):
    shots, receivers = np.repeat([0.0, 125], len(OFFSET)), np.tile(OFFSET, 2)
    survey = read(csv("", shots, receivers, first_breaks(receivers - shots)))
    assert_allclose(survey.table[["shot", "receiver"]], np.c_[shots, receivers])
    assert "read as shot, receiver, time" in assumptions(survey)
    assert_allclose(read(csv("", OFFSET, TIME, 0.001)).table["sigma"], 0.001)


def test_positions_win_over_station_numbers(read):
    text = csv("Shot,Geophone,Shot X,Geophone X,Time", 1, OFFSET / 5, 100, 100 + OFFSET, TIME)
    assert_allclose(read(text).table["receiver"], 100 + OFFSET)
    assert_allclose(
        read(csv("shot,offset,time", 100, OFFSET, TIME)).table["receiver"], 100 + OFFSET
    )


def test_map_coordinates_keep_the_true_offsets(read):
    text = csv("sx,sy,rx,ry,time", 5e5, 6e6, 5e5 + 0.6 * OFFSET, 6e6 - 0.8 * OFFSET, TIME)
    survey = read(text)
    assert_allclose(survey.table["receiver"] - survey.table["shot"], -OFFSET[::-1])  # northward
    assert warnings(survey) == {}
    survey = read(csv("sx,sy,rx,ry,time", 0, 12, OFFSET, 0, first_breaks(np.hypot(OFFSET, 12))))
    offset = survey.table["receiver"] - survey.table["shot"]
    assert_allclose(offset, np.hypot(OFFSET, 12), rtol=0.01)
    assert "off-line" in warnings(survey)


def test_impossible_picks_are_left_out_by_line(read):
    survey = read(csv("offset,time", OFFSET, TIME) + "0,0\n7,0\n8,-999\n9,22.5\n")
    assert_allclose(survey.table["time"], TIME)
    said = warnings(survey)
    assert "line 26" in said["zero-offset"]
    assert "line 27" in said["non-positive-time"]
    assert "line 28" in said["rows-left-out"]
    assert "line 29" in said["implausible-velocity"]


def test_a_stray_pick_is_kept_and_the_robust_misfit_offered(read):
    time = TIME + 0.0005 * np.random.default_rng(0).normal(size=len(TIME))
    assert warnings(read(csv("offset,time", OFFSET, time))) == {}
    time[12] += 0.015
    survey = read(csv("offset,time", OFFSET, time))
    assert len(survey.table) == len(TIME)
    assert "1 row (line 14)" in warnings(survey)["stray-pick"]
    assert "--robust" in warnings(survey)["stray-pick"]


def test_gaps_and_slips_in_sigma(read):
    survey = read("offset,time,sigma\n10,25,1\n20,50,\n30,57,2\n")
    assert_allclose(survey.table["sigma"], [0.001, 0.002, 0.002])
    assert "line 3" in warnings(survey)["missing-sigma"]
    assert "sigma" not in read(csv("offset,time,sigma", OFFSET, TIME, 0)).table
    assert "doubtful-sigma" in warnings(read(csv("offset,time,sigma", OFFSET, TIME, 1)))
    assert_allclose(read(csv("offset,t (s),err (ms)", OFFSET, TIME, 1)).table["sigma"], 0.001)
    assert_allclose(read(csv("offset,t (s),err (%)", OFFSET, TIME, 2)).table["sigma"], TIME / 50)


@pytest.mark.parametrize(
    ("name", "rows", "codes"),
    [
        ("refrapy/field_example_01.sgt", 120, set()),
        ("refrapy/field_example_02.sgt", 207, set()),
        ("refrapy/pick_comp.vs", 120, set()),
        ("koenigsee/koenigsee.sgt", 714, set()),
        ("schilthorn/rst.data", 595, {"zero-offset"}),
        ("guenther/sportplatz.sgt", 412, set()),
        ("guenther/wuelferode.sgt", 1593, {"repeated"}),
        ("guenther/line1s.tom", 154, set()),
        ("liege/Hermalle.sgt", 6, set()),
    ],
)
def test_field_files(data, name, rows, codes):
    survey = read_path("refraction", data / "refraction" / name)
    table = survey.table
    assert len(table) == rows
    assert set(warnings(survey)) == codes
    assert 200 < np.median(np.abs(table["receiver"] - table["shot"]) / table["time"]) < 3000
