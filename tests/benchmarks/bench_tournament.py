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


def by_kind(cases, labels):
    kinds = {}
    for case in cases:
        kinds.setdefault(case.plan.method.removesuffix("-2d"), []).append(
            case.summary["success_rate"]
        )
    for case in cases:
        for kind in case.plan.member.difficulty:
            kinds.setdefault(kind, []).append(case.summary["success_rate"])
    table = pd.DataFrame(
        {kind.capitalize(): 100 * sum(own) / len(own) for kind, own in kinds.items()}
    )
    return table.loc[labels].round().astype(int).rename_axis("Algorithm").reset_index()


def further(budget, instances, name):
    algorithms = ["auto", "lm-restarts"]
    study = {"budget": budget, "case": [{"suite": "geo-hard", "instances": instances}]}
    with tempfile.TemporaryDirectory() as folder:
        result = geoopt.run_study(study | {"algorithm": algorithms}, folder)
        runs, verdict = result.runs, result.verdict
    return Measured(name, by_family(runs, algorithms), verdict)


def by_family(runs, labels):
    solved = (runs["gap"] <= SOLVED).groupby([runs["case"], runs["algorithm"]], sort=False).mean()
    table = 100 * solved.unstack(sort=False)[labels]
    table.loc["All"] = table.mean()
    return table.round().astype(int).rename_axis("Family", columns=None).reset_index()


def run():
    plan = shipped().plan
    for suite in SUITES:
        cases = [case for case in plan.cases if case.member.suite == suite]
        study = score_study(plan.model_copy(update={"cases": cases}), shipped())
        for one in study.leagues:
            yield Measured(f"{suite}-{one.league}", leaderboard(one).frame, verdicts(one)[0][0])
        if suite == "geo":
            yield Measured("by-kind", by_kind(study.cases, study.ranked))
    yield further(10_000, list(range(6, 16)), "held-out")
    yield further(50_000, [1, 2], "longer")
