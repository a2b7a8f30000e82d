import re
from collections import defaultdict

import numpy as np
import pytest
from disba import GroupDispersion
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from geoopt import InputError, dispersion_curve
from geoopt.physics.surface_waves.curves import Points, checked_ground
from geoopt.physics.surface_waves.tracking import moved_roots
from geoopt.runtime.threads import using_threads
from tests.methods.dispersion.references import (
    LOW_VELOCITY,
    disagreements,
    in_disba_units,
    random_model,
)

SOFT_ON_STIFF = ([2], [1237.53, 1740.76], [150, 450], [1450.17, 1777.33])
SIX_LAYERS = (
    [2, 3, 4, 5, 6],
    [650, 750, 1400, 1800, 2150, 2800],
    [194, 270, 367, 485, 603, 740],
    [1820, 1860, 1910, 1960, 2020, 2090],
)
FREQUENCY = np.geomspace(3, 60, 12)
seeds = st.integers(0, 10**6)
waves = st.sampled_from(["rayleigh", "love"])


def unaided(model, frequency, wave="rayleigh", mode=0):
    """The population kernel, with no proposals from disba."""
    return Points(frequency, wave, mode).velocities(checked_ground(*model)[None])[0]


@pytest.mark.parametrize(
    ("model", "frequency", "mode", "right"),
    [
        (LOW_VELOCITY, [5, 10, 20, 30, 50], 0, [366.03, 359.64, 337.19, 323.87, 317.32]),
        (SOFT_ON_STIFF, [5, 20, 30, 40, 60], 0, [421.39, 400.82, 327.74, 188.56, 148.70]),
        (SIX_LAYERS, [5, 10, 20, 50, 100], 1, [np.nan, 704.23, 462.26, 302.90, 250.95]),
    ],
)
def test_known_values(model, frequency, mode, right):
    np.testing.assert_allclose(dispersion_curve(*model, frequency, mode=mode), right, atol=0.006)
    np.testing.assert_allclose(unaided(model, frequency, mode=mode), right, atol=0.006)


def test_a_half_space_has_rayleighs_velocity_and_no_other_mode():
    model = ([], [300 * np.sqrt(3)], [300], 1800)
    right = 300 * np.sqrt(2 - 2 / np.sqrt(3))
    np.testing.assert_allclose(dispersion_curve(*model, [1e-3, 1, 1e4]), right, rtol=1e-10)
    assert np.isnan(dispersion_curve(*model, [10], "love")).all()
    assert np.isnan(dispersion_curve(*model, [10], mode=1)).all()


@given(seeds, waves)
def test_the_nearest_mode_is_the_nearest_of_them_all(seed, wave):
    rng = np.random.default_rng(seed)
    vs = np.sort(rng.uniform(120, 600, 4))
    model = rng.uniform(3, 15, 3), 2 * vs, vs, 1900
    measured = rng.uniform(0.8 * vs[0], 1.1 * vs[-1], len(FREQUENCY))
    each = np.array([unaided(model, FREQUENCY, wave, mode) for mode in range(11)])
    right = np.nanargmin(np.abs(each - measured), axis=0)
    earths, points = checked_ground(*model)[None], Points(FREQUENCY, wave)
    found, modes = points.nearest(earths, measured, 10)
    np.testing.assert_allclose(found[0], np.choose(right, each), rtol=1e-8)
    assert modes[0].tolist() == right.tolist() == points.modes_at(earths, found, 10)[0].tolist()


@pytest.mark.parametrize("mode", [0, 1, 7])
def test_love_modes_of_one_layer_match_the_closed_form(mode):
    def phase(speed):
        inside, below = np.sqrt(1 / 200**2 - 1 / speed**2), np.sqrt(1 / speed**2 - 1 / 500**2)
        reflection = np.arctan2(2100 * 500**2 * below, 1700 * 200**2 * inside)
        return 2 * np.pi * 90 * 10 * inside - reflection - mode * np.pi

    ours = dispersion_curve([10], [400, 1000], [200, 500], [1700, 2100], [90], "love", mode)
    assert ours[0] == pytest.approx(brentq(phase, 200, 500), rel=1e-9)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_random_models_with_reversals_match_a_fine_search(wave):
    rng = np.random.default_rng(0)
    models = [random_model(rng) for _ in range(25)]
    curves = [unaided(model, FREQUENCY, wave) for model in models]
    assert disagreements(models, [curves], FREQUENCY, wave) == (0, 25)


def read_oracle(folder, name):
    """Geopsy's (model, wave, mode, rows of frequency and slowness)."""
    models, curves = defaultdict(list), defaultdict(list)
    for ending in ("gm", "dc"):
        for line in (folder / f"{name}_{ending}.txt").read_text().splitlines():
            if found := re.search(r"Layered model (\d+)", line):
                model = found[1]
            elif found := re.search(r"(Rayleigh|Love) dispersion", line):
                wave = found[1]
            elif found := re.search(r"Mode (\d+)", line):
                mode = int(found[1])
            elif not line.startswith("#") and len(row := line.split()) > 1:
                rows = models[model] if ending == "gm" else curves[model, wave, mode]
                rows.append([float(word) for word in row])
    return [(np.array(models[key[0]]).T, *key[1:], np.array(rows)) for key, rows in curves.items()]


@pytest.mark.parametrize("name", ["tar1_ln3_v342_m100", "tar12_ln7_v342_m100"])
def test_every_curve_of_geopsy_is_matched(data, name):
    curves = read_oracle(data / "dispersion" / "geopsy-oracle", name)
    assert len(curves) >= 100
    for model, wave, mode, rows in curves:
        ours = dispersion_curve(*model, rows[:, 0], wave, mode)
        np.testing.assert_allclose(ours, 1 / rows[:, 1], rtol=1e-3)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_group_velocity_matches_disba_on_a_benign_model(wave):
    frequency = np.array([60.0, 40, 20, 10, 5])
    theirs = GroupDispersion(*in_disba_units(*SIX_LAYERS), dc=1e-4, dt=0.005)(
        1 / frequency, 0, wave
    )
    ours = dispersion_curve(*SIX_LAYERS, frequency, wave, kind="group")
    np.testing.assert_allclose(ours, 1000 * theirs.velocity, rtol=2e-3)


@given(seeds, waves, st.integers(0, 2))
def test_order_repeats_and_proposals_change_nothing(seed, wave, mode):
    rng = np.random.default_rng(seed)
    model, chosen = random_model(rng), rng.integers(len(FREQUENCY), size=7)
    some = dispersion_curve(*model, FREQUENCY[chosen], wave, mode)
    np.testing.assert_allclose(some, unaided(model, FREQUENCY, wave, mode)[chosen], rtol=1e-6)


@given(seeds, waves)
def test_splitting_a_layer_and_changing_units_change_nothing(seed, wave):
    thickness, *rest = model = random_model(np.random.default_rng(seed))
    vp, vs, density = (np.insert(values, 0, values[0]) for values in rest)
    split = np.concatenate([[0.3 * thickness[0], 0.7 * thickness[0]], thickness[1:]])
    scaled = unaided((7 * split, 7 * vp, 7 * vs, density / 1000), FREQUENCY, wave)
    np.testing.assert_allclose(scaled / 7, unaided(model, FREQUENCY, wave), rtol=1e-6)


@given(seeds, waves)
def test_modes_are_trapped_and_in_order(seed, wave):
    model = random_model(np.random.default_rng(seed))
    curves = np.array([unaided(model, FREQUENCY, wave, mode) for mode in range(4)])
    assert not (curves > model[2][-1]).any()
    assert not (np.diff(curves, axis=0) <= 0).any()
    assert (np.isnan(curves[:-1]) <= np.isnan(curves[1:])).all()


def test_curves_are_smooth_enough_for_finite_differences():
    grounds = np.repeat(checked_ground(*LOW_VELOCITY)[None], 3, axis=0)
    grounds[:, 2, 2] *= 1 + np.array([0, 1e-5, 1e-4])
    base, near, far = Points(FREQUENCY).velocities(grounds)
    np.testing.assert_allclose((near - base) / 1e-5, (far - base) / 1e-4, rtol=2e-3, atol=0.01)


def test_mixed_curves_in_a_population_on_any_number_of_threads():
    points = Points(
        [20, 30, 20, 25], ["love", "rayleigh"] * 2, [0, 1, 1, 0], ["phase"] * 3 + ["group"]
    )
    grounds = checked_ground(*SIX_LAYERS) * np.linspace(1, 1.2, 400)[:, None, None]
    with using_threads(1):
        alone = points.velocities(grounds)
    np.testing.assert_array_equal(points.velocities(grounds), alone)
    singly = [
        dispersion_curve(*SIX_LAYERS, [frequency], wave, mode, kind=kind)[0]
        for frequency, wave, mode, kind in zip(
            points.frequency, points.wave, points.mode, points.kind, strict=True
        )
    ]
    np.testing.assert_allclose(alone[0], singly, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vp": [100, 900]}, r"layer 1, Vp \(100 m/s\) is below Vs \(200 m/s\)"),
        ({"vp": [400, 440]}, "layer 2.*too close to Vs"),
        ({"thickness": [5, 5]}, "2 values where 1 are needed"),
        ({"thickness": [-5]}, r"thickness\[0\] is -5"),
        ({"vs": []}, "vs is empty"),
        ({"frequency": [0, 5]}, r"frequency\[0\] is 0"),
        ({"wave": "raleigh"}, "Did you mean 'rayleigh'"),
        ({"wave": ["love"] * 3}, "wave has 3 values"),
        ({"mode": -1}, "whole number from 0"),
        ({"mode": 0.5}, "whole number from 0"),
        ({"kind": "fast"}, "Unknown kind"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"thickness": [5], "vp": [400, 900], "vs": [200, 400], "density": 1800}
    with pytest.raises(InputError, match=message):
        dispersion_curve(**good | {"frequency": [5, 10]} | change)


@given(seeds, st.integers(0, 2), st.floats(0.3, 3))
def test_following_roots_from_any_guess_finds_the_counted_ones(seed, mode, wrong_by):
    rng = np.random.default_rng(seed)
    grounds = checked_ground(*random_model(rng))[None]
    points = Points(np.geomspace(3, 60, 30), "rayleigh", mode)
    counted = points.velocities(grounds)
    guess = np.nan_to_num(counted[0], nan=300) * wrong_by ** rng.random(30)
    np.testing.assert_allclose(points.velocities(grounds, guess), counted, rtol=1e-6)


def test_roots_barely_move_where_a_skin_of_rock_leaves_their_slope_to_rounding():
    rng, frequency = np.random.default_rng(0), np.geomspace(1, 50, 20_000)
    vs = np.array([4000, 4100, 85, 150, 570.0])
    earth = np.array([[0.05, 0.05, 1, 10, 0], np.maximum(2.4 * vs, 1500), vs, np.full(5, 1900)])
    roots = Points(frequency, "rayleigh", 0, "phase").velocities(earth[None])[0]
    near = earth * (1 + 1e-6 * rng.random((3, 4, 5)))
    moved = moved_roots(np.vstack([earth[None], near]), 2 * np.pi * frequency, roots)
    assert np.abs(moved / roots - 1).max() < 0.15
