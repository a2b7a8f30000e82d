"""The shipped tournament as tables, and ``auto`` beside its rival on further instances."""

import tempfile

import pandas as pd

import geoopt
from geoopt.study.analysis.scoring import score_study
from geoopt.study.analysis.verdicts import verdicts
from geoopt.study.report.comparisons import leaderboard
from geoopt.study.run.baselines import shipped
from geoopt.study.suite.benchmarks import SUITES
from geoopt.study.suite.instances import SOLVED
from tests.benchmarks.evidence import Measured

_COLUMNS = ["Algorithm", "Mean rank", "Success (%)", "ECDF area", "Model error (%)"]


def further(budget, instances):
    algorithms = ["auto", "lm-restarts"]
    study = {"budget": budget, "case": [{"suite": "geo-hard", "instances": instances}]}
    with tempfile.TemporaryDirectory() as folder:
        runs = geoopt.run_study(study | {"algorithm": algorithms}, folder).runs
    solved = (runs["gap"] <= SOLVED).groupby(runs["algorithm"]).mean()
    about = {"Instances": f"{instances[0]} to {instances[-1]}", "Budget": f"{budget:,}"}
    return about | {f"`{name}` solves (%)": round(100 * solved[name]) for name in algorithms}


def run():
    plan = shipped().plan
    for suite in SUITES:
        cases = [case for case in plan.cases if case.member.suite == suite]
        study = score_study(plan.model_copy(update={"cases": cases}), shipped())
        for one in study.leagues:
            yield Measured(
                f"{suite}-{one.league}", leaderboard(one).frame[_COLUMNS], verdicts(one)[0][0]
            )
    trials = [further(10_000, list(range(6, 16))), further(50_000, [1, 2])]
    yield Measured("held-out", pd.DataFrame(trials))
