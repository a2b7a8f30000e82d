"""The limits in docs/reference/input-files.md: the last value is taken, and the next refused."""

import numpy as np
import pytest

import geoopt
from geoopt import InputError
from geoopt.algorithms import MRFO
from tests.cases import SPHERE, STATIONS
from tests.methods.crosshole.surveys import fan, lengths


def rows(count):
    return geoopt.FunctionProblem(np.sum, np.zeros(count), {"a": (0, 1)}).n_data


def layers(count):
    return geoopt.DispersionProblem([5, 10, 20], [500, 400, 300], layers=count).layers


def bodies(count):
    return geoopt.GravityProblem(STATIONS, SPHERE, bodies=count).bodies


def population(count):
    return MRFO(count).pop_size


@pytest.mark.parametrize(
    ("make", "most"), [(rows, 500_000), (layers, 30), (bodies, 10), (population, 100_000)]
)
def test_counts_stop_at_their_limit(make, most):
    assert make(most) == most
    with pytest.raises(InputError, match=f"is {most + 1}; give a whole number .* to {most:,}"):
        make(most + 1)


def test_a_tomogram_stops_at_ten_thousand_cells():
    rays = fan(3, 3)
    survey = rays[:, :2], rays[:, 2:], lengths(rays) / 2000
    with pytest.raises(InputError, match="is 10001; give a whole number from 4 to 10,000"):
        geoopt.CrossholeProblem(*survey, cells=(73, 137))


@pytest.mark.parametrize("count", [0, 2.5, True, "2", np.nan])
def test_a_count_is_a_positive_whole_number(count):
    with pytest.raises(InputError, match="give a whole number from 1 to 10"):
        bodies(count)
