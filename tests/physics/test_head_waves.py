import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from geoopt import InputError, first_arrivals
from geoopt.physics.head_waves import dipping_branches

X = np.arange(2.0, 200.0, 7.0)
seeds = given(st.integers(0, 2**32))


def surface(x):
    return np.column_stack([x, np.zeros_like(x)])


def dipping(thickness, dip, velocity, shot, receiver):
    model = (np.array([values], dtype=float) for values in (thickness, dip, velocity))
    return dipping_branches(*model, shot, receiver)[:, 0]


def test_two_layers_cross_over_where_the_textbook_says():
    crossover = 2 * 8 * np.sqrt((750 + 300) / (750 - 300))
    head = X / 750 + 2 * 8 * np.cos(np.arcsin(300 / 750)) / 300
    expected = np.where(crossover > X, X / 300, head)
    np.testing.assert_allclose(first_arrivals([8], [300, 750], -X), expected)


@seeds
def test_any_layering_equals_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    v, h = rng.uniform(200, 3000, 5), rng.uniform(1, 15, 4)
    branches = [
        X / v[n] + sum(2 * h[i] * np.sqrt(v[i] ** -2 - v[n] ** -2) for i in range(n))
        for n in range(5)
        if all(v[n] > v[:n])
    ]
    np.testing.assert_allclose(first_arrivals(h, v, X), np.min(branches, axis=0))


def test_splitting_a_layer_changes_nothing():
    whole = first_arrivals([8, 20], [300, 750, 1500], X)
    np.testing.assert_allclose(first_arrivals([8, 5, 15], [300, 750, 750, 1500], X), whole)


@pytest.mark.parametrize("sign", [1, -1], ids=["down-dip", "up-dip"])
def test_dip_matches_the_two_layer_closed_form(sign):
    dip, critical = np.radians(5), np.arcsin(500 / 2000)
    perpendicular = 20 * np.cos(dip)
    expected = X * np.sin(critical + sign * dip) / 500 + 2 * perpendicular * np.cos(critical) / 500
    times = dipping([20], [5], [500, 2000], surface(0 * X), surface(sign * X))
    np.testing.assert_allclose(times[1], expected)


@seeds
def test_without_dip_the_layers_are_flat(seed):
    rng = np.random.default_rng(seed)
    v, h = rng.uniform(200, 3000, 4), rng.uniform(1, 15, 3)
    times = dipping(h, [0, 0, 0], v, surface(0 * X + 30), surface(X))
    np.testing.assert_allclose(times.min(axis=0), first_arrivals(h, v, X - 30))


def test_three_dipping_layers_obey_fermat():
    shot, receiver = np.array([-70.0, -1.0]), np.array([80.0, 0.5])
    depths, slopes = np.array([9, 25, 25, 9]), np.tan(np.radians([3, -4, -4, 3]))

    def time(x):
        path = np.vstack([shot, np.column_stack([x, depths + slopes * x]), receiver])
        return 1e3 * (np.hypot(*np.diff(path, axis=0).T) / [400, 1100, 2600, 1100, 400]).sum()

    least = minimize(time, [-65, -50, 60, 75], tol=1e-12).fun / 1e3
    ends = np.array([shot, receiver])
    np.testing.assert_allclose(
        dipping([9, 16], [3, -4], [400, 1100, 2600], ends, ends[::-1])[2], least
    )


def test_bad_models():
    with pytest.raises(InputError, match="thickness has 2 values where 1"):
        first_arrivals([1, 2], [300, 700], X)
    with pytest.raises(InputError, match=r"velocity\[1\] is -700"):
        first_arrivals([1], [300, -700], X)
