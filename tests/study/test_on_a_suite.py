"""Studies of a suite: pooling, leagues, traces, merging, and the page's controls."""

import numpy as np
import pandas as pd
import pytest

from geoopt import InputError
from geoopt.cli import main


def study(*names, case="only = [1, 17]\ninstances = 3", top="budget = 600"):
    algorithms = "".join(f'[[algorithm]]\nname = "{name}"\n' for name in names)
    return f'{top}\n[[case]]\nsuite = "geo"\n{case}\n{algorithms}'


def test_instances_are_pooled_and_are_the_units_of_the_tests(run):
    result = run(study("mrfo", "cs", "random", top="budget = 600\nruns = 4"))
    runs = result.runs
    assert set(result.summary["runs"]) == {12} and len(result.summary) == 6
    assert runs["gap"].to_numpy() == pytest.approx(runs["misfit"] - runs["best_known"])
    medians = runs.pivot_table("gap", ["case", "instance"], "algorithm", "median")
    ranks = medians.rank(axis=1)
    assert result.leaderboard["mean_rank"].to_dict() == pytest.approx(ranks.mean().to_dict())
    assert "over 6 instances" in result.verdict
    for pair in result.pairwise.itertuples():
        assert pair.wins == (ranks[pair.first] < ranks[pair.second]).sum()
        assert pair.wins + pair.ties + pair.losses == 6


@pytest.mark.slow
def test_every_algorithm_starts_from_the_same_models(run, tmp_path):
    names = "mrfo js cs fpa mfpa na pso de lshade ga cmaes random cs+lm".split()  # noqa: SIM905
    run(study(*names, case="only = [3, 26]\ninstances = 2", top="budget = 150"))
    traces = pd.read_csv(tmp_path / "out/traces.csv").query("evaluation == 20")
    best = traces.groupby(["case", "run"])["best"]
    assert set(best.size()) == {len(names)} and best.min().nunique() == 4
    # Some algorithms hold their models in the unit cube, which costs the last digit.
    assert best.max().tolist() == pytest.approx(best.min().tolist(), rel=1e-12)


def test_leagues_are_ranked_apart(run):
    text = (
        study("mrfo", "cs", "auto", "cs+lm", "scipy:least_squares", "js") + 'league = "residuals"'
    )
    leagues = run(text).leaderboard.groupby("league")["mean_rank"]
    assert leagues.size().to_dict() == {"misfit": 2, "residuals": 4}
    assert leagues.mean().tolist() == pytest.approx([1.5, 2.5])


def test_more_instances_reuse_the_runs_that_are_made(run):
    run(study("cs"))
    assert run(study("cs", case="only = [1, 17]\ninstances = [2, 3, 9]")).computed == 2


PLAIN = """
runs = 4
budget = 900
[[case]]
name = "a"
method = "refraction"
layers = 2
synthetic = { thickness = [8], velocity = [300, 1500] }
[[algorithm]]
name = "auto"
[[algorithm]]
name = "mrfo"
"""


@pytest.mark.parametrize("text", [study("auto", "mrfo"), PLAIN])
def test_traces_survive_iohanalyzers_reader_and_give_the_reported_figures(run, tmp_path, text):
    result = run(text)
    traces = pd.read_csv(tmp_path / "out/traces.csv")
    assert list(traces)[:5] == ["case", "algorithm", "run", "evaluation", "best"]
    runs, summary = (one.set_index(["case", "algorithm"]) for one in (result.runs, result.summary))
    for key, rows in traces.groupby(["case", "algorithm"]):
        # That reader casts runs to columns, and fills every hole with the column's least value.
        table = rows.pivot(index="evaluation", columns="run", values="best")
        pd.testing.assert_frame_equal(table.fillna(table.min()), table.ffill().cummin())
        own = runs[runs.index == key]
        assert table.min().tolist() == pytest.approx(own["misfit"].tolist(), rel=1e-12)
        met = rows[rows.get("gap", rows["best"]) <= summary["target"][key]]
        hits = met.groupby("run")["evaluation"].min()
        spent = hits.combine_first(rows.groupby("run")["evaluation"].max()).sum()
        assert summary["ert"][key] == (spent / len(hits) if len(hits) else np.inf)


def merged(tmp_path, *folders):
    words = [str(tmp_path / folder) for folder in folders]
    status = main(["report", *words, "--out", str(tmp_path / "merged")])
    return pd.read_csv(tmp_path / "merged/summary.csv") if status == 0 else None


def test_merged_studies_score_as_one_study_would(run, tmp_path):
    run(study("mrfo", "cs"), out="a")
    run(study("cs", "js", case="only = [1, 17, 18]\ninstances = 4"), out="b")
    whole = run(study("mrfo", "cs", "js"), out="whole").summary
    same = ["case", "algorithm", "rank", "runs", "median", "ert", "ecdf_area"]
    pd.testing.assert_frame_equal(merged(tmp_path, "a", "b")[same], whole[same])
    assert "6 instances are left out" in (tmp_path / "merged/report.html").read_text("utf-8")


def test_one_label_for_two_algorithms_is_told_apart(run, tmp_path):
    run(study("cs"), out="a")
    run(study("cs") + "pa = 0.05", out="b")
    assert set(merged(tmp_path, "a", "b")["algorithm"]) == {"cs", f"cs ({tmp_path / 'b'})"}


def test_what_cannot_be_merged_is_refused_and_nothing_is_overwritten(run, tmp_path, capsys):
    run(study("cs"), out="a")
    run(study("js", case="only = 2"), out="b")
    run(PLAIN, out="c")
    for other, words in (("b", "No instance was run by every"), ("c", "ran no suite")):
        assert merged(tmp_path, "a", other) is None and words in capsys.readouterr().err
    a, b = (str(tmp_path / name) for name in "ab")
    assert main(["report", a, b, "--out", b]) == 2 and "of its own" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("layers = 3", "Unknown key 'layers'"),
        ("target = 1", "fixed; drop target"),
        ("only = 0", "no family 0"),
        ("only = []", "only"),
        ("instances = 0", "instances"),
        ("instances = [1.5]", "instance"),
        ("dimensions = [3]", "only with bbob"),
    ],
)
def test_a_bad_case_is_named(run, case, message):
    with pytest.raises(InputError, match=message):
        run(study("cs", case=case))
