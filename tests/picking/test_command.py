import hashlib
import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from geoopt import InputError
from geoopt.cli.pick import Pick, about
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from tests.browser import check_page
from tests.picking.synthetic import gather, soil, text

LINE = ["--spacing", "2", "--offset", "10", "--sample-rate", "1000"]


def run(*arguments):
    app = typer.Typer(add_completion=False)
    app.command(cls=Pick)(about)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_command_writes_a_curve_a_record_and_a_report(save, tmp_path):
    name = "<img src=x onerror=alert(1)> é.txt"
    shot, out = save(text(gather(noise=0.3)), name), tmp_path / "out"
    assert "picks of the fundamental mode" in run(shot, *LINE, "--fmax", 50, "--out", out).stdout

    assert (out / "curve.csv").read_text().startswith("frequency,velocity,sigma\n")
    curve = read_curves(out / "curve.csv", ReadOptions()).table
    np.testing.assert_allclose(curve["velocity"], soil(curve["frequency"]), rtol=0.05)
    record = json.loads((out / "picking.json").read_text())
    assert (record["format"], record["n_picks"]) == (1, len(curve))
    assert record["inputs"][0]["sha256"] == hashlib.sha256(shot.read_bytes()).hexdigest()
    assert record["left_out"][-1]["reason"] == "outside the limits you set"
    page = check_page(out / "report.html", width=390)
    assert name in page and "What was left out" in page

    before = {path: path.read_bytes() for path in out.iterdir()}
    noise = save(text(np.random.default_rng(0).standard_normal((12, 300))))
    with pytest.raises(InputError, match="nothing to pick"):
        run(noise, *LINE, "--out", out)
    assert before == {path: path.read_bytes() for path in out.iterdir()}


def test_an_unusable_folder_is_refused_before_any_reading(save):
    with pytest.raises(InputError, match="is a file, not a folder"):
        run("absent.sg2", "--out", save("text"))
