"""The report is about the user's algorithms, and they are held to the same rules as the rest."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import geoopt
from geoopt import InputError
from geoopt.algorithms import MRFO, PopulationAlgorithm, Sequential
from geoopt.cli import main
from geoopt.study.report import pages
from tests.browser import open_page

SUITE = {"suite": "geo", "only": [1, 17], "instances": 2}


@pytest.fixture
def study(tmp_path, monkeypatch):
    def run(algorithms, case=SUITE, **keys):
        with monkeypatch.context() as patch:
            patch.setattr(pages, "sections", lambda *arguments: [])
            table = {"budget": 100, "case": [case], "algorithm": algorithms} | keys
            return geoopt.run_study(table, tmp_path / "out", workers=1)

    return run


def blind(f, bounds, budget, seed):
    """So poor that it comes last."""
    f(bounds[:, 0])


class Reads(PopulationAlgorithm):
    def __init__(self, what="misfit", **options):
        super().__init__(**options)
        self.what = what

    def moves(self):
        return [self.move]

    def move(self):
        found = getattr(self.problem, self.what)
        if callable(found):
            found(self.to_models(self.points[:1]))
        return self.scatter(self.pop_size)


def reads(what, **keys):
    return {"name": Reads, "what": what, "label": what} | keys


def test_whoever_reads_the_residuals_changes_league(study):
    staged = {"name": Sequential(Reads("residuals"), MRFO()), "label": "staged"}
    readers = [reads("residuals", league="misfit"), reads("predict"), reads("assess"), staged]
    result = study([*readers, reads("misfit"), "cs"])
    leagues = result.leaderboard.groupby("league").groups
    assert set(leagues["misfit"]) == {"misfit", "cs"} and len(leagues["residuals"]) == 4
    assert any("changed league" in notice.message for notice in result.notices)
    ranks = result.summary.groupby(["case", "league"])["league_rank"].mean()
    assert ranks.tolist() == pytest.approx([1.5, 2.5] * 2)


@pytest.mark.parametrize("what", ["truth", "best_known", "target"])
def test_no_run_can_read_the_answer(study, what):
    runs = study([reads(what)]).runs
    assert set(runs["status"]) == {"failed"} and what in runs["error"][0]


def test_the_truth_of_ones_own_problem_is_withheld_too(study):
    case = {"name": "own", "problem": geoopt.suite_problem(1)}
    assert "keeps truth from" in study([reads("truth")], case, runs=1).runs["error"][0]


class Integers(Problem):
    def __init__(self, low=0):
        super().__init__(n_var=3, xl=low, xu=9, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((np.arange(10)[x] - 4.4) ** 2).sum(axis=1)


def test_integer_variables_stay_integers(study):
    names = ["pso", "mrfo", "cmaes", "pymoo:ES", "scipy:dual_annealing", "cs+de"]
    result = study(names, {"name": "integers", "problem": Integers}, budget=900, runs=1)
    assert result.runs["misfit"].tolist() == pytest.approx([3 * 0.4**2] * len(names))
    assert (result.best_models[["x1", "x2", "x3"]] == 4).all(axis=None)
    found = minimize(Integers(low=4.2), MRFO(), ("n_eval", 300), seed=1)
    assert found.X.tolist() == [5, 5, 5]


@pytest.mark.parametrize(
    ("keys", "about"),
    [
        ({}, ["blind"]),
        ({"focus": "cs"}, ["cs"]),
        ({"focus": ["js", "b*"]}, ["js", "blind"]),
        ({"baselines": ["cs"]}, ["js", "blind"]),
    ],
)
def test_the_verdict_opens_with_the_focus(study, keys, about):
    verdict = study(["cs", "js", blind], **keys).verdict
    assert [one for one in ("cs", "js", "blind") if f"{one} is number" in verdict] == about
    assert verdict.startswith(tuple(about))


def test_baselines_may_be_a_subset(study, tmp_path):
    result = study([blind], budget=10_000, baselines=["de", "*fpa"])
    assert set(result.leaderboard.index) == {"blind", "de", "fpa", "mfpa"} and result.computed == 4
    assert result.verdict.startswith("blind is number 4 of 4")
    other = geoopt.load_study(tmp_path / "out", baselines="cs", focus="cs")
    assert other.verdict.startswith("cs is number 1 of 2")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"focus": "blnd"}, "Did you mean 'blind'"),
        ({"baselines": ["cmaess"]}, "Did you mean 'cmaes'"),
        ({"budget": {"per_dimention": 5}}, "Did you mean 'per_dimension'"),
    ],
)
def test_a_misspelling_is_named_before_any_run(study, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        study([blind], **keys)
    assert not (tmp_path / "out/study.sqlite").exists()


def test_a_budget_per_dimension(study):
    summary = study(["cs"], budget={"per_dimension": 20}).summary
    assert summary["budget"].tolist() == [20 * 3, 20 * 5]


def test_whoever_missed_a_case_is_named(study):
    result = study(["cs", "js", {"name": blind, "cases": "f1 *"}])
    assert result.verdict.startswith("blind ran on 1 of 2 cases")
    assert any("every one: blind" in notice.message for notice in result.notices)


@pytest.mark.slow
def test_diversity_is_a_quarter_for_random_search_and_falls_as_a_swarm_gathers(study):
    traces = study(["random", "de", "scipy:dual_annealing"], budget=3000).traces
    last = traces.groupby(["algorithm", "case", "run"])["diversity"].last().groupby("algorithm")
    assert last.mean()["random"] == pytest.approx(0.25, abs=0.02) and last.max()["de"] < 0.05
    assert last.count()["scipy:dual_annealing"] == 4


WITHOUT = """label => [...document.querySelectorAll('.chart')].filter(chart =>
    ![...chart.querySelectorAll('.legendtext, .xtick text, .ytick text')].some(text => {
        const around = text.closest('.legend')?.querySelector('.bg') ?? chart;
        const [box, frame] = [text, around].map(one => one.getBoundingClientRect());
        return text.textContent.includes(label) && box.width
            && box.top >= frame.top - 1 && box.bottom <= frame.bottom + 1
            && box.left >= frame.left - 1 && box.right <= frame.right + 1;
    })).map(chart => chart.getAttribute('aria-label'))"""
OVERHANG = """all => all.map(one =>
    one.getBoundingClientRect().width - one.parentElement.getBoundingClientRect().width)"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["among baselines", "all run here"])
def test_the_worst_of_thirty_is_in_every_figure_on_any_screen_and_in_print(tmp_path, kind):
    others = [{"name": "cs", "pa": 0.02 * n, "label": f"cuckoo {n}"} for n in range(1, 30)]
    study = {"case": [SUITE], "algorithm": [*others, blind], "budget": 60}
    if kind == "among baselines":
        study |= {"algorithm": [*others[:5], blind], "budget": 10_000, "baselines": True}
    result = geoopt.run_study(study, tmp_path, workers=1)
    assert len(result.leaderboard) == 30
    for name, figure in result.figures().items():
        assert "blind" in figure.to_json(), name
    with open_page(tmp_path / "report.html") as page:
        assert page.locator(".chart").count() >= 20 and page.evaluate(WITHOUT, "blind") == []
        page.evaluate("fitTo(true)")  # in a browser's own order
        page.emulate_media(media="print")
        assert page.evaluate(WITHOUT, "blind") == []
        assert max(page.locator(".scroll > table").evaluate_all(OVERHANG)) < 8
    with open_page(tmp_path / "report.html", 390) as page:
        assert page.evaluate(WITHOUT, "blind") == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_report_can_be_turned_on_another_algorithm(study, tmp_path, monkeypatch, capsys):
    study(["cs", "js"])
    monkeypatch.setattr(pages, "sections", lambda *arguments: [])
    assert main(["report", str(tmp_path / "out"), "--focus", "js"]) == 0
    assert capsys.readouterr().out.startswith("js is number")
    assert geoopt.load_study(tmp_path / "out").verdict.startswith("js is number")
    assert main(["report", str(tmp_path / "out")]) == 0
    assert "is number" not in geoopt.load_study(tmp_path / "out").verdict
    assert len(pd.read_csv(tmp_path / "out/pairwise.csv")) == 1
