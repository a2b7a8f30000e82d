"""Resuming, failures and scores, in one process."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from pymoo.problems import get_problem

from geoopt import InputError, run_study
from geoopt.io.saving import claimed
from geoopt.study.analysis.appraisals import wanted
from geoopt.study.analysis.scoring import score_study
from geoopt.study.run.store import open_store
from geoopt.study.saved import redraw

DECAY = 'runs = 2\nbudget = 130\n[[case]]\nname = "decay"\nproblem = "models:decay"\n'
MRFO = '[[algorithm]]\nname = "mrfo"\npop_size = 10\n'
RANDOM = '[[algorithm]]\nname = "random"\n'


def steady(runs):
    return runs.drop(columns="seconds").reset_index(drop=True)


def test_only_what_is_new_is_computed_and_no_evaluation_is_hidden(run, tmp_path):
    log = tmp_path / "calls"
    case = f"{DECAY}log = '{log}'\n"
    first = run(case + MRFO)
    assert len(log.read_text().split()) == 2 * 130
    assert run(case + MRFO).computed == 0 and len(log.read_text().split()) == 2 * 130
    more = run(case.replace("runs = 2", "runs = 3") + RANDOM + MRFO)
    assert more.computed == 4 and len(log.read_text().split()) == 6 * 130
    kept = more.runs.query("algorithm == 'mrfo' and run <= 2")
    pd.testing.assert_frame_equal(steady(kept), steady(first.runs))
    fewer = run(case.replace("runs = 2", "runs = 1") + MRFO)
    assert (fewer.computed, len(fewer.runs)) == (0, 1)


def test_a_seed_depends_on_the_studys_seed_and_the_runs_identity_alone(run):
    alone = run(DECAY + MRFO, out="alone").runs
    other = '[[case]]\nname = "bowl"\nproblem = "sphere"\n[[case]]'
    crowded = run(DECAY.replace("[[case]]", other) + RANDOM + MRFO).runs
    pd.testing.assert_frame_equal(steady(crowded.tail(2)), steady(alone))
    assert crowded["seed"].is_unique
    assert not set(run("seed = 5\n" + DECAY + MRFO).runs["seed"]) & set(alone["seed"])


@pytest.mark.slow
def test_changes_are_never_mixed_with_old_results(run, tmp_path):
    picks = tmp_path / "picks.csv"
    picks.write_text("offset,time (ms)\n10,33\n20,67\n30,82\n40,95\n50,106\n60,117\n")
    site = '[[case]]\nname = "site"\nmethod = "refraction"\ndata = "picks.csv"\nlayers = 2\n'
    text = DECAY + site + MRFO
    assert run(text).computed == 4
    picks.write_text(picks.read_text().replace("117", "118"))
    assert run(text).computed == 2
    models = tmp_path / "models.py"
    models.write_text(models.read_text().replace("X[:, :1] *", "X[:, :1] +"))
    assert run(text).computed == 2
    assert run(text.replace("layers = 2", "layers = 2\nbounds = { h1 = [1, 30] }")).computed == 2
    assert run(text.replace("pop_size = 10", "pop_size = 11")).computed == 4
    assert run(text.replace("130", "131")).computed == 4
    assert run(text.replace("layers = 2", 'layers = 2\nnote = "words"\ntarget = 1')).computed == 0


def test_an_edit_to_a_module_that_the_problem_imports_counts(run, tmp_path):
    (tmp_path / "mine.py").write_text("from models import decay\n")
    text = DECAY.replace("models:", "mine:") + MRFO
    before = run(text).runs
    models = tmp_path / "models.py"
    models.write_text(models.read_text().replace("X[:, :1] *", "X[:, :1] +"))
    after = run(text)
    assert after.computed == 2 and (after.runs["rmse"] != before["rmse"]).all()


def test_a_run_that_raises_is_failed_ranks_last_and_is_tried_again(run):
    text = DECAY + '[[algorithm]]\nname = "models:Raises"\npop_size = 10\n' + RANDOM
    result = run(text, draw=True)
    assert list(result.runs["status"]) == ["failed", "failed", "ok", "ok"]
    assert result.runs.loc[0, ["error", "evaluations"]].tolist() == [
        "RuntimeError: no somersault today",
        20,
    ]
    assert list(result.leaderboard.index) == ["random", "models:Raises"]
    assert "2 of 4 runs failed" in result.notices[0].message
    assert run(text).computed == 2


def test_a_study_in_which_everything_fails_still_reports(run):
    result = run(DECAY + '[[algorithm]]\nname = "models:Raises"\npop_size = 10', draw=True)
    assert "Too many runs failed" in result.verdict


def test_scores_against_values_known_in_advance(run):
    flat = '[[case]]\nname = "{}"\nproblem = "models:Flat"\nvalue = -2.0\ntarget = {}\n'
    text = "runs = 3\nbudget = 50\n" + flat.format("met", -2) + flat.format("missed", -3)
    result = run(text + MRFO + RANDOM, draw=True)
    scores = result.summary.set_index(["case", "algorithm"])[["rank", "success_rate", "ert"]]
    assert scores.loc["met"].to_numpy().tolist() == [[1.5, 1, 1]] * 2
    assert scores.loc["missed"].to_numpy().tolist() == [[1.5, 0, np.inf]] * 2
    assert "differences are not significant (sign test" in result.verdict


def test_verdicts(run):
    text = DECAY.replace("130", "300") + '[[algorithm]]\nname = "auto"\n' + RANDOM
    assert "too few runs" in run(text.replace("runs = 2", "runs = 1")).verdict
    assert "differences are not significant" in run(text).verdict
    clear = run(text.replace("runs = 2", "runs = 6"))
    assert clear.verdict.startswith("auto has the lowest median misfit, and is significantly")
    # Both end at rounding error, with different digits.
    tied = run(text.replace("runs = 2", "runs = 6") + '[[algorithm]]\nname = "lm"')
    assert list(tied.summary["rank"]) == [1.5, 1.5, 3] and "share the lowest" in tied.verdict


def test_unequal_budgets_are_flagged(run):
    assert [n.code for n in run(DECAY + MRFO + RANDOM + "budget = 9").notices] == [
        "unequal-budgets"
    ]


def test_test_functions_know_their_optimum_and_constraints(run):
    cases = '[[case]]\nname = "r"\nproblem = "rastrigin"\nn_var = 3\nbounds = [-1, 4]\n'
    cases += '[[case]]\nname = "g"\nproblem = "g4"\n[[case]]\nname = "hard"\nproblem = "g3"\n'
    result = run("runs = 2\nbudget = 60\n" + cases + MRFO, draw=True)
    # 1e-5 of the way to a first guess, which is at most 100 and 10,000 above the optimum.
    margins = result.summary["target"][:2] - [0, -30665.53867]
    assert (margins > 1e-5).all() and (margins < [1e-3, 0.1]).all()
    assert set(result.runs.query("case == 'hard'")["error"]) == {
        "No model that was tried met the constraints."
    }


def test_a_mapping_may_hold_a_problem(tmp_path):
    study = {
        "runs": 1,
        "budget": 40,
        "case": [{"name": "mine", "problem": get_problem("sphere", n_var=2)}],
        "algorithm": [{"name": "random"}],
    }
    assert [run_study(study, tmp_path, workers=1).computed for _ in range(2)] == [1, 0]


@pytest.mark.slow
def test_the_report_is_redrawn_from_the_store_alone_even_in_part(run, tmp_path):
    run(DECAY + 'appraise = "mrfo"\nuncertainty = "linear"\n' + MRFO + RANDOM, draw=True)
    out = tmp_path / "out"
    files = {name: (out / name).read_bytes() for name in ("runs.csv", "summary.csv", "report.html")}
    for path in [tmp_path / "models.py", tmp_path / "study.toml", *(out / name for name in files)]:
        path.unlink()
    redraw(out)
    assert files == {name: (out / name).read_bytes() for name in files}
    with closing(sqlite3.connect(out / "study.sqlite", isolation_level=None)) as store:
        store.execute("DELETE FROM runs WHERE run = 2")
    assert "Only 2 of 4 runs" in redraw(out).notices[0].message


def test_stores_that_cannot_be_used_are_refused(run, tmp_path):
    out = tmp_path / "out"
    with pytest.raises(InputError, match="has no study.sqlite"):  # noqa: RUF043
        redraw(out)
    with (
        claimed(out),
        open_store(out),
        pytest.raises(InputError, match="Another geoopt process is using"),
    ):
        run(DECAY + MRFO)
    for change, message in [(99, "from a newer geoopt"), (0, "is not a geoopt study")]:
        with closing(sqlite3.connect(out / "study.sqlite")) as store:
            store.execute(f"PRAGMA user_version = {change}")
        with pytest.raises(InputError, match=message):
            run(DECAY + MRFO)
    (out / "study.sqlite").write_text("my notes " * 100)
    with pytest.raises(InputError, match="move the file away"):
        run(DECAY + MRFO)
    assert (out / "study.sqlite").read_text().startswith("my notes")


def test_a_tomograms_appraisal_has_its_whole_convergence_and_every_run(run, tmp_path):
    run(
        """
        runs = 3
        budget = 200
        [[case]]
        name = "holes"
        method = "crosshole"
        cells = "2x3"
        alpha = 1
        straight = true
        appraise = "mrfo"
        synthetic = { velocity = 2000, gradient = 5, sources = 3, receivers = 3 }
        """
        + MRFO
    )
    with open_store(tmp_path / "out") as store:
        (scores,) = score_study(store.plan(), store).cases
        (asked,) = wanted(scores, ())
        arrays = store.appraisal(asked.key).arrays
    assert arrays["trace_evaluations"][0] == 1 and arrays["runs"].shape == (3, 6)
    assert arrays["trace_misfit"][-1] == pytest.approx(scores.summary.loc["mrfo", "best"])
