"""The instances of geo and geo-hard: pinned, sound, and easy to take away."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize

import geoopt
from geoopt import InputError
from geoopt.algorithms.running.driver import run_search
from geoopt.methods import METHODS
from geoopt.study.suite import geo, geo_hard
from geoopt.study.suite.benchmarks import SUITES
from tests.benchmarks.difficulty import measure

#: Never rewritten: a change that moves an instance needs a new version of the suite.
PINNED = {name: Path(__file__).with_name(f"{name}-1-pinned.json") for name in SUITES}


def fingerprint(problem):
    """Sums of the data, errors, bounds and truth, and the misfit of two models."""
    truth = np.array([problem.truth[name] for name in problem.names])
    sums = [
        np.abs(one).sum()
        for one in (problem.observed, problem.sigma, problem.xl, problem.xu, truth)
    ]
    return [*sums, *problem.misfit([(problem.xl + problem.xu) / 2, (truth + problem.xl) / 2])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suite", "family"), [(name, one) for name in SUITES for one in SUITES[name].families]
)
def test_released_instances_never_change_and_hold_their_truth_off_centre(suite, family):
    for instance, pinned in enumerate(json.loads(PINNED[suite].read_text())[str(family)], 1):
        problem = geoopt.suite_problem(family, instance, suite=suite)
        assert fingerprint(problem) == pytest.approx(pinned, rel=1e-5), instance
        truth = np.array([problem.truth[name] for name in problem.names])
        assert problem.repair(truth) == pytest.approx(truth)
        assert 0 <= problem.best_known <= problem.misfit(truth) + 1e-6
        places = (truth - problem.xl) / (problem.xu - problem.xl)
        if suite == "geo":
            assert np.median(np.abs(places - 0.5)) >= 0.1
        else:  # the box is fixed, and the truth falls anywhere in it
            assert problem.misfit((problem.xl + problem.xu) / 2) > 3 * problem.best_known


def test_the_families_span_every_method_size_and_difficulty():
    problems = [geoopt.suite_problem(family) for family in geo.FAMILIES]
    sizes = [problem.n_var for problem in problems]
    assert len(problems) >= 20 and min(sizes) == 3 and max(sizes) > 200
    assert {problem.method for problem in problems} == set(METHODS.built_in) - {
        "downhole",
        "dispersion-2d",
    }
    kinds = {kind for _, labels in geo.SUITE.described().values() for kind in labels}
    assert kinds == {"many minima", "curved valley", "kinks", "rank deficiency", "noise"}


@pytest.mark.parametrize("family", geo_hard.FAMILIES)
def test_a_hard_familys_box_says_nothing_of_the_answer(family):
    one, other = (geoopt.suite_problem(family, number, suite="geo-hard") for number in (1, 2))
    assert np.array_equal([one.xl, one.xu], [other.xl, other.xu]) and one.truth != other.truth
    truth = np.array(list(one.truth.values()))
    assert (one.xl < truth).all() and (truth < one.xu).all()
    assert one.best_known <= pickle.loads(pickle.dumps(one)).misfit(truth) < 1.5
    assert np.isfinite(one.misfit(np.array([one.xl, one.xu]))).all()


def test_a_pick_may_be_whole_cycles_late_but_never_early():
    def times(models):
        return models.repeat(4, axis=1)

    late = np.array([0.0, 10.5, 31, -10])
    arguments = np.ones(4), 10.0, (0, 2), {"t": "s"}, {"t": (0, 99)}
    problem = geo_hard.Cycles("refraction", times, 50 + late, *arguments)
    assert problem.residuals([50.0]).tolist() == [0, -0.5, -11, 10]


@pytest.mark.parametrize(
    ("forward", "label"),
    [
        (lambda x: 50 * x, None),
        (lambda x: [50 * x[0], 0.1 * x[1]], "rank deficiency"),
        (lambda x: [500 * (x[1] - x[0] ** 2), 5 * x[0]], "curved valley"),
        (lambda x: [50 * x[0] + 9 * abs(x[0]), 50 * x[1]], "kinks"),
        (lambda x: [50 * x[0] + 1, 50 * x[1]], "noise"),
        (lambda x: 30 * np.hypot(np.sin(20 * x), x) * np.sign(x), "many minima"),
    ],
)
def test_each_label_is_earned_by_its_textbook_case(forward, label):
    problem = geoopt.FunctionProblem(forward, [0, 0], {"a": (-1, 1), "b": (-1, 1)}, sigma=1)
    problem.truth = {"a": 0.0, "b": 0.0}
    found = measure(problem, 0.0, np.random.default_rng(0))
    assert [name for name, share in found.items() if share > 0.5] == ([label] if label else [])


@pytest.mark.parametrize("family", [1, 9, 17, 21, 26])
def test_a_best_known_misfit_is_one_that_a_model_has(family):
    problem = geoopt.suite_problem(family, 7)
    found = run_search(problem, "auto", budget=10_000, seed=3).misfit
    assert found == pytest.approx(problem.best_known, abs=2e-3)


def test_an_instance_is_a_plain_pymoo_problem():
    problem = pickle.loads(pickle.dumps(geoopt.suite_problem("refraction, 2 layers", 3)))
    assert minimize(problem, DE(20), ("n_eval", 3000), seed=1).F[0] <= problem.target


def test_an_instance_past_the_record_has_a_best_known_misfit_too():
    problem = geoopt.suite_problem(17, 4242)
    assert 0.5 < problem.best_known < problem.misfit(list(problem.truth.values()))
    assert problem.observed.sum() != geoopt.suite_problem(17, 4243).observed.sum()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": 99}, "no family 99; give 1 to 27"),
        ({"family": "gravty"}, "Did you mean 'gravity'"),
        ({"family": "joint"}, r"families \[15, 16\]"),
        ({"family": 1, "instance": 0}, "instance is 0"),
        ({"family": 1, "dimension": 4}, "only with bbob"),
        ({"family": 1, "suite": "cec"}, "Unknown suite"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        geoopt.suite_problem(**arguments)
