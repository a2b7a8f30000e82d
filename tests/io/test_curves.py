from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoopt.core.errors import InputError
from tests.io import formats, surveys
from tests.io.surveys import assumptions, csv, read_path, warnings

F = np.linspace(3, 60, 20)
V = 150 + 450 / (1 + (F / 9) ** 4)
LABELS = ["wave", "kind", "mode"]


@pytest.fixture
def read(tmp_path):
    return partial(surveys.read, "dispersion", tmp_path)


@pytest.mark.parametrize(
    ("header", "first", "second", "options"),
    [
        ("frequency,velocity", F, V, {}),
        ("f (kHz),c (km/s)", F / 1e3, V / 1e3, {}),
        ("Freq,Phase velocity (ft/s)", F, V / 0.3048, {}),
        ("frequency,velocity", F, V / 0.3048, {"velocity_unit": "ft/s"}),
        ("period,velocity", 1 / F, V, {}),
        ("period,velocity", 1e3 / F, V, {}),
        ("T (s),velocity", 1 / F, V, {"time_unit": "ms"}),
        ("wavelength (ft),velocity (m/s)", V / F / 0.3048, V, {}),
        ("frequency,slowness (s/m)", F, 1 / V, {}),
        ("frequency,slowness", F, 1e3 / V, {}),
        ("", F, V, {}),
        ("", F, 1 / V, {}),
    ],
)
def test_one_curve_in_many_terms(read, header, first, second, options):
    survey = read(csv(header, first, second), **options)
    assert_allclose(survey.table[["frequency", "velocity"]], np.c_[F, V])
    assert survey.table[LABELS].drop_duplicates().to_numpy().tolist() == [["rayleigh", "phase", 0]]
    assert warnings(survey) == {}


def test_kilometres_per_second_without_a_label_are_said_aloud(read):
    survey = read(csv("frequency,velocity,sigma", F, V / 1e3, 0.01))
    assert_allclose(survey.table[["velocity", "sigma"]], np.c_[V, np.full(20, 10)])
    assert "read in km/s" in assumptions(survey)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (csv("frequency,velocity (m/s)", F, V / 1e3), {}, "in m/s.*look like km/s"),
        (csv("frequency,velocity", F, V / 1e3), {"velocity_unit": "m/s"}, "look like km/s"),
        (csv("frequency,velocity (km/s)", F, V), {}, "in km/s.*look like m/s"),
        (csv("frequency,velocity", F, V * 1e3), {}, "plausible in neither m/s nor km/s"),
        (csv("", V / F, V), {}, "not plain"),
        (csv("", 1 / F, V), {}, "not plain"),
        (csv("", V, F), {}, "not plain"),
        (csv("", F, V, F // 40), {}, "not plain"),
        (csv("wavelength,group velocity", V / F, V), {}, "give no frequency"),
        ("f,v,wave\n5,200,Love\n6,190,shear\n", {}, "line 3: wave is 'shear'"),
        ("f,v,mode\n5,200,0\n6,190,0.5\n", {}, "line 3: mode is '0.5'"),
        (formats.GEOPSY + formats.GEOPSY.replace("l 7", "l 8"), {}, "give --curve one of: 7, 8"),
        ("# Layered model 1: value=0\n2\n5 400 200 1800\n0 900 400 1900\n", {}, "layered models"),
        ('{"a": 1}', {}, "not a swprocess peaks file"),
        (formats.target("<Dinver/>"), {}, "no enabled dispersion curve"),
        (formats.target("<a/>", name="other.xml"), {}, "holds no contents.xml"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_picked_curve_with_further_columns_reads_quietly(read):
    header = "# Picked from 2 gathers, 24 traces\nfrequency,velocity,sigma,wavelength,power"
    survey = read(csv(header, F, V, 5, V / F, 0.9))
    assert_allclose(survey.table["frequency"], F)
    assert warnings(survey) == {}


def test_waves_and_modes_from_columns_headers_and_comments(read):
    def labels(text):
        return read(text).table[LABELS].to_numpy().tolist()

    assert labels("f,v,Mode,Wave,Kind\n5,200,0,L,U\n5,300,1.0,Rayleigh,phase\n") == [
        ["love", "group", 0],
        ["rayleigh", "phase", 1],
    ]
    assert labels("f,Love group velocity\n5,200\n") == [["love", "group", 0]]
    assert labels("Love-wave curve\nf,v (m/s) (mode 1)\n5,200\n") == [["love", "phase", 1]]
    assert labels("f,v,type\n5,200,Love\n") == [["love", "phase", 0]]
    assert labels("f,v,type\n5,200,MASW\n") == [["rayleigh", "phase", 0]]
    assert labels("#Frequency,Velocity,\n#love 2,,\n5,200,10\n") == [["love", "phase", 2]]
    assert "count from 0" in warnings(read("f,v,mode\n5,200,1\n"))["no-fundamental"]


def test_limits_give_half_their_width_as_sigma(read):
    survey = read(csv("wavelength [m],c_mean [m/s],c_low [m/s],c_up [m/s]", V / F, V, V - 2, V + 4))
    assert_allclose(survey.table["sigma"], 3)


def test_surf96(read):
    table = read(formats.SURF96).table
    assert table[LABELS].to_numpy().tolist() == [
        ["love", "group", 0],
        ["rayleigh", "phase", 0],
        ["rayleigh", "phase", 1],
    ]
    expected = [[5, 200, 5], [10, 250, 10], [20, 400, 20]]
    assert_allclose(table[["frequency", "velocity", "sigma"]], expected)


def test_geopsy_curves_of_a_chosen_model(read):
    other = formats.GEOPSY.replace("l 7", "l 8").replace("0.004", "0.003")
    table = read(other + formats.GEOPSY, curve="7").table
    assert table[["wave", "mode", "velocity"]].to_numpy().tolist() == [
        ["love", 0, 200],
        ["rayleigh", 0, 250],
        ["rayleigh", 1, 400],
    ]


@pytest.mark.parametrize(
    ("version", "stddev"), [(2, (1 / 237.5 - 1 / 262.5) / 2), (3, (1.05 + 1 / 0.95) / 2)]
)
def test_dinver_deviations_become_metres_per_second(read, version, stddev):
    header = f"# | Frequency (Hz) | Slowness (s/m) | Stddev{' (s/m)' * (version == 2)} | Weight |\n"
    row = f"10 0.004 {stddev} 1{' 1' * (version == 3)}\n"
    for content in (row, header + row, formats.target(formats.target_xml(version, stddev))):
        table = read(content).table
        assert_allclose(table[["frequency", "velocity", "sigma"]], [[10, 250, 12.5]])
    assert table[LABELS].to_numpy().tolist() == [["love", "phase", 1]]


def test_swprocess_peaks(read):
    assert read(formats.PEAKS).table["velocity"].tolist() == [250, 220, 200]
    assert read(formats.PEAKS, curve="-5").table["velocity"].tolist() == [250, 200]


def test_zeros_wrong_units_and_strays_are_reported_by_line(read):
    velocity = V.copy()
    velocity[[6, 11, 16]] *= [0, 1e-3, 1.4]
    said = warnings(read(csv("frequency,velocity", F, velocity)))
    assert "line 8" in said["rows-left-out"]
    assert "line 13" in said["implausible-velocity"]
    assert "1 row (line 18)" in said["stray-pick"]


@pytest.mark.parametrize("count", [8, 12, 30])
def test_a_steep_curve_has_no_strays(read, count):
    f = np.linspace(3, 60, count)
    assert warnings(read(csv("f,v", f, 150 + 450 / (1 + (f / 9) ** 4)))) == {}


@pytest.mark.parametrize("pattern", ["example*", "*tar1*"])
def test_twin_files_give_one_curve(data, pattern):
    paths = sorted((data / "dispersion" / "swprepost").glob(pattern))
    first, *others = (read_path("dispersion", path).table for path in paths)
    assert len(others) == 2
    for table in others:
        for name in ("frequency", "velocity", "sigma"):
            assert_allclose(table[name], first[name], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "rows", "codes"),
    [
        ("dispersion/oysand/Oysand_dc.txt", 30, set()),
        ("dispersion/mirandola/Average_interp60_cuttoff.txt", 60, set()),
        ("dispersion/mirandola/4-UT_interp60_cuttoff0.txt", 58, {"rows-left-out"}),
        ("dispersion/swprepost/from_tar_complex.target", 60, set()),
        ("masw/swprocess-model0/mod0_dc.txt", 41, set()),
        ("masw/swprocess-model1/mod1_dc.txt", 99, set()),
        ("masw/swprocess-model3/mod3_dc.txt", 99, set()),
    ],
)
def test_public_files(data, name, rows, codes):
    survey = read_path("dispersion", data / name)
    assert len(survey.table) == rows
    assert set(warnings(survey)) == codes
    assert 80 < survey.table["velocity"].median() < 400


def test_public_files_of_several_curves(data):
    path = data / "dispersion" / "geopsy-oracle" / "tar1_ln3_v342_m100_dc.txt"
    table = read_path("dispersion", path, curve="72194").table
    assert table["wave"].value_counts().to_dict() == {"love": 25, "rayleigh": 25}
    path = data / "masw" / "wghs" / "nz_wghs_trimmed_rayleigh_masw.json"
    assert len(read_path("dispersion", path).table) == 578
    assert read_path("dispersion", path, curve="-5").table["frequency"].is_unique
