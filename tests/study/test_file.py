"""What a study file can say, and what is refused before any run."""

import numpy as np
import pytest

from geoopt import InputError, first_arrivals, run_study
from geoopt.algorithms import get_algorithm
from geoopt.study.run.user_code import UserCode
from geoopt.study.spec.checked import check_study
from geoopt.study.spec.entries import evaluations_in
from geoopt.study.spec.file import read_spec

CASE = """
[[case]]
name = "site"
method = "refraction"
layers = 2
synthetic = { thickness = 8, velocity = [300, 900] }
"""
MRFO = '[[algorithm]]\nname = "mrfo"\n'
SPHERE = '[[case]]\nname = "bowl"\nproblem = "sphere"\n'


@pytest.fixture
def plan(write):
    def checked(text, quick=False):
        spec = read_spec(write(text))
        return check_study(spec, UserCode(spec.folder), quick=quick).plan

    return checked


def write_picks(path, shots=(0,)):
    offsets = np.arange(5.0, 125, 5)
    times = first_arrivals([8, 20], [300, 750, 1500], offsets)
    rows = [f"{s},{s + x},{t}" for s in shots for x, t in zip(offsets, times, strict=True)]
    path.write_text("\n".join(["shot (m),receiver (m),time (s)", *rows]))


def test_the_design_example_runs_as_written(run, tmp_path):
    write_picks(tmp_path / "picks.csv")
    result = run(
        """
        title = "Three layers"
        seed = 1
        runs = 20
        budget = 15000

        [[case]]
        name = "site A"
        method = "refraction"
        data = "picks.csv"
        layers = 3
        bounds = { h1 = [4, 12] }

        [[algorithm]]
        name = "mrfo"
        pop_size = 50

        [[algorithm]]
        name = "cs"
        grid = { pa = [0.05, 0.25], pop_size = [20, 40] }
        """,
        quick=True,
    )
    header = (tmp_path / "out" / "runs.csv").read_text().splitlines()[0]
    assert header.startswith("case,algorithm,run,seed,status,evaluations,rmse,model_error,seconds")
    assert list(result.runs["algorithm"].unique()[:2]) == ["mrfo", "cs pa=0.05 pop_size=20"]
    assert len(result.runs) == 5 * 3 and set(result.runs["evaluations"]) == {1500}
    assert [notice.code for notice in result.notices] == ["quick"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("budgte = 5\n" + CASE + MRFO, r"study.toml: Unknown key 'budgte'. Did you mean 'budget'"),
        (CASE + "layres = 3\n" + MRFO, r"line 2, case 'site': .* Did you mean 'layers'"),
        (CASE.replace("method", "metod") + MRFO, "Did you mean 'method'"),
        (CASE.replace("thickness", "thikness") + MRFO, r"synthetic\]: .* mean 'thickness'"),
        (CASE.replace("refraction", "refracton") + MRFO, "Did you mean 'refraction'"),
        (CASE + "bounds = { h7 = [1, 2] }\n" + MRFO, "case 'site': .*h7"),
        (CASE + MRFO + "popsize = 9", r"line 7, algorithm 'mrfo': .* Did you mean 'pop_size'"),
        (CASE + MRFO + 'lable = "x"', "Did you mean 'label'"),
        (CASE + MRFO + "grid = { pop_size = [10, 1] }", "pop_size is 1"),
        (CASE + MRFO + "grid = { pop_size = [] }", "grid cannot be"),
        (CASE + MRFO + "pop_size = 9\ngrid = { pop_size = [5] }", "both an option and in the grid"),
        (CASE + MRFO + "seed = 3", "The study sets every run's seed"),
        (CASE + MRFO + 'cases = ["sight"]', "No algorithm runs|Unknown case 'sight'"),
        (CASE + MRFO + "on.site = { popsize = 9 }", "on case 'site': .* mean 'pop_size'"),
        (CASE + MRFO + MRFO, "Two algorithms are called 'mrfo'"),
        (CASE + CASE + MRFO, "An earlier case has this name"),
        (CASE + SPHERE + MRFO + 'cases = "site"', "No algorithm runs on this case"),
        (CASE + 'appraise = "mrof"\n' + MRFO, "Did you mean 'mrfo'"),
        (CASE + "published.x = { rsme = 1 }\n" + MRFO, "Did you mean 'rmse'"),
        (CASE + 'like = "nothing"\n' + MRFO, "Unknown earlier case"),
        (CASE + 'data = "picks.csv"\n' + MRFO, "either data or"),
        (CASE.replace("synthetic =", 'data = "no.csv" #') + MRFO, "no.csv"),
        (CASE.replace('name = "site"', "") + MRFO, "case 1: it has no name"),
        (CASE, r"needs at least one \[\[algorithm\]\]"),
        ("runs = 0\n" + CASE + MRFO, "runs cannot be 0"),
        ("budget = 2.5\n" + CASE + MRFO, "budget cannot be 2.5: it is 2.5; give a whole number"),
        ("budget = { iteration = 5 }\n" + CASE + MRFO, "Did you mean 'iterations'"),
        ('budget = { iterations = 5, of = "cs" }\n' + CASE + MRFO, "Unknown algorithm in the"),
        ("budget = { iterations = 5 }\n" + CASE + MRFO.replace("mrfo", "auto"), "no fixed cost"),
        ("[quick]\nrun = 1\n" + CASE + MRFO, r"\[quick\]: .* Did you mean 'runs'"),
        ("runs = \n", r"not valid TOML: .*line 1"),
        (SPHERE.replace("sphere", "rastrign") + MRFO, "Did you mean 'rastrigin'"),
        (SPHERE + "nvar = 3\n" + MRFO, "Did you mean 'n_var'"),
        (SPHERE + "off_centre = true\n" + MRFO, "off_centre goes with method"),
        (SPHERE + 'uncertainty = "mcmc"\n' + MRFO, "uncertainty needs data"),
        (SPHERE + MRFO.replace("mrfo", "lm"), "on case 'bowl': Least squares needs residuals"),
        (SPHERE.replace("sphere", "models:RATE") + MRFO, "not a pymoo Problem"),
        (SPHERE.replace("sphere", "modls:decay") + MRFO, "No module 'modls'"),
    ],
)
def test_faults_are_refused_in_one_line_before_anything_is_written(run, tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        run(text)
    assert "\n" not in str(refusal.value) and not (tmp_path / "out").exists()


def test_a_wrong_study_name_gets_the_nearest(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'gravity-cuckoo'"):
        run_study("gravity-cukoo", tmp_path)
    with pytest.raises(InputError, match="There is no study file"):
        run_study(tmp_path / "absent.toml", tmp_path)
    with pytest.raises(InputError, match="drop it when you give --scheduler"):
        run_study("gravity-cuckoo", tmp_path, workers=2, scheduler="unused")


@pytest.mark.parametrize("name", ["mrfo", "cs", "js", "fpa", "na", "pso", "de"])
def test_iterations_cost_what_the_algorithm_really_spends(name):
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    result = minimize(get_problem("sphere"), get_algorithm(name), ("n_gen", 1 + 4), seed=1)
    assert evaluations_in(4, get_algorithm(name)) == result.algorithm.evaluator.n_eval


def test_the_nearest_setting_wins(plan):
    text = f"""runs = 5\nbudget = {{ iterations = 10, of = "mrfo" }}
        {CASE}{SPHERE}runs = 7
        {MRFO}pop_size = 10\non."b*" = {{ pop_size = 20, runs = 2 }}
        [[algorithm]]\nname = "js"
        [[algorithm]]\nname = "cs"\ncases = "bowl"\nbudget = 99"""
    found = {
        (case.name, entry.label): (entry.budget, entry.runs)
        for case in plan(text).cases
        for entry in case.entries
    }
    assert found == {
        ("site", "mrfo"): (210, 5),
        ("site", "js"): (210, 5),
        ("bowl", "mrfo"): (420, 2),
        ("bowl", "js"): (420, 7),
        ("bowl", "cs"): (99, 7),
    }
    (case,) = plan(text + '\n[quick]\nbudget = 100\ncases = "bowl"', quick=True).cases
    assert [(entry.budget, entry.runs) for entry in case.entries] == [(100, 2), (100, 3), (99, 3)]


def test_noise_levels_become_cases_with_targets_from_the_true_misfit(plan):
    clean, low, high = plan(CASE.replace("900]", "900], noise = [0, 0.001, 0.002]") + MRFO).cases
    assert [clean.name, low.name] == ["site, noise 0", "site, noise 0.001"]
    assert clean.scale.reference < 1e-9 and 0.3 < low.scale.reference < 2
    assert high.scale.reference == pytest.approx(2 * low.scale.reference)


def test_a_model_that_cannot_be_the_truth_has_no_true_misfit(plan):
    three = CASE.replace("thickness = 8", "thickness = [8, 9]").replace("900]", "900, 2000]")
    assert plan(three + MRFO).cases[0].scale.reference is None


@pytest.mark.parametrize("seed", range(4))
def test_bounds_around_the_truth_and_off_centre(plan, seed):
    moved = '[[case]]\nname = "moved"\nlike = "site"\noff_centre = true\n'
    cases = plan(f"seed = {seed}\n{CASE}around_truth = 0.5\n{moved}{MRFO}").cases
    assert cases[0].axes["h1"].bounds == (4, 12) and cases[0].axes["v2"].bounds == (450, 1350)
    axes = [axis for axis in cases[1].axes.values() if axis.bounds]
    assert [np.ptp(axis.bounds) for axis in axes] == pytest.approx([8, 300, 900])
    places = np.array([(axis.truth - axis.bounds[0]) / np.ptp(axis.bounds) for axis in axes])
    assert (np.abs(np.abs(places - 0.5) - 0.28) <= 0.1).all() and places.min() < 0.5 < places.max()


def test_one_line_swaps_a_stand_in_for_real_data(plan, tmp_path):
    write_picks(tmp_path / "picks.csv")
    assert plan(CASE + "stand_in = true\n" + MRFO).cases[0].name == "site (synthetic stand-in)"
    real = plan(CASE + 'stand_in = true\ndata = "picks.csv"\n' + MRFO).cases[0]
    assert (real.name, real.origin, real.axes["h1"].truth) == ("site", "picks.csv", None)


def test_each_shot_is_a_case_and_open_layers_are_settled_once(plan, tmp_path):
    write_picks(tmp_path / "line.csv", shots=(0, 10))
    cases = plan('[[case]]\nname = "L"\nmethod = "refraction"\ndata = "line.csv"\n' + MRFO).cases
    assert len({case.name for case in cases}) == 2 and {case.size for case in cases} == {5}
    assert "every algorithm fits 3 layers" in cases[0].notices[-1].message
