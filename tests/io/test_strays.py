import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoopt.io.tables.strays import find_strays


@given(st.lists(st.floats(0.01, 10), min_size=8, max_size=30), st.data())
def test_no_kink_of_a_concave_curve_is_a_stray(steps, data):
    slopes = data.draw(st.lists(st.floats(0.1, 5), min_size=len(steps), max_size=len(steps)))
    x, y = np.cumsum(steps), np.cumsum(np.sort(slopes)[::-1] * steps)
    assert not find_strays([], x, y, least=1e-9)[1:].any()


@pytest.mark.parametrize("where", [0, 1, 2, 10, 18, 19])
def test_only_the_stray_is_marked_wherever_it_is(where):
    x = np.arange(20.0)
    y = 0.1 * x + 0.01 * np.random.default_rng(1).normal(size=20)
    y[where] += 3
    assert np.flatnonzero(find_strays([], x, y, least=0.1)).tolist() == [where]


def test_curves_are_judged_apart_and_stated_errors_are_believed():
    x, curve = np.tile(np.arange(10.0), 2), np.repeat([0, 1], 10)
    y = 5.0 * curve
    assert not find_strays([curve], x, y, least=0.1).any()
    y[4] += 1
    assert np.flatnonzero(find_strays([curve], x, y, least=0.1)).tolist() == [4]
    assert not find_strays([curve], x, y, least=0.1, sigma=np.full(20, 0.5)).any()


def test_gaussian_noise_is_rarely_taken_for_strays():
    rng, x = np.random.default_rng(0), np.arange(30.0)
    alarms = [find_strays([], x, x + rng.normal(size=30), least=0).any() for _ in range(100)]
    assert sum(alarms) <= 2
