"""``pick --line``: where the curves lie, and that neighbours keep them on one mode."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from geoopt.cli import main
from geoopt.core.errors import InputError
from geoopt.picking.dispersion.curve import table
from geoopt.picking.dispersion.line import pick_line
from geoopt.picking.dispersion.neighbours import on_one_mode
from geoopt.picking.dispersion.options import LinePickOptions
from geoopt.picking.dispersion.picker import Spread
from geoopt.picking.dispersion.transform import frequency_at
from tests.browser import open_page
from tests.picking.synthetic import gather, seg2, soil

X = 2.0 * np.arange(24)


def shot(at=0.0, stiffness=1.0, modes=None, receivers=X, source=-10, dead=(), placed=True):
    modes = modes or [(lambda frequency: stiffness * soil(frequency), 1.0)]
    traces = gather(modes, receivers - source, noise=0.1, seed=int(at), samples=800)
    traces[list(dead)] = 0
    return seg2(traces, receivers + at * placed, source + at * placed)


@pytest.fixture
def line(save):
    def pick(*contents, **options):
        paths = [save(content, f"{number}.dat") for number, content in enumerate(contents, 1)]
        return pick_line(paths, LinePickOptions.parse(options))

    return pick


def stiffness(picking):
    ratio = picking.table["velocity"] / soil(picking.table["frequency"])
    return ratio.groupby(picking.table["x"]).median()


def test_each_spread_gives_a_curve_at_its_middle(line):
    shots = [shot(0), shot(0, source=56), shot(2, 1.1, dead=range(3)), shot(40, 1.4)]
    found = stiffness(line(*shots))
    assert found.index.tolist() == [23, 25, 63]
    assert np.allclose(found, [1, 1.1, 1.4], rtol=0.02)


def test_spreads_that_the_headers_do_not_move_are_rolled(line):
    found = stiffness(line(shot(0, placed=False), shot(9, 1.2, placed=False), roll=20))
    assert found.index.tolist() == [23, 43] and np.allclose(found, [1, 1.2], rtol=0.02)


def test_one_long_spread_is_cut_into_windows(line):
    long = 2.0 * np.arange(48)
    picking = line(*(shot(receivers=long, source=at) for at in (-10, 47, 104)))
    found = stiffness(picking)
    assert found.index.tolist() == [23, 35, 47, 59, 71] and np.allclose(found, 1, rtol=0.02)
    assert any("windows of 46 m" in one.message for one in picking.notices)


def test_neighbours_leave_out_a_curve_that_took_a_higher_mode(line):
    def both(size):
        return [(soil, size), (lambda frequency: 1.7 * soil(frequency), 1.0)]

    shots = [shot(10 * n, modes=both(0.0 if n == 2 else 1.5)) for n in range(5)]
    assert stiffness(line(shots[2], shot(90, modes=both(0.0))))[43] > 1.5
    picking = line(*shots)
    assert not (picking.table["velocity"] > 1.3 * soil(picking.table["frequency"])).any()
    assert any("higher mode of the neighbouring" in one.message for one in picking.notices)


def test_neighbours_lead_a_curve_to_a_ridge_that_was_too_faint_to_trust():
    steps, frequency = np.arange(0, 30, 3), frequency_at(np.arange(0, 30, 3))
    slow, fast = (
        table(
            {s: (f, v, 3.0) for s, f, v in zip(steps, frequency, n * soil(frequency), strict=True)}
        )
        for n in (1, 1.6)
    )
    station = SimpleNamespace(ridge_picks={1: slow, 2: fast}, reasons={})
    judged = on_one_mode([Spread([station], one, [], []) for one in (slow, slow, fast, slow)])
    assert all(one.curve.equals(slow) for one in judged)
    assert [len(one.notices) for one in judged] == [0, 0, 1, 0]


def test_a_real_step_and_a_narrow_body_are_kept(line):
    factors = [1, 1, 1.5, 1, 1, 1.4, 1.4, 1.4]
    picking = line(*(shot(50 * n, one) for n, one in enumerate(factors)))
    assert np.allclose(stiffness(picking), factors, rtol=0.03)


def test_a_spread_of_noise_costs_only_itself(line):
    noise = seg2(np.random.default_rng(0).standard_normal((24, 800)), X + 20, 10)
    picking = line(shot(0), noise, shot(40))
    assert stiffness(picking).index.tolist() == [23, 63]
    assert any(one.code == "no-picks" and "x = 43 m" in one.message for one in picking.notices)


@pytest.mark.parametrize(
    ("options", "said"), [({"roll": "1,2,3"}, "3 values for 2"), ({"window": 500}, "give no line")]
)
def test_bad_lines_are_refused(line, options, said):
    with pytest.raises(InputError, match=said):
        line(shot(0), shot(20), **options)


def test_a_correction_changes_one_curve_and_is_drawn_again(save, tmp_path):
    paths = [str(save(shot(at), f"{at}.dat")) for at in (0, 20, 40)]
    out = tmp_path / "out"
    assert main(["pick", "--line", *paths, "--out", str(out)]) == 0
    before = pd.read_csv(out / "curves.csv")
    with open_page(out / "report.html") as page:
        figure = page.locator("figure:has(.pick-chart)").nth(1)
        figure.get_by_label("Drop").check()
        figure.locator(".scatterlayer .trace").last.locator(".point").nth(8).click(force=True)
        page.wait_for_function("() => !document.querySelector('.undo').disabled")
        with page.expect_download() as download:
            figure.locator(".save").click()
        download.value.save_as(out / "curves.csv")
    after = pd.read_csv(out / "curves.csv")
    lost = before.groupby("x").size() - after.groupby("x").size()
    assert lost.tolist() == [0, 1, 0] and main(["report", str(out)]) == 0
    assert f"with {len(after)} picks" in (out / "report.html").read_text()
