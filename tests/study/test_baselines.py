"""The built-in results that ship with the suites."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import geoopt
from geoopt import InputError
from geoopt.cli import main
from geoopt.study import shipped_files
from geoopt.study.report import pages
from geoopt.study.run import baselines
from tests.study.test_on_a_suite import study

TOURNAMENT = tomllib.loads(shipped_files()["tournament"].read_text(encoding="utf-8"))
LABELS = [one.get("label", one["name"]) for one in TOURNAMENT["algorithm"]]


def test_they_are_the_whole_tournament_in_under_two_megabytes():
    plan = baselines.shipped().plan
    assert baselines.FILE.stat().st_size < 2e6 and not plan.quick
    assert plan.labels == LABELS and len(plan.cases) == (27 + 10) * 5
    for case in plan.cases[::7]:
        member = case.member
        problem = geoopt.suite_problem(member.family, member.instance, suite=member.suite)
        assert case.scale.reference == problem.best_known
    assert all([entry.label for entry in case.entries] == LABELS for case in plan.cases)


def test_restarts_do_not_solve_the_hard_suite_and_auto_beats_them(run):
    text = study("lm", case="only = 8\ninstances = 1", top="baselines = true")
    assert set(run(text.replace('"geo"', '"geo-hard"')).leaderboard.index) == set(LABELS)
    shipped, gaps = baselines.shipped(), {}
    for case in (one for one in shipped.plan.cases if one.member.suite == "geo-hard"):
        for entry in case.entries:
            gap = shipped.rows(entry)[0]["misfit"] - case.scale.reference
            gaps.setdefault(entry.label, []).append(gap)
    gaps = pd.DataFrame(gaps)
    solved, lead = (gaps <= 0.01).mean(), gaps["lm-restarts"] - gaps["auto"]
    assert solved["lm-restarts"] < 0.5 and solved.max() < 0.9
    assert (
        binomtest((lead > 1e-4).sum(), (lead.abs() > 1e-4).sum(), alternative="greater").pvalue
        < 0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("label", LABELS)
def test_a_rerun_gives_the_shipped_result(label, tmp_path, monkeypatch):
    """If this fails after a change to an algorithm, `make suite` ships its new results.

    Another processor's last digits can send a long search elsewhere. So a run may differ only if
    a change to the last digits of the residuals changes it here too.
    """
    monkeypatch.setattr(pages, "sections", lambda *arguments: [])
    which = {"instances": [1 + LABELS.index(label) % 5]}
    cases = [{"suite": "geo", "only": [3, 20]} | which, {"suite": "geo-hard", "only": 8} | which]
    table = {"case": cases, "algorithm": [TOURNAMENT["algorithm"][LABELS.index(label)]]}
    now, shipped = geoopt.run_study(table, tmp_path / "now", workers=1).runs, baselines.shipped()

    def same(one, other):
        ends = ([run["misfit"], run["evaluations"]] for run in (one, other))
        return np.allclose(*ends, rtol=[1e-3, 0.05])

    differing = []
    for at, row in now.iterrows():
        name = f"{row['case']}, instance {row['instance']}"
        entries = next(case.entries for case in shipped.plan.cases if case.name == name)
        (then,) = shipped.rows(entries[LABELS.index(label)])
        assert then["seed"] == row["seed"]
        differing += [] if same(then, row) else [at]
    # Their digits differ in the Voronoi walk and in the eigenvectors, which no residual reaches.
    if label.startswith(("na", "cmaes")):
        assert len(differing) < len(now)
    elif differing:
        weigh, rng = geoopt.InverseProblem.weigh, np.random.default_rng(0)

        def rounded_otherwise(problem, models, predicted):
            return weigh(problem, models, predicted * rng.normal(1, 1e-15, predicted.shape))

        monkeypatch.setattr(geoopt.InverseProblem, "weigh", rounded_otherwise)
        again = geoopt.run_study(table, tmp_path / "again", workers=1).runs
        assert not [at for at in differing if same(now.loc[at], again.loc[at])]


@pytest.mark.slow
def test_a_new_algorithm_appears_among_them_and_a_rerun_one_scores_the_same(run, tmp_path):
    text = study("cs", case="only = [1, 19]", top="baselines = true") + 'label = "mine"'
    result = run(text)
    assert result.computed == 10 and set(result.leaderboard.index) == {"mine", *LABELS}
    assert "mine is number" in result.verdict
    scores = result.summary.set_index("algorithm")[["rank", "success_rate", "ert", "ecdf_area"]]
    assert scores.loc["mine"].to_numpy()[0] == pytest.approx(
        scores.loc["cs"].to_numpy()[0], rel=1e-3
    )


def test_they_can_be_added_to_a_finished_study(run, tmp_path):
    run(study("js", case="only = 1\ninstances = 2", top=""))
    assert main(["report", str(tmp_path / "out"), "--baselines"]) == 0
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert runs["algorithm"].value_counts().to_dict() == dict.fromkeys(LABELS, 2)


@pytest.mark.parametrize(
    ("top", "case", "message"),
    [("budget = 500", "only = 1", "10,000 evaluations"), ("", "only = 1\ninstances = 6", "1 to 5")],
)
def test_an_unfair_comparison_is_refused_before_any_run(run, tmp_path, top, case, message):
    with pytest.raises(InputError, match=message):
        run(study("cs", case=case, top=f"baselines = true\n{top}"))
    assert not (tmp_path / "out/study.sqlite").exists()
