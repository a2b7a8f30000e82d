"""What a client receives: coordinates, drawings, maps, the project's particulars, and feet."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoopt
from geoopt.cli import main
from geoopt.core.results import Estimate
from geoopt.report.feet import InFeet
from geoopt.report.numbers import estimate_cells
from tests.browser import check_page, open_page

ezdxf = pytest.importorskip("ezdxf")
pytest.importorskip("pyproj")

#: The Ordnance Survey's worked example, Caister water tower; and where that is on WGS 84.
START, DEGREES, HEADING = 651409.903 + 313177.270j, (1.71605, 52.65798), 0.6 + 0.8j
CLIENT, REMARK = "Müller & <b>Söhne</b> 100%%d", "Dig 5 m back.\n<script>alert(1)</script>"
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"/>'
PROJECT = f"""
client = "{CLIENT}"
job_number = 2417
date = 2026-03-04
logo = "logo.svg"
remarks = {json.dumps(REMARK)}
[figures]
colour_limits = [300, 2500]
depth_range = [0, 12]
vertical_exaggeration = 2
"""


def on_map(x, prefix=""):
    points = START + HEADING * np.asarray(x)
    return {f"{prefix}easting": points.real, f"{prefix}northing": points.imag}


def is_on_line(table, x="x", prefix=""):
    points = table[f"{prefix}easting"] + 1j * table[f"{prefix}northing"]
    return np.abs(points - START - HEADING * table[x]).max() < 2e-3


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    shot, receiver = np.repeat([0.0, 24, 48], 24), np.tile(np.arange(1.0, 48, 2), 3)
    time = geoopt.first_arrivals([5], [500, 2000], receiver - shot)
    time += np.random.default_rng(0).normal(0, 1e-4, len(time))
    picks = {"shot (m)": shot, "receiver (m)": receiver, "time (s)": time, **on_map(receiver)}
    pd.DataFrame(picks).assign(shot_elevation=70, receiver_elevation=70).to_csv(
        folder / "line.csv", index=False
    )
    holes = {"name": ["=BH at 20 m"], **on_map([20 + 2j]), "rock_depth": 5.1}
    pd.DataFrame(holes).to_csv(folder / "holes.csv", index=False)
    (folder / "job.toml").write_text(PROJECT, encoding="utf-8")
    (folder / "logo.svg").write_text(LOGO)
    files = [
        f"--boreholes={folder}/holes.csv",
        f"--project={folder}/job.toml",
        f"--out={folder}/out",
    ]
    flags = ["--crs=EPSG:27700", "--export=dxf,geojson,grd", "--contours=1200", "--layers=2"]
    assert main(["invert", "refraction-2d", str(folder / "line.csv"), *files, *flags]) == 0
    return folder / "out"


def test_coordinates_that_came_in_go_out_in_every_table(job):
    tables = {path.stem: pd.read_csv(path) for path in job.glob("*.csv")}
    assert all(is_on_line(tables[name]) for name in ("model", "refractors", "contours"))
    assert is_on_line(tables["fit"], "receiver") and is_on_line(tables["fit"], "shot", "shot_")
    assert is_on_line(tables["ties"].assign(x=20 + 2j))


@pytest.mark.parametrize("is_map", [False, True])
def test_a_body_is_placed_on_the_map(tmp_path, is_map):
    x, y = np.mgrid[0:41:4, -20 * is_map : 20 * is_map + 1 : 4].reshape(2, -1)
    gravity = -8 * 8 / ((x - 22) ** 2 + y**2 + 64) ** 1.5
    gravity += np.random.default_rng(0).normal(0, 3e-4, len(x))
    pd.DataFrame(on_map(x + 1j * y) | {"gravity": gravity}).to_csv(tmp_path / "g.csv", index=False)
    options = {"shape": "sphere", "crs": "EPSG:27700", "export": "geojson"}
    result = geoopt.invert_file("gravity", tmp_path / "g.csv", **options)
    body = complex(*result.model[["easting", "northing"]].iloc[0])
    assert abs(body - START - 22 * HEADING) < 0.3
    result.save(tmp_path)
    kinds = [one["properties"]["kind"] for one in features(tmp_path)]
    assert kinds == ["survey", "body"]
    # 8 mGal m2 is 1.2e6 kg, which at 2000 kg/m3 has a radius of 5.23 m.
    top = re.search(r"A cavity.*if it is empty, its top is ([\d.]+) m", repr(result))
    assert float(top[1]) == pytest.approx(8 - 5.23, abs=0.3)


def features(folder):
    return json.loads((folder / "survey.geojson").read_text())["features"]


def test_the_map_is_in_longitude_and_latitude(job):
    line, *_, hole = features(job)
    assert line["geometry"]["coordinates"][0] == pytest.approx(DEGREES, abs=1e-4)
    assert (line["properties"]["client"], hole["properties"]["rock_depth"]) == (CLIENT, 5.1)


def test_the_drawing_is_at_true_scale_on_named_layers(job):
    drawing = ezdxf.readfile(job / "section.dxf")
    assert drawing.units == ezdxf.units.M and not drawing.audit().errors
    for layer, level in (("GROUND", 70), ("REFRACTOR_1", 65)):
        (line,) = drawing.modelspace().query(f'LWPOLYLINE[layer=="{layer}"]')
        x, y = np.array(line.get_points("xy")).T
        assert y == pytest.approx(level, abs=0.4) and np.ptp(x) == pytest.approx(48, abs=2)
    texts = [one.dxf.text for one in drawing.modelspace().query("TEXT")]
    assert "Client: Müller & <b>Söhne</b> 100%%%%%%d" in texts


@pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="GDAL is not installed")
def test_gdal_reads_each_export(job):
    def run(*words):
        return subprocess.run(words, cwd=job, capture_output=True, check=True, text=True).stdout

    assert "Müller" in run("ogrinfo", "-ro", "-al", "section.dxf")
    back = json.loads(
        run("ogr2ogr", "-f", "GeoJSON", "-t_srs", "EPSG:27700", "/vsistdout/", "survey.geojson")
    )
    start = complex(*back["features"][0]["geometry"]["coordinates"][0])
    assert abs(start - START) < 3  # the two may know different shifts of datum
    for level, speed in (("69", 500), ("62", 2000)):
        found = run("gdallocationinfo", "-valonly", "-geoloc", "section.grd", "24", level)
        assert float(found) == pytest.approx(speed, rel=0.2)


def test_a_saved_result_is_shown_in_feet_and_stays_in_metres(job, tmp_path):
    folder = shutil.copytree(job, tmp_path / "out")
    assert main(["report", str(folder), "--units", "ft"]) == 0
    assert (folder / "model.csv").read_bytes() == (job / "model.csv").read_bytes()
    metres, feet = (geoopt.load_result(one) for one in (job, folder))
    assert feet.derived.equals(metres.derived)
    for one, other in zip(metres.figures().values(), feet.figures().values(), strict=True):
        shown = other.to_json().replace("BH at 20 m", "")
        assert not re.search(r"[\d}] m\b(?!a)|(?<!ing )\(m(\\u002fs)?\)", shown)
        if "Elevation" in one.layout.yaxis.title.text:
            assert other.data[0].y * 0.3048 == pytest.approx(one.data[0].y)
    section = feet.figures()["Result: Section"]
    assert (section.data[0].zmax, section.layout.yaxis.scaleratio) == (2500, 2)
    assert "=BH at 20 m" in [one.name for one in section.data]


@pytest.mark.parametrize(
    ("metres", "feet"),
    [
        (
            "It is 8.5 m (8.1 to 9.0) down at x = -30.5 m.",
            "It is 28 ft (27 to 30) down at x = -100 ft.",
        ),
        ("1200 and 2400 m/s, in 12 ms", "3900 and 7900 ft/s, in 12 ms"),
        ("Of the top 30 m, with 2000 kg/m3 and 4 mGal m2", None),
    ],
)
def test_text_in_feet(metres, feet):
    assert InFeet().text(metres) == (feet or metres)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.floats(-3, 4), st.floats(-3.5, -0.2), st.floats(0.3, 3))
def test_a_number_has_the_digits_that_its_interval_deserves(size, doubt, skew):
    value, reach = 10**size, 10 ** (size + doubt)
    text, interval = estimate_cells(Estimate(value, "m", value - reach, value + skew * reach))
    low, high = map(float, interval.split(" to "))
    assert low <= float(text) <= high and abs(float(text) - value) <= reach / 2
    assert 10.0 ** -len(text.partition(".")[2]) > min(reach, value / 5) / 100 or "." not in text


@pytest.mark.parametrize(
    ("flags", "project", "said"),
    [
        ("--export=geojson", "", "with --crs"),
        ("--export=dwg", "", "dxf"),
        ("--crs=EPSG:4326", "", "no eastings"),
        ("--crs=nowhere", "", "no known grid"),
        ("--crs=EPSG:2056", "", "lies outside"),
        ("", "clinet = 'A'", "client"),
        ("", "client = A", "not TOML"),
        ("", "logo = 'job.toml'", "PNG, JPEG or SVG"),
        ("", "logo = 'lost.png'", "cannot be read"),
        ("", "depth_range = [30, 0]", "lesser number first"),
    ],
)
def test_what_cannot_be_given_is_refused_before_any_work(
    job, tmp_path, capsys, flags, project, said
):
    (tmp_path / "job.toml").write_text(project)
    words = [str(job.parent / "line.csv"), *flags.split(), f"--project={tmp_path}/job.toml"]
    assert main(["invert", "refraction-2d", *words, f"--out={tmp_path}/out"]) == 2
    assert said in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_page_keeps_the_projects_text_and_gives_up_its_tables_and_figures(job, tmp_path):
    text = check_page(job / "report.html")
    assert all(one in text for one in (CLIENT, REMARK, "2417", "2026-03-04", "A refractor is"))
    with open_page(job / "report.html") as page:

        def saved(title, kind):
            figure = page.locator("figure", has=page.get_by_role("heading", name=title)).first
            with page.expect_download() as started:
                figure.get_by_role("button", name=kind).click()
            return started.value.path().read_bytes()

        assert page.locator("header img").evaluate("image => image.naturalWidth") == 90
        assert "\n'=BH at 20 m,20," in saved("Boreholes", "CSV").decode()
        drawing = saved("Section", "SVG").decode()
        assert "Refractor 1" in drawing and "Rays" not in drawing
        assert saved("Section", "PNG").startswith(b"\x89PNG")


@pytest.mark.slow
def test_on_a_phone_cautions_come_first_and_a_swipe_over_a_figure_scrolls(job):
    with open_page(job / "report.html", 390, touch=True) as page:
        chart, cautions = (
            page.locator(name).first.bounding_box() for name in (".chart", ".cautions")
        )
        assert cautions["y"] < chart["y"]
        page.locator(".chart").first.scroll_into_view_if_needed()
        box, top = page.locator(".nsewdrag").first.bounding_box(), page.evaluate("scrollY")
        fingers = page.context.new_cdp_session(page)
        for kind, rise in [("Start", 0), *(("Move", 30 * n) for n in range(1, 6)), ("End", None)]:
            points = [] if rise is None else [{"x": 200, "y": box["y"] + box["height"] / 2 - rise}]
            fingers.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )
        page.wait_for_function("top => scrollY > top + 50", arg=top, timeout=5000)
