"""Own selection and state, plain functions, pymoo's sampling, and runs that go on."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from scipy.optimize import differential_evolution

import geoopt
from geoopt import InputError
from geoopt.algorithms import MRFO, get_algorithm
from geoopt.algorithms.running.driver import run_search
from geoopt.algorithms.running.registry import ALGORITHMS
from geoopt.algorithms.running.settings import option_values
from tests.algorithms import guests
from tests.algorithms.test_contract import decay

TRUTH = [2.0, 1.3, -0.7]
NAMES = [*ALGORITHMS.built_in, "na+lm"]


def tried(problem):
    return np.vstack(problem.function.seen)


def test_grey_wolf_is_the_published_loop():
    problem, twin, wolves, steps = decay(), decay(), 10, 20
    minimize(problem, guests.GreyWolf(wolves), ("n_eval", wolves * steps), seed=5)
    rng, ranked, worsened = np.random.default_rng(5), [], 0
    x, before = rng.random((wolves, 3)), np.inf
    for step in range(1, steps + 1):
        values = twin.misfit(twin.xl + x * (twin.xu - twin.xl))
        worsened, before = worsened + (values > before).sum(), values
        ranked = sorted([*ranked, *zip(values, x.copy(), strict=True)], key=lambda one: one[0])[:3]
        a, (r1, r2) = 2 - 2 * step / steps, rng.random((2, 3, wolves, 3))
        for i in range(wolves):
            pulls = [
                leader - (2 * a * r1[k, i] - a) * abs(2 * r2[k, i] * leader - x[i])
                for k, (_, leader) in enumerate(ranked)
            ]
            x[i] = np.clip(sum(pulls) / 3, 0, 1)
    assert worsened > 20  # which greedy selection would have refused
    np.testing.assert_allclose(tried(problem), tried(twin), atol=1e-9)


def test_best_is_the_best_ever_though_no_member_is_there():
    run = guests.GreyWolf().setup(decay(), termination=("n_eval", 300), seed=1)
    gone = 0
    while run.has_next():
        run.next()
        np.testing.assert_allclose(run.best, run.leaders[0], atol=1e-12)
        gone += run.values.min() > run.leader_values[0]
    assert gone


def test_a_move_that_evaluates_pays_once_and_has_generations():
    problem = decay()
    result = minimize(problem, guests.OneAtATime(), ("n_gen", 4), seed=1, save_history=True)
    assert problem.evaluations == result.algorithm.evaluator.n_eval == 40
    assert len(result.history) == 4 and result.F[0] == result.pop.get("F").min()


@pytest.mark.parametrize("kind", [guests.OneAtATime, guests.Peeks, guests.Unseeded])
def test_ask_tell_and_a_pickle_midway_give_the_plain_run(kind):
    plain = minimize(decay(), kind(), ("n_eval", 95), seed=3)
    run = kind().setup(decay(), termination=("n_eval", 95), seed=3)
    while run.has_next():
        run = pickle.loads(pickle.dumps(run))
        run.tell(infills=run.evaluator.eval(run.problem, run.ask()))
    np.testing.assert_array_equal(run.result().X, plain.X)
    assert run.problem.evaluations == 95


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (lambda self: None, "gave nothing; return its trials"),
        (lambda self: self.best, r"gave shape \(3,\); give one row of 3"),
        (lambda self: self.points[:4], "4 trials for 10 members"),
        (lambda self: self.evaluate([0.5]), r"evaluate was given shape \(1, 1\)"),
    ],
)
def test_slips_in_a_move_are_named(move, message):
    with pytest.raises(InputError, match=message):
        run_search(decay(), type("Slip", (guests.Walk,), {"move": move}), budget=50, seed=1)


def test_a_run_that_only_skips_its_turns_ends():
    idle = type("Idle", (guests.Walk,), {"move": lambda self: []})
    assert run_search(decay(), idle, budget=50, seed=1).evaluations == 10


def evolve(f, bounds, budget, seed, popsize=5):
    differential_evolution(f, bounds, seed=seed, popsize=popsize, tol=0, polish=False)


@pytest.mark.slow
def test_a_function_runs_as_it_does_alone_until_it_is_cut_off():
    problem, alone = decay(), decay()
    result = geoopt.invert(problem, evolve, budget=200, seed=7, uncertainty="none")
    evolve(alone.misfit, np.c_[alone.xl, alone.xu], 200, 7)
    np.testing.assert_array_equal(tried(problem)[:200], tried(alone)[:200])
    assert result.inversions[0].evaluations == 200 < alone.evaluations
    assert result.settings["algorithm"] == "evolve"
    assert result.settings["algorithm_options"] == {"popsize": 5}


def test_a_function_is_a_stage_by_name_and_takes_the_start():
    staged = get_algorithm(f"{__name__}:evolve+lm", popsize=6)
    np.testing.assert_allclose(run_search(decay(), staged, budget=400, seed=1).x, TRUTH)
    starts = []
    run_search(
        decay(), lambda f, b, n, s, x0: starts.append(x0), budget=9, seed=1, start=np.array(TRUTH)
    )
    np.testing.assert_allclose(starts, [TRUTH])


def test_a_function_with_threads_gets_each_answer_to_its_own_question():
    def threaded(f, bounds, budget, seed):
        models = np.random.default_rng(seed).uniform(*bounds.T, (budget - 1, 3))
        with ThreadPoolExecutor(4) as pool:
            np.testing.assert_allclose(list(pool.map(f, models)), decay().misfit(models))

    assert run_search(decay(), threaded, budget=400, seed=1).evaluations == 399


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        (lambda f, bounds: 0, {}, r"of the form optimise\(f, bounds, budget, seed\)"),
        (evolve, {"popsise": 3}, "Did you mean 'popsize'"),
        (lambda f, bounds, budget, seed, rate: 0, {}, "needs the option rate"),
        (lambda f, bounds, budget, seed: 0, {}, "ended before its first evaluation"),
        (lambda f, bounds, budget, seed: f(bounds), {}, "give it one model of 3 parameters"),
        (MRFO(), {"pop_size": 9}, "give its class"),
        (3, {}, "not a pymoo Algorithm"),
    ],
)
def test_slips_in_a_function_are_named(algorithm, options, message):
    with pytest.raises(InputError, match=message):
        run_search(decay(), get_algorithm(algorithm, **options), budget=50, seed=1)


@pytest.mark.parametrize("name", NAMES)
def test_sampling_gives_the_first_models(name):
    for sampling in np.array([TRUTH]), Population.new(X=np.array([TRUTH])):
        problem = decay()
        run_search(problem, get_algorithm(name, sampling=sampling), budget=250, seed=1)
        assert (
            np.isclose(problem.function.seen[0], TRUTH, rtol=1e-12, atol=0).all(axis=1).sum() == 1
        )
    problem = decay()
    run_search(problem, get_algorithm(name, sampling=LHS()), budget=250, seed=1)
    first = (problem.function.seen[0] - problem.xl) / (problem.xu - problem.xl)
    if name not in ("auto", "lm", "lm-restarts"):  # which add models of their own
        assert (range(len(first)) == np.sort((first * len(first)).astype(int), axis=0).T).all()


@pytest.mark.parametrize(
    ("sampling", "message"),
    [
        ("lhs", "give a pymoo Sampling such as LHS"),
        (np.ones((5, 2)), "models of 2 parameters; give 3"),
        (np.ones((51, 3)), "51 models, and this algorithm starts from 50"),
    ],
)
def test_a_bad_sampling_is_refused(sampling, message):
    with pytest.raises(InputError, match=message):
        minimize(decay(), MRFO(sampling=sampling), ("n_eval", 99))


@pytest.mark.parametrize("name", ["scipy:direct", "scipy:direct+lm"])
def test_sampling_is_never_silently_ignored(name):
    with pytest.raises(InputError, match="sampling"):
        run_search(decay(), get_algorithm(name, sampling=LHS()), budget=50, seed=1)


def continued(name, first, then):
    problem = decay()
    run = minimize(problem, get_algorithm(name), first, seed=1).algorithm
    run.termination = get_termination(*then)
    return problem, minimize(problem, run, copy_algorithm=False)


@pytest.mark.parametrize("name", ["cs", "fpa", "na", "lm", "pso", "de", "ga", "cmaes", "random"])
@pytest.mark.parametrize("ends", [(("n_eval", 13), ("n_eval", 333)), (("n_gen", 2), ("n_gen", 5))])
def test_a_finished_run_goes_on_as_if_it_had_never_stopped(name, ends):
    whole = decay()
    minimize(whole, get_algorithm(name), ends[1], seed=1)
    np.testing.assert_array_equal(tried(continued(name, *ends)[0]), tried(whole))


@pytest.mark.parametrize(
    "name", ["auto", "mrfo", "js", "mfpa", "mrfo+de", "scipy:direct", guests.OneAtATime, evolve]
)
def test_a_run_that_plans_by_its_budget_goes_on_to_the_new_one(name):
    problem, result = continued(name, ("n_eval", 13), ("n_eval", 27))
    assert problem.evaluations == result.algorithm.evaluator.n_eval == 27
    assert result.F[0] == problem.misfit(tried(problem)).min()


def test_a_run_that_has_converged_or_spent_the_new_budget_stays_ended():
    for name, first, then in ("lm", 500, 900), ("mrfo", 120, 100):
        problem, _ = continued(name, ("n_eval", first), ("n_eval", then))
        assert problem.evaluations <= first


def test_every_options_value_is_known():
    assert option_values(get_algorithm("mfpa+lm", pop_size=20, start="random")) == {
        "split": 0.8,
        "1.pop_size": 20,
        "1.p_local": 0.5,
        "1.w_min": 0.05,
        "1.w_max": None,
        "1.weight_on": "global",
        "1.schedule": "rising",
        "1.mutation": True,
        "1.step": 0.01,
        "2.damping": None,
        "2.iterations": 200,
        "2.start": "random",
    }
    assert option_values(MRFO(9, sampling=LHS()))["sampling"] == "LHS"
    for name, expected in {
        "scipy:differential_evolution": {"popsize": 15, "tol": 0, "maxiter": "set by the run"},
        "scipy:Nelder-Mead": {"adaptive": False},
        "pymoo:GA": {"pop_size": 100},
        "nevergrad:TwoPointsDE": {"crossover": "twopoints"},
        "niapy:BatAlgorithm": {"population_size": 40},
    }.items():
        assert option_values(get_algorithm(name)).items() >= expected.items()
