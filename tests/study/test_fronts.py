"""Studies of several objectives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import geoopt
from geoopt import InputError
from geoopt.algorithms import get_algorithm
from geoopt.algorithms.multiobjective import MEMBERS
from geoopt.algorithms.running.driver import run_search
from geoopt.core.objectives import Front
from geoopt.study.report import pages
from tests.browser import check_page

NAMES = [
    {"name": f"pymoo:{name}", "pop_size": 12} for name in ("NSGA2", "NSGA3", "MOEAD", "SMSEMOA")
]
ZDT = {"name": "zdt", "problem": "zdt1", "n_var": 3}
SITE = {"thickness": [6], "vs": [180, 400], "vp": [360, 900], "noise": 2, "time_noise": 0.0005}
JOINT = {"name": "joint", "method": "joint", "layers": 2, "objectives": True, "synthetic": SITE}
HOLES = {"name": "holes", "method": "crosshole", "cells": "3x3", "straight": True, "alpha": 1.0}
HOLES |= {"objectives": True, "synthetic": {"thickness": [40], "velocity": [1500, 2000]}}


def scatter(f, bounds, budget, seed):
    rng = np.random.default_rng(seed)
    while True:
        assert len(f(rng.uniform(*bounds.T))) > 1


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "sections", lambda *arguments: [])

    def run(cases, algorithms=NAMES[:1], out="out", **keys):
        table = {"runs": 2, "budget": 150, "case": cases, "algorithm": algorithms} | keys
        return geoopt.run_study(table, tmp_path / out, workers=1)

    return run


def hypervolume(points, corner):
    """By the cells of the grid that the points' own coordinates make."""
    points = points[(points < corner).all(axis=1)]
    edges = [np.unique([*column, end]) for column, end in zip(points.T, corner, strict=True)]
    lows, sizes = (
        np.stack(np.meshgrid(*parts), -1).reshape(-1, len(corner))
        for parts in ([one[:-1] for one in edges], [np.diff(one) for one in edges])
    )
    return sizes.prod(axis=1)[(points <= lows[:, None]).all(axis=2).any(axis=1)].sum()


def test_both_indicators_equal_an_outside_computation_from_the_files(study, tmp_path):
    cases = [ZDT, {"name": "sphere", "problem": "dtlz2", "n_var": 4, "budget": 40}]
    cases += [{"name": "constrained", "problem": "tnk", "reference_point": [2, 2]}]
    result = study(cases, [NAMES[0], NAMES[1], "random", scatter], runs=1)
    assert set(result.runs["status"]) == {"ok"}
    fronts, used = (pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("fronts", "references"))
    for (case, label), rows in fronts.groupby(["case", "algorithm"]):
        own = used[used["case"] == case].set_index("kind").filter(regex=r"^f\d").dropna(axis=1)
        ideal, span = own.loc["ideal"], own.loc["nadir"] - own.loc["ideal"]
        found, front, corner = (
            ((one - ideal) / span).to_numpy()
            for one in (rows[list(own)], own.loc[["front"]], own.loc["reference point"])
        )
        igd_plus = np.linalg.norm((found - front[:, None]).clip(0), axis=2).min(axis=1).mean()
        run = result.runs.set_index(["case", "algorithm"]).loc[case, label]
        assert run["hypervolume"] == pytest.approx(hypervolume(found, corner), abs=1e-12)
        assert run["igd_plus"] == pytest.approx(igd_plus)
        x = rows.filter(regex=r"^x\d").dropna(axis=1).to_numpy()
        name = next(one["problem"] for one in cases if one["name"] == case)
        problem = get_problem(name, **{} if name == "tnk" else {"n_var": x.shape[1]})
        values, violation = problem.evaluate(x, return_values_of=["F", "G"])
        assert values == pytest.approx(rows[list(own)].to_numpy()) and (violation <= 0).all()
    known = used.query("case == 'zdt' and kind == 'front'")
    assert known["f2"].tolist() == pytest.approx(1 - np.sqrt(known["f1"].to_numpy()))
    last = result.traces.groupby(["case", "algorithm"])["hypervolume"].last()
    assert last.to_dict() == result.runs.set_index(["case", "algorithm"])["hypervolume"].to_dict()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(2, 4), st.sampled_from([1, 7, 250]))
def test_a_front_is_all_that_nothing_earlier_or_later_dominates(seed, objectives, batch):
    values = np.random.default_rng(seed).integers(0, 12, (450, objectives)).astype(float)
    front, counts = Front(1, objectives), np.arange(1.0, len(values) + 1)
    for part in np.array_split(np.arange(len(values)), len(values) // batch):
        front.add(counts[part], counts[part, None], values[part])
    covers = (values[:, None] <= values).all(axis=2)
    entered = ~np.triu(covers, 1).any(axis=0)
    assert front.history()[:, 0].tolist() == counts[entered].tolist()
    lasting = entered & ~(covers & ~covers.T).any(axis=0)
    models, found = front.final()
    assert sorted(models[:, 0]) == counts[lasting].tolist()
    assert (found == values[models[:, 0].astype(int) - 1]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", MEMBERS)
def test_each_of_pymoos_keeps_to_the_meter_and_repeats(name):
    fits, seen = [], []
    for _ in range(2):
        problem = get_problem("dtlz2", n_var=4)
        problem.callback = lambda x, out: seen.extend(x)
        fits.append(
            run_search(problem, get_algorithm(f"pymoo:{name}", pop_size=25), budget=113, seed=1)
        )
    assert 200 < len(seen) == 2 * fits[0].evaluations <= 2 * 113
    assert np.min(seen) >= 0 and np.max(seen) <= 1
    np.testing.assert_array_equal(*(fit.front.history() for fit in fits))


def test_a_name_is_pymoos_own_algorithm_under_minimize():
    algorithm = get_algorithm("pymoo:NSGA3", pop_size=10)
    found = minimize(get_problem("zdt1", n_var=3), algorithm, ("n_gen", 5), seed=1)
    assert type(found.algorithm).__name__ == "NSGA3" and found.F.shape[1] == 2


@pytest.mark.slow
def test_it_resumes_and_a_search_beats_chance(study):
    study([ZDT], [*NAMES, "random"], budget=300, runs=1)
    again = study([ZDT], [*NAMES, "random"], budget=300)
    whole = study([ZDT], [NAMES[0], "random"], out="whole", budget=300)
    assert again.computed == 5 and set(again.runs["evaluations"]) == {300}
    same = again.runs[again.runs["algorithm"].isin(whole.runs["algorithm"])]
    assert same["hypervolume"].tolist() == whole.runs["hypervolume"].tolist()
    assert whole.verdict.startswith("pymoo:NSGA2 has the highest median hypervolume")


@pytest.mark.parametrize(
    ("case", "algorithm", "message"),
    [
        (ZDT, "de", "takes one objective, and this problem has 2; use .* pymoo:NSGA2"),
        ({"name": "bowl", "problem": "sphere"}, "pymoo:NSGA2", "takes several"),
        ({"name": "bowl", "problem": "sphere", "objectives": True}, "random", "has one objective"),
        ({"name": "bnh", "problem": "bnh"}, "pymoo:MOEAD", "no constraints"),
        (ZDT | {"reference_point": [1]}, "random", "needs 2 values"),
        (ZDT | {"reference_point": [-1, -1]}, "random", "raise it"),
        (ZDT | {"appraise": "random"}, "random", "goes with one objective"),
    ],
)
def test_a_mismatch_is_refused(study, case, algorithm, message):
    with pytest.raises(InputError, match=message):
        study([case], [algorithm])


@pytest.mark.slow
def test_our_own_problems_split_into_their_parts_and_are_drawn(tmp_path):
    cases = [JOINT, HOLES, {"name": "three", "problem": "dtlz2", "n_var": 4}]
    table = {"runs": 3, "budget": 200, "case": cases, "algorithm": [*NAMES[::2], scatter]}
    result = geoopt.run_study(table, tmp_path, workers=1)
    assert set(result.runs["status"]) == {"ok"} and "h1" in result.fronts
    holes = result.fronts.query("case == 'holes'").dropna(axis=1)
    spread = np.log(holes.iloc[:, 5:]).std(axis=1)
    assert holes.shape[1] == 5 + 9 and holes["f2"].corr(spread, "spearman") > 0.5
    text = check_page(tmp_path / "report.html", width=390)
    assert all(words in text for words in ("Attainment", "Roughness", "Median of IGD+"))
