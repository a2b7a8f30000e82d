"""Jumps of mode, unknown modes, leaky curves, H/V data, and disba as solver and as check."""

from functools import partial

import disba
import numpy as np
import pytest

import geoopt
from geoopt.models.layered.mode_search import why_untrapped
from geoopt.physics.surface_waves import by_disba, curves

BAND = np.geomspace(5, 60, 28)
SOIL = [5, 12], [340, 560, 900], [170, 280, 450], 1900
ON_ROCK = [12], [320, 1400], [160, 700], 1900


def measured(model, modes=0, band=BAND, noise=0.01):
    modes = np.broadcast_to(modes, band.shape)
    clean = np.choose(modes, [geoopt.dispersion_curve(*model, band, mode=n) for n in range(6)])
    return (
        band,
        clean * (1 + noise * np.random.default_rng(1).standard_normal(len(band))),
        noise * clean,
    )


def invert(*curve, uncertainty="none", samples=None, **options):
    problem = geoopt.DispersionProblem(*curve, **options)
    return geoopt.invert(problem, uncertainty=uncertainty, samples=samples).inversions[0]


def codes(inversion):
    return [notice.code for notice in inversion.warnings]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "higher"),
    [(SOIL, BAND > 25), (ON_ROCK, BAND < 7), (SOIL, (BAND > 18) & (BAND < 32))],
)
def test_a_jump_is_named_with_its_band_and_the_ground_found(model, higher):
    found = invert(*measured(model, higher.astype(int)))
    assert "mode-jump" in codes(found)
    assert found.details["mode_jump"]["band"] == pytest.approx(BAND[higher][[0, -1]])
    assert found.fit["mode"].tolist() == higher.tolist()
    assert found.parameters["vs1"].value == pytest.approx(model[2][0], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("rock", [700, 1500])
def test_a_fundamental_that_climbs_steeply_over_rock_is_no_jump(rock):
    model = [12], [320, 2 * rock], [160, rock], 1900
    assert "mode-jump" not in codes(
        invert(*measured(model, band=np.geomspace(3, 40, 25), noise=0.02))
    )


@pytest.mark.slow
def test_points_of_unknown_mode_find_theirs_in_the_search_and_the_ensemble():
    higher = (BAND > 25).astype(int)
    found = invert(
        *measured(SOIL, higher),
        mode=np.where(BAND > 15, -1, 0),
        uncertainty="auto",
        samples=100_000,
    )
    assert found.fit["mode"].tolist() == higher.tolist()
    assert (
        found.derived["vs30"].low
        < 30 / (5 / 170 + 12 / 280 + 13 / 450)
        < found.derived["vs30"].high
    )
    assert "unresolved" in codes(invert(*measured(SOIL), mode=-1, layers=3))


@pytest.mark.slow
def test_unnumbered_picks_may_be_of_high_modes_and_are_no_pavement():
    band = np.concatenate([BAND[:14], np.linspace(25, 60, 16)])
    modes = np.concatenate([np.zeros(14, int), np.repeat([1, 2, 3, 5], 4)])
    found = invert(*measured(SOIL, modes, band, 0.005), mode=-np.sign(modes), layers=3, vp_vs=2)
    assert found.fit["mode"].tolist() == modes.tolist()
    curve = geoopt.DispersionProblem(*measured(SOIL, modes, band), mode=-np.sign(modes)).curve
    assert not why_untrapped(curve, 1.2 * curve.velocity)


@pytest.mark.slow
def test_a_curve_that_rises_gets_its_cause_and_no_class():
    result = geoopt.invert(
        geoopt.DispersionProblem(BAND, 110 * BAND**0.22, 0.02 * 110 * BAND**0.22)
    )
    (cause,) = (one.message for one in result.warnings if one.code == "no-trapped-mode")
    assert "pavement" in cause and "vs30" not in result.derived.index
    assert result.inversions[0].details["site"]["classes"] == {}
    assert (
        "no site class" in repr(result).splitlines()[0]
        and "Class " not in result.report().split("<script")[0]
    )


DEEP = [6, 34], [320, 1600, 2600], [160, 260, 1300], [1800, 1900, 2300]
SHORT = np.geomspace(7, 50, 20)


@pytest.mark.slow
def test_the_peak_halves_the_interval_of_rock_that_the_curve_cannot_see():
    band = np.geomspace(0.8, 4, 200)
    f0 = band[geoopt.ellipticity_curve(*DEEP, band).argmax()]
    curve = measured(DEEP, band=SHORT, noise=0.02)
    blind, seen = (invert(*curve, f0=peak, uncertainty="auto") for peak in (None, f0))
    wide, narrow = blind.derived["bedrock_depth"], seen.derived["bedrock_depth"]
    assert narrow.low < 40 < narrow.high and narrow.high - narrow.low < (wide.high - wide.low) / 2
    assert seen.fit["observed"].iloc[-1] == pytest.approx(f0) and "f0-conflict" not in codes(seen)


@pytest.mark.slow
def test_a_peak_that_the_curve_rules_out_is_doubted():
    curve = measured(ON_ROCK, band=np.geomspace(3, 40, 25))
    assert "f0-conflict" in codes(invert(*curve, f0=12, layers=2))


@pytest.mark.slow
def test_an_ellipticity_places_rock_below_the_curves_reach(tmp_path):
    band = np.geomspace(0.8, 8, 24)
    np.savetxt(tmp_path / "hv.txt", np.transpose([band, geoopt.ellipticity_curve(*DEEP, band)]))
    np.savetxt(tmp_path / "curve.txt", np.transpose(measured(DEEP, band=SHORT)))
    result = geoopt.invert_file(
        "dispersion", tmp_path / "curve.txt", ellipticity=tmp_path / "hv.txt", samples=200_000
    )
    rock = result.derived.loc["bedrock_depth"]
    assert 25 < rock["low"] < 40 < rock["high"] < 100  # the curve alone allows over 200
    result.save(tmp_path / "out")
    assert "Ellipticity and fit" in geoopt.load_result(tmp_path / "out").figures()


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.0, 1.2])
def test_disbas_roots_are_really_checked_and_really_used(monkeypatch, factor):
    for module in (disba, by_disba._interpreted()):
        monkeypatch.setattr(
            module, "surf96", lambda *given, real=module.surf96: factor * real(*given)
        )
    assert "forward-mismatch" in codes(invert(*measured(ON_ROCK), layers=2, vp_vs=2))
    assert np.isnan(geoopt.dispersion_curve(*ON_ROCK, BAND, solver="disba")).all()


@pytest.mark.slow
def test_a_wrong_term_in_our_kernel_raises_the_mismatch(monkeypatch):
    """Both entries to the compiled kernel are given one layer's density a tenth too high."""
    curve = measured(ON_ROCK)

    def wrong(real, grounds, *rest):
        return real(grounds * np.array([[1, 1], [1, 1], [1, 1], [1.1, 1]]), *rest)

    for name in ("phase_velocities", "near_velocities"):
        monkeypatch.setattr(curves, name, partial(wrong, getattr(curves, name)))
    assert "forward-mismatch" in codes(invert(*curve, layers=2, vp_vs=2))


@pytest.mark.slow
def test_both_solvers_find_the_same_model():
    ours, theirs = (
        invert(*measured(SOIL), layers=3, vp_vs=2, solver=name, reversals=True)
        for name in ("counted", "disba")
    )
    assert theirs.best_model == pytest.approx(ours.best_model, rel=0.005)
    assert "forward-mismatch" not in codes(theirs)
