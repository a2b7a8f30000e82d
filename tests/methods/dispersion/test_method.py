import numpy as np
import pytest

from geoopt import InputError, dispersion_curve, invert_file, load_result
from geoopt.methods.dispersion.method import Dispersion
from tests.browser import check_page, open_page

METHOD = Dispersion()
MODEL = {"thickness": "4,10", "vs": "160,280,520"}


def synthetic(**values):
    return METHOD.synthesize(METHOD.synthetic.parse(MODEL | values), np.random.default_rng(0))


def invert_field(data, name, **options):
    path = data / "dispersion" / name
    return invert_file("dispersion", path, uncertainty="linear", workers=1, **options).inversions[0]


@pytest.mark.slow
def test_oysand_with_no_options(data):
    inversion = invert_field(data, "oysand/Oysand_dc.txt")
    assert inversion.chi2 < 1
    assert 180 < inversion.derived["vs30"].value < 200
    codes = {notice.code for notice in inversion.warnings}
    assert "extrapolated" in codes and not codes & {"poor-fit", "reversal", "forward-mismatch"}


def test_oysand_with_four_layers(data):
    assert invert_field(data, "oysand/Oysand_dc.txt", layers=4, budget=5000).rmse < 0.5


@pytest.mark.slow
def test_mirandola_as_dry_soil(data):
    options = {"poisson": 0.3, "layers": 5, "budget": 30_000}
    inversion = invert_field(data, "mirandola/Average_interp60_cuttoff.txt", **options)
    assert inversion.derived["vs30"].value == pytest.approx(231, rel=0.05)


@pytest.mark.slow
def test_mirandola_with_no_options(data):
    result = invert_file("dispersion", data / "dispersion/mirandola/Average_interp60_cuttoff.txt")
    derived = result.inversions[0].derived
    assert derived["vs30"].value == pytest.approx(215, rel=0.05)  # another sampler, water allowed
    assert not result.warnings


def test_noise_is_a_percentage_and_is_stated():
    survey = synthetic(noise=10, points=2000)
    table = survey.table
    assert (table["velocity"] / table["clean"]).std() == pytest.approx(0.1, rel=0.05)
    np.testing.assert_allclose(table["sigma"], 0.1 * table["clean"])
    assert survey.truth["vs30"] == pytest.approx(30 / (4 / 160 + 10 / 280 + 16 / 520))
    assert survey.truth["vp1"] == pytest.approx(160 * 3.5**0.5)


def test_points_below_a_cut_off_are_left_out_and_counted():
    survey = synthetic(mode="0,2", wave="rayleigh,love")
    assert survey.notices[0].message.startswith(f"{120 - len(survey.table)} points with no trapped")
    with pytest.raises(InputError, match="traps no such wave"):
        synthetic(mode=50)


@pytest.mark.parametrize(
    ("noise", "errors", "share", "said"),
    [
        (0, None, 0.05, True),
        (1e-9, None, 1e-11, False),
        (1e-9, 2, 0.02, False),
        (3, 0, None, False),
    ],
)
def test_where_the_errors_come_from(noise, errors, share, said):
    survey = synthetic(noise=noise)
    (problem,) = METHOD.problems(survey, METHOD.options.parse({"errors": errors}))
    assert problem.sigma == (share and pytest.approx(share * problem.observed))
    assert any("5 % was assumed" in notice.message for notice in survey.notices) == said


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dispersion")
    table = synthetic(noise=1, mode="0,1", fmin=10, points=12).table.drop(columns="clean")
    table.to_csv(folder / "curve.csv", index=False)
    options = {"layers": 3, "poisson": 0.3, "budget": 3000, "uncertainty": "linear"}
    invert_file("dispersion", folder / "curve.csv", **options).save(folder / "out")
    return folder / "out"


@pytest.mark.slow
def test_the_geopsy_model_gives_the_reported_curve(saved):
    header, count, *rows = (saved / "model_geopsy.txt").read_text().splitlines()
    assert header.startswith("# Layered model 0: value=") and count == "3"
    fit = load_result(saved).inversions[0].fit.query("mode == 1")
    curve = dispersion_curve(*np.loadtxt(rows).T, fit["frequency"], mode=1)
    np.testing.assert_allclose(curve, fit["predicted"], rtol=1e-7)


@pytest.mark.slow
def test_the_report_draws_and_switches_to_wavelength(saved):
    text = check_page(saved / "report.html", width=390)
    assert "Eurocode 8 (2004)" in text and "Rayleigh phase, mode 1" in text
    fit = load_result(saved).inversions[0].fit
    with open_page(saved / "report.html") as page:
        page.locator(".updatemenu-button", has_text="Wavelength").click()
        page.get_by_text("Wavelength (m)").wait_for()
        shown = page.locator(".js-plotly-plot:has(.updatemenu-button)").evaluate(
            "c => c.data.filter(one => one.mode == 'markers' && !one.yaxis).flatMap(one => one.x)"
        )
    assert sorted(shown) == pytest.approx(sorted(fit["observed"] / fit["frequency"]))
