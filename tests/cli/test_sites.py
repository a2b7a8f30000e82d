"""Many sites in one command, and saved results gathered as one job."""

import json

import numpy as np
import pandas as pd
import pytest

import geoopt
from geoopt.cli import main
from tests.browser import check_page, open_page

OFFSET = np.arange(2.0, 50, 2)
DEPTHS = {"North": 4.0, "south/../<b>2</b>": 6.0, "=East, far": 8.0}
QUICK = ["--layers", "2", "--uncertainty", "linear", "--workers", "1"]


def picks(depth):
    time = geoopt.first_arrivals([depth], [400, 1800], OFFSET)
    noise = np.random.default_rng(0).normal(0, 2e-4, len(time))
    return pd.DataFrame({"offset (m)": OFFSET, "time (s)": time + noise})


def job(depths=DEPTHS):
    return pd.concat(
        picks(depth).assign(site=name, easting=5e5 + 30 * depth, northing=4e6)
        for name, depth in depths.items()
    )


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(frame, *more):
    frame.to_csv("job.csv", index=False)
    return main(["invert", "refraction", "job.csv", "--out", "out", *QUICK, *more])


def stamps(tmp_path):
    return {one.parent.name: one.stat().st_mtime_ns for one in tmp_path.glob("out/sites/*/*.npz")}


def test_a_site_column_gives_an_answer_for_each(tmp_path):
    assert run(job(), "--title", "Mill Lane") == 0
    table = pd.read_csv("out/sites.csv")
    assert table["site"].tolist() == ["North", "south/../<b>2</b>", "'=East, far"]
    assert list(table)[:4] == ["site", "bedrock_depth", "bedrock_depth_low", "bedrock_depth_high"]
    assert np.allclose(table["bedrock_depth"], [4, 6, 8], rtol=0.05)
    assert table["easting"].tolist() == [500_120, 500_180, 500_240]
    assert len(stamps(tmp_path)) == 3 and not list(tmp_path.glob("out/sites/*/*.html"))
    page = tmp_path / "out/report.html"
    assert page.read_text().count("plotly.js v") == 1
    with open_page(page) as opened:
        text = opened.inner_text("body")
        assert all(word in text for word in ("Mill Lane", "Plan", "Profiles", *DEPTHS))
        assert opened.locator("details[id] .lead").count() == 3


def test_a_second_run_does_only_what_changed(tmp_path):
    run(job())
    before = stamps(tmp_path)
    assert run(job({"New": 5.0} | DEPTHS | {"North": 3.0})) == 0
    after = stamps(tmp_path)
    assert {name for name in after if after[name] != before.get(name)} == {"New", "North"}
    assert np.allclose(pd.read_csv("out/sites.csv")["bedrock_depth"], [5, 3, 6, 8], rtol=0.05)
    run(job(), "--seed", "1")
    assert all(stamp != after[name] for name, stamp in stamps(tmp_path).items() if name != "New")


@pytest.mark.parametrize("workers", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_one_bad_site_costs_only_itself(capsys, workers):
    frame = pd.concat([job(), picks(5)[:3].assign(site="Short")]).astype({"time (s)": object})
    frame.iloc[3, 1] = "0.0.1"
    assert run(frame, "--workers", workers) == 0
    table = pd.read_csv("out/sites.csv")
    assert table["bedrock_depth"].notna().tolist() == [False, True, True, False]
    assert "line 5" in table["error"][0] and "Too few picks" in table["error"][3]
    assert "site-failed" in capsys.readouterr().err


def test_no_good_site_is_bad_input(tmp_path, capsys):
    assert run(pd.concat(picks(5)[:3].assign(site=name) for name in "ab")) == 2
    assert "No site could be inverted" in capsys.readouterr().err
    assert not (tmp_path / "out/sites.csv").exists()


def test_lines_within_sites_are_told_apart():
    frame = pd.concat(picks(4).assign(site=site, line=line) for site in "12" for line in "12")
    assert run(frame) == 0
    assert pd.read_csv("out/sites.csv")["site"].tolist() == ["1 1", "1 2", "2 1", "2 2"]


def test_one_site_can_be_chosen_and_python_never_pools_them():
    job().to_csv("job.csv", index=False)
    found = geoopt.invert_file("refraction", "job.csv", site="=East, far", layers=2, budget=500)
    assert found.parameters["value"]["h1"] == pytest.approx(8, rel=0.05)
    for site, said in ((None, "Choose one with --site"), ("West", "no site 'West'; give one of")):
        with pytest.raises(geoopt.InputError, match=said):
            geoopt.invert_file("refraction", "job.csv", site=site)


def test_each_file_is_a_site_and_results_are_gathered(tmp_path, capsys):
    for name, depth in (("a", 4), ("b", 7)):
        picks(depth).to_csv(f"{name}.csv", index=False)
        assert main(["invert", "refraction", f"{name}.csv", "--out", name, *QUICK]) == 0
    assert main(["invert", "refraction", "a.csv", "b.csv"]) == 2
    assert "--each" in capsys.readouterr().err
    command = ["invert", "refraction", "a.csv", "b.csv", "missing.csv", "--each", *QUICK]
    assert main([*command, "--out", "each"]) == 0
    assert main(["report", "a", "b", "--out", "gathered"]) == 0
    each, gathered = (pd.read_csv(f"{name}/sites.csv") for name in ("each", "gathered"))
    assert each["site"].tolist() == ["a", "b", "missing"]
    assert each["bedrock_depth"][:2].tolist() == gathered["bedrock_depth"].tolist()
    assert main(["report", "a", "b", "--out", "a"]) == 2 and (tmp_path / "a/result.json").exists()
    (tmp_path / "b/arrays.npz").unlink()
    assert main(["report", "gathered"]) == 0
    assert "There is no result for b" in check_page(tmp_path / "gathered/report.html", 390)


def test_a_users_file_and_a_newer_job_are_left_alone(tmp_path, capsys):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/sites.csv").write_text("mine")
    run(job())
    assert (tmp_path / "out/sites.kept.csv").read_text() == "mine"
    record = json.loads((tmp_path / "out/job.json").read_text())
    (tmp_path / "out/job.json").write_text(json.dumps(record | {"format": 99}))
    assert main(["report", "out"]) == 2 and "newer geoopt" in capsys.readouterr().err


def test_rock_that_no_curve_sees_has_no_depth_in_the_table():
    frequency = np.geomspace(6, 60, 20)
    curves = [
        pd.DataFrame({"site": name, "frequency (Hz)": frequency}).assign(
            velocity=geoopt.dispersion_curve([5], [400, 2 * vs], [200, vs], 1900, frequency)
        )
        for name, vs in {"soil": 300, "rock": 1200}.items()
    ]
    pd.concat(curves).to_csv("job.csv", index=False)
    main(
        ["invert", "dispersion", "job.csv", "--out", "out", "--workers", "1", "--samples", "60000"]
    )
    table = pd.read_csv("out/sites.csv").set_index("site")
    assert table.loc["soil"].filter(regex="bedrock|period").isna().tolist() == [True] * 6
    assert table.loc["rock", "bedrock_depth"] == pytest.approx(5, rel=0.2)
