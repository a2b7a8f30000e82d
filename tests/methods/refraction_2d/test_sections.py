"""Both sections, on synthetic lines timed by an eikonal solver and on field lines."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize

import geoopt
from geoopt.algorithms import MRFO
from geoopt.models.line import line_arguments
from tests.sections import LINES, depth_scores, inside_cells, random_line, timed_line

line = cache(random_line)


def layered(picks, algorithm="auto", run=(), **options):
    problem = geoopt.RefractorProblem(**line_arguments(picks), **options)
    return geoopt.invert(problem, algorithm, **dict(run)).inversions[0]


def codes(inversion):
    return [notice.code for notice in inversion.warnings]


def level_line(shots, geophones, rock):
    shot, receiver = np.array(np.meshgrid(shots, geophones), dtype=float).reshape(2, -1)
    shot, receiver = shot[shot != receiver], receiver[shot != receiver]
    picks = timed_line(
        shot,
        0,
        receiver,
        lambda x: 0 * x,
        lambda x, z: np.where(z < rock(x), 500, 2000.0),
        25,
        0.15,
    )
    return picks.assign(
        time=picks["time"] + 1.5e-4 * np.random.default_rng(0).standard_normal(len(shot))
    )


@pytest.mark.slow
def test_depths_are_close_and_inside_their_intervals_on_every_family():
    lines = [line(11, number) for number in range(len(LINES))]
    error, inside = np.mean([depth_scores(one, layered(one.picks)) for one in lines], axis=0)
    assert error < 0.08 and inside > 0.85


@pytest.mark.slow
def test_the_tomograms_covered_cells_hold_the_truth():
    inside = []
    for number in (0, 3, 5):
        one = line(11, number)
        problem = geoopt.RefractionTomogramProblem(**line_arguments(one.picks), checkerboard="none")
        model = geoopt.invert(problem).model
        inside.append(inside_cells(model, one.velocity))
        within = model[model["x"].between(*one.picks["receiver"].agg(["min", "max"]))]
        ground = (within["elevation"] + within["z"]).to_numpy()
        assert ground == pytest.approx(
            one.surface(within["x"]), abs=0.5
        )  # straight between geophones
        assert (model.query("z == z.max()")["coverage"] == 0).mean() > 0.5
    assert np.mean(inside) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1])
def test_a_gradient_is_called_one(number):
    found = layered(line(11, number, "gradient").picks)
    assert "gradient" in codes(found) and "bedrock_depth" not in found.derived
    assert found.model["depth1"].isna().all()


def test_a_channel_is_followed_to_a_metre_from_three_shots():
    def rock(x):
        return 5 + 5 * np.exp(-(((x - 48) / 12) ** 2))

    found = layered(level_line([0, 48, 96], np.arange(0, 97, 4), rock))
    assert found.model["depth1"].to_numpy() == pytest.approx(rock(found.model["x"]), abs=1)
    assert codes(found) == []


def test_shots_off_the_ends_need_no_direct_arrivals():
    found = layered(level_line([-20, 24, 68], np.arange(0, 49, 2), lambda x: 5))
    assert found.model["depth1"].to_numpy() == pytest.approx(5, rel=0.08)


@pytest.mark.parametrize("options", [{"layers": 2}, {"layers": 3, "robust": True}])
def test_the_jacobian_agrees_with_finite_differences(options):
    problem = geoopt.RefractorProblem(**line_arguments(line(11, 5).picks), **options)
    x = problem.starting_models(1, np.random.default_rng(0))[0]
    steps = 1e-7 * problem.scaling.slope(x)
    differences = (problem.residuals(x + np.diag(steps)) - problem.residuals(x)).T / steps
    assert problem.jacobian(x) * steps == pytest.approx(differences * steps, rel=0.01, abs=1e-11)


@pytest.mark.slow
def test_any_algorithm_takes_the_layers_and_is_warned_of_when_it_falls_short():
    picks = line(11, 0).picks
    problem = geoopt.RefractorProblem(**line_arguments(picks), layers=2, nodes=6)
    found = minimize(problem, MRFO(pop_size=10), ("n_eval", 300), seed=1)
    assert found.F[0] < problem.misfit(problem.local_start())
    assert codes(layered(picks, "random", {"budget": 200}))[0] == "search-unfinished"


@pytest.mark.parametrize("budget", [1, 5, 12, 40])
@pytest.mark.parametrize("kind", [geoopt.RefractorProblem, geoopt.RefractionTomogramProblem])
def test_the_budget_holds(kind, budget):
    problem = kind(**line_arguments(line(11, 3).picks))
    found = geoopt.invert(problem, budget=budget, uncertainty="none").inversions[0]
    assert found.evaluations <= budget


def test_bounds_and_fixed_values_reach_the_section_that_they_name(tmp_path):
    level_line([0, 24, 48], np.arange(0, 49, 2), lambda x: 5).to_csv(tmp_path / "a.csv")
    limits = {"layers": 2, "bounds": {"velocity": (450, 1500), "h1": (2, 4)}, "fixed": {"v1": 500}}
    cells, layers = geoopt.invert_file("refraction-2d", tmp_path / "a.csv", **limits).inversions
    assert cells.model["velocity"].between(450, 1500).all()
    assert layers.parameters["h1_3"].bounds == (2, 4) and layers.parameters["v1"].value == 500
    assert "at-bound" in codes(layers)


def test_one_shot_is_sent_to_the_flat_method():
    with pytest.raises(geoopt.InputError, match="invert refraction`"):
        geoopt.RefractorProblem(0, np.arange(1.0, 25), np.arange(1, 25) / 500)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["two refractors", "gradient"])
def test_the_saved_files_keep_the_contract_and_open_again(tmp_path, family):
    line(11, 3, family).picks.to_csv(tmp_path / "line.csv", index=False)
    result = geoopt.invert_file("refraction-2d", tmp_path / "line.csv")
    result.save(tmp_path)
    model, depths = (pd.read_csv(tmp_path / name) for name in ("model.csv", "refractors.csv"))
    assert list(model) == ["x", "z", "elevation", "velocity", "coverage", "low", "high"]
    assert list(depths)[:5] == ["x", "elevation", "depth1", "depth1_low", "depth1_high"]
    assert ("depth2" in depths) == (family != "gradient")
    stored = json.loads((tmp_path / "result.json").read_text())["inversions"]
    assert [one["label"] for one in stored] == ["tomogram", "layers"]
    points = (tmp_path / "model.vtk").read_text().split("POINTS")[1].splitlines()
    assert max(
        float(row.split()[2]) for row in points[1 : 1 + int(points[0].split()[0])]
    ) == pytest.approx(depths["elevation"].max(), abs=0.5)
    again = geoopt.load_result(tmp_path)
    assert repr(again) == repr(result) and again.figures().keys() == result.figures().keys()
    assert ("gradient" if family == "gradient" else "2 refractors") in repr(again).splitlines()[0]


@pytest.mark.parametrize(
    ("name", "pygimli"), [("koenigsee/koenigsee.sgt", 0.62), ("refrapy/field_example_02.sgt", 0.85)]
)
def test_field_lines_fit_as_well_as_pygimli_at_its_errors(data, name, pygimli):
    options = {"errors": "0.5ms+1%", "section": "tomogram", "checkerboard": "none"}
    assert (
        geoopt.invert_file("refraction-2d", data / "refraction" / name, **options).rmse
        < 1.1 * pygimli
    )


def rolling_line(shots):
    shot = np.repeat(12.0 * np.arange(shots) - 1, 12)
    receiver = shot + np.tile(np.arange(-21.0, 24, 4), shots)
    return shot, receiver, geoopt.first_arrivals([4], [500, 2000], receiver - shot)


def test_on_a_long_line_a_shot_is_timed_under_its_own_spread_alone():
    shot, receiver, time = rolling_line(40)
    problem = geoopt.RefractorProblem(shot, receiver, time, layers=2)
    assert problem.layout.width < 10
    model = problem.section.pack(np.array([500, 2000.0]), np.array([[4.0]]))
    model[2:4] = 0.0  # no gradients
    assert problem.predict(model) == pytest.approx(time, abs=1e-4)  # its points are 1 m apart


def test_parameters_that_are_shifted_together_keep_their_own_slopes():
    problem = geoopt.RefractorProblem(*rolling_line(20), layers=2)
    assert problem._apart[1].shape[1] < problem.n_var / 3
    x = problem.starting_models(1, np.random.default_rng(0))[0]
    steps = 1e-7 * problem.scaling.slope(x)
    differences = (problem.residuals(x + np.diag(steps)) - problem.residuals(x)).T
    wrong = (problem.jacobian(x) * steps - differences)[: problem.n_data]
    assert np.linalg.norm(wrong) < 0.01 * np.linalg.norm(differences[: problem.n_data])
