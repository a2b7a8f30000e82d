import numpy as np
import pandas as pd
import pytest

from geoopt import (
    DispersionProblem,
    InputError,
    JointProblem,
    dispersion_curve,
    first_arrivals,
    invert,
    invert_file,
    load_result,
)
from geoopt.algorithms.running.driver import run_search
from geoopt.cli import main
from geoopt.methods.joint.method import Joint
from geoopt.models.layered.picks import pick_scatter
from tests.browser import check_page

#: The water table at 4 m is a great step in Vp, and a slight one in Vs.
THICKNESS, VP, VS = [4, 8], [340, 1550, 2300], [170, 200, 420]
OFFSET, FREQUENCY = np.arange(2.0, 74, 2), np.geomspace(5, 50, 20)


def measurements(noise=1.0):
    rng = np.random.default_rng(0)
    time = first_arrivals(THICKNESS, VP, OFFSET) + noise * 4e-4 * rng.standard_normal(len(OFFSET))
    velocity = dispersion_curve(THICKNESS, VP, VS, 1900, FREQUENCY)
    velocity *= 1 + noise * 0.02 * rng.standard_normal(len(FREQUENCY))
    return {"offset": OFFSET, "time": time, "frequency": FREQUENCY, "velocity": velocity}


def test_clean_data_give_every_parameter():
    fit = run_search(JointProblem(**measurements(0), layers=3), "auto", budget=8000, seed=0)
    np.testing.assert_allclose(fit.x, THICKNESS + VS + VP, rtol=1e-3)


@pytest.mark.slow
def test_the_water_table_is_placed_more_tightly_than_by_the_curve_alone():
    data = measurements()
    sigma = 0.02 * data["velocity"]
    joint, alone = (
        invert(problem, budget=4000, samples=30_000, workers=1).inversions[0]
        for problem in (
            JointProblem(**data, velocity_sigma=sigma, layers=3),
            DispersionProblem(FREQUENCY, data["velocity"], sigma, layers=3),
        )
    )
    tight, loose = joint.derived["depth1"], alone.derived["depth1"]
    assert tight.low < 4 < tight.high
    assert tight.high - tight.low < (loose.high - loose.low) / 3
    assert joint.derived["poisson1"].high < 0.4 < 0.48 < joint.derived["poisson2"].low
    assert joint.details["misfits"]["refraction"]["rmse"] == pytest.approx(0.4, rel=0.4)
    assert any("The picks have no errors" in notice.message for notice in joint.notices)


def test_every_point_of_the_box_is_a_rising_model_with_a_finite_misfit():
    problem = JointProblem(**measurements(), layers=5)
    X = np.random.default_rng(0).uniform(problem.xl, problem.xu, (200, problem.n_var))
    models = problem.repair(X)
    assert np.isfinite(problem.misfit(X)).all()
    np.testing.assert_allclose(problem.repair(models), models)
    assert (np.diff(models[:, 4:9]) >= 0).all() and (np.diff(models[:, 9:]) >= 0).all()


def test_the_scatter_of_picks_is_their_noise():
    rng, clean = np.random.default_rng(0), first_arrivals(THICKNESS, VP, OFFSET)
    found = [pick_scatter(OFFSET, clean + 1e-3 * rng.standard_normal(36)) for _ in range(50)]
    assert np.mean(found) == pytest.approx(1e-3, rel=0.1)
    assert pick_scatter(OFFSET, clean) == pytest.approx(0.005 * np.median(clean))


def test_a_layer_that_no_pick_comes_through_is_named():
    data = measurements(0)
    near = {"offset": OFFSET[:12], "time": data["time"][:12]}
    problem = JointProblem(**data | near, layers=3)
    inversion = invert(problem, budget=4000, uncertainty="none").inversions[0]
    assert any("do not fix vp3" in notice.message for notice in inversion.warnings)


@pytest.mark.parametrize("algorithm", ["auto", "mrfo"])
def test_the_pareto_front_is_one_and_keeps_the_budget(algorithm):
    problem = JointProblem(**measurements(), layers=3, pareto=True)
    forward, counted = JointProblem.forward, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            JointProblem, "forward", lambda p, m: (counted.append(len(m)), forward(p, m))[1]
        )
        inversion = invert(problem, algorithm, budget=3000, uncertainty="none").inversions[0]
    assert sum(counted) == inversion.evaluations <= 3000
    front = inversion.arrays["pareto_misfit"]
    assert (
        len(front) > 10 and (np.diff(front[:, 0]) >= 0).all() and (np.diff(front[:, 1]) <= 0).all()
    )
    again = problem.objectives(problem.residuals(inversion.arrays["pareto_models"]))
    np.testing.assert_allclose(again, front, rtol=1e-6)


@pytest.mark.slow
def test_from_files_to_a_report(tmp_path):
    method = Joint()
    survey = method.synthesize(method.synthetic.parse(method.demo[0]), np.random.default_rng(0))
    files = {name: tmp_path / f"{name}.csv" for name in method.inputs}
    for name, (table, units) in method.survey_files(survey).items():
        titles = {column: f"{column} ({unit})" for column, unit in units.items()}
        table.rename(columns=titles).to_csv(files[name], index=False)
    options = {"layers": 3, "shot": 0, "pareto": True, "budget": 4000, "uncertainty": "linear"}
    invert_file("joint", files, **options).save(tmp_path / "out")
    result = load_result(tmp_path / "out")
    assert result.inversions[0].derived["vs30"].value == pytest.approx(survey.truth["vs30"], 0.03)
    (tmp_path / "again.html").write_text(result.report(), encoding="utf-8")
    text = check_page(tmp_path / "again.html")
    assert "Trade-off between the two fits" in text and "Poisson's ratio is 0.3" in text
    command = ["invert", "joint", *(f"--{name}={file}" for name, file in files.items())]
    command += ["--layers", "3", "--shot", "0", "--budget", "4000", "--uncertainty", "none"]
    fronts = []
    for words in ["--pareto"], ["--pareto", "nsga3"], ["--pareto=pymoo:SMSEMOA"]:
        assert main([*command, *words, "--out", str(tmp_path / "front")]) == 0
        fronts.append(pd.read_csv(tmp_path / "front/front.csv"))
        assert fronts[-1]["picks_misfit"].is_monotonic_decreasing and "vs1" in fronts[-1]
    assert fronts[0].iloc[:, :2].to_numpy() == pytest.approx(
        result.inversions[0].arrays["pareto_misfit"]
    )
    assert not (fronts[0].equals(fronts[1]) or fronts[1].equals(fronts[2]))
    assert main([*command, "--pareto", "de"]) == 2
    with pytest.raises(InputError, match="cannot describe two files"):
        invert_file("joint", files, columns="a,b")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offset": OFFSET - 2}, "zero offset"),
        ({"offset": [1, 2, 3], "time": [0.01, 0.02, 0.03]}, "3 offsets; at least 4"),
        ({"time": 1000 * first_arrivals(THICKNESS, VP, OFFSET)}, "times in seconds"),
        ({"time": 20 * first_arrivals(THICKNESS, VP, OFFSET)}, "puts Vp below Vs"),
        ({"time_sigma": [1, 2]}, "time_sigma has 2 values"),
        ({"pareto": True}, "too small for a Pareto front; give at least 600"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        invert(JointProblem(**measurements() | change), budget=100)
