"""Correcting picks in a real browser with no network, from click to inversion."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import geoopt
from geoopt.cli import main
from tests.browser import open_page
from tests.picking.synthetic import OFFSETS, gather, head_waves, refraction_gather, seg2, soil

QUICK = ["--layers", "2", "--uncertainty", "none", "--budget", "2000", "--workers", "1"]
HANDS = pytest.mark.parametrize("touch", [False, True], ids=["mouse", "touch"])
pytestmark = pytest.mark.slow


class Editor:
    """One figure's tools, worked with the mouse or with a finger."""

    def __init__(self, page, title, touch=False):
        self.page, self.figure = page, page.locator("figure", has_text=title).first
        self.chart = self.figure.locator(".chart")
        self.fingers = page.context.new_cdp_session(page) if touch else None

    def choose(self, tool):
        self.figure.get_by_label(tool).check()
        self.chart.scroll_into_view_if_needed()

    def stroke(self, *pixels):
        """Press at the first, and let go at the last."""
        first, last = np.array([pixels[0], pixels[-1]], float)
        way = [] if len(pixels) == 1 else np.linspace(first, last, 5)[1:].tolist()
        if self.fingers:
            steps = [("Start", [pixels[0]]), *(("Move", [one]) for one in way), ("End", [])]
            for kind, points in steps:
                touches = [{"x": float(x), "y": float(y)} for x, y in points]
                event = {"type": f"touch{kind}", "touchPoints": touches}
                self.fingers.send("Input.dispatchTouchEvent", event)
            return
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for pixel in way:
            self.page.mouse.move(*pixel)
        self.page.mouse.up()

    def use(self, tool, *points):
        """Click on one point of the data, or drag between two. Returns what the page says."""
        self.choose(tool)
        pixels, before = [self.pixel(*point) for point in points], self.rows()
        if self.fingers:
            self.stroke(pixels[0])
            self.page.wait_for_timeout(600)
            assert self.rows() == before and "Tap it again" in self.figure.inner_text()
        self.stroke(*pixels)
        self.page.wait_for_function(
            "before => JSON.stringify(picks.rows()) !== before", arg=before, timeout=10_000
        )
        self.page.wait_for_timeout(100 + 500 * (len(points) > 1))
        return self.said()

    def said(self):
        return self.figure.locator("output").inner_text()

    def rows(self):
        return self.page.evaluate("JSON.stringify(picks.rows())")

    def table(self):
        return pd.DataFrame(json.loads(self.rows()))

    def view(self):
        return self.chart.evaluate("c => [c.layout.xaxis.range, c.layout.yaxis.range]")

    def pixel(self, x, y):
        """By plotly's own scales, which the page's code does not use."""
        return self.chart.evaluate(
            """(chart, [x, y]) => {
                const { xaxis, yaxis } = chart._fullLayout, box = chart.getBoundingClientRect();
                const pixel = (axis, value) => axis._offset + axis.d2p(value);
                return [box.left + pixel(xaxis, x), box.top + pixel(yaxis, y)];
            }""",
            [float(x), float(y)],
        )

    def download(self, folder):
        with self.page.expect_download() as started:
            self.figure.get_by_role("button", name="Download", exact=True).click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path


@pytest.fixture(scope="module")
def two_ridges(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ridges")
    traces = gather([(soil, 1), (lambda frequency: 1.6 * soil(frequency), 0.7)], noise=0.1)
    (folder / "a.sg2").write_bytes(seg2(traces, OFFSETS, 0))
    assert main(["pick", str(folder / "a.sg2"), "--out", str(folder)]) == 0
    return folder


def inverted(method, path, *flags):
    out = str(path.parent / "model")
    assert main(["invert", method, str(path), *QUICK, *flags, "--out", out]) == 0
    return geoopt.load_result(path.parent / "model")


@HANDS
def test_a_curve_is_corrected_and_inverted(two_ridges, tmp_path, touch):
    before = pd.read_csv(two_ridges / "curve.csv")
    with open_page(two_ridges / "report.html", touch=touch) as page:
        image = Editor(page, "Dispersion image", touch)
        pd.testing.assert_frame_equal(
            pd.read_csv(image.download(tmp_path)), before, check_dtype=False
        )
        assert "Removed the pick at 20 Hz" in image.use("Drop", (20, soil(20)))
        image.use("Move or add", (28.3, 190))
        image.use("Move or add", (33.6, 300))
        page.keyboard.press("Control+z")
        assert "Undid this: Moved the pick at 33.64 Hz" in image.said()
        held = before.set_index("frequency")["velocity"][14.1421]
        view = image.view()
        image.use("Move or add", (14.1421, held), (14.1421, 0.7 * held))
        assert image.view() == view
        # The ridge is followed as the fundamental, and only then given its own number.
        assert "removing" in image.use("Follow ridge", (35, 1.6 * soil(35)))
        Editor(page, "Dispersion curve").figure.locator("select").select_option("1")
        assert "back in place" in image.use("Set mode", (35, 1.6 * soil(35)))
        assert "changed since saved" in Editor(page, "Dispersion curve").said()
        assert {"Mode 0", "Mode 1", "Edited"} <= {
            *image.chart.locator(".legendtext").all_text_contents()
        }
        edited = image.table()
        page.reload()
        page.evaluate("window.drawEverything()")
        assert len(image.table().merge(edited, on=[*before])) == len(edited)
        path = image.download(tmp_path)
    after = pd.read_csv(path)
    first, old = (each[each["mode"] == 0].set_index("frequency") for each in (after, before))
    assert set(old.index) - set(first.index) == {20}
    assert first.loc[28.2843, "velocity"] == pytest.approx(190, rel=0.01)
    assert first.loc[14.1421, "velocity"] == pytest.approx(0.7 * held, rel=0.01)
    assert first.loc[33.6359, "velocity"] == old.loc[33.6359, "velocity"]
    higher = after[after["mode"] > 0]
    np.testing.assert_allclose(higher["velocity"], 1.6 * soil(higher["frequency"]), rtol=0.1)
    assert len(higher) > 10 and (higher["mode"] == 1).all()
    fit = inverted("dispersion", path, "--as-given").fit
    np.testing.assert_allclose(fit[["mode", "observed"]], after[["mode", "velocity"]])
    folder = shutil.copytree(two_ridges, tmp_path / "again")
    shutil.copy(path, folder)
    assert main(["report", str(folder)]) == 0
    assert f"2 moved, {len(higher)} added and 1 removed" in (folder / "report.html").read_text()


def test_picks_in_view_are_dropped_and_a_saved_file_is_loaded(two_ridges, tmp_path):
    with open_page(two_ridges / "report.html") as page:
        image, picks = Editor(page, "Dispersion image"), pd.read_csv(two_ridges / "curve.csv")
        image.choose("Drop")
        page.mouse.move(*image.pixel(20, soil(20)))
        assert "Remove the pick at 20 Hz" in image.figure.inner_text()
        assert image.chart.locator(".marks .goes").count() == 1
        image.stroke(image.pixel(41, 100), image.pixel(58, 250))
        image.figure.get_by_role("button", name="all in view").click()
        assert len(image.table()) == (~picks["frequency"].between(41, 58)).sum() < len(picks)
        picks[3:].to_csv(tmp_path / "mine.csv", sep=";", decimal=",", index=False)
        (tmp_path / "other.csv").write_text("a,b\n1,2\n")
        for name, said in [("mine", "Loaded mine.csv"), ("other", 'no column "frequency"')]:
            page.locator("[type=file]").set_input_files(tmp_path / f"{name}.csv")
            image.figure.get_by_text(said).wait_for()
            assert image.table()["velocity"].tolist() == picks["velocity"][3:].tolist()


SPOT = st.tuples(st.floats(0.05, 0.95), st.floats(0.05, 0.95)) | st.integers(0, 99)
LOOKS = st.tuples(
    st.sampled_from(["Look", "Move or add", "Drop", "Follow ridge", "Set mode"]),
    st.sampled_from(["box", "box", "double", "scroll", "pan", "zoom", "home"]),
    SPOT,
    st.tuples(st.sampled_from([-150, -40, 40, 150]), st.integers(-150, 150)),
)


@HANDS
def test_no_zoom_pan_or_scroll_changes_a_pick(two_ridges, touch):
    with open_page(two_ridges / "report.html", touch=touch) as page:
        image, views = Editor(page, "Dispersion image", touch), set()
        image.figure.locator("select").select_option("1")
        before, picks = image.rows(), image.table()[["frequency", "velocity"]].to_numpy()

        def look(tool, gesture, spot, shift):
            """A ``spot`` is a share of the figure, or the number of a pick to begin on."""
            image.choose(tool)
            buttons = {"pan": "Pan", "zoom": "Zoom", "home": "Reset axes"}
            if gesture in buttons:
                image.chart.locator(f'[data-title="{buttons[gesture]}"]').dispatch_event("click")
            box = image.chart.locator(".nsewdrag").bounding_box()
            corner, size = np.array([[box["x"], box["y"]], [box["width"], box["height"]]])
            is_pick = isinstance(spot, int)
            at = image.pixel(*picks[spot % len(picks)]) if is_pick else corner + size * spot
            at = np.clip(at, corner + 5, corner + size - 5)
            if gesture == "double":
                image.stroke(at), image.stroke(at)
            elif gesture == "scroll" and not touch:
                page.mouse.move(*at), page.mouse.wheel(*shift)
            else:
                image.stroke(at, at + ((0, shift[0]) if gesture == "scroll" else shift))
            views.add(str(image.view()))

        @settings(max_examples=12, deadline=None, derandomize=True, phases=[Phase.generate])
        @given(st.lists(LOOKS, min_size=3, max_size=6))
        def check(looks):
            for one in looks:
                look(*one)
            page.wait_for_timeout(600)
            assert image.rows() == before

        check()
        assert len(views) > 5


@HANDS
def test_first_breaks_are_corrected_and_inverted(save, tmp_path, touch):
    x = 2.0 * np.arange(24)
    shots = [
        str(save(seg2(refraction_gather(x - at), x, at, interval=0.0005), f"<b>{at}.sg2"))
        for at in (-1, 47)
    ]
    assert main(["pick", *shots, "--first-breaks", "--out", str(tmp_path / "a")]) == 0
    key = ["shot (m)", "receiver (m)"]
    before = pd.read_csv(tmp_path / "a/picks.csv", index_col=key)["time (ms)"]
    with open_page(tmp_path / "a/report.html", touch=touch) as page:
        forward = Editor(page, "<b>-1.sg2", touch)
        swings = forward.chart.evaluate("c => [[...c._fullData[0].x], [...c._fullData[0].y]]")
        along, time = np.array(swings, float).reshape(2, len(x), -1)[:, 5]
        widest = np.flatnonzero(np.abs(along - x[5]) > 1.3)[0]  # nearer to its neighbour
        assert "pick at 10 m" in forward.use("Move or add", (along[widest], time[widest]))
        page.keyboard.press("Control+z")
        forward.use("Follow ridge", (40, 1e3 * head_waves(41) + 5))
        followed = pd.read_csv(forward.download(tmp_path), index_col=key)["time (ms)"]
        forward.figure.get_by_role("button", name="Undo").click()
        forward.use("Drop", (20, before[-1, 20]))
        forward.use("Move or add", (30, before[-1, 30] - 4))
        path = forward.download(tmp_path)
    assert (followed - before)[-1].loc[30:].between(3, 8).all()
    after = pd.read_csv(path, index_col=key)["time (ms)"]
    assert after[-1, 30] == pytest.approx(before[-1, 30] - 4, abs=0.3)
    changed = [(-1, 20), (-1, 30)]
    pd.testing.assert_series_equal(
        after.drop(changed[1]), before.drop(changed), check_index_type=False
    )
    result = inverted("refraction", path)
    assert len(result.fit) == len(before) - 1
    assert result.inversions[0].parameters["h1"].value == pytest.approx(5, rel=0.1)
