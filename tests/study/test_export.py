"""A study from Python: loading it, its tables in LaTeX, and its figures as drawings."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoopt
from geoopt import InputError
from geoopt.report.blocks import Section, Table
from geoopt.report.images import for_paper
from geoopt.study.report import comparisons, formatting
from geoopt.study.report.latex import escaped
from geoopt.study.report.tables import case_table, pairs_downloads
from tests.browser import find_chromium
from tests.study import scripted

STUDY = {
    "runs": 4,
    "budget": 120,
    "focus": "α-CS",
    "case": [
        {"name": "holes", "method": "crosshole", "cells": "3x3", "straight": True, "alpha": 1.0}
        | {"checkerboard": "none", "synthetic": {"thickness": [40], "velocity": [1500, 2000]}},
        {"name": "bowl", "problem": "sphere", "n_var": 3},
    ],
    "algorithm": [{"name": "cs", "label": "α-CS"}, "js"],
}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return (folder := tmp_path_factory.mktemp("ran")), geoopt.run_study(STUDY, folder, workers=1)


def test_a_loaded_study_is_the_one_that_ran_and_its_folder_is_untouched(ran):
    folder, result = ran
    before = {path.name: path.stat().st_mtime_ns for path in [folder, *folder.iterdir()]}
    loaded = geoopt.load_study(folder)
    assert loaded.verdict == result.verdict and list(loaded.figures()) == list(result.figures())
    for name in "runs", "summary", "traces", "pairwise", "best_models":
        saved = pd.read_csv(folder / f"{name}.csv")
        numbers = saved.select_dtypes("number").dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(
            getattr(loaded, name)[list(numbers)], numbers, check_dtype=False
        )
    assert before == {path.name: path.stat().st_mtime_ns for path in [folder, *folder.iterdir()]}
    assert "α-CS" in loaded._repr_html_()


def test_a_folder_without_a_study_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no study\.sqlite"):
        geoopt.load_study(tmp_path)


def test_each_best_model_gives_its_misfit(ran):
    models = ran[1].best_models
    bowl = models.query("case == 'bowl'")
    values = ((bowl[["x1", "x2", "x3"]] - 0.5) ** 2).sum(axis=1)
    assert len(models) == 16 and values.tolist() == pytest.approx(bowl["misfit"].tolist())
    assert models.query("case == 'holes'")[[f"x{n}" for n in range(1, 10)]].gt(500).all(axis=None)


def test_the_tables_of_a_paper_hold_the_runs_numbers(ran):
    tables, runs = ran[1].tables(), ran[1].runs.groupby(["case", "algorithm"])["misfit"]
    both = tables["Mean and deviation"].set_index(["Statistic", "Case"])
    for found, expected in [
        (both.loc["Mean"], runs.mean()),
        (both.loc["SD"], runs.std()),
        (tables["Median"].set_index("Case"), runs.median()),
    ]:
        assert list(found) == ["α-CS", "js"]
        assert found.stack().to_dict() == pytest.approx(expected.to_dict())


@given(st.lists(st.floats(-1e15, 1e15) | st.just(np.inf), min_size=1, max_size=6))
def test_a_column_keeps_one_number_of_digits_and_its_values(values):
    texts = formatting.table("", pd.DataFrame({"value": values})).frame["value"]
    finite = [(text, one) for text, one in zip(texts, values, strict=True) if text != "∞"]
    assert len({len(re.search(r"(\.\d+)?(e|$)", text)[0]) for text, _ in finite}) <= 1
    assert all(float(text) == pytest.approx(one, rel=0.051, abs=1e-300) for text, one in finite)


def test_file_names_are_distinct():
    names = ["Results: α", "Results: β", "results a", "Results: A", "中", "文", "x" * 90, "x" * 91]
    stems = formatting.stems(names)
    assert len(set(stems.values())) == len(names) and stems["Results: α"] == "results-alpha"
    assert all(re.fullmatch(r"[a-z0-9-]{1,80}", stem) for stem in stems.values())


def test_latex_escapes_what_it_would_run():
    assert escaped(r"\input{x} a_b & <c> σ ö") == (
        r"\textbackslash{}input\{x\} a\_b \& \textless{}c\textgreater{} $\sigma$ \"{o}"
    )


@pytest.mark.slow
def test_every_table_of_thirty_oddly_named_algorithms_compiles_and_fits_its_page(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex on PATH")
    labels = ["αβγδεζηθικλμνξοπρςστυφχψω", "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", "(μ+λ)-ES ϵ ϕ", "[a] *b ά"]
    labels += ["Özyalın's ğ ş ą ð", "蝙蝠算法 Ж 🙂", r"\input{x} 5% $ # ^ ~ _", "W" * 120, "x² ≤ ½"]
    labels += [f"tuned pa=0.{n} pop_size=40" for n in range(30 - len(labels))]
    names = ["a very long name for a case, " * 6, "Case", *(f"f{n} σ, noisy" for n in range(25))]
    finals = np.exp(np.random.default_rng(1).normal(0, 9, (27, 30, 2)))
    study = scripted.scored(finals, labels[:1], labels, names)
    (league,), (on_a_case,) = study.leagues, study.by_case[names[0]]
    blocks = [*comparisons.paper_tables(study, league), comparisons.leaderboard(league)]
    blocks += [case_table(on_a_case), pairs_downloads(on_a_case)]
    tables, lines = formatting.named([Section("", blocks)], Table), []
    for name, stem in formatting.stems(tables).items():
        for file, text in formatting.table_files(stem, tables[name]):
            (tmp_path / file).write_text(text, encoding="utf-8")
            lines += [rf"\begin{{table}}\caption{{A}}\input{{{file}}}\end{{table}}\clearpage"] * (
                file.endswith(".tex")
            )
    assert len(lines) > 10
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n".join([opening, *lines, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    made = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert made.returncode == 0, made.stdout[-1500:]
    assert not re.findall(r"Overfull.*|Float too large.*", made.stdout)


def test_a_heat_map_becomes_shapes_in_the_same_places_and_colours():
    scale = [(0, "#000000"), (1, "#ffffff")]
    heat = go.Heatmap(z=[[0, 0, 1], [np.nan, 1, 1]], x=[10, 20, 30], y0=5, dy=2, colorscale=scale)
    black, white, bar = for_paper(go.Figure(heat)).data
    assert (black.fillcolor, white.fillcolor) == ("rgb(0, 0, 0)", "rgb(255, 255, 255)")
    assert (black.x[:4].tolist(), black.y[:4].tolist()) == ([5, 25, 25, 5], [4, 4, 6, 6])
    assert white.x[6:10].tolist() == [15, 35, 35, 15] and bar.marker.showscale


@pytest.mark.slow
def test_everything_is_exported_with_no_pixels_and_no_file_is_lost(ran, tmp_path):
    pytest.importorskip("kaleido")
    find_chromium()
    result = ran[1]
    (tmp_path / "median.tex").write_text("mine")
    written = result.export(tmp_path, "svg")
    counts = pd.Series([path.suffix for path in written if ".page" not in path.name]).value_counts()
    assert counts[".svg"] == len(result.figures())
    assert counts[".csv"] == counts[".tex"] == len(result.tables())
    assert any("tomogram" in path.name.lower() or "velocity" in path.name for path in written)
    for path in written:
        assert path.suffix != ".svg" or "<image" not in path.read_text(encoding="utf-8"), path
    assert (tmp_path / "median.kept.tex").read_text() == "mine"
    (drawing,) = result.export(tmp_path, only="Pairwise tests")
    assert drawing.read_bytes().startswith(b"%PDF") and b"/Image\n" not in drawing.read_bytes()
    with pytest.raises(InputError, match="Did you mean 'Median'"):
        result.export(tmp_path, only="Medain")
