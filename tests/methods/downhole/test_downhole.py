"""Downhole times: their rays against outside answers, and the ground that they give."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from scipy.optimize import minimize as descend

import geoopt
from geoopt import DownholeProblem, InputError
from geoopt.physics.head_waves import flat_branches
from tests.cases import codes, said
from tests.methods.downhole import usgs

DEPTH, THICKNESS = np.arange(1.0, 33), np.array([6.0, 12])
VS, VP = np.array([160.0, 280, 650]), np.array([330.0, 1600, 2100])
VS30 = 30 / (6 / 160 + 12 / 280 + 12 / 650)


def times(speeds, offset=3.0, depth=DEPTH, thickness=THICKNESS, noise=0.0):
    clean = flat_branches(thickness[None], speeds[None], np.full(len(depth), offset), depth)
    return clean.min(axis=0)[0] + np.random.default_rng(len(speeds)).normal(0, noise, len(depth))


def hole(folder, **columns):
    pd.DataFrame({"depth (m)": DEPTH, "offset (m)": 3} | columns).to_csv(
        folder / "hole.csv", index=False
    )
    return folder / "hole.csv"


@given(st.integers(0, 10**6))
def test_a_ray_is_the_quickest_path_through_the_layers_above(seed):
    rng = np.random.default_rng(seed)
    thickness, speeds, offset = rng.uniform(1, 8, 3), rng.uniform(100, 900, 4), rng.uniform(0, 9)
    crossed = np.append(thickness, 2.0)

    def along(x):
        return 1e3 * np.sum(np.hypot(np.diff([0, *x, offset]), crossed) / speeds)

    fermat = descend(along, np.linspace(0, offset, 5)[1:-1], tol=1e-9).fun / 1e3
    found = times(speeds, offset, crossed.sum(keepdims=True), thickness)
    assert found[0] == pytest.approx(fermat, rel=1e-6)


@pytest.mark.parametrize("speeds", [[160, 280, 650], [300, 120, 1500]], ids=["rising", "crust"])
def test_rays_agree_with_an_eikonal_solver(speeds):
    """Far from the hole, a wave along the rock overtakes the direct one above it."""
    skfmm, step, offset = pytest.importorskip("skfmm"), 0.02, 12.0
    x, z = np.meshgrid(np.arange(-1, 13, step), np.arange(-1, 25, step))
    speed = np.array(speeds, float)[np.searchsorted(THICKNESS.cumsum() + step / 2, z)]
    field = skfmm.travel_time(np.hypot(x, z) - 0.5, speed, dx=step) + 0.5 / speeds[0]
    theirs = field[np.rint((DEPTH[:24] + 1) / step).astype(int), round((offset + 1) / step)]
    ours = times(np.array(speeds, float), offset, DEPTH[:24], THICKNESS + np.array([step / 2, 0]))
    np.testing.assert_allclose(ours, theirs, rtol=0.002)


def test_any_pymoo_algorithm_fits_it():
    problem = DownholeProblem(DEPTH, 3, times(VS), layers=3)
    found = minimize(problem, DE(variant="DE/rand/1/bin", CR=0.9), ("n_eval", 20_000), seed=1)
    assert dict(zip(problem.names, found.X, strict=True)) == pytest.approx(
        {"h1": 6, "h2": 12, "vs1": 160, "vs2": 280, "vs3": 650}, rel=0.03
    )


@pytest.mark.slow
def test_s_times_give_the_layers_and_vs30_and_no_vp(tmp_path):
    result = geoopt.invert_file("downhole", hole(tmp_path, ts=1e3 * times(VS, noise=3e-4)))
    assert result.model["vs"].tolist() == pytest.approx(VS, rel=0.04) and not result.warnings
    assert result.inversions[0].derived["vs30"].holds(VS30)
    assert result.derived["value"]["vs30"] == pytest.approx(VS30, rel=0.01)
    assert "vp" not in result.model and not result.derived.index.str.contains("vp|poisson").any()


@pytest.mark.slow
def test_both_waves_give_the_moduli_for_the_stated_density(tmp_path):
    tp = np.where(DEPTH % 2, times(VP, noise=1e-4), np.nan)
    file = hole(tmp_path, ts=times(VS, noise=2e-4), tp=tp)
    geoopt.invert_file("downhole", file, density=2000, samples=60_000).save(tmp_path / "out")
    row = pd.read_csv(tmp_path / "out/moduli.csv").set_index("depth").loc[3.0]
    # Lamé's constants give them by another road.
    shear, lame = 2000 * 160**2, 2000 * (330**2 - 2 * 160**2)
    right = {"shear_modulus": 1e-6 * shear, "poisson": lame / (2 * (lame + shear))}
    right["youngs_modulus"] = 1e-6 * shear * (3 * lame + 2 * shear) / (lame + shear)
    for name, value in right.items():
        assert row[f"{name}_low"] < value < row[f"{name}_high"] < 1.2 * row[f"{name}_low"]
    assert "density of 2000 kg/m3" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_late_trigger_is_fitted_in_the_search_and_the_ensemble(tmp_path):
    file = hole(tmp_path, ts=0.008 + times(VS, noise=2e-4))
    found = geoopt.invert_file("downhole", file, delay=True, samples=100_000).inversions[0]
    assert found.parameters["delay"].value == pytest.approx(0.008, abs=0.001)
    assert found.derived["vs30"].holds(VS30)


@pytest.mark.slow
def test_a_curve_carries_a_shallow_hole_down_to_30_m(tmp_path):
    frequency, file = np.geomspace(4, 40, 20), hole(tmp_path, ts=np.where(DEPTH < 9, times(VS), 0))
    velocity = geoopt.dispersion_curve(THICKNESS, VP, VS, 1900, frequency)
    np.savetxt(tmp_path / "curve.txt", np.transpose([frequency, velocity, 0.02 * velocity]))
    alone, joined = (
        geoopt.invert_file("downhole", file, samples=60_000, errors="0.3ms", **more)
        for more in ({}, {"dispersion": tmp_path / "curve.txt"})
    )
    assert "deepest S time is at 8 m" in said(alone, "extrapolated")
    wide, narrow = (one.inversions[0].derived["vs30"] for one in (alone, joined))
    assert narrow.holds(VS30) and narrow.high - narrow.low < (wide.high - wide.low) / 2
    assert "extrapolated" not in codes(joined)


@pytest.mark.slow
def test_p_times_alone_give_vp_and_no_class(tmp_path):
    speeds = np.array([900.0, 500, 2000])
    result = geoopt.invert_file(
        "downhole", hole(tmp_path, tp=times(speeds, noise=5e-5)), samples=30_000
    )
    assert result.model["velocity"].tolist() == pytest.approx(speeds, rel=0.05)
    assert "vs30" not in result.derived.index and "need S times" in result.report()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"ts": times(VP), "tp": times(VS)}, "swapped columns"),
        ({"ts": times(VS), "offset (m)": None}, "give --offset"),
        ({"ts": np.full(32, 0.02)}, "invert crosshole"),
        ({"time": times(VP * 4)}, "P or S"),
        ({"ts (s)": 1e3 * times(VS)}, "A unit is wrong"),
    ],
)
def test_bad_input_is_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        geoopt.invert_file("downhole", hole(tmp_path, **columns))


def test_times_of_no_named_wave_are_taken_for_s_with_a_warning(tmp_path):
    file = hole(tmp_path, time=times(VS))
    assert "wave-assumed" in codes(
        geoopt.invert_file("downhole", file, layers=3, uncertainty="none")
    )
    (tmp_path / "hole.csv").write_text(file.read_text().replace("offset", "distance"))
    with pytest.raises(InputError, match="invert downhole"):
        geoopt.invert_file("crosshole", file)


def test_level_shots_of_both_waves_give_the_site_and_its_moduli(tmp_path):
    depth = np.arange(0.5, 31)
    layer = np.searchsorted(THICKNESS.cumsum(), depth)
    table = {"depth": depth, "distance": 3, "tp": 3 / VP[layer], "ts": 3 / VS[layer]}
    pd.DataFrame(table).to_csv(tmp_path / "levels.csv", index=False)
    result = geoopt.invert_file("crosshole", tmp_path / "levels.csv", density=1800)
    top = result.model.iloc[0]
    assert [top["vs"], top["vp"], top["shear_modulus"]] == pytest.approx([160, 330, 46.08])
    assert top["poisson_low"] < top["poisson"] < top["poisson_high"]
    assert result.derived["value"]["vs30"] == pytest.approx(VS30)
    result.save(tmp_path / "out")
    assert "Small-strain moduli" in geoopt.load_result(tmp_path / "out").figures()


@pytest.mark.slow
def test_a_usgs_hole_with_no_options(data):
    found = usgs.inverted(usgs.holes(data)[280].drop(columns="tp").dropna())
    assert found.derived["value"]["vs30"] == pytest.approx(206, rel=0.03)  # Boore's own layers


def test_a_scatter_that_is_low_by_chance_is_no_poor_fit_but_a_missing_layer_is():
    def warned(seed, layers):
        ts, tp = np.random.default_rng(seed).normal([times(VS), times(VP)], 3e-4)
        problem = DownholeProblem(DEPTH, 3, ts, tp, layers=layers)
        return "poor-fit" in codes(geoopt.invert(problem, uncertainty="linear"))

    assert not any(warned(seed, 3) for seed in range(20))
    assert warned(0, 2)
