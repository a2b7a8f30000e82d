"""Tuning, a suite of the user's own, and a function that asks for residuals."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy.optimize import least_squares

import geoopt
from geoopt import InputError
from geoopt.algorithms import get_algorithm
from geoopt.cli import main
from geoopt.study.report import pages
from geoopt.study.spec.checked import Study
from geoopt.study.spec.ranges import USUAL, _distribution, extremes
from geoopt.study.tuning import tune
from tests.browser import check_page

pytest.importorskip("optuna")
seen = []


def shifted(instance, size=1):
    """Its least misfit is 0, at a thousandth of the instance in every parameter."""
    bounds = {f"x{n}": (-1, 1) for n in range(size)}
    return geoopt.FunctionProblem(lambda x: x, np.full(size, instance / 1000), bounds, sigma=1.0)


def aims(f, bounds, budget, seed, at=0.9, idle=0.0, side="left"):
    seen.append((at, f([at])))


def gauss_newton(f, bounds, budget, seed, residuals):
    least_squares(residuals, bounds.mean(axis=1) + 0.1, bounds=bounds.T)


def study(ranges=None, trials=12, instances=6, **tuning):
    ranges = ranges or {"at": [-1.0, 1.0], "idle": [0.0, 1.0], "side": {"choices": ["left", "up"]}}
    case = {"name": "shifted", "problem": shifted, "instances": instances}
    table = {"trials": trials, "options": {"aims": ranges}} | tuning
    return {"budget": 2, "case": [case], "algorithm": [aims], "tune": table}


@pytest.fixture(autouse=True)
def no_page(request, monkeypatch):
    seen.clear()
    monkeypatch.setattr(Study, "processes", lambda *arguments: 0)
    if "draws" not in request.node.name:
        monkeypatch.setattr(pages, "sections", lambda *arguments: [])


@pytest.mark.slow
def test_it_trains_on_other_instances_and_finds_what_matters(tmp_path):
    result = tune(study(trials=24), tmp_path, workers=1)
    assert result.verdict.startswith("Tuning improved aims") and "won 6 inst" in result.verdict
    instances = np.round([1000 * (at - np.sign(at - 0.0115) * misfit) for at, misfit in seen])
    assert set(instances[:25]) <= {7, 8, 9, 10, 11} and len(seen) == 24 * 5 + 2 * 6
    assert set(result.runs["instance"]) == {1, 2, 3, 4, 5, 6}
    (tuning,) = geoopt.load_study(tmp_path)._study.plan.tunings
    assert abs(tuning.trials[tuning.best]["at"]) < 0.15
    assert max(tuning.importance, key=tuning.importance.get) == "at"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ranges": {"at": [0.95, 1.0]}}, "Tuning did not improve aims: no trial"),
        ({"instances": 3}, "did not significantly improve"),
        # The training instances lie near 1, and mislead about those near 0.
        ({"ranges": {"at": [0.95, 1.0]}, "training": [990, 999]}, "Tuning worsened aims"),
    ],
)
def test_it_says_so_when_it_has_not_helped(tmp_path, changes, words):
    table = study(trials=5, **{key: one for key, one in changes.items() if key != "training"})
    table["tune"]["instances"] = changes.get("training", 2)
    assert words in tune(table, tmp_path, workers=1).verdict


@pytest.mark.slow
def test_it_resumes_and_extends_as_if_never_stopped(tmp_path):
    whole = tune(study(trials=14, instances=2), tmp_path / "whole", workers=1)
    tune(study(trials=7, instances=2), tmp_path / "parts", workers=1)
    with closing(sqlite3.connect(tmp_path / "parts/study.sqlite")) as store, store:
        store.execute("DELETE FROM runs WHERE rowid % 3 = 0")
    parts = tune(study(trials=14, instances=2), tmp_path / "parts", workers=1)
    assert parts._study.plan.tunings == whole._study.plan.tunings
    assert 0 < parts.computed < whole.computed
    assert tune(study(trials=14, instances=2), tmp_path / "parts", workers=1).computed == 0


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (study({"att": [0.0, 1.0]}), "Did you mean 'at'"),
        (study({"at": [1.0, 0.0]}), r"give \[low, high\]"),
        (study() | {"tune": study()["tune"] | {"instances": [6, 7]}}, "tests on instance 6"),
        (study() | {"tune": {}}, "No algorithm has options to tune"),
        (study() | {"algorithm": [{"name": aims, "budget": 9}]}, "the same effort"),
        (study() | {"case": [{"name": "bowl", "problem": "sphere"}]}, "cases to train on"),
        (study(options={"cs": {"pa": [0.0, 2.0]}}) | {"algorithm": ["cs"]}, "pa is 2.0"),
    ],
)
def test_a_bad_tuning_is_refused_before_any_run(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        tune(table, tmp_path / "out", workers=1)
    assert not seen and not (tmp_path / "out").exists()


def test_every_usual_range_is_one_that_its_algorithm_takes():
    for name, ranges in USUAL.items():
        for option, given in ranges.items():
            for value in extremes(_distribution(option, given)):
                assert get_algorithm(name, **{option: value})._made_with == {option: value}


@pytest.mark.slow
def test_the_command_draws_its_report_from_plain_cases(tmp_path, capsys):
    cases = "".join(
        f'[[case]]\nname = "{one}"\nproblem = "{one}"\n' for one in ("sphere", "ackley")
    )
    text = f'runs = 4\nbudget = 200\n{cases}[[algorithm]]\nname = "mfpa"\n'
    (tmp_path / "tune.toml").write_text(f'{text}[tune]\ntrials = 6\ncases = "sphere"\n')
    assert (
        main(["tune", str(tmp_path / "tune.toml"), "--out", str(tmp_path), "--workers", "1"]) == 0
    )
    assert capsys.readouterr().out.startswith("Tuning ")
    assert set(geoopt.load_study(tmp_path).runs["case"]) == {"ackley"}
    assert "Which options of mfpa mattered" in check_page(tmp_path / "report.html", width=390)


def test_a_factory_of_instances_is_a_suite_and_residuals_change_a_functions_league(tmp_path):
    case = {"name": "shifted", "problem": shifted, "size": 3}
    table = {"budget": 60, "case": [case], "algorithm": [gauss_newton, "lm", "cs", "js"]}
    result = geoopt.run_study(table, tmp_path, workers=1)
    runs, board = result.runs, result.leaderboard
    assert sorted(set(runs["instance"])) == [1, 2, 3, 4, 5] and len(runs) == 20
    assert runs.groupby("instance")["gap"].min().tolist() == [0] * 5
    assert board.loc["gauss_newton", ["league", "success_rate"]].tolist() == ["residuals", 1]
    firsts = result.traces.query("evaluation == 20 and algorithm in ['cs', 'js']")
    assert firsts.groupby("run")["best"].agg(np.ptp).max() < 1e-12  # the same starts
    with pytest.raises(InputError, match="needs residuals"):
        geoopt.run_study(table | {"case": [{"name": "a", "problem": "sphere"}]}, tmp_path)
