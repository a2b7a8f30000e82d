"""Shortest paths through uneven layers, and shots under flat ones, against outside references."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import geoopt
from geoopt.physics import refractors
from geoopt.physics.head_waves import flat_branches
from tests.sections import timed_line

GEOPHONES = np.arange(0.0, 62, 2)


def pairs(shots):
    shot, receiver = np.array(np.meshgrid(shots, GEOPHONES)).reshape(2, -1)
    return shot[shot != receiver], receiver[shot != receiver]


def times(shot, receiver, tops, velocity, gradient=0.0, depth=0.0):
    line = refractors.lay_out(shot, np.full(len(shot), depth), receiver, 0.25, 5.0)
    top = np.array([at(line.x) for at in tops])
    delay = np.outer(1 / np.array(velocity), line.edges)
    ground = refractors.Layers(top, delay, np.full(len(top), gradient))
    return refractors.picked(line, refractors.flood(line, ground)[0])


def level(z):
    return lambda x: np.full(len(x), float(z))


def test_flat_layers_give_the_head_waves():
    shot, receiver = pairs([-3, 30, 61])
    found = times(shot, receiver, [level(0), level(3), level(9)], [400, 1200, 3000])
    expected = geoopt.first_arrivals([3, 6], [400, 1200, 3000], receiver - shot)
    assert found == pytest.approx(expected, rel=1e-3)


def test_a_gradient_gives_its_arcs():
    shot, receiver = pairs([0, 31])
    expected = 2 / 40 * np.arcsinh(40 * np.abs(receiver - shot) / 1000)
    assert times(shot, receiver, [level(0)], [500], 40 / 500) == pytest.approx(expected, rel=1e-5)


def test_no_path_crosses_the_air_over_a_valley():
    found = times(
        np.array([0.0, 0]), np.array([30.0, 60]), [lambda x: 20 - np.abs(x - 30) * 2 / 3], [500]
    )
    assert found == pytest.approx(np.hypot(30, 20) / 500 * np.array([1, 2]))


@pytest.mark.parametrize("depth", [0.0, 2.0, 7.0])
def test_uneven_layers_match_an_eikonal_solver(depth):
    def surface(x):
        return 2 * np.sin(x / 9) + 0.1 * x

    def rock(x):
        return 5 + 2 * np.sin(x / 5)

    shot, receiver = pairs([-1, 25, 61])
    found = times(
        shot,
        receiver,
        [lambda x: -surface(x), lambda x: rock(x) - surface(x)],
        [500, 2000],
        depth=depth,
    )
    outside = timed_line(
        shot, depth, receiver, surface, lambda x, z: np.where(z < rock(x), 500, 2000.0), 18, 0.1
    )
    assert found == pytest.approx(outside["time"].to_numpy(), abs=3e-4)


@pytest.mark.parametrize("depth", [1.0, 2.9, 5.0, 12.0])
@pytest.mark.parametrize("velocity", [(400, 1200, 3000), (900, 500, 2500)])
def test_a_buried_shot_under_flat_layers_matches_an_eikonal_solver(depth, velocity):
    shot, speeds = np.zeros(len(GEOPHONES)), np.array(velocity, dtype=float)
    found = flat_branches(np.array([[3.0, 6]]), speeds[None], GEOPHONES, shot + depth).min(axis=0)
    outside = timed_line(
        shot, depth, GEOPHONES, level(0), lambda x, z: speeds[np.searchsorted([3, 9], z)], 16, 0.1
    )
    assert found[0] == pytest.approx(outside["time"].to_numpy(), abs=3e-4)


@given(st.integers(0, 10**6), st.just(1.2))
@example(700316, 1.0).xfail(reason="no path runs along the surface after it has come up")
def test_times_are_reciprocal_and_no_faster_than_the_fastest_layer(seed, least_contrast):
    """Under a top layer that is within a tenth as fast, a time can be up to 1 % too long."""
    rng = np.random.default_rng(seed)
    knots, velocity = np.linspace(0, 60, 7), np.sort(rng.uniform(300, 4000, 3))
    velocity[0] = min(velocity[0], velocity[1] / least_contrast)
    levels = np.cumsum(rng.uniform(1, 5, (3, 7)), axis=0)
    tops = [lambda x, row=row: np.interp(x, knots, row) for row in levels]
    one, other = rng.choice(GEOPHONES, (2, 6), replace=False)
    found = times(np.append(one, other), np.append(other, one), tops, velocity)
    assert found[:6] == pytest.approx(found[6:], rel=1e-9)
    assert (found[:6] >= np.abs(one - other) / velocity[-1]).all()
