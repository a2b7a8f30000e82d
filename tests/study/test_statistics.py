"""Expected values are worked by hand, in the comments, or come from brute force or a table."""

from itertools import combinations
from math import erfc, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geoopt.study.analysis import statistics as s

INF = np.inf
samples = st.lists(st.sampled_from([0.0, 1.0, 2.0, 2.5, 7.0, INF]), min_size=1, max_size=9)


def test_rounding_makes_ties_and_real_differences_do_not():
    assert list(s.levelled([3.000001, 3.0, 3.001, INF, INF])) == [3, 3, 3.001, INF, INF]
    assert list(s.levelled([-2.000001, -2.0])) == [-2.000001] * 2


def test_a_chain_of_small_steps_is_not_one_tie():
    assert len(set(s.levelled(1 + 0.6e-5 * np.arange(10)))) == 5


def test_quartiles():
    assert list(s.quantiles([4, 1, 3, 2], [0.25, 0.5, 0.75])) == [1.75, 2.5, 3.25]
    assert list(s.quantiles([5], [0.25, 0.5])) == [5, 5]
    assert list(s.quantiles([1, 2, INF], [0.25, 0.5, 0.75])) == [1.5, 2, INF]
    assert s.quantiles([[1, 10], [3, 30]], [0.5]).tolist() == [[2, 20]]


def test_reading_a_trace():
    trace = np.array([[1, 9.0], [40, 2.0], [75, 0.5]])
    assert list(s.first_hits(trace, [0.1, 0.5, 2.0, 3.0, 99])) == [INF, 75, 40, 40, 1]
    assert list(s.best_so_far(trace, np.array([0, 1, 39, 40, 900]))) == [INF, 9, 9, 2, 0.5]
    assert list(s.first_hits(np.empty((0, 2)), [1.0])) == [INF]


def test_expected_running_time():
    # Two successes at 100 and 300; the failures spent 1000 and, stopping early, 600.
    hits, spent = np.array([100, INF, 300, INF]), np.array([1000, 1000, 1000, 600])
    assert s.expected_running_time((hits, spent)) == (100 + 1000 + 300 + 600) / 2
    assert s.expected_running_time((np.array([INF, INF]), spent[:2])) == INF
    assert s.expected_running_time((np.array([42.0]), spent[:1])) == 42
    assert list(s.ecdf(hits, np.array([99, 100, 300, 1e9]))) == [0, 0.25, 0.5, 0.5]


def test_the_ecdfs_area_is_its_integral_over_log_evaluations():
    hits = np.array([1, 10, 370, 2000, INF])
    curve = s.ecdf(hits, np.geomspace(1, 1000, 100_000))
    assert s.ecdf_area(hits, 1000) == pytest.approx(curve.mean(), abs=1e-4)


@given(st.lists(st.sampled_from([-1, 0, 1]), min_size=1, max_size=40))
def test_the_sign_test_is_scipys_binomial_test_without_the_ties(signs):
    *counts, p_value = s.sign_test(2.0 + np.array(signs), np.full(len(signs), 2.000001))
    wins, losses = signs.count(-1), signs.count(1)
    assert counts == [wins, signs.count(0), losses]
    assert p_value == pytest.approx(
        stats.binomtest(wins, wins + losses).pvalue if any(signs) else 1
    )


@given(samples, samples)
def test_wins_ties_and_losses_count_the_pairs_of_runs(first, second):
    signs = [(a > b) - (a < b) for a in first for b in second]
    assert s.rank_sum_test(np.array(first), np.array(second))[:3] == tuple(
        map(signs.count, (-1, 0, 1))
    )


@given(samples, samples)
def test_the_p_value_is_a_symmetric_probability(first, second):
    p = s.mann_whitney(np.array(first), np.array(second))
    assert 0 < p <= 1 and p == pytest.approx(s.mann_whitney(np.array(second), np.array(first)))


def test_mann_whitney_without_ties_counts_the_arrangements():
    first, second = np.array([1.0, 2, 3, 6]), np.array([4.0, 5, 7, 8, 9])
    sums = [sum(chosen) for chosen in combinations(range(1, 10), 4)]
    expected = 2 * np.mean(np.array(sums) <= first.sum())
    assert s.mann_whitney(first, second) == pytest.approx(expected) == 8 / 126


def test_mann_whitney_with_ties():
    # Ranks 1.5, 1.5, 4, 4 against 4, 6.5, 6.5, 8: U = 1, mean 8; tie groups of 2, 3 and 2.
    variance = 4 * 4 / 12 * (9 - (6 + 24 + 6) / (8 * 7))
    expected = erfc((8 - 1 - 0.5) / sqrt(2 * variance))
    p = s.mann_whitney(np.array([1.0, 1, 2, 2]), np.array([2.0, 3, 3, INF]))
    assert p == pytest.approx(expected)


def test_mann_whitney_with_one_run_or_nothing_to_tell():
    assert s.mann_whitney(np.array([1.0]), np.array([2.0])) == 1
    assert s.mann_whitney(np.full(9, INF), np.full(9, INF)) == 1


def test_ties_do_not_make_three_runs_significant():
    # One of the C(6, 3) = 20 arrangements is this extreme, and one its mirror image.
    assert s.mann_whitney(np.zeros(3), np.ones(3)) == 2 / 20


def test_holm():
    # Sorted: 0.005 x 4, 0.01 x 3, 0.03 x 2, and 0.04 x 1, which may not fall below 0.06.
    assert s.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert s.holm([0.01, 0.3], family=10) == pytest.approx([0.1, 1])
    assert s.holm([]).size == 0


def test_a_median_leaves_out_what_is_not_known():
    rows = [[1, np.nan, np.nan, 1], [2, 4, np.nan, INF], [9, 6, np.nan, INF]]
    np.testing.assert_equal(s.known_median(rows), [2, 5, np.nan, INF])
