"""The shipped tournament as tables, and ``auto`` on instances that it has not met."""

import tempfile

import pandas as pd

import geoopt
from geoopt.study.analysis.scoring import score_study
from geoopt.study.analysis.verdicts import verdicts
from geoopt.study.report.comparisons import leaderboard
from geoopt.study.run.baselines import shipped
from tests.benchmarks.evidence import Measured
from tests.benchmarks.harness import Row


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


def held_out():
    blind = {"name": "auto", "guesses": False, "label": "auto (no guesses)"}
    study = {
        "case": [{"suite": "geo", "instances": list(range(6, 16))}],
        "algorithm": ["auto", blind],
    }
    with tempfile.TemporaryDirectory() as folder:
        runs = geoopt.run_study(study, folder).runs
    rows = []
    for label, own in runs.groupby("algorithm"):
        solved = (own["gap"] <= 0.01).groupby(own["case"], sort=False).mean()
        weak = "; ".join(
            f"{case} ({100 * rate:.0f} %)" for case, rate in solved[solved < 0.8].items()
        )
        rows.append([label, len(own), f"{100 * solved.mean():.1f}", weak])
        if label == "auto":
            yield Row("Instances that `auto` misses", "10 %", 100 - 100 * solved.mean(), 10, "%", 1)
    columns = ["Algorithm", "Instances (6 to 15)", "Solved (%)", "Families under 80 %"]
    yield Measured("held-out", pd.DataFrame(rows, columns=columns))


def run():
    study = score_study(shipped().plan, shipped())
    for one in study.leagues:
        yield Measured(f"league-{one.league}", leaderboard(one).frame, verdicts(one)[0][0])
    yield Measured("by-kind", by_kind(study.cases, study.ranked))
    yield from held_out()
