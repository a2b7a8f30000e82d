"""The page in a browser, the downloads, and the shipped studies."""

import base64
import csv
import re

import pandas as pd
import pytest

from geoopt.algorithms.running.registry import ALGORITHMS
from geoopt.cli import main
from geoopt.study import shipped_studies
from geoopt.study.spec.file import read_spec
from tests.browser import check_page

SCRIPT = "<script>alert(1)</script>"
FILES = ("runs.csv", "summary.csv", "traces.csv")


@pytest.mark.slow
def test_odd_names_stay_text_everywhere(run, tmp_path):
    result = run(
        f"""
        title = "{SCRIPT}"
        runs = 3
        budget = 60
        [[case]]
        name = "{SCRIPT}"
        method = "gravity"
        shape = "sphere"
        synthetic = {{ A = 500, z0 = 10, x0 = 40 }}
        [[case]]
        name = "=1+1"
        problem = "sphere"
        [[algorithm]]
        name = "random"
        label = "<b>%{{x}}</b>"
        [[algorithm]]
        name = "cs"
        label = "@cs"
        grid = {{ pa = [0.1, 0.4], pop_size = [5, 9] }}
        """,
        draw=True,
    )
    out = tmp_path / "out"
    text = check_page(out / "report.html", width=390)
    assert all(words in text for words in (SCRIPT, "=1+1", "<b>%{x}</b>", result.verdict))
    assert "Grid of @cs" in text and "Critical-difference diagram" in text
    page = (out / "report.html").read_text(encoding="utf-8")
    downloads = re.findall(r'download="[^"]+\.csv" href="data:text/plain;base64,([^"]+)"', page)
    tables = [base64.b64decode(packed).decode() for packed in downloads]
    assert len(tables) > 5
    for table in [*tables, *((out / name).read_text() for name in FILES)]:
        cells = [cell for row in csv.reader(table.splitlines()) for cell in row]
        assert not any(cell.startswith(("=", "@")) for cell in cells)


EXPECTED = {
    "refraction-mrfo": ["Spread over the runs", "Convergence of each parameter", "Poormirzaee"],
    "gravity-cuckoo": ["published mean RMSE", "Metropolis-Hastings samples", "Camaguey"],
    "dispersion-mfpa": ["falling w", "fpa 80x100", "Relative errors", "Tabriz"],
    "dispersion-na-lm": ["Parameter resolution", "Data resolution", "noise-free data", "Izmir"],
    "crosshole-pso": ["checkerboard", "lm from 1000", "Madrid", "Euclidean distance"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPECTED)
def test_each_paper_runs_quickly(name, tmp_path, capsys):
    assert main(["study", name, "--quick", "--workers", "1", "--out", str(tmp_path)]) == 0
    assert "quick run" in capsys.readouterr().err
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert set(runs["status"]) == {"ok"}
    assert set(runs.query("algorithm == 'auto'")["case"]) == set(runs["case"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in [*EXPECTED[name], "quick run", "synthetic stand-in", "off centre"]:
        assert words in page
    assert "not-appraised" not in page
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert page.index("<h2>Claims") < page.index("<h2>Verdict") and "do not quote" in page
    judged = claims[claims["verdict"].isin(["reproduced", "not reproduced"])]
    assert len(judged) >= 3 and judged["measured"].notna().all()
    assert name == "crosshole-pso" or "not run" not in set(claims["verdict"])
    assert ("Published and ours" in page) == (name != "crosshole-pso")  # which prints no scores


def test_the_tournament_has_every_algorithm_and_each_papers_hybrid():
    names = {block.keys.name for block in read_spec("tournament").algorithms}
    hybrids = {f"{name}+lm" for name in ("mrfo", "js", "cs", "fpa", "mfpa", "na", "pso", "random")}
    assert names >= set(ALGORITHMS.built_in) | hybrids
    assert set(shipped_studies()) >= {*EXPECTED, "tournament"}


def test_a_shipped_study_is_copied_but_never_over_a_file(tmp_path, capsys):
    command = ["study", "gravity-cuckoo", "--copy", str(tmp_path / "mine.toml")]
    assert main(command) == 0 and len(read_spec(tmp_path / "mine.toml").cases) == 6
    assert main(command) == 2 and "exists already" in capsys.readouterr().err
